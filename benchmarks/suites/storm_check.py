"""Storm, given exported models of every node type, must find our states and all our measures."""

from collections.abc import Iterator

from harness import Context, Row, peer

import tcgen
from tcgen.formats.prism._writer import module as prism

from ._node_types import MODELS

_TOLERANCE = 1e-5


def run(context: Context) -> Iterator[Row]:
    systems = {name: tcgen.load(f"{name}.qn", text=text) for name, text in MODELS.items()}
    exports = {name: prism.write(system._problem) for name, system in systems.items()}
    paths = {name: context.write(f"{name}.prism", export.text) for name, export in exports.items()}
    answers = peer("storm_rewards.py", *paths.values()).answer
    for name, system in systems.items():
        ours, storm = system.solve("ctmc", tolerance=1e-9), answers[str(paths[name])]
        worst = 0.0
        for key, rewards in exports[name].measures.items():
            mean, per = storm[rewards[0]], storm[rewards[1]] if rewards[1:] else 1.0
            if ours[key].value is None:
                worst = max(worst, abs(per))
            else:
                worst = max(worst, abs(mean / per - ours[key].value) / max(abs(ours[key].value), 1e-3))
        yield Row(
            f"{name}: {len(exports[name].measures)} measures",
            f"{ours.states:,} states",
            f"Storm {storm['(states)']:,} states",
            f"differ by {worst:.0e}",
            f"≤ {_TOLERANCE:g}",
            worst <= _TOLERANCE and ours.states == storm["(states)"],
        )
