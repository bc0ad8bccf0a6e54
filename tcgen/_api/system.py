"""A loaded model, and all that can be done with it."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from tcgen._base import memory
from tcgen._base.errors import TcgenError
from tcgen._base.plugins import Plugin, installed
from tcgen._io.model_file import ModelFile
from tcgen._io.reading import LoadedModel, read
from tcgen._methods.dispatch import solve
from tcgen._methods.options import Options
from tcgen._methods.simulation import SimulationOptions, sample_path, simulate
from tcgen._problem.result import Result

if TYPE_CHECKING:
    from tcgen._studies.check.findings import Findings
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
    """Read a model; its extension names its format. Further keywords set its parameters.

    A parameter whose name cannot be a keyword goes in the mapping: `load("m.sm", {"lambda": 2})`.
    `properties` is a PRISM property file. `plugins` are Python files, modules or classes, which apply to
    this model only. With `text`, that is read in place of the file. With `root`, no file outside that
    folder may be included.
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
    """A model of a system. Get one from `tcgen.load`."""

    def __init__(self, model: LoadedModel) -> None:
        self._model, self._problem = model, model.problem

    def __repr__(self) -> str:
        return f"<System {self._problem.name}>"

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each parameter."""
        return dict(self._problem.description.parameters)

    def show(self) -> str:
        """The components and the transition classes, as text."""
        from tcgen._reports.listing import show_model

        return show_model(self._problem.model)

    def diagram(self, path: str | os.PathLike[str]) -> None:
        """Draw the network as `.svg` or `.dot`. A notebook shows the same drawing for the system itself."""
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

    def convert(self, path: str | os.PathLike[str], *, partial: bool = False) -> None:
        """Write the model as `.qn`, `.jmva` or PRISM (`.sm`, `.pm`, `.prism`), as the extension says."""
        from tcgen._io.conversion import save

        save(self._model, path, partial)

    def to_text(self, language: str = "qn", *, partial: bool = False) -> str:
        """The model's text in the language `qn`, `jmva` or `prism`."""
        from tcgen._io.conversion import convert

        return convert(self._model, language, partial)

    def generate(self, *, max_memory: int | str | None = None) -> "Chain":
        """Build the sparse generator. `solve` uses the same one, with the same numbering of states."""
        from .chain import Chain

        with memory.capped(max_memory):
            return Chain(self._problem.space())

    def solve(
        self,
        method: str = "auto",
        *,
        time: float | Iterable[float] | None = None,
        tolerance: float | None = None,
        bounds: bool = True,
        distributions: bool = False,
        response_times: str | Iterable[str] = (),
        max_memory: int | str | None = None,
        **settings: Any,
    ) -> Result:
        """The long-run measures from the initial state, or those at one or several times.

        Further keywords are the method's own settings, those of `--with` on the command line.
        """
        options = Options(_times(time), tolerance, bounds, settings, distributions, _names(response_times))
        with memory.capped(max_memory):
            return solve(self._problem, method, options)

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
        max_memory: int | str | None = None,
    ) -> Result:
        """Monte-Carlo estimates with 95% confidence intervals. The options are those of `tcgen simulate`.

        `scheduler` may be a Dask client. `on_estimate` is called now and then with the result so far, which
        after Ctrl-C is the `result` of the `KeyboardInterrupt`.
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
        with memory.capped(max_memory):
            return simulate(self._problem, options)

    def sample_path(
        self, *, time: float | None = None, events: int | None = None, seed: int | None = None
    ) -> list[dict[str, Any]]:
        """One simulated run from the initial state, as a record for each event."""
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
        """Qualitative properties, each failure with a shortest trace. The options are `tcgen check`'s."""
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
        """Run every method that applies within `budget` seconds, and compare each with the best reference."""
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
        seed: int | None = None,
        events: int | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        max_memory: int | str | None = None,
        **settings: Any,
    ) -> "Sweep":
        """Solve at each combination of the values in `vary`. The options are those of `tcgen sweep`."""
        from tcgen._studies.sweep.grid import sweep

        with memory.capped(max_memory):
            return sweep(
                self._model,
                vary,
                methods=methods,
                measures=measures,
                options=Options(_times(time), tolerance, bounds, settings),
                simulation=SimulationOptions(seed, events, times=_times(time)),
                workers=workers,
                scheduler=scheduler,
            )


def _times(time: float | Iterable[float] | None) -> tuple[float, ...]:
    return () if time is None else tuple(map(float, time)) if isinstance(time, Iterable) else (float(time),)


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)
