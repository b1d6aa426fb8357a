"""Tables for the terminal and for CSV. Cells are never cut short, and never read as markup."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from ecgzoo.atomic import atomic_file
from ecgzoo.console import inert, printable


def text_table(rows: Sequence[Sequence[str]], names: int = 1) -> str:
    """Aligned columns: the first `names` to the left, then figures to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            [*map(str.ljust, row[:names], widths), *map(str.rjust, row[names:], widths[names:])]
        ).rstrip()
        for row in cells
    )


def csv_table(rows: Iterable[Iterable[object]]) -> str:
    """Rows as CSV text, in which no cell is a formula."""
    text = io.StringIO()
    csv.writer(text).writerows(map(inert, row) for row in rows)
    return text.getvalue()


def write_csv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """Write what `csv_table` gives, a row at a time."""
    with atomic_file(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(map(inert, row) for row in rows)
