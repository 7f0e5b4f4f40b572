"""An XML file as a stream of small trees, by local names, in whatever encoding it was saved."""

import codecs
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from netcap.errors import InputError, Problem
from netcap.importers.railml.formats import Source
from netcap.study.files.decoding import likely_pages
from netcap.study.files.sheets import tidy
from netcap.study.model import Note
from netcap.study.sizes import MOST_BYTES, check_size

_CHUNK = 1_000_000
_DEEPEST = 100
# By a byte order mark, or by the zeros around the first "<".
_STARTS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"<\0\0\0", "utf-32-le"),
    (b"\0\0\0<", "utf-32-be"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)


@dataclass(eq=False, slots=True)
class Element:
    name: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)

    def get(self, *names: str) -> str:
        """The first of these attributes that is not empty."""
        for name in names:
            if value := self.attributes.get(name, "").strip():
                return value if value.isascii() else tidy(value)
        return ""

    def all(self, name: str) -> Iterator["Element"]:
        """The elements of this name, at any depth below."""
        for child in self.children:
            if child.name == name:
                yield child
            elif child.children:
                yield from child.all(name)

    def first(self, name: str) -> "Element":
        """The first element of this name below, or an empty one if there is none."""
        return next(self.all(name), None) or Element(name, {}, self.line)


def stream(source: Source, wanted: Collection[str], notes: list[Note]) -> Iterator[Element]:
    """The wanted elements, each with all that lies below it. No entity is resolved."""
    parser = expat.ParserCreate()
    done = list[Element]()
    inside: list[Element] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if inside or name in wanted:
            inside.append(Element(name, attributes, parser.CurrentLineNumber))
            check_size(len(inside), _DEEPEST, "levels of elements", source.name)

    def end(_: str) -> None:
        if inside:
            element = inside.pop()
            (inside[-1].children if inside else done).append(element)

    def entity(name: str, *_: object) -> None:
        text = f'this declares the XML entity "{name}", and netcap resolves none. Export it with no DOCTYPE.'
        raise InputError(Problem(text, source.name))

    parser.StartElementHandler, parser.EndElementHandler, parser.EntityDeclHandler = start, end, entity
    try:
        for text in _text(source, notes):
            parser.Parse(text, False)
            yield from done
            done.clear()
        parser.Parse("", True)
    except expat.ExpatError as error:
        fault = f"line {error.lineno} is not sound XML ({expat.ErrorString(error.code)})"
        raise InputError(
            Problem(f"{fault}. The file may be cut short: export it again.", source.name)
        ) from None
    yield from done


def _text(source: Source, notes: list[Note]) -> Iterator[str]:
    encoding = _encoding(source, notes)
    with source.open() as file, io.TextIOWrapper(file, encoding) as reader:
        try:
            size = 0
            text = reader.read(_CHUNK).lstrip("\ufeff \t\n")
            while text:
                size += len(text)
                check_size(size, MOST_BYTES, "characters", source.name)
                yield text.rstrip("\x1a")
                text = reader.read(_CHUNK)
        except UnicodeError:
            raise InputError(
                Problem(f"this is not sound {encoding}. Save it as UTF-8.", source.name)
            ) from None


def _encoding(source: Source, notes: list[Note]) -> str:
    """Find a file's encoding from its bytes, and only then from its declaration, which may be stale."""
    with source.open() as file:
        head = chunk = file.read(_CHUNK)
        if marked := next((name for start, name in _STARTS if head.startswith(start)), None):
            return marked
        decoder = codecs.getincrementaldecoder("utf-8")()
        size = 0
        try:
            while chunk:
                decoder.decode(chunk)
                size += len(chunk)
                check_size(size, MOST_BYTES, "bytes when unpacked", source.name)
                chunk = file.read(_CHUNK)
            return "utf-8"
        except UnicodeDecodeError:
            pass
    if declared := _declared(head):
        return declared
    page = [*likely_pages([re.sub(rb"[<>=]", b" ", chunk)]), "cp1252"][0]
    text = f"{source.name} is not UTF-8, and was read in code page {page}."
    notes.append(Note("guessed encoding", f"{text} If names look wrong, save it as UTF-8."))
    return page


def _declared(head: bytes) -> str:
    """The code page that the file declares, if it is one in which the declaration can be read."""
    found = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", head)
    try:
        name = codecs.lookup(found[1].decode()).name if found else "ascii"
        legible = b"<?xml".decode(name) == "<?xml"
    except (LookupError, UnicodeError):
        return ""
    if not legible or name.startswith(("utf", "ascii")):
        return ""
    # Windows programs declare Latin-1 and write their own superset of it.
    return "cp1252" if name == "iso8859-1" else name
