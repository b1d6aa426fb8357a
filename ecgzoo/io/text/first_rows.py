"""Whether the rows at the top of a table are samples, or only look like them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ecgzoo.io.text.cells import Row, filled_width

ParsedRow = Sequence[float | None]
"""A row's numbers, with NaN for a missing value and None for text."""

MIN_NUMERIC_ROWS = 5  # in succession, which end the preamble; our choice, as titles hold fewer
MIN_COUNT_RATIO = 10  # of a count to the largest whole sample; our choice, beyond any first peak
MIN_SURE_FRACTIONS = 2  # our choice: a title such as `0.5 Hz` may start with one

_DAMAGED_NUMBER = re.compile(r"(?=.*\d[.,]\S?\d)(?!.*[.,].*[.,])[-+]?[\d.,]+[^-\d\sVs][\d.,]*")


def resembling_samples(lines: Mapping[int, ParsedRow], table: Sequence[ParsedRow]) -> list[int]:
    """Find the lines above a table whose numbers could be values of its columns.

    Args:
        lines: The candidates, by their places in the file.
        table: The opening rows of samples.
    """
    if not lines:
        return []
    samples = np.array(table, dtype=float)
    samples[np.isinf(samples)] = np.nan
    low, high = np.fmin.reduce(samples), np.fmax.reduce(samples)
    # The first rows may hold a peak that is higher than any after it.
    low, high = low - (high - low), high + (high - low)
    are_whole = ~_is_fraction(samples).any(axis=0)

    def resembles(row: ParsedRow) -> bool:
        values = np.array(row, dtype=float)
        given, fractions = np.isfinite(values), _is_fraction(values)
        fitting = (low <= values) & (values <= high) & ~(fractions & are_whole)
        # Whole numbers above fractions are settings or the numbers of channels, but 0 is a sample.
        written_alike = fractions.any() or (are_whole | (values == 0))[given].all()
        return bool(given.any() and fitting[given].all() and written_alike)

    return [place for place, row in lines.items() if resembles(row)]


def are_surely_samples(rows: Sequence[ParsedRow]) -> bool:
    """Whether lines that resemble samples cannot be settings, which start with their key."""
    keyless = np.array([row for row in rows if row[0] is not None], dtype=float)
    return bool(_is_fraction(keyless).sum() >= MIN_SURE_FRACTIONS)


def _is_fraction(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.isfinite(values) & (values != values.round()))


def is_row_of_counts(rows: Sequence[ParsedRow]) -> bool:
    """Whether the first row is whole numbers that could count the rest and cannot be samples."""
    if len(rows) < MIN_NUMERIC_ROWS:
        return False
    first, *rest = np.array(rows, dtype=float)
    given = np.isfinite(first)
    counts, later = first[given], np.nan_to_num(np.array(rest)[:, given])
    if not given.any() or counts.max() < len(rest) or (counts != counts.round()).any():
        return False
    highest = np.abs(later).max(axis=0)
    if len(first) > 1 and counts.min() == counts.max() and (len(counts) > 1 or not given[0]):
        far_higher = (counts > MIN_COUNT_RATIO * highest) & (highest > 0)
        return bool((counts > highest).all() or far_higher.any())
    fractions = np.mean(later != later.round()) > 0.5
    return bool((counts > (1 if fractions else MIN_COUNT_RATIO) * highest).all())


def is_damaged_number(row: Row) -> bool:
    """Whether the row is a lone cell such as `0.1x25`, which is a sample and no heading."""
    return filled_width(row) == 1 and bool(_DAMAGED_NUMBER.fullmatch(row[0]))


def is_pandas_heading(row: Row, later: Sequence[Row]) -> bool:
    """Whether the row is 0, 1, 2 and so on, which pandas writes above unnamed columns."""
    indexed = len(row) > 1 and row[0] == ""
    cells = row[1:] if indexed else row
    if cells != [str(i) for i in range(len(cells))]:
        return False
    return indexed or len(cells) > 2 or all("." in cell for row in later for cell in row[-1:])
