"""A loaded model, and all that can be done with it."""

import contextlib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tcgen._base import memory
from tcgen._base.errors import LimitError, TcgenError
from tcgen._base.plugins import Plugin, installed
from tcgen._io.model_file import ModelFile
from tcgen._io.reading import LoadedModel, read
from tcgen._methods.dispatch import solve
from tcgen._methods.options import Options, without_simulation
from tcgen._methods.simulation import SimulationOptions, sample_path, simulate
from tcgen._problem.result import Deferred, Result
from tcgen._reports.sheets import visit_log

if TYPE_CHECKING:
    from tcgen._studies.check.findings import Findings
    from tcgen._studies.optimize.result import Decision
    from tcgen._studies.sweep.result import Sweep
    from tcgen._studies.validate.result import Validation

    from .chain import Chain


def load(
    path: str | os.PathLike[str],
    parameters: Mapping[str, Any] | None = None,
    /,
    *,
    properties: str | os.PathLike[str] | None = None,
    plugins: Iterable[Plugin] = (),
    text: str | None = None,
    root: str | os.PathLike[str] | None = None,
    **more: Any,
) -> "System":
    """Read a model in the format that its extension names.

    Parameters
    ----------
    path
        The model's file.
    parameters
        Values for the model's parameters. Use this for a name that cannot be a keyword, as in `{"lambda":
        2}`.
    properties
        A PRISM property file, whose properties replace the model's measures.
    plugins
        Python files, modules or classes. They apply to this model only.
    text
        The model's text, which is then read in place of the file.
    root
        A folder outside which no file may be included.
    **more
        Further values for parameters.

    Returns
    -------
    System
        The checked model.

    Raises
    ------
    InputError
        If the file or a parameter is wrong. The error has the place, the cause and a remedy.

    Examples
    --------
    >>> text = "param rate = 1  Q: station ( lambda = rate  mu = 4 )"
    >>> system = tcgen.load("queue.qn", text=text, rate=3)
    >>> round(system.solve()["Q.length"].value, 6)
    3.0
    """
    model_file = ModelFile(
        os.fspath(path),
        {**(parameters or {}), **more},
        None if properties is None else os.fspath(properties),
        installed().extended(plugins),
        text,
        None if root is None else os.fspath(root),
    )
    return System(read(model_file))


class System:
    """A loaded model. Get one from `tcgen.load`, `tcgen.from_demands` or `tcgen.Network.build`."""

    def __init__(self, model: LoadedModel) -> None:
        self._model, self._problem = model, model.problem

    def __repr__(self) -> str:
        return f"<System {self._problem.name}>"

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each parameter."""
        return dict(self._problem.description.parameters)

    def show(self) -> str:
        """List the components and the transition classes.

        Returns
        -------
        str
            The text that `tcgen show` prints.

        Examples
        --------
        >>> system = tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 3 )")
        >>> "Q.Length" in system.show()
        True
        """
        from tcgen._reports.listing import show_model, shown_model

        return show_model(shown_model(self._problem))

    def diagram(self, path: str | os.PathLike[str]) -> None:
        """Draw the network. A notebook shows the same drawing for the system itself.

        Parameters
        ----------
        path
            A file that ends in `.svg` or `.dot`.

        Examples
        --------
        >>> tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2 )").diagram("queue.svg")
        """
        from tcgen._reports.diagrams.layout import write_diagram
        from tcgen._reports.diagrams.network import diagram_of

        write_diagram(diagram_of(self._problem), path)

    def _repr_svg_(self) -> str | None:
        from tcgen._reports.diagrams.layout import to_svg
        from tcgen._reports.diagrams.network import diagram_of

        try:
            return to_svg(diagram_of(self._problem))
        except TcgenError:
            return None

    def _repr_html_(self) -> str:
        from tcgen._reports.html import model_fragment

        return model_fragment(self._problem.name, self.parameters, self._repr_svg_() or "")

    def convert(self, path: str | os.PathLike[str], *, partial: bool = False) -> None:
        """Write the model in the format that the path's extension names.

        Parameters
        ----------
        path
            A file that ends in `.qn`, `.jmva`, `.jsimg`, `.sm`, `.pm` or `.prism`, or as a plug-in's
            format.
        partial
            If true, measures that the format cannot express are left out with a warning, and not refused.

        Examples
        --------
        >>> tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 3 )").convert("queue.sm")
        >>> len(tcgen.load("queue.sm").generate())
        4
        """
        from tcgen._io.conversion import save

        save(self._model, path, partial)

    def to_text(self, language: str = "qn", *, partial: bool = False) -> str:
        """Return the model's text in another format.

        Parameters
        ----------
        language
            `qn`, `jmva`, `jsimg`, `prism`, or the name of a plug-in's format.
        partial
            As for `convert`.

        Returns
        -------
        str
            The text that `convert` would write.

        Examples
        --------
        >>> system = tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 3 )")
        >>> "ctmc" in system.to_text("prism").split()
        True
        """
        from tcgen._io.conversion import convert

        return convert(self._model, language, partial)

    def generate(self, *, max_memory: int | str | None = None) -> "Chain":
        """Build the sparse generator. `solve` uses the same one, with the same numbering of states.

        Parameters
        ----------
        max_memory
            Refuse past this many bytes, or past a size such as `"8G"`.

        Returns
        -------
        Chain
            The reachable states and the generator.

        Raises
        ------
        LimitError
            If the chain is infinite, or does not fit in memory.

        Examples
        --------
        >>> tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 3 )").generate()
        <Chain of m.qn: 4 states, 6 transitions>
        """
        from .chain import Chain

        with memory.capped(max_memory):
            return Chain(self._problem.space())

    def count_states(self, *, max_memory: int | str | None = None) -> int:
        """Count the reachable states, without storing the chain where the model's structure allows.

        Parameters
        ----------
        max_memory
            Refuse past this many bytes, or past a size such as `"8G"`.

        Returns
        -------
        int
            The number of states that `generate` would give.

        Raises
        ------
        LimitError
            If the chain is infinite, or can be neither counted nor listed.

        Examples
        --------
        >>> tcgen.load("m.qn", text="Q[i in 1..20]: station ( lambda = 1  mu = i  nu = 9 )").count_states()
        100000000000000000000
        """
        from tcgen._space.counting import count_states

        with memory.capped(max_memory):
            return self._problem.with_room(count_states).states

    def solve(
        self,
        method: str = "auto",
        *,
        time: float | Iterable[float] | None = None,
        tolerance: float | None = None,
        bounds: bool = True,
        distributions: bool = False,
        response_times: str | Iterable[str] = (),
        exact: bool = False,
        max_memory: int | str | None = None,
        **settings: Any,
    ) -> Result:
        """Compute the measures in the long run from the initial state, or at given times.

        Parameters
        ----------
        method
            The name of a method. `auto` takes the best that the model allows: an exact one if that is within
            its budget, or else an approximation or a simulation.
        time
            One time or several. Without it, the measures are those of the long run.
        tolerance
            The relative accuracy; 1e-6 for methods on chains.
        bounds
            If false, the intervals are left out.
        distributions
            If true, the distribution and the variance of each queue length are added.
        response_times
            The nodes at which the distribution of a job's response time is wanted.
        exact
            If true, it takes as long as an exact result needs, or refuses.
        max_memory
            Refuse past this many bytes, or past a size such as `"8G"`.
        **settings
            The method's own settings, those of `--with` on the command line.

        Returns
        -------
        Result
            The measures, each with its interval, and the method that found them.

        Raises
        ------
        NotApplicableError
            If the method cannot solve this model.
        LimitError
            If the work does not fit in memory or in a stated limit.
        NotConvergedError
            If an iteration does not reach the tolerance.

        Examples
        --------
        >>> system = tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 3 )")
        >>> length = system.solve()["Q.length"]
        >>> length.interval, length.low <= 11 / 15 <= length.high
        ('bound', True)
        """
        options = Options(
            _times(time), tolerance, bounds, settings, distributions, _names(response_times), exact
        )
        with memory.capped(max_memory):
            result = solve(self._problem, method, options)
        if "lumped" in result.details:
            result.probabilities = Deferred(lambda: self._probabilities(options, max_memory))
        return result

    def _probabilities(self, options: Options, max_memory: int | str | None) -> Any:
        with contextlib.suppress(LimitError), memory.capped(max_memory):
            return solve(self._problem, "ctmc", without_simulation(options)).probabilities
        return None

    def simulate(
        self,
        *,
        seed: int | None = None,
        events: int | None = None,
        precision: float | None = None,
        measures: str | Iterable[str] = (),
        time: float | Iterable[float] | None = None,
        replications: int | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        rare: str | None = None,
        importance: str | None = None,
        courtois: bool = False,
        slow: float | None = None,
        hybrid: str | Iterable[str] = (),
        response_times: str | Iterable[str] = (),
        on_estimate: Callable[[Result], object] | None = None,
        log: str | os.PathLike[str] | None = None,
        max_memory: int | str | None = None,
    ) -> Result:
        """Estimate the measures by Monte-Carlo, with 95% confidence intervals.

        After Ctrl-C, the `KeyboardInterrupt` carries the estimates so far as its `result`.

        Parameters
        ----------
        seed
            The seed of the random numbers. By default one is drawn, and reported in the result's `details`.
        events
            The number of events over all replications; with a `precision`, the most that may be spent.
        precision
            Run until the relative half-widths are at most this.
        measures
            The keys or names of the measures that must reach the precision.
        time
            One time or several. Without it, the measures are those of the long run.
        replications
            The number of independent runs.
        workers
            The number of threads.
        scheduler
            The address of a Dask scheduler, or a Dask client.
        rare
            A measure to estimate by importance splitting.
        importance
            With `rare`, an expression that grows towards the event.
        courtois
            If true, simulate inside the blocks of a nearly decomposable model, and solve between them.
        slow
            With `courtois`, the highest rate that counts as slow.
        hybrid
            The nodes, or the submodel, to solve numerically and simulate as one flow-equivalent server.
        response_times
            The nodes, or `System`, whose response time is wanted as percentiles.
        on_estimate
            Called now and then with the result so far.
        log
            A CSV file, which gets a row for each visit of each job. There is then one replication.
        max_memory
            Refuse past this many bytes, or past a size such as `"8G"`.

        Returns
        -------
        Result
            The estimates. One that the run cannot vouch for has no interval, and a warning says why.

        Examples
        --------
        >>> system = tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 3 )")
        >>> length = system.simulate(seed=1, events=1_000_000)["Q.length"]
        >>> length.interval, round(length.value, 1)
        ('confidence', 0.7)
        """
        options = SimulationOptions(
            seed=seed,
            events=events,
            precision=precision,
            measures=_names(measures),
            times=_times(time),
            replications=replications,
            workers=workers,
            scheduler=scheduler,
            rare=rare,
            importance=importance,
            courtois=courtois,
            slow=slow,
            hybrid=_names(hybrid),
            response_times=_names(response_times),
            on_estimate=on_estimate,
        )
        with memory.capped(max_memory), visit_log(log) as on_visits:
            return simulate(self._problem, replace(options, on_visits=on_visits))

    def sample_path(
        self, *, time: float | None = None, events: int | None = None, seed: int | None = None
    ) -> list[dict[str, Any]]:
        """Simulate one run from the initial state, event by event.

        Parameters
        ----------
        time
            The time at which the run ends.
        events
            The number of events after which it ends.
        seed
            The seed of the random numbers.

        Returns
        -------
        list[dict[str, Any]]
            A record for the start and for each event, with its time and the queue lengths.

        Examples
        --------
        >>> system = tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2 )")
        >>> [row["Q.length"] for row in system.sample_path(events=1, seed=1)]
        [0, 1]
        """
        return sample_path(self._problem, SimulationOptions(seed, events, times=_times(time))).records()

    def check(
        self,
        *,
        invariants: str | Iterable[str] = (),
        progress: str | Iterable[str] = (),
        require: str | Iterable[str] = (),
        allow_deadlock: bool = False,
        max_states: int | None = None,
    ) -> "Findings":
        """Check qualitative properties. Each failure comes with a shortest trace.

        Parameters
        ----------
        invariants
            Conditions that must hold in every reachable state.
        progress
            Conditions that must stay within reach from every reachable state.
        require
            The names of further checks that must hold, such as `live` or `irreducible`.
        allow_deadlock
            If true, a deadlock does not fail the check.
        max_states
            The most states to search.

        Returns
        -------
        Findings
            One finding for each property.

        Examples
        --------
        >>> system = tcgen.load("m.qn", text="Q: station ( lambda = 1  mu = 2  nu = 3 )")
        >>> system.check(invariants="Q.Length <= 3").passed, system.check(invariants="Q.Length <= 2").passed
        (True, False)
        """
        from tcgen._studies.check.properties import check

        return check(
            self._problem, _names(invariants), _names(progress), _names(require), allow_deadlock, max_states
        )

    def validate(
        self,
        *,
        tolerance: float | None = None,
        budget: float = 30,
        methods: str | Iterable[str] = (),
        seed: int = 1,
        max_memory: int | str | None = None,
    ) -> "Validation":
        """Run every method that applies, and compare each with the best reference.

        Parameters
        ----------
        tolerance
            The largest error that an approximation may have. Without it, only exact methods that disagree
            fail.
        budget
            The seconds for all methods together.
        methods
            The methods to judge; by default all. Others still run as far as a reference needs them.
        seed
            The seed of the simulation.
        max_memory
            Refuse past this many bytes, or past a size such as `"8G"`.

        Returns
        -------
        Validation
            Each method's error, or the reason why it was skipped.

        Examples
        --------
        >>> validation = tcgen.from_demands([1, 2], 3).validate(methods="bard-schweitzer")
        >>> validation.reference, round(validation["bard-schweitzer"].error, 3)
        ('mva', 0.025)
        """
        from tcgen._studies.validate.comparison import validate

        return validate(
            self._model,
            tolerance=tolerance,
            budget=budget,
            methods=methods,
            seed=seed,
            max_memory=max_memory,
        )

    def sweep(
        self,
        vary: Mapping[str, Iterable[float]],
        *,
        methods: str | Iterable[str] = "auto",
        measures: str | Iterable[str] = (),
        time: float | Iterable[float] | None = None,
        tolerance: float | None = None,
        bounds: bool = True,
        exact: bool = False,
        seed: int | None = None,
        events: int | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        max_memory: int | str | None = None,
        **settings: Any,
    ) -> "Sweep":
        """Solve at each combination of values of one or two variables.

        Parameters
        ----------
        vary
            The values of each variable: a parameter, or a quantity of the network such as `population`.
        methods
            The methods to run at each point, which may include `simulate`.
        measures
            The keys or names of the measures to keep.
        time, tolerance, bounds, exact
            As for `solve`, with a single time.
        seed, events
            As for `simulate`. All points have the same seed.
        workers
            The number of threads.
        scheduler
            The address of a Dask scheduler, or a Dask client.
        max_memory
            Refuse past this many bytes, or past a size such as `"8G"`.
        **settings
            The methods' own settings.

        Returns
        -------
        Sweep
            A point for each combination and method. One that fails does not affect the others.

        Examples
        --------
        >>> system = tcgen.load("m.qn", text="param rate = 1  Q: station ( lambda = rate  mu = 4 )")
        >>> [round(point.result["Q.length"].value, 3) for point in system.sweep({"rate": [1, 2, 3]})]
        [0.333, 1.0, 3.0]
        """
        from tcgen._studies.sweep.grid import sweep

        with memory.capped(max_memory):
            return sweep(
                self._model,
                vary,
                methods=methods,
                measures=measures,
                options=Options(_times(time), tolerance, bounds, settings, exact=exact),
                simulation=SimulationOptions(seed, events, times=_times(time)),
                workers=workers,
                scheduler=scheduler,
            )

    def optimize(
        self,
        vary: Mapping[str, tuple[float, float] | Iterable[float]],
        require: str | Iterable[str] = (),
        minimize: str | None = None,
        *,
        method: str = "auto",
        time: float | None = None,
        tolerance: float | None = None,
        exact: bool = False,
        budget: int = 2000,
        confidence: float = 0.95,
        seed: int | None = None,
        events: int | None = None,
        max_memory: int | str | None = None,
        **settings: Any,
    ) -> "Decision":
        """Find the cheapest values of some parameters that meet some requirements.

        Whole candidates are tried in the order of their cost, so no measure need be monotone. Where only a
        simulation can answer, all candidates get the same random numbers, and the close ones get more events.

        Parameters
        ----------
        vary
            For each variable a pair of ends, or the values that it may take. A pair of integers stands for
            the whole numbers between them, unless the parameter's own value is real.
        require
            Comparisons of measures, parameters and numbers, such as `"Q.waiting_time <= 2"`.
        minimize
            The cost, which may read parameters and measures. By default it is the one variable.
        method, time, tolerance, exact
            As for `solve`, with a single time.
        budget
            The most candidates to try.
        confidence
            The probability with which a choice by simulation is right.
        seed, events
            The seed of every simulation, and the most events of all together.
        max_memory
            Refuse past this many bytes, or past a size such as `"8G"`.
        **settings
            The method's own settings.

        Returns
        -------
        Decision
            The `chosen` values, the measures there, and a `verdict`: proved, confident or found.

        Raises
        ------
        InputError
            If no candidate meets the requirements. It names the measure, and the best that was reached.

        Examples
        --------
        >>> text = "param agents = 1  Calls: station ( arrival_rate = 2  service_time = 3  servers = agents )"
        >>> system = tcgen.load("m.qn", text=text)
        >>> decision = system.optimize({"agents": (1, 50)}, "Calls.waiting_time <= 0.5")
        >>> decision.chosen, decision.verdict
        ({'agents': 9}, 'proved')
        """
        from .decisions import decide

        options = Options(_times(time), tolerance, settings=settings, exact=exact)
        how = {"method": method, "seed": seed, "events": events, "confidence": confidence, "budget": budget}
        with memory.capped(max_memory):
            return decide(self._model, vary, _names(require), minimize, options=options, **how)

    def sensitivity(
        self, measures: str | Iterable[str] = (), *, method: str = "auto", max_memory: int | str | None = None
    ) -> Result:
        """Solve, and say which parameters move some measures most.

        Parameters
        ----------
        measures
            Their keys; by default the model's own measures, and the usual ones of the whole network.
        method, max_memory
            As for `solve`.

        Returns
        -------
        Result
            Its `details["sensitivity"]` has a record for each measure and parameter, with the `derivative`
            and the `elasticity`, which is the percentage by which 1% more moves the measure.

        Examples
        --------
        >>> system = tcgen.load("m.qn", text="param a = 1, b = 4  Q: station ( lambda = a  mu = b )")
        >>> rows = system.sensitivity("Q.response_time").details["sensitivity"]
        >>> [(row["parameter"], round(row["elasticity"], 4)) for row in rows]
        [('b', -1.3333), ('a', 0.3333)]
        """
        from tcgen._studies.sensitivity import with_sensitivity

        with memory.capped(max_memory):
            return with_sensitivity(self._model, method, Options(), _names(measures))


def _times(time: float | Iterable[float] | None) -> tuple[float, ...]:
    return () if time is None else tuple(map(float, time)) if isinstance(time, Iterable) else (float(time),)


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)
