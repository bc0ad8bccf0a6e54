"""The cells of a log: numbers, durations and time stamps, as spreadsheets in any locale write them."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from typing import Literal, NamedTuple, TypeVar

_T = TypeVar("_T")
Kind = Literal["number", "duration", "date"]

_DIGITS = r"[+-]?(\d[\d.,' ]*|[.,]\d+)([eE][+-]?\d+)?"
_NUMBER = re.compile(_DIGITS, re.ASCII)
_TIME = r"(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?(?: ?([AaPp])\.?[Mm]\.?)?"
_DURATION = re.compile(rf"(?:(\d+)(?: days?,? |\.(?=\d\d:\d\d:)))?{_TIME}", re.ASCII)
_DATE = re.compile(
    rf"(\d{{1,4}})([-./])(\d{{1,2}})\2(\d{{1,4}})(?:(?:,? +|T){_TIME} ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_DATES = (
    re.compile(r"(?P<day>\d\d?)\.?[ /-](?P<month>[A-Za-z]{3,9})\.?,?[ /-](?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<month>[A-Za-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})"),
)
_GROUPED = {sign: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{sign}' ]\d{{3}})+", re.ASCII) for sign in ".,"}


class CellError(ValueError):
    """The cell with this `index` cannot be read."""

    def __init__(self, index: int, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.index, self.cause, self.remedy = index, cause, remedy


class Readings(NamedTuple):
    """The values of a column's cells. Durations and dates are in seconds."""

    kind: Kind
    values: list[float]
    warnings: list[str]


def _plain(cell: str) -> str:
    """A cell with ASCII digits and signs, and with the name of a month turned into its number."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    for pattern in _NAMED_DATES if len(cell) > 7 else ():
        if (match := pattern.match(cell)) and (name := match["month"][:3].lower()) in _MONTHS:
            return f"{match['day']}.{_MONTHS.index(name) + 1}.{match['year']}{cell[match.end() :]}"
    return cell


def kind_of(cell: str) -> Kind | None:
    """What a cell looks like; None for other text."""
    cell = _plain(cell)
    if _DATE.fullmatch(cell):
        return "date"
    return "number" if _NUMBER.fullmatch(cell) else "duration" if _DURATION.fullmatch(cell) else None


def read_cells(cells: Sequence[str], commas_separate: bool, stamps: bool) -> Readings:
    """Read cells that are all of the kind of the first. `stamps` says that `8:30` is a time of day."""
    kind = kind_of(cells[0])
    if kind == "date" or not "".join(cells).isascii():
        cells = list(map(_plain, cells))
    if kind == "date":
        return Readings(kind, _dates(cells), [])
    if kind == "duration":
        short = next((cell for cell in cells if cell.count(":") == 1 and not stamps), None)
        warnings = [f"{short} is read as minutes and seconds; for hours, write {short}:00"] if short else []
        return Readings(kind, _each(cells, lambda cell: _duration(cell, stamps), "a duration"), warnings)
    try:
        if "_" not in (text := "".join(cells)) and text.isascii():
            plain = list(map(float, cells))
            if all(map(math.isfinite, plain)):
                return Readings("number", plain, [])
    except ValueError:
        pass
    point, warnings = _decimal_sign(cells, commas_separate)
    return Readings("number", _each(cells, lambda cell: _number(cell, point), "a number"), warnings)


def _each(cells: Sequence[str], read: Callable[[str], _T], what: str) -> list[_T]:
    values = []
    for index, cell in enumerate(cells):
        try:
            values.append(read(cell))
        except (ValueError, OverflowError):
            remedy = "Write numbers, durations such as 0:03:20, or time stamps, and one kind in a column."
            raise CellError(index, f'"{cell[:40]}" is not {what}', remedy) from None
    return values


def _decimal_sign(cells: Sequence[str], commas_separate: bool) -> tuple[str, list[str]]:
    """Tell the decimal sign from the first cell that leaves no doubt."""
    for cell in cells:
        if _NUMBER.fullmatch(cell) and (last := max(cell.rfind("."), cell.rfind(","))) >= 0:
            sign, other = cell[last], ".,".replace(cell[last], "")
            if cell.count(sign) > 1:
                return other, []
            if not _GROUPED[sign].fullmatch(cell):
                return sign, []
    doubtful = next((cell for cell in cells if "," in cell), None)
    if doubtful is None:
        return ".", []
    if commas_separate and any("," not in cell for cell in cells):
        return ".", [f'the comma in "{doubtful}" is read as a separator of thousands']
    return ",", []


def _number(cell: str, point: str) -> float:
    whole, _, fraction = cell.partition(point)
    other = ".,".replace(point, "")
    if _GROUPED[other].fullmatch(whole):
        whole = re.sub("[.,' ]", "", whole)
    if not _NUMBER.fullmatch(cell) or other in whole + fraction:
        raise ValueError
    if not math.isfinite(value := float(f"{whole}.{fraction}" if point in cell else whole)):
        raise ValueError
    return value


def _seconds(parts: Sequence[str | None], hours_first: bool) -> float:
    first, second, third, fraction, half = parts
    numbers = [int(part) for part in (first, second, third) if part is not None]
    if third is None:
        numbers = [*numbers, 0] if hours_first or half else [0, *numbers]
    if half:
        if not 1 <= numbers[0] <= 12:
            raise ValueError
        numbers[0] = numbers[0] % 12 + 12 * (half.lower() == "p")
    return 3600 * numbers[0] + 60 * numbers[1] + numbers[2] + float(f"0.{(fraction or '.0')[1:]}")


def _duration(cell: str, stamps: bool) -> float:
    if not (match := _DURATION.fullmatch(cell)):
        raise ValueError
    return 86400 * int(match[1] or 0) + _seconds(match.groups()[1:], stamps)


def _date(cell: str, month_first: bool) -> tuple[int, float, int]:
    """The seconds up to a stamp's day, those within the day, and those of its time zone."""
    if not (match := _DATE.fullmatch(cell)):
        raise ValueError
    first, second, third = map(int, (match[1], match[3], match[4]))
    if len(match[1]) == 4:
        day = date(first, second, third)
    else:
        day = date(third + 2000 * (third < 100), *((first, second) if month_first else (second, first)))
    if (time := _seconds(match.groups()[4:9], True) if match[5] else 0.0) >= 86400:
        raise ValueError
    zone = (match[10] or "Z").replace(":", "")
    ahead = int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:] or 0)) if zone[0] in "+-" else 0
    return 86400 * day.toordinal(), time, ahead


def _dates(cells: Sequence[str]) -> list[float]:
    """Seconds from the midnight before the first cell, by that cell's own clock.

    With slashes, the month may come before the day or after it. The reading that spans less time is taken.
    """
    readings, faults = [], []
    for month_first in (False, True) if "/" in cells[0] else (False,):
        try:
            stamps = _each(cells, partial(_date, month_first=month_first), "a time stamp")
        except CellError as error:
            faults.append(error)
            continue
        midnight = stamps[0][0] - stamps[0][2]
        readings.append([day - zone - midnight + time for day, time, zone in stamps])
    if not readings:
        raise max(faults, key=lambda fault: fault.index)
    return min(readings, key=lambda values: max(values) - min(values))
