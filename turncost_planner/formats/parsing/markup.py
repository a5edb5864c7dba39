"""XML, parsed without entities and within limits, with a line number for each element."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.sax import InputSource, SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from turncost_planner.formats.parsing.documents import MAX_DEPTH, TOO_DEEP
from turncost_planner.model.errors import InputError, LimitError
from turncost_planner.model.limits import require_at_most

MAX_ELEMENTS = 500_000


@dataclass
class Element:
    """An XML element with its line number.

    `tag` has no namespace prefix: files in the field use every version of a schema, or none.
    """

    tag: str
    line: int
    attributes: dict[str, str]
    children: list[Element] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def find(self, *tags: str) -> Iterator[Element]:
        """The outermost descendants with one of these tags, in order."""
        for child in self.children:
            yield from [child] if child.tag in tags else child.find(*tags)

    def text_of(self, tag: str) -> str:
        return next((child.text for child in self.children if child.tag == tag), "")


class _Builder(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.open = [Element("", 0, {})]

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        if len(self.open) > MAX_DEPTH:
            raise LimitError(TOO_DEEP)
        element = Element(name.rpartition(":")[2], self._locator.getLineNumber(), dict(attrs.items()))  # type: ignore[attr-defined]
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()

    def characters(self, content: str) -> None:
        self.open[-1].pieces.append(content)


def parse_xml(text: str, root: str) -> Element:
    require_at_most(text.count("<") - text.count("</"), MAX_ELEMENTS, "XML elements")
    require_at_most(text.count("\n"), 4 * MAX_ELEMENTS, "lines")
    builder, parser, source = _Builder(), create_parser(), InputSource()
    # Nothing may come before the declaration, so blank lines there go, and still count.
    body = text.lstrip()
    skipped = text[: len(text) - len(body)].count("\n")
    source.setCharacterStream(io.StringIO(body.replace(">", ">" + "\n" * skipped, 1)))
    parser.setContentHandler(builder)
    try:
        parser.parse(source)
    except DefusedXmlException:
        raise InputError("declares XML entities or refers to an outside DTD, which are not accepted") from None
    except SAXParseException as error:
        raise InputError(f"line {error.getLineNumber()}: not valid XML: {error.getMessage()}") from None
    element = builder.open[0].children[0]
    if element.tag.lower() != root:
        raise InputError(f"is not {root.upper()}: it starts with <{element.tag:.40}>")
    return element
