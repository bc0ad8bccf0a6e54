"""What the picker of a time shows: the density of a setting, and the fits of a log that was dropped on it."""

import base64
import binascii
import math
import re
import tempfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from tcgen._base.errors import InputError, TcgenError
from tcgen._model.expr import Expr
from tcgen._network.attributes import attributes_of, spellings_of
from tcgen._network.binding import Binder, Times
from tcgen._network.network import Setting
from tcgen._reports.plots import Panel, Series, steps_of
from tcgen._times.timing import Timing

from .editing.graph import Graph

_CELLS, _MOST_FITS = 120, 5


def curve(graph: Graph, node: str, attribute: str, index: str) -> dict[str, Any]:
    """Return a plot of a setting, with a line of facts; or why it has none."""
    declared = graph.nodes.find(node)
    kind = graph.registry.find("node type", declared.type)
    spellings = spellings_of(kind)
    wanted = spellings.get(attribute.casefold())
    own = (each for each in declared.settings if spellings.get(each.name.casefold()) == wanted)
    setting = next(
        (each for each in own if ", ".join(str(getattr(k, "data", k)) for k in each.index) == index), None
    )
    if setting is None or wanted is None:
        return {"facts": "It has no value yet."}
    times = Times(graph.network.root)
    holder = type(
        "Holder", (), {"value": replace(attributes_of(kind)[wanted], names=("value",), index=None)}
    )()
    Binder(node, setting.place, graph.registry, lambda expr: expr, times).bind(
        holder, [Setting("value", setting.value)]
    )
    if times.schedules:
        found = times.schedules[0].schedule
        end = found.period if found.period < math.inf else 1.25 * found.at[-1]
        steps = Series("", [*found.at, end], [*found.values, found.values[-1]])
        panel = Panel("schedule", "time", attribute, [steps], "step")
        return {
            "facts": f"It repeats after {found.period:g}." if found.period < math.inf else "",
            "panel": asdict(panel),
        }
    if not isinstance(holder.value, Timing):
        return {"facts": "It is the same at all times."}
    return _density(holder.value)


def _density(timing: Timing) -> dict[str, Any]:
    import numpy as np

    from tcgen._times.phases import time_of

    scale: Expr = timing.scale
    if not (scale.is_constant and scale.data > 0):
        return {"facts": "It depends on the state, or never ends."}
    time = time_of(timing)
    ladder = (time.mean if 0 < time.mean < math.inf else 1.0) * np.geomspace(1e-3, 1e6, 400)
    last = 1.15 * float(ladder[min(int(np.count_nonzero(time.beyond(ladder) > 0.01)), len(ladder) - 1)])
    edges = np.linspace(0, last, _CELLS + 1)
    beyond = np.append(1, time.beyond(edges[1:]))
    edges = edges / scale.data
    heights = (-np.diff(beyond) / np.diff(edges)).tolist()
    line = Series("", [0.0, *((edges[2:] + edges[1:-1]) / 2).tolist()], heights)
    panel = Panel(
        "density",
        "time",
        "density",
        [steps_of("", edges.tolist(), heights) if time.has_atoms else line],
        "step" if time.has_atoms else "line",
    )
    facts = (
        f"mean {time.mean / scale.data:.4g} · scv {time.scv:.3g} · 99% below {last / 1.15 / scale.data:.2g}"
    )
    return {"facts": facts, "panel": asdict(panel)}


def fits(name: str, data: str, unit: str) -> dict[str, Any]:
    """Fit each column of a log, whose bytes are given in base 64."""
    from tcgen._reports.fits import fit_panels
    from tcgen._studies.fit.columns import FitOptions, fit_log

    with tempfile.TemporaryDirectory() as folder:
        try:
            (path := Path(folder, "log.csv")).write_bytes(base64.b64decode(data, validate=True))
            found, warnings = fit_log(str(path), FitOptions(unit=unit or None))
        except binascii.Error:
            raise InputError("the log did not arrive whole", "Drop it again.") from None
        except TcgenError as error:
            error.place = error.place and error.place._replace(file=name)
            raise
    columns = [
        {
            "name": each.name,
            "gaps": each.are_gaps,
            "facts": f"{len(each.values):,} {'gaps' if each.are_gaps else 'values'} · "
            f"mean {each.moments[0]:.4g} · scv {each.moments[1]:.3g}",
            "fits": [{"text": fit.text, "distance": fit.distance} for fit in each.fits[:_MOST_FITS]],
            "schedule": each.schedule_text,
            "panel": asdict(fit_panels(each)[0]),
        }
        for each in found
    ]
    worded = [
        re.sub(r"--unit minutes or (?:hours|the like)", "the model's unit", each.replace(str(path), name))
        for each in warnings
    ]
    return {"columns": columns, "warnings": worded}
