"""The tables of a feed. Faulty rows and cells are mended or skipped, and noted with their place."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from netcap.arrays import Floats, Ints
from netcap.errors import InputError, Problem, refuse
from netcap.importers.gtfs import fields
from netcap.importers.gtfs.archives import MARKERS, Archive, archives_with_feeds, member_path
from netcap.importers.gtfs.mending import mend_lines
from netcap.importers.gtfs.sifting import Piece, sifted
from netcap.study.files import cells
from netcap.study.files.sheets import Sheet, read_csv
from netcap.study.model import WARNING, Note, examples
from netcap.study.sizes import check_size

MOST_BYTES = 20_000_000_000
MOST_ROWS = 20_000_000
_CHUNK_BYTES = 32_000_000
# Without the last two the trains are others, so the headline must say if they were skipped.
_DISPENSABLE = ("agency.txt", "attributions.txt", "feed_info.txt", "shapes.txt", "transfers.txt")
_EXCEPTIONS, _FREQUENCIES = "calendar_dates.txt", "frequencies.txt"
_Reader = Callable[[pd.Series], Floats]


@dataclass(frozen=True)
class Files:
    """`members` gives the name in the archive of each table, such as `stops.txt`.

    `notes` gather what the reader guessed, mended or skipped.
    """

    name: str
    archive: Archive
    members: dict[str, str]
    notes: list[Note] = field(default_factory=list)

    def table(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        among: pd.Series | None = None,
        others: list[pd.Series] | None = None,
    ) -> pd.DataFrame:
        """These columns as text, by row number. With `among`, the rows whose first column is one of those.

        `others` gathers the ids of the other rows. A table that the feed lacks has no rows, nor has an
        optional one that cannot be read.
        """
        columns = [*required, *optional]
        try:
            kept = list(self._pieces(name, required, columns, among, others))
        except InputError as error:
            if not self._is_optional(name):
                raise
            topic = "unread file" if name in _DISPENSABLE else WARNING
            self._say(Note(topic, f"{name} was left out, as it cannot be read. {error.problems[0]}"))
            kept = []
        return (pd.concat(kept) if kept else pd.DataFrame(columns=columns)).astype("str")

    def numbers(self, column: pd.Series, file: str, needed: bool = True) -> Floats:
        return self.values(column, file, needed, "is not a number", cells.numbers)

    def minutes(self, column: pd.Series, file: str, needed: bool = True) -> Floats:
        fault = "is not a time such as 25:10:00"
        return self.values(column, file, needed, fault, cells.clock_minutes, fields.loose_minutes)

    def days(self, column: pd.Series, file: str, needed: bool = True) -> Floats:
        """Days since 1970-01-01."""
        return self.values(
            column, file, needed, "is not a date such as 20260311", fields.days, fields.loose_days
        )

    def values(
        self,
        column: pd.Series,
        file: str,
        needed: bool,
        fault: str,
        read: _Reader,
        mend: _Reader | None = None,
    ) -> Floats:
        """Read a column's cells as numbers, with NaN and a note for those that cannot be read.

        A column of a required file is refused if most of its cells cannot be read.
        """
        values = fields.by_distinct(read, column)
        given = needed | (column != "").to_numpy()
        unread = np.isnan(values) & given
        if mend and unread.any():
            values[unread] = fields.by_distinct(mend, column[unread])
            said = f"{fault}, and was read as the nearest that is"
            self.note("repaired cells", file, column[unread & ~np.isnan(values)], said)
            unread &= np.isnan(values)
        if 2 * unread.sum() > given.sum() and not self._is_optional(file):
            fields.refuse_cells(column, unread, file, f"{fault}.")
        self.note("unreadable cells", file, column[unread], f"{fault}, and was not used")
        return values

    def once_each(self, table: pd.DataFrame, file: str) -> pd.DataFrame:
        """Keep one row for each id in the first column, sorted by id, whatever the order of the rows."""
        table, key = table.drop_duplicates(), str(table.columns[0])
        if table[key].is_unique:
            return table.sort_values(key)
        table = table.sort_values(list(table.columns), ascending=[name == key for name in table.columns])
        again = table[key].duplicated()
        self.note("repeated ids", file, table[key][again], "is also the id of another row, and counts once")
        return table[~again]

    def note(self, topic: str, file: str, faulty: pd.Series, fault: str) -> None:
        """Note faulty cells of one column, if there are any, with the place of the first."""
        if len(faulty):
            said = Problem(f'"{faulty.iloc[0][:60]}" {fault}.', file, int(faulty.index[0]), str(faulty.name))
            more = f" Likewise row {examples(faulty.index[1:])}." if len(faulty) > 1 else ""
            self._say(Note(topic, f"{said}{more}", len(faulty)))

    def _say(self, note: Note) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _is_optional(self, name: str) -> bool:
        return name in (*_DISPENSABLE, _FREQUENCIES) or (
            name == _EXCEPTIONS and "calendar.txt" in self.members
        )

    def _pieces(
        self,
        name: str,
        required: Sequence[str],
        columns: list[str],
        among: pd.Series | None,
        others: list[pd.Series] | None,
    ) -> Iterator[pd.DataFrame]:
        rows, skipped = 0, 0
        for chunk in self._chunks(name):
            # Only the pieces of a large file are worth reading twice.
            large = skipped > 0 or len(chunk) > _CHUNK_BYTES // 2
            piece = sifted(chunk, columns[0], among, others) if large and among is not None else (chunk, None)
            table = self._cells(piece, skipped, name, columns)
            text = f"this column is missing. The file has: {', '.join(table.columns[:20])}."
            refuse(Problem(text, name, None, c) for c in required if c not in table and len(table))
            table = table.reindex(columns=columns, fill_value="")
            if among is not None:
                wanted = fields.is_among(table[columns[0]], among)
                if others is not None:
                    others.append(table[columns[0]][~wanted].drop_duplicates())
                table = table[wanted]
            rows, skipped = rows + len(table), skipped + chunk.count(b"\n") - 1
            check_size(rows, MOST_ROWS, "rows to read", name)
            yield table

    def _cells(self, piece: Piece, skipped: int, name: str, known: list[str]) -> pd.DataFrame:
        """By row number in the file, which has `skipped` rows between its header and the piece."""
        text, lines = piece

        def in_file(rows: Ints) -> Ints:
            return (rows if lines is None else lines[rows - 1] + 1) + skipped

        try:
            sheet, mended, emptied = _read_mending(text, name, known)
        except InputError as error:
            placed = (replace(p, row=p.row and int(in_file(np.array(p.row)))) for p in error.problems)
            raise InputError(*placed) from None
        for topic, rows, done in (
            ("repaired rows", mended, "mended"),
            ("unreadable rows", emptied, "left out"),
        ):
            if rows:
                where = examples(in_file(np.array(rows)))
                said = f"{name}: rows have a stray comma, quote or byte (row {where}), and were {done}."
                self._say(Note(topic, said, len(rows)))
        for note in sheet.notes:
            self._say(note)
        return sheet.cells.set_axis(in_file(sheet.cells.index.to_numpy(np.int64)))

    def _chunks(self, name: str) -> Iterator[bytes]:
        """Whole rows under the header, so that the buses of a national feed are never all in memory."""
        if name not in self.members:
            return
        with self.archive.open(self.members[name]) as file:
            chunk = file.read(_CHUNK_BYTES)
            header = chunk[: chunk.find(b"\n") + 1]
            while len(chunk) >= _CHUNK_BYTES and (more := file.read(_CHUNK_BYTES)):
                end = _last_row_end(chunk)
                if end <= len(header) or b"\0" in header:
                    raise InputError(Problem("a file of this size must be UTF-8, a row to a line.", name))
                yield chunk[:end]
                chunk = header + chunk[end:] + more
            yield chunk


def open_feeds(path: Path) -> list[Files]:
    """Every feed in a zip or folder, in the order of their names."""
    feeds = []
    for archive in archives_with_feeds(path):
        sizes = archive.sizes()
        names = {name: member_path(name) for name in sorted(sizes)}
        folders = sorted({name.parent for name in names.values() if name.name.lower() == "stop_times.txt"})
        for folder in folders or [PurePosixPath()]:
            label = f"{archive.name}/{folder}" if len(folders) > 1 and folder.name else archive.name
            members = {
                name.name.lower(): key for key, name in names.items() if name.parent == folder or not folders
            }
            check_size(
                sum(sizes[name] for name in members.values()), MOST_BYTES, "bytes when unpacked", label
            )
            feeds.append(Files(label, archive, members))
    if not feeds:
        raise InputError(Problem("this holds no table of GTFS, such as stop_times.txt.", path.name))
    return feeds


def check_complete(files: Files) -> None:
    missing = [name for name in MARKERS[:4] if name not in files.members]
    if not {"calendar.txt", _EXCEPTIONS} & files.members.keys():
        missing.append("calendar.txt or calendar_dates.txt")
    refuse(Problem(f"the feed has no {name}, which GTFS requires.", files.name) for name in missing)


def _read_mending(text: bytes, name: str, known: list[str]) -> tuple[Sheet, list[int], list[int]]:
    """The sheet, and the lines that were mended and left out. If most are left out, the fault stands."""
    try:
        sheet = read_csv(text, name, known)
    except InputError:
        sound, mended, emptied = mend_lines(text)
        if not (mended or emptied) or 2 * len(emptied) >= sound.count(b"\n"):
            raise
        return read_csv(sound, name, known), mended, emptied
    # A stray comma is no error where the last cell of its row is empty, but shifts the cells.
    if sheet.delimiter == "," and [note.topic for note in sheet.notes if "rows" in note.topic] == [
        "uneven rows"
    ]:
        sound, mended, emptied = mend_lines(text)
        if (mended or emptied) and len(sheet.cells) == sound.count(b"\n") - 1:
            return read_csv(sound, name, known), mended, emptied
    return sheet, [], []


def _last_row_end(chunk: bytes) -> int:
    """After the last line break that lies outside quotes, or the last of all if a stray quote is open."""
    last = end = chunk.rfind(b"\n")
    quotes = chunk.count(b'"', 0, end)
    while quotes % 2 and last - end < 100_000 and (earlier := chunk.rfind(b"\n", 0, end)) > 0:
        quotes, end = quotes - chunk.count(b'"', earlier, end), earlier
    return (last if quotes % 2 else end) + 1
