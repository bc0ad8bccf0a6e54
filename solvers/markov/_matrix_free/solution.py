"""What `ctmc` does when the chain is not to be stored."""

from tcgen._base import memory, progress
from tcgen._base.checkpoints import folder_for
from tcgen._base.errors import LimitError, NotApplicableError
from tcgen._methods.options import Options
from tcgen._problem.problem import Problem
from tcgen._problem.result import Result

from .chain import ImplicitChain, NoDiagramError
from .long_run import long_run
from .transient import at_times


def solve(problem: Problem, options: Options, refusal: LimitError | None) -> Result:
    """Solve without a matrix. The `refusal` of a stored chain, if any, stands where that cannot be done."""
    folder = folder_for(options.settings.get("checkpoint"))
    lacks = {
        "properties other than long-run ones": problem.description.queries,
        "schedules": problem.model.timetable,
        "distributions at a time": options.times and options.distributions,
    }
    if lacking := [what for what, asked in lacks.items() if asked]:
        remedy = "Leave out --with algorithm."
        raise refusal or NotApplicableError(f"{lacking[0]} need a stored chain", remedy, problem.place)
    memory.release()
    try:
        chain = problem.with_room(ImplicitChain)
    except NoDiagramError as error:
        raise refusal or error from None
    if refusal:
        progress.notice(
            f"the chain of {chain.size:,} states does not fit in memory; solving without a matrix"
        )
    return at_times(problem, chain, options) if options.times else long_run(problem, chain, options, folder)
