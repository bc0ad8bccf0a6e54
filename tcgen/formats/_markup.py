"""XML as a tree whose elements know their place. Names of elements and attributes ignore letter case."""

import math
import re
from dataclasses import dataclass, field
from typing import Any
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from tcgen._base import limits
from tcgen._base.errors import InputError, LimitError, Location

from ._notation import comma_in_number

# The text is decoded already, and editors leave blank lines before the declaration.
_DECLARATION = re.compile(r"\s*<\?xml\b[^>]*\?>", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    place: Location
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.place)

    def child(self, tag: str) -> "Element | None":
        found = [each for each in self.children if each.tag == tag.casefold()]
        if len(found) > 1:
            raise found[1].error(f"<{self.tag}> has a second <{tag}>", "Remove one.")
        return found[0] if found else None

    def needed_child(self, tag: str) -> "Element":
        if (found := self.child(tag)) is None:
            raise self.error(f"<{self.tag}> has no <{tag}>", "Add it.")
        return found

    def get(self, name: str, default: str = "") -> str:
        return self.attributes.get(name.casefold(), "").strip() or default

    def needed(self, name: str) -> str:
        if not self.get(name):
            raise self.error(f"<{self.tag}> has no {name}", f'Add {name}="...".')
        return self.get(name)

    def number(self, text: str, what: str) -> float:
        """A finite number of at least 0."""
        text = text.strip()
        if not _NUMBER.fullmatch(text):
            if re.fullmatch(r"\d+,\d+", text):
                error = comma_in_number(text, self.place)
                raise self.error(f"{what}: {error.cause}", error.remedy)
            raise self.error(f"{what} is {text[:40]!r}, which is no number", "Write one such as 0.25.")
        if not 0 <= float(text) < math.inf:
            raise self.error(f"{what} is {text[:40]}", "It must be finite and at least 0.")
        return float(text)


class _Builder(ContentHandler):
    def __init__(self, file: str, parser: Any) -> None:
        super().__init__()
        self._file, self._parser = file, parser
        self.open = [Element("", {}, Location(file))]

    def here(self) -> Location:
        return Location(self._file, self._parser.getLineNumber(), (self._parser.getColumnNumber() or 0) + 1)

    def startElement(self, name: str, attrs: Any) -> None:
        if len(self.open) > limits.NESTING:
            cause = f"the elements are nested deeper than the limit of {limits.NESTING}"
            raise LimitError(cause, "Check that this is a model file.", self.here())
        element = Element(name.casefold(), {key.casefold(): text for key, text in attrs.items()}, self.here())
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        self.open[-1].pieces.append(content)


def parse(text: str, file: str) -> Element:
    """The root element. Entities and references to other files are refused."""
    if declaration := _DECLARATION.match(text):
        text = re.sub(r"[^\n]", " ", declaration[0]) + text[declaration.end() :]
    parser = create_parser()
    builder = _Builder(file, parser)
    parser.setContentHandler(builder)
    try:
        parser.feed(text.encode(errors="replace") or b" ")
        parser.close()
    except SAXParseException as error:
        place = Location(file, error.getLineNumber() or 1, (error.getColumnNumber() or 0) + 1)
        inside = f" inside <{builder.open[-1].tag}>" if builder.open[-1].tag else ""
        raise InputError(f"the XML is broken{inside}: {error.getMessage()}", "Correct it.", place) from None
    except DefusedXmlException:
        cause = "the file declares an XML entity or refers to another file"
        raise InputError(cause, "Remove its <!DOCTYPE ...>.", builder.here()) from None
    except (LookupError, ValueError):  # from a misplaced declaration that names an odd encoding
        raise InputError("the XML declaration is broken", "Remove it.", builder.here()) from None
    return builder.open[0].children[0]
