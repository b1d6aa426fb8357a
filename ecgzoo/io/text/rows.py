"""Tables with a row for each recording, whose samples share one cell."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.arrays.variables import is_fact, row_source
from ecgzoo.io.decoding import open_text
from ecgzoo.io.description import Description
from ecgzoo.io.source import Source, Stack
from ecgzoo.io.table import Values
from ecgzoo.io.text.cells import tidy

MAX_ROW_CHARACTERS = 2**27  # our choice, so that an open quote cannot fill the memory
MIN_CELL_SAMPLES = 100  # in a cell that holds a recording; our choice, a second at 100 Hz
HEADING_SEARCH_LINES = 20  # our choice, with room for a few title lines
HEADING_SEARCH_CHARACTERS = 2**15  # our choice: those lines, and the start of the first row

_SAMPLES = re.compile(rf"[\[({{]?\s*(?:(?:[-+.\deE]++|nan|NaN|null)[,;\s]++){{{MIN_CELL_SAMPLES}}}")


def has_samples_in_a_cell(path: Path) -> bool:
    """Whether a text file is such a table, going by its first lines."""
    with open_text(path) as file:
        return _find_heading(file) is not None


def open_rows(path: Path) -> Stack | None:
    """Open such a table, or give None for other text. Only the rows' offsets are kept."""
    with open_text(path) as file:
        found = _find_heading(file)
        if not found:
            return None
        separator, headings = found
        starts = [start for start, _ in _rows(file)]

    def source(index: int) -> Source:
        with open_text(path) as file:
            file.seek(starts[index])
            cells = _cells(next(_rows(file), (0, ""))[1], separator)
        if any(cells[len(headings) :]):
            raise EcgzooError("has more cells than headings; put quotes around its samples")
        variables = {
            name.replace("/", " "): _samples(cell) if _SAMPLES.match(cell) else np.asarray(cell)
            for name, cell in zip(headings, cells, strict=False)
            if is_fact(name) or _SAMPLES.match(cell)
        }
        return row_source(variables, Description())

    return Stack(len(starts), source)


def _find_heading(file: TextIO) -> tuple[str, list[str]] | None:
    """The separator and the headings, after which the file is left."""
    lines = [
        tidy(line)
        for line in file.read(HEADING_SEARCH_CHARACTERS).split("\n")[:HEADING_SEARCH_LINES]
    ]
    first = next((n for n, line in enumerate(lines) if len(line) > 2 * MIN_CELL_SAMPLES), 0)
    for number in range(first, len(lines) if first else 0):
        for separator in ",;\t|":
            cells = _cells(lines[number], separator)
            places = [place for place, cell in enumerate(cells) if _SAMPLES.match(cell)]
            above = [_cells(line, separator) for line in lines[:number]] if places else []
            widest = max(above, key=lambda row: sum(map(bool, row)), default=[])
            # Bare numbers that fill a line are a lead along a row, and no cell.
            is_cell = len(cells) > 1 or lines[number].startswith(('"', "["))
            if (
                places
                and is_cell
                and len(widest) > places[-1]
                and all(widest[place] for place in places)
            ):
                file.seek(0)
                for _ in range(above.index(widest) + 1):
                    file.readline()
                return separator, widest
    return None


def _rows(file: TextIO) -> Iterator[tuple[int, str]]:
    """Where each row starts, and its text, which goes on past line ends inside quotes."""
    start, parts, quotes, room = file.tell(), [], 0, MAX_ROW_CHARACTERS
    while line := file.readline(room):
        parts.append(line)
        quotes, room = quotes + line.count('"'), room - len(line)
        if not room:
            raise EcgzooError("a row is over the size limit; save that recording by itself")
        if quotes % 2 == 0:
            row = "".join(parts)
            if row.strip(",;| \t\n"):
                yield start, tidy(row)
            start, parts, room = file.tell(), [], MAX_ROW_CHARACTERS
    if parts:
        raise EcgzooError("is cut off inside its last row; export or copy it again")


def _cells(row: str, separator: str) -> list[str]:
    """Split a row. The csv module would not do, as it limits a cell's length process-wide."""
    cell = rf'\{separator} *+(?:"((?:[^"]++|"")*+)"?|(\[[^\]]*+\]?)|([^{separator}]*+))'
    return ["".join(parts).strip() for parts in re.findall(cell, separator + row)]


def _samples(cell: str) -> Values:
    if ";" in cell:  # then commas are decimal ones
        cell = cell.replace(",", ".")
    words = re.split(r"\s*[,;]\s*|\s+", cell.strip("[](){},; \n").replace("null", "nan"))
    try:
        return np.array([word or "nan" for word in words], dtype=float)
    except ValueError:
        raise EcgzooError("has text among its samples; export it again") from None
