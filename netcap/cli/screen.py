"""A command's answer on one screen: at most 40 lines of 100 columns, however much there is to say.

The parts are added in the order in which they are read, each with its need. Those most needed get their
least room first, and the tables then grow into what is left.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

from rich.cells import cell_len, chop_cells, set_cell_size
from rich.console import Console

from netcap.cli.terminal import plain, say

LINES, COLUMNS = 40, 100
_NARROWEST_SCREEN = 60
_LEAST_ROWS, _MOST_ROWS, _VERBOSE_ROWS = 3, 10, 25
_NARROWEST_TEXT, _NARROWEST_NAME = 16, 32
_GAP = "  "
_Line = tuple[str, str]


class Need(IntEnum):
    """How much a part of the screen is needed. Where not all parts fit, the later ones are left out."""

    ALWAYS = 0
    ANSWER = 1
    MAIN = 2
    FURTHER = 3


@dataclass(eq=False)
class _Part:
    """A paragraph, list or table. `lines` lays it out for any number of rows from `rows` to `most`."""

    need: Need
    lines: Callable[[int], list[_Line]]
    rows: int = 0
    most: int = 0


class Screen:
    """The parts of an answer, fitted into the lines that are not `taken` already.

    A `verbose` screen takes any number of lines, and cuts no text.
    """

    def __init__(self, verbose: bool = False, taken: int = 0) -> None:
        console = Console()
        self.verbose = verbose
        self.width = max(min(console.width, COLUMNS), _NARROWEST_SCREEN) if console.is_terminal else COLUMNS
        self._room = LINES - taken
        self._parts: list[_Part] = []

    def text(self, text: str, need: Need = Need.ANSWER, style: str = "", most: int = LINES) -> None:
        """Add a paragraph, which is cut after its `most` lines."""
        lines = [(line, style) for line in self.wrapped(text, most)]
        self._parts.append(_Part(need, lambda _: lines))

    def listing(
        self, heading: Callable[[int], str], entries: Sequence[list[str]], need: Need, least: int
    ) -> None:
        """Add as many entries as fit, each whole, under a heading that is told how many those are."""

        def lines(rows: int) -> list[_Line]:
            head = [(line, "bold") for line in self.wrapped(heading(rows))]
            return [("", ""), *head, *((line, "") for entry in entries[:rows] for line in entry)]

        self._parts.append(_Part(need, lines, min(least, len(entries)), len(entries)))

    def table(
        self,
        title: str,
        headers: Sequence[str],
        rows: Iterable[Sequence[object]],
        file: str,
        need: Need = Need.MAIN,
        below: str = "",
        count: int | None = None,
        least: int = _LEAST_ROWS,
    ) -> None:
        """Add the first rows of a table that has `count` in its `file`, with a sentence `below` them.

        A header that begins with ">" is over figures, and one with "!" over a doubt. Neither is ever cut.
        """
        cells = [[plain(cell).plain for cell in row] for row in rows]
        total = len(cells) if count is None else count
        titles = [plain(header).plain for header in headers]

        def lines(shown: int) -> list[_Line]:
            (head, *body), whole = _laid_out(titles, cells[:shown], None if self.verbose else self.width)
            if shown < total:
                more = f" ({shown} of {total:,} in {file})"
            else:
                more = "" if whole else f" (more in {file})"
            top = [(line, "bold") for line in self.wrapped(title + more)]
            end = [(line, "") for line in self.wrapped(below, 3)]
            return [("", ""), *top, (head, "dim"), *((line, "") for line in body), *end]

        if cells:
            most = min(len(cells), _VERBOSE_ROWS if self.verbose else max(least, _MOST_ROWS))
            self._parts.append(_Part(need, lines, min(least, most), most))

    def wrapped(self, text: str, most: int = LINES, indent: str = "") -> list[str]:
        lines: list[str] = []
        for word in plain(text).plain.split(" ") if text else ():
            if lines and cell_len(f"{lines[-1]} {word}") <= self.width:
                lines[-1] += f" {word}"
                continue
            for piece in chop_cells(word, self.width - len(indent)):
                lines.append(indent + piece if lines else piece)
        if len(lines) > most and not self.verbose:
            lines[most - 1 :] = [f"{set_cell_size(lines[most - 1], self.width - 2).rstrip()} …"]
        return lines

    def show(self) -> None:
        rows = {part: part.most for part in self._parts} if self.verbose else self._fitted()
        for part in self._parts:
            for line, style in part.lines(rows[part]) if part in rows else ():
                say(line, style)

    def _fitted(self) -> dict[_Part, int]:
        """The parts that fit, with their numbers of rows."""
        rows: dict[_Part, int] = {}
        room = self._room
        for part in sorted(self._parts, key=lambda part: part.need):
            for count in range(part.rows, -1, -1) if part.need == Need.ALWAYS else [part.rows]:
                if (height := len(part.lines(count))) <= room:
                    rows[part] = count
                    room -= height
                    break
        growing = list(rows)
        while growing:
            part = growing.pop(0)
            if rows[part] < part.most:
                more = len(part.lines(rows[part] + 1)) - len(part.lines(rows[part]))
                if more <= room:
                    rows[part] += 1
                    room -= more
                    growing.append(part)
        return rows


def show_problems(problems: Sequence[object], room: int | None, remedy: str) -> int:
    """Print the problems that fit in so many lines, and at least one. Return the lines that they take.

    The terminal folds a long problem. It is not broken here, so that a search of the output finds it whole.
    """
    taken = 0
    for number, problem in enumerate(problems):
        height = math.ceil(cell_len(plain(problem).plain) / COLUMNS)
        if room is not None and number and taken + height >= room:
            say(f"Problems not shown: {len(problems) - number:,}. {remedy}", error=True)
            return taken + 1
        say(problem, error=True)
        taken += height
    return taken


def _laid_out(headers: list[str], rows: list[list[str]], room: int | None) -> tuple[list[str], bool]:
    """The header and the rows as lines, and whether every column is among them. Empty ones are left out."""
    columns = [[header.lstrip(">!"), *cells] for header, *cells in zip(headers, *rows, strict=True)]
    widths = {n: max(map(cell_len, column)) for n, column in enumerate(columns) if any(column[1:])}
    kept = widths if room is None else _narrowed(widths, headers, room)
    lines = []
    for row in zip(*columns, strict=True):
        cells = [_cell(row[n], width, right=headers[n][:1] == ">") for n, width in kept.items()]
        lines.append(_GAP.join(cells).rstrip())
    return lines, len(kept) == len(widths)


def _narrowed(widths: dict[int, int], headers: list[str], room: int) -> dict[int, int]:
    """The widths of the columns that fit into the room.

    The widest text gives way first. Where that is not enough the last columns go, those of doubts last.
    """
    texts = [n for n in widths if headers[n][:1] not in (">", "!")]
    least = widths | {n: min(widths[n], _NARROWEST_NAME if n == texts[0] else _NARROWEST_TEXT) for n in texts}
    kept = {n: min(width, room) for n, width in widths.items()}

    def over(of: dict[int, int]) -> bool:
        return sum(of[n] + len(_GAP) for n in kept) - len(_GAP) > room

    while over(least):
        del kept[max(kept, key=lambda n: (headers[n][:1] != "!", n))]
    while over(kept):
        kept[max(kept, key=lambda n: kept[n] - least[n])] -= 1
    return kept


def _cell(text: str, width: int, right: bool) -> str:
    """Pad text to a width. If it is too long it loses its middle, since a section is named by its ends."""
    if cell_len(text) > width:
        end = set_cell_size(text[::-1], (width - 1) // 2)[::-1]
        text = f"{set_cell_size(text, width // 2)}…{end}"
    padding = " " * (width - cell_len(text))
    return padding + text if right else text + padding
