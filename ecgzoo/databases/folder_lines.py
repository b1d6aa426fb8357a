"""The lines and cells of a table of labels, from a text file or from each sheet of a workbook."""

import csv
import re
import tempfile
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ecgzoo.errors import EcgzooError
from ecgzoo.io.decoding import open_text
from ecgzoo.io.formats import detect_format
from ecgzoo.io.text.workbook import save_sheets

SEPARATORS = ",;\t|"


class Line(NamedTuple):
    """One row of the table, which quotes may carry over several lines of the file.

    Attributes:
        number: That of its first line, counted from 1.
        cells: Without quotes and padding.
        spanned: Its lines as they are written, if they are more than one.
        has_open_quote: Whether a quote in it is not closed where a cell ends.
    """

    number: int
    cells: list[str]
    spanned: tuple[str, ...] = ()
    has_open_quote: bool = False

    def cell(self, place: int) -> str:
        """The cell at `place`, which is empty if the line ends before it."""
        return self.cells[place] if place < len(self.cells) else ""


def texts_of(path: Path) -> tuple[list[str], list[str]]:
    """The text of the file, or of each sheet of a workbook; and notes."""
    found = detect_format(path, path.suffix.lower())
    if found == "workbook":
        with tempfile.TemporaryDirectory(prefix="ecgzoo-") as folder:
            return [sheet.read_text("utf-8") for sheet in save_sheets(path, Path(folder))], []
    if found != "text":
        raise EcgzooError("is not a table; save it as CSV or .xlsx")
    note = f"{path.name} was read as Windows-1252; if wrong, save it as CSV UTF-8."
    with open_text(path) as file:
        return [file.read()], [] if _is_unicode(path) else [note]


def lines_of(text: str, separator: str) -> Iterator[Line]:
    """The rows of `text` that are not empty."""
    # With an empty line at the end, a quote that is open in the last row spans lines as others do.
    written = [f"{line}\n" for line in (*text.split("\n"), "")]
    reader = csv.reader(written, delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            cells = list(map(_tidy, cells))
            spanned = tuple(written[start : reader.line_num]) if reader.line_num > start + 1 else ()
            if any(cells) and not cells[0].startswith("```"):
                yield Line(start + 1, cells, spanned, _has_open_quote(spanned, separator))
            start = reader.line_num
    except csv.Error:  # A cell has outgrown the module's limit.
        yield Line(start + 1, [""], has_open_quote=True)


def open_quote_error(line: Line) -> EcgzooError:
    """The error for a row that has swallowed those below it."""
    return EcgzooError(
        f"a quote in the row on line {line.number} is never closed, and takes in the lines below; "
        "close it, or remove it"
    )


def _has_open_quote(spanned: tuple[str, ...], separator: str) -> bool:
    unpadded = (re.sub(rf'" +(?=[{separator}\n])', '"', line) for line in spanned)
    try:
        list(csv.reader(unpadded, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFC", cell).strip("\0\ufeff\u200b").strip()


def _is_unicode(path: Path) -> bool:
    try:
        with open_text(path, strict=True) as file:
            file.read()
    except UnicodeError:
        return False
    return True
