"""Text that people write with another meaning in mind. Each function looks at code without its comments."""

import re
import unicodedata

from tcgen._base.errors import InputError, Location

from .._notation import comma_in_number

# `100% - p`, but not `10 % -3`.
_PERCENT = re.compile(r"(?<![\w.])(?P<number>\d[\d._]*)(%\s*[-+]|\s*%\s*[-+]\s)|(?P<name>[\w)\]])%\s+[-+]\s")
# In a list, 1,000 would be two numbers, and nobody writes the second so.
_GROUPED = re.compile(r"(?<![\w.])[1-9]\d{0,2}(,\d{3})*,0\d\d(,\d{3})*(?![\w.])")
_DIVISOR = re.compile(
    r"//[ \t]*(\d[\d._]*|\([^()\n]*\)|(?P<name>[^\W\d][\w.]*)(\[[^\]\n]*\])?)"
    r"[ \t]*($|[-+*/%^)\],;#]|\w+(\[[^\]\n]*\])?[ \t]*=)"
)
_UNITS = r"[mµμun]?s|m?secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|[kMG]?Hz|[kMG]b?ps|[kKMG]B?"
_SIGNS = {
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "×": "*",
    "·": "*",
    "÷": "/",
    "→": "->",
    "∞": "inf",
    "—": "-",
    "、": ",",
}


def location(code: str, offset: int, file: str) -> Location:
    return Location(file, code.count("\n", 0, offset) + 1, offset - code.rfind("\n", 0, offset))


def refuse_ambiguous(code: str, file: str) -> None:
    """Refuse what would parse, but has two readings."""
    if "%" in code and (match := _PERCENT.search(code)):
        raise _percent(match["number"], location(code, match.start(), file))
    if ",0" in code and (match := _GROUPED.search(code)):
        raise comma_in_number(match[0], location(code, match.start(), file))


def refuse_floor_division(comment: str, offset: int, code: str, file: str) -> None:
    """Refuse a `//` at this offset that stands between two operands."""
    before = code[code.rfind("\n", 0, offset) + 1 : offset].rstrip()
    if not (re.search(r"[\w)\]]$", before[-1:]) and (match := _DIVISOR.match(comment.rstrip()))):
        return
    name = re.escape(match["name"] or "")
    if (
        not name
        or "." in name.rstrip(".")
        or re.search(rf"\b(param\s+{name}\b|{name}\s*(=|in\b))|,\s*{name}\b", code)
    ):
        cause = "// could begin a comment here, or divide and round down"
        raise InputError(cause, "Write # for a comment, or floor(a / b).", location(code, offset, file))


def _percent(number: str | None, place: Location) -> InputError:
    try:
        share = f"{float(number or '') / 100:g} for {number} percent"
    except ValueError:
        share = "x / 100 for x percent"
    cause = "this % could mean percent, or the remainder of a division"
    return InputError(cause, f"Write {share}, or mod(a, b) for the remainder.", place)


def clearer(error: InputError, code: str) -> InputError:
    """A syntax error, or what most likely caused it."""
    if (place := error.place) is None:
        return error
    lines = code.split("\n")
    line, column = lines[place.line - 1], place.column - 1
    for digits in re.finditer(r"\d+(,\d+)+(\.\d+)?", line):
        if digits.start() <= column < digits.end():
            return comma_in_number(digits[0], place._replace(column=digits.start() + 1))
    # The parser takes what follows a number for the next attribute, and notices only a word or two later.
    offset = sum(map(len, lines[: place.line - 1])) + place.line - 1 + column
    start = max(0, offset - 200)
    before, sign, number = (
        code[start:offset],
        line[column : column + 1],
        r"(?<![\w.])(\d[\d._]*(?:[eE][-+]?\d+)?)",
    )
    last = "%" * (code[offset:].strip() == "%")  # at the end of the text, the place is that of its last word
    if match := re.search(rf"{number}\s*%\s*(\w+\s*(\[.*\])?\s*)?$", before + last):
        return _percent(match[1], location(code, start + match.start(), place.file))
    near = before + re.split(r"\W", line[column:])[0]
    for text in (before, near):
        if match := re.search(rf"{number}(?:[ \t]*({_UNITS})|([^\W\d]\w*))\s*$", text):
            at = location(code, start + match.start(), place.file)
            if match[3]:
                return InputError(
                    f"{match[0].strip()} is no number", f"To multiply, write {match[1]} * {match[3]}.", at
                )
            remedy = (
                "Use one unit of time throughout and leave it out: in seconds, 5 ms is exp(mean = 0.005)."
            )
            return InputError(f"{match[0].strip()} has a unit, and numbers have none", remedy, at)
    for name in re.finditer(r"(?:^|[\s(,\[])([^\W\d]\w*(?:-\w+)+)(?=\s*:|\s*\])", line):
        if name.start(1) <= column <= name.end() + 1:
            remedy = f'Put it between double quotes wherever it stands: "{name[1]}".'
            return InputError(
                f"the name {name[1]} has a hyphen", remedy, place._replace(column=name.start(1) + 1)
            )
    plain = _SIGNS.get(sign) or unicodedata.normalize("NFKC", sign)
    if plain != sign and plain.isascii():
        error.remedy = f"Write {plain} in its place."
    elif re.search(r"\d $", before) and re.match(r"\d{3}\b", line[column:]):
        error.remedy = "Write the number without spaces, as 1000 or 1_000."
    elif sign and sign in "'‘’`«»“”\"":
        error.remedy = 'Put a name or a path between double quotes on one line, as in "Web server".'
    elif sign == "%":
        error.remedy = "A comment begins with #."
    elif sign == "=" and "==" not in line[column : column + 2] and "=" in line[:column]:
        error.remedy += " To compare, write ==."
    elif sign and not sign.isascii() and not sign.isalnum():
        error.remedy = "Remove it, or put the name that holds it in double quotes."
    return error
