"""The symbols of queueing networks as SVG, each centred on the origin, as on the studio's canvas."""

_LINE = 'stroke="#2d3b4f" stroke-width="1.7" stroke-linejoin="round"'
#: From idle to fully used.
_HEAT = ((255, 248, 227), (254, 217, 128), (249, 160, 72), (226, 88, 48), (184, 32, 40))


def _circle(x: float, radius: float) -> str:
    return f"M{x - radius} 0a{radius} {radius} 0 1 0 {2 * radius} 0a{radius} {radius} 0 1 0 {-2 * radius} 0"


def _room(right: int) -> str:
    return f"M{right - 46} -15H{right}V15H{right - 46}" + "".join(
        f"M{right - 10 * n} -15v30" for n in (1, 2, 3)
    )


_DIAMOND, _SQUARE, _FUNNEL = "M-24 0 0-22 24 0 0 22z", "M-20-20H20V20H-20z", "M20 0-20-22V22z"
#: For each symbol: half its width, its body, the marks on it, and where a figure can stand in it.
_SYMBOLS: dict[str, tuple[int, str, str, int | None]] = {
    "station": (44, _circle(23, 21), _room(2), 23),
    "queue": (23, "", _room(23), None),
    "server": (21, _circle(0, 21), "", 0),
    "delay": (
        26,
        "M-5-21H5a21 21 0 0 1 0 42H-5a21 21 0 0 1 0-42",
        "M0 0c6-9 13-5 13 0s-7 9-13 0-13-5-13 0 7 9 13 0",
        None,
    ),
    "source": (22, "M-22-18H6L22 0 6 18H-22z", "M-9-8c5 0 6 9 10 15M-4-2-9 7", None),
    "router": (24, _DIAMOND, "M-11 0h7M-4 0 8-6M-4 0 8 6", None),
    "turns": (24, _DIAMOND, "M7 3A7.5 7.5 0 1 1 6-5M7-10v6H1", None),
    "shortest": (24, _DIAMOND, "M-7-6H7M-7 0H-1M-7 6H4", None),
    "change": (24, _DIAMOND, "M-8-4H8L4-8M8 4H-8L-4 8", None),
    "fork": (20, "M-20 0 20-22V22z", "M-6 0H2M13-8 2 0 13 8", None),
    "join": (20, _FUNNEL, "M6 0H-2M-13-8-2 0-13 8", None),
    "sync": (20, _FUNNEL, "M-13 0-7 6 3-6", None),
    "timer": (20, _circle(0, 20), "M0-12V0L8 6", None),
    "pool": (26, "M-13-22H13L26 0 13 22H-13L-26 0z", "", 0),
    "acquire": (20, _SQUARE, "M-8-1H8V11H-8zM-5-1V-6a5 5 0 0 1 10 0V-1", None),
    "release": (20, _SQUARE, "M-10-1H6V11H-10zM2-1V-6a5 5 0 0 1 10 0V-4", None),
    "mobile": (14, _circle(0, 14), _circle(0, 5), None),
    "place": (21, _circle(0, 21), "", 0),
    "timed": (8, "M-8-22H8V22H-8z", "", None),
    "immediate": (4, "M-4-22H4V22H-4z", "M-2-22V22M0-22V22M2-22V22", None),
    "other": (28, "M-28-20H28V20H-28z", "", 0),
}


def half_width(symbol: str) -> int:
    return _SYMBOLS.get(symbol, _SYMBOLS["other"])[0]


def drawn(symbol: str, x: float, y: float, utilization: float | None) -> str:
    """Return a symbol at a place. A utilization shades it, and stands in it if there is room."""
    _, body, marks, at = _SYMBOLS.get(symbol, _SYMBOLS["other"])
    fill, figure = "#fff", ""
    if utilization is not None and at is not None:
        whole, part = divmod(min(max(utilization, 0), 0.9999) ** 1.5 * (len(_HEAT) - 1), 1)
        pairs = zip(_HEAT[int(whole)], _HEAT[int(whole) + 1], strict=True)
        fill = "#" + "".join(f"{round(low + (high - low) * part):02x}" for low, high in pairs)
        ink = "#fff" if utilization > 0.8 else "#1b2533"
        figure = (
            f'<text x="{at}" y="4" font-size="12" font-weight="bold" fill="{ink}">{utilization:.0%}</text>'
        )
    paths = "".join(
        f'<path d="{d}" fill="{paint}" {_LINE}/>' for d, paint in ((body, fill), (marks, "none")) if d
    )
    return f'<g transform="translate({x:.1f} {y:.1f})">{paths}{figure}</g>'
