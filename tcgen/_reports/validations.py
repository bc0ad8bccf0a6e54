"""A validation as text."""

import re
import textwrap

from tcgen._base.text import printable
from tcgen._studies.validate.errors import BESIDE
from tcgen._studies.validate.result import NEAREST, Trial, Validation

from .tables import grid

_KINDS = ("exact", "bounded", "approximate", "simulation")


def show_error(error: float | None) -> str:
    if error is None:
        return "-"
    return "0" if not error else f"{error:.0e}" if error < 1e-5 else f"{float(f'{100 * error:.3g}'):g}%"


def show_seconds(seconds: float) -> str:
    return f"{float(f'{seconds:.2g}'):g} s" if seconds >= 0.1 else f"{float(f'{1000 * seconds:.2g}'):g} ms"


def _short(method: str) -> str:
    return method.replace(NEAREST, " (nearest)")


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), 110, subsequent_indent="    ", break_on_hyphens=False)


def show_verdict(failures: list[str], success: str) -> str:
    return "\n".join(_wrapped(f"FAILED: {text}") for text in failures) or success


def show_validation(found: Validation) -> str:
    """The methods that ran, from the most exact on; why the others did not; and the verdict."""
    ran = [trial for trial in found if trial.result]
    ran.sort(key=lambda t: (t.method != found.reference, _KINDS.index(t.kind or "exact"), t.error or 0))
    names = [name for name in BESIDE if any(name in trial.errors for trial in ran)]

    def row(trial: Trial) -> list[str]:
        cells = [_short(trial.method), trial.kind or "", show_seconds(trial.seconds)]
        if trial.method == found.reference:
            return [*cells, "reference", *[""] * (len(names) + 1)]
        error = show_error(trial.error) + " FAILED" * bool(trial.failure)
        others = (show_error(trial.errors.get(name)) for name in names)
        return [*cells, error, trial.worst or "", *others]

    heading = f"{found.model}: no reference"
    if found.reference:
        noise = f", uncertain by {show_error(found.noise)}" if (found.noise or 0) > 1e-6 else ""
        heading = f"{found.model}: against {found.reference} ({found[found.reference].kind}{noise})"
    sections = [
        printable(heading),
        grid(
            ["method", "kind", "time", "error", "worst at", *(n.removesuffix("_time") for n in names)],
            map(row, ran),
        ),
    ]
    notes = [f"{_short(trial.method)} {trial.note}" for trial in ran if trial.note]
    if found.reference:
        meaning = "the largest error of a queue length, over its closed class's population or else relative"
        notes.append(f"error: {meaning if found.by_length else 'the largest relative error of a measure'}")
        notes[-1] += "; the columns after it are the largest relative errors" * bool(names)
    reasons: dict[str, list[str]] = {}
    for trial in found:
        if trial.skipped:
            reason = re.sub(rf"^(the method )?{re.escape(trial.method)} ", "it ", trial.skipped)
            reasons.setdefault(reason, []).append(trial.method)
    skipped = (f"skipped {', '.join(methods)}: {reason}" for reason, methods in reasons.items())
    sections += ["\n".join(map(_wrapped, lines)) for lines in (notes, skipped)]
    if found.reference:
        claims = ["the exact methods agree"] * (sum(trial.kind == "exact" for trial in ran) > 1)
        if any(trial.kind in ("bounded", "approximate") and trial.method != found.reference for trial in ran):
            claims.append(
                "the approximations are not judged without --tolerance"
                if found.tolerance is None
                else f"no approximation is shown to exceed the tolerance {found.tolerance:g}"
            )
        success = "passed" + f": {'; '.join(claims)}" * bool(claims)
        sections.append(
            show_verdict(found.failures, success if len(ran) > 1 else "nothing to compare it with")
        )
    return "\n\n".join(filter(None, sections))
