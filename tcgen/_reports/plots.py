"""Plots as PNG, SVG or PDF."""

import io
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from tcgen._base import progress
from tcgen._base.errors import InputError, Location
from tcgen._base.files import replacing, require_folder
from tcgen._problem.result import Result, Value

_MOST_PANELS = 24
_MOST_LABELS = 12
# A user's name with two dollar signs in it is not mathematics.
_STYLE: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}

Numbers = Sequence[float | None]
_collected: "ContextVar[list[Panel] | None]" = ContextVar("collected panels", default=None)


@dataclass(frozen=True)
class Series:
    """Points, with a band from `low` to `high` if it has one. For bars and pies, `x` may be names."""

    label: str
    x: Sequence[float] | Sequence[str]
    y: Numbers
    low: Numbers | None = None
    high: Numbers | None = None


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    kind: Literal["line", "step", "bar", "pie", "points"] = "line"
    log_y: bool = False


def format_of(path: str | os.PathLike[str]) -> str:
    """The image format that a file name asks for."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg", ".pdf"):
        raise InputError(
            "the extension names no image format", "Use .png, .svg or .pdf.", Location(os.fspath(path))
        )
    require_folder(path)
    return suffix[1:]


@contextmanager
def collected() -> Iterator[list[Panel]]:
    """Gather the panels that the enclosed work saves, and write no file for them."""
    token = _collected.set(panels := list[Panel]())
    try:
        yield panels
    finally:
        _collected.reset(token)


def save(path: str | os.PathLike[str], panels: Sequence[Panel]) -> None:
    if (gathered := _collected.get()) is not None:
        gathered += panels
        return
    image = render(panels, format_of(path))
    with replacing(path) as file:
        file.write(image)


def figure_of(panels: Sequence[Panel], kind: Any = None) -> Any:
    """The panels side by side, three to a row, on a matplotlib figure of some `kind`."""
    import matplotlib
    from matplotlib.figure import Figure

    shown = panels[:_MOST_PANELS]
    columns = 2 if len(shown) == 4 else max(1, min(len(shown), 3))
    rows = max(1, math.ceil(len(shown) / columns))
    with matplotlib.rc_context(_STYLE):
        figure = (kind or Figure)(figsize=(5 * columns, 3.6 * rows), layout="constrained")
        for number, panel in enumerate(shown, 1):
            _draw(figure.add_subplot(rows, columns, number), panel)
        if len(shown) < len(panels):
            figure.suptitle(f"the first {len(shown)} of {len(panels)} plots")
    return figure


def render(panels: Sequence[Panel], image_format: str) -> bytes:
    import matplotlib

    figure, image = figure_of(panels), io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(image, format=image_format, dpi=130)
    if image_format != "svg" and any("missing from" in str(each.message) for each in caught):
        progress.notice("warning: the plot's font lacks some letters; an .svg shows them")
    return image.getvalue()


def panels_of(result: Result) -> list[Panel]:
    """A result's histograms, stretches and curves, and its measures over time; or else these as bars."""
    panels = [
        Panel(h.name, h.x_label, h.y_label, [steps_of("", h.x, h.y)], "step") for h in result.histograms
    ]
    panels += _stretch_panels(result)
    for curve in result.curves:
        series = Series("", curve.x, curve.y, curve.low, curve.high)
        counted = all(isinstance(x, int) for x in curve.x) and len(curve.x) <= 60
        panels.append(Panel(curve.name, curve.x_label, curve.y_label, [series], "bar" if counted else "line"))
    groups: dict[str, dict[str, list[Value]]] = {}
    over_time = len({value.time for value in result} - {None}) > 1
    for value in result:
        if value.job_class is None and (value.time is not None if over_time else not result.curves):
            groups.setdefault(value.name, {}).setdefault(value.node or value.name, []).append(value)
    for name, nodes in groups.items():
        if over_time:
            lines = [series_of(node, [v.time or 0 for v in values], values) for node, values in nodes.items()]
            panels.append(Panel(name, "time", name, lines))
        else:
            panels.append(
                Panel(name, "", name, [series_of("", list(nodes), [v[-1] for v in nodes.values()])], "bar")
            )
    return panels


def steps_of(label: str, edges: Sequence[float], heights: Numbers) -> Series:
    """The outline of bars that begin at the edges. Without an edge after the last, all are equally wide."""
    last = [] if len(edges) > len(heights) else [2 * edges[-1] - (edges[-2] if len(edges) > 1 else 0)]
    return Series(label, [edges[0], *edges, *last], [0, *heights, 0])


def _stretch_panels(result: Result) -> list[Panel]:
    groups: dict[str, dict[str, list[float | None]]] = {}
    for value in (value for each in result.stretches for value in each.measures if value.job_class is None):
        groups.setdefault(value.name, {}).setdefault(value.node or "", []).append(value.value)
    ends = [(2 * each.start or 1) if each.end == math.inf else each.end for each in result.stretches[-1:]]
    times = [*(each.start for each in result.stretches), *ends]
    return [
        Panel(f"{name} in each stretch", "time", name, lines, "step")
        for name, nodes in groups.items()
        if (lines := [Series(node, times, [*own, own[-1]]) for node, own in nodes.items() if any(own)])
    ]


def series_of(label: str, x: Sequence[float] | Sequence[str], values: Sequence[Value]) -> Series:
    return Series(label, x, [v.value for v in values], [v.low for v in values], [v.high for v in values])


def _draw(axes: Any, panel: Panel) -> None:
    import numpy as np
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    drawn = []
    for index, series in enumerate(panel.series):
        y, low, high = (
            np.array(ends if ends is not None else [None] * len(series.y), float)
            for ends in (series.y, series.low, series.high)
        )
        if panel.kind == "pie":
            axes.pie(y, labels=list(map(str, series.x)), autopct="%.1f%%")
        elif panel.kind == "bar":
            width = 0.8 / len(panel.series)
            named = any(isinstance(x, str) for x in series.x)
            at = np.arange(len(y)) if named else np.array(series.x, float)
            errors = np.maximum(np.nan_to_num([y - low, high - y]), 0)
            drawn.append(axes.bar(at - 0.4 + width * (index + 0.5), y, width, yerr=errors))
            if named and len(y) <= 40:
                axes.set_xticks(at, series.x, rotation=0 if len(y) < 6 else 60)
        else:
            styles: dict[str, dict[str, Any]] = {
                # Lines that coincide, as those of two methods do, must not hide each other.
                "line": {
                    "marker": "ox+s^v"[index % 6] if len(y) <= 60 else "",
                    "markersize": 4,
                    "fillstyle": "none",
                    "linestyle": ("-", "--", "-.", ":")[index % 4],
                },
                "step": {"drawstyle": "steps-post"},
                "points": {"marker": "o" if len(y) <= 60 else ".", "linestyle": ""},
            }
            drawn += axes.plot(series.x, y, **styles[panel.kind])
            axes.fill_between(series.x, low, high, color=drawn[-1].get_color(), alpha=0.2, linewidth=0)
    if panel.log_y:
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
        least, most = axes.get_ylim()
        if most < 100 * least:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    if 0 < len(drawn) <= _MOST_LABELS and any(series.label for series in panel.series):
        axes.legend(drawn, [series.label for series in panel.series], frameon=False)
