"""Rows of a text file that have a cell too many, which may have pushed the others along."""

import re

import numpy as np

from ecgzoo.io.text.cells import NO_SEPARATOR, SPACES, Dialect, filled_width


def long_rows(text: str, dialect: Dialect, cells: int) -> list[int]:
    """Find the lines, counted from 0, that hold a cell too many.

    Args:
        text: Whole lines of a table.
        dialect: How its cells are separated.
        cells: The number in a whole row.
    """
    if dialect.separator == NO_SEPARATOR:
        return []
    # Splitting is slow, so only lines with more separators than most are split.
    characters = np.frombuffer(f"\n{text}\n".encode(errors="replace"), np.uint8)
    breaks = characters == ord(dialect.separator)
    if dialect.separator == SPACES:
        blank = characters <= ord(SPACES)
        breaks = blank[:-1] & ~blank[1:]
    ends = np.flatnonzero(characters == ord("\n"))
    counts = np.diff(np.searchsorted(np.flatnonzero(breaks), ends))
    suspects = np.flatnonzero(counts > np.median(counts)).tolist()
    lines = text.split("\n") if suspects else []
    # A comment at the end of a row pushes nothing along.
    rows = ((n, dialect.split(re.sub(r"#[*\d]* .*", "", lines[n]))) for n in suspects)
    return [n for n, row in rows if filled_width(row) > cells]
