"""The text of a shapefile that has no .cpg file to name its encoding."""

import codecs
from pathlib import Path

import pandas as pd

from netcap.study.files.decoding import likely_pages
from netcap.study.model import Note

# Read in this code page, every byte stays what it was.
BYTES = "ISO-8859-1"
_LANGUAGE_BYTE = 29
# Programs write these whatever the encoding is.
_NO_LANGUAGE = (b"", b"\x00", b"\x57")


def lacks_encoding(path: Path) -> bool:
    if path.suffix.lower() != ".shp":
        return False
    beside = {file.suffix.lower(): file for file in path.parent.iterdir() if file.stem == path.stem}
    if ".cpg" in beside or ".dbf" not in beside:
        return False
    with beside[".dbf"].open("rb") as file:
        return file.read(_LANGUAGE_BYTE + 1)[_LANGUAGE_BYTE:] in _NO_LANGUAGE


def decoded(columns: dict[str, pd.Series], file: str) -> tuple[dict[str, pd.Series], tuple[Note, ...]]:
    """Decode columns that were read as `BYTES`: as UTF-8 if they are that, or by the likeliest code page."""
    cells = [*columns, *(cell for values in columns.values() for cell in values.unique())]
    raw = {cell: cell.encode(BYTES) for cell in cells if isinstance(cell, str) and not cell.isascii()}
    texts = _as_utf8(raw)
    notes = []
    if texts is None:
        page = next(iter(likely_pages([b"\n".join(raw.values())])), BYTES)
        texts = {cell: data.decode(page, "replace") for cell, data in raw.items()}
        text = (
            f'{file} has no .cpg file, and was read in code page {page}, as in "{min(texts.values())}". '
            "If names look wrong, write the right code page in a file of the same name that ends in .cpg."
        )
        notes = [Note("guessed encoding", text)]
    turned = {
        texts.get(name, name): values.map(lambda cell: texts.get(cell, cell))
        for name, values in columns.items()
    }
    return turned, tuple(notes)


def _as_utf8(raw: dict[str, bytes]) -> dict[str, str] | None:
    """Decode the cells as UTF-8, or give None if they are not that.

    A field's width may cut its last letter in two, so that alone says nothing against UTF-8.
    """
    try:
        texts = {cell: codecs.getincrementaldecoder("utf-8")().decode(data) for cell, data in raw.items()}
    except UnicodeDecodeError:
        return None
    return None if texts and all(text.isascii() for text in texts.values()) else texts
