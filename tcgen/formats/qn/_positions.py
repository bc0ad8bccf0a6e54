"""Where the nodes stand, in comments such as `# positions: Cpu 120 80; Disk 300 40`."""

import re
from collections.abc import Mapping

from ._syntax import COMMENT_OR_STRING

Point = tuple[int, int]
_MARK = "# positions:"
_ENTRY = re.compile(r'\s*(?:"([^"]*)"|([^\s";]+)) +(-?\d{1,6}) +(-?\d{1,6})\s*(?:;|$)')
_WIDTH = 100


def _comments(text: str) -> list[tuple[re.Match[str], dict[str, Point]]]:
    """Find the comments that hold positions. One that only begins like them is the user's own."""
    found = []
    for comment in COMMENT_OR_STRING.finditer(text) if _MARK in text else ():
        if comment[0].startswith(_MARK):
            points, at = {}, len(_MARK)
            while entry := _ENTRY.match(comment[0], at):
                points[entry[2] or entry[1]], at = (int(entry[3]), int(entry[4])), entry.end()
            if points and at == len(comment[0]):
                found.append((comment, points))
    return found


def read_positions(text: str) -> dict[str, Point]:
    return {name: point for _, points in _comments(text) for name, point in points.items()}


def with_positions(text: str, points: Mapping[str, Point]) -> str:
    """The text with these positions in place of those that it had."""
    lines: list[str] = []
    for name, (x, y) in points.items():
        entry = f'"{name}" {x} {y}' if re.search(r"[\s;]|^$", name) else f"{name} {x} {y}"
        if lines and len(lines[-1]) + len(entry) < _WIDTH:
            lines[-1] += f"; {entry}"
        else:
            lines.append(f"{_MARK} {entry}")
    block, old = "".join(f"{line}\n" for line in lines), _comments(text)
    if not old:
        return text + "\n" * (2 - len(text[-2:]) + len(text[-2:].rstrip("\n"))) + block if block else text
    for comment, _ in reversed(old):
        start, end = comment.span()
        own_line = start == 0 or text[start - 1] == "\n"
        here = ("" if own_line else "\n") + (block if comment is old[0][0] else "")
        text = text[:start] + here + text[end + 1 :]
    return text
