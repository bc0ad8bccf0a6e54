"""The fits of a log's columns, as text and as plots."""

import numpy as np

from tcgen._base.text import printable
from tcgen._studies.fit.columns import ColumnFits

from .plots import Panel, Series, steps_of
from .tables import grid

_PLOTTED, _BARS = 3, 60


def show_fits(found: ColumnFits) -> str:
    (mean, scv), what = found.moments, "gaps between the time stamps" if found.are_gaps else "values"
    rows = (
        [f"{f.bic - found.fits[0].bic:.1f}", f"{f.distance:.3f}", f"{f.mean:.4g}", f"{f.scv:.3g}", f.text]
        for f in found.fits
    )
    sections = [
        printable(f"column {found.name}: {len(found.values):,} {what}, mean {mean:.4g}, scv {scv:.3g}"),
        grid(["BIC over best", "distance", "mean", "scv", "distribution"], rows, labels=5),
        printable(f"the values themselves: empirical({found.source})"),
    ]
    return "\n\n".join(sections + [f"the rate: {found.schedule_text}"] * bool(found.schedule))


def fit_panels(found: ColumnFits) -> list[Panel]:
    """The densities over a histogram, the tails on a logarithmic scale, and the schedule if there is one."""
    values, fits = np.sort(found.values), [each for each in found.fits[:_PLOTTED] if each.member]
    last = float(np.quantile(values, 0.99)) or float(values[-1])
    # Bars that are no multiple of the data's resolution would hold different numbers of its steps.
    step = float(np.diff(np.unique(values.round(9))).min(initial=last))
    width = step * np.ceil(last / min(_BARS, 2 * len(values) ** 0.4) / step)
    edges = np.maximum(np.arange(0, last + 2 * width, width) - step / 2, 0)
    heights = np.histogram(values, edges)[0] / len(values) / np.diff(edges)
    near = np.linspace(edges[1] / 4, edges[-1], 300)
    ranks = np.unique(np.geomspace(1, len(values), 200).astype(int))[::-1]
    far = values[-ranks]
    densities = [steps_of("data", edges.tolist(), heights.tolist())]
    tails = [Series("data", far.tolist(), (1 - values.searchsorted(far) / len(values)).tolist())]
    for fit in fits:
        assert fit.member is not None
        label, beyond = fit.text.partition("(")[0], fit.member.mixed("sf", far)
        densities.append(Series(label, near.tolist(), fit.member.mixed("pdf", near).tolist()))
        tails.append(
            Series(label, far.tolist(), np.where(beyond > 0.01 / len(values), beyond, np.nan).tolist())
        )
    panels = [
        Panel(found.name, "time", "density", densities, "step"),
        Panel(f"tail of {found.name}", "time", "probability beyond", tails, log_y=True),
    ]
    if schedule := found.schedule:
        rates = steps_of("", [*schedule.at, schedule.period], schedule.values)
        panels.append(Panel(f"rate of {found.name}", "time in the period", "rate", [rates], "step"))
    return panels
