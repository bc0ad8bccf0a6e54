"""Outcomes in a notebook: a line of text, HTML, a data frame and a figure."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from tcgen._base.errors import InputError, NotApplicableError, suggest
from tcgen._base.text import counted, printable
from tcgen._problem.result import Result, restricted
from tcgen._studies.optimize.result import Decision
from tcgen._studies.sweep.result import Sweep

from . import plots
from .html import fragment
from .pages import Outcome, page_of
from .tables import show_value

_LONGEST, _MOST_VALUES = 300, 3


def summary(outcome: Outcome) -> str:
    page = page_of(outcome)
    parts = list(page.facts)
    if isinstance(outcome, Result):
        own = [each for each in outcome if each.node is None and each.time is None][:_MOST_VALUES]
        parts += [f"{len(outcome.measures):,} measures", *(f"{v.key} = {show_value(v)}" for v in own)]
    elif isinstance(outcome, Sweep):
        parts.insert(0, f"over {', '.join(outcome.vary)}")
    parts += [counted(len(page.warnings), "warning")] * bool(page.warnings)
    text = printable(f"{type(outcome).__name__} of {page.model}: {', '.join(parts)}")
    return f"<{text[:_LONGEST]}{'…' * (len(text) > _LONGEST)}>"


def to_html(outcome: Outcome) -> str:
    return fragment(page_of(outcome))


def to_pandas(outcome: Outcome) -> Any:
    try:
        import pandas  # type: ignore[import-untyped]
    except ImportError:
        raise NotApplicableError(
            "pandas is not installed", "Install it with pip, or use records()."
        ) from None
    return pandas.DataFrame(outcome.records())


def figure(outcome: Outcome, measures: Sequence[str]) -> Any:
    from matplotlib.figure import Figure

    class Shown(Figure):
        """A figure that a notebook shows even where pyplot has never been loaded."""

        def _repr_png_(self) -> bytes:
            self.savefig(image := io.BytesIO(), format="png", dpi=90)
            return image.getvalue()

        def __repr__(self) -> str:
            return f"<Figure with {len(self.axes)} Axes>"

    chosen = _restricted(outcome, measures) if measures else outcome
    return plots.figure_of(page_of(chosen).panels, Shown)


def _restricted(outcome: Outcome, measures: Sequence[str]) -> Outcome:
    if isinstance(outcome, Decision):
        outcome = outcome.result
    if not isinstance(outcome, Result | Sweep):
        raise InputError("a validation has no plots of single measures", "Call plot() without names.")
    results = [outcome] if isinstance(outcome, Result) else [each.result for each in outcome if each.result]
    known = {name.casefold(): name for result in results for v in result for name in (v.key, v.name)}
    for name in measures:
        if name.casefold() not in known:
            raise InputError(f"there is no measure {name}", suggest(name, known.values(), "measures"))
    wanted = {name.casefold() for name in measures}

    def kept(result: Result) -> Result:
        values = [
            v
            for v in result
            if v.key.casefold() in wanted or (v.name.casefold() in wanted and not v.job_class)
        ]
        keys = {each.key for each in values}
        stretches = [
            replace(each, measures=[v for v in each.measures if v.key in keys]) for each in result.stretches
        ]
        return replace(restricted(result, values), curves=[], histograms=[], stretches=stretches)

    if isinstance(outcome, Result):
        return kept(outcome)
    return replace(
        outcome, points=[replace(p, result=p.result and kept(p.result)) for p in outcome], chosen=True
    )
