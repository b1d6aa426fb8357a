"""Names the traces of a page by the labels beside them."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.limb_leads import INVERTED_AVR
from ecgzoo.io.pdf.drawing import Floats, Phrase
from ecgzoo.io.pdf.printed import without_scale
from ecgzoo.io.pdf.rows import UNCLEAR_LAYOUT, Rows
from ecgzoo.leads import KNOWN_LEADS, canonical_lead
from ecgzoo.signal.gaps import runs

# Lengths along a row are in seconds, so that they hold on a page of any size.
MARGIN_SECONDS = 1.2  # room for a pulse and a label beside the traces
COLUMN_SLACK_SECONDS = 0.25  # labels differ in width, and may be centred
ONE_ROW_REACH_SECONDS = 1.0  # stands in for the distance between rows, if there is only one
NEAR_SHARE = 0.35  # of the distance between rows, within which labels are on one line
MAX_COLUMNS = 6  # twelve leads in two rows
MAX_EDGE_SHIFT_SAMPLES = 2  # by which rounding may move the edge of a column
LEAP_SAMPLES = 6  # on each side of that edge, in which the leap to the next lead is looked for
MIN_LEAP_RATIO = 4  # of a leap to the other third differences there
MAX_LABEL_LETTERS = 40  # room for a lead's name with a speed and a gain

UNCLEAR_LABELS = f"its lead labels cannot be matched to its traces; {UNCLEAR_LAYOUT}"

_STRIP_WORD = re.compile(r"r[hy]{1,2}th?m\w*|ritmo|strip|streifen|[ :()\[\],]")


class Label(NamedTuple):
    """A lead's name, and where it stands."""

    name: str
    x: float
    y: float


class Cell(NamedTuple):
    """The samples from `start` to just before `stop` in one row, which show the lead `name`."""

    name: str
    row: int
    column: int | None
    """None if the lead has the row to itself."""
    start: int
    stop: int


def find_labels(phrases: list[Phrase], rows: Rows) -> list[Label]:
    """The phrases among the rows that are nothing but the name of a lead."""
    levels, reach = rows.levels, _row_distance(rows)
    margin = MARGIN_SECONDS * rows.fs * rows.step
    labels = []
    for phrase in phrases:
        beside = rows.left - margin <= phrase.right and phrase.left <= rows.right + margin
        if beside and levels[-1] - reach < phrase.y < levels[0] + reach:
            name = _lead(phrase.text)
            if name:
                labels.append(Label(name, phrase.left, phrase.y + phrase.size / 3))
    return labels


def cut_into_cells(labels: list[Label], rows: Rows) -> list[Cell]:
    """Cut each row at its labels. Without any, each row is one cell with an empty name.

    A label without a trace, as of a lead that was off, gets no cell.
    """
    names = {label.name for label in labels}
    if len(names) > 1:
        of_rows = _labels_of_rows(labels, rows)
    else:  # the rows of one lead need not each have a label
        of_rows = [labels[:1] or [Label("", 0, 0)]] * len(rows.heights)
    if len({len(own) for own in of_rows} - {1}) > 1:
        raise EcgzooError(UNCLEAR_LABELS)
    shared = rows.heights[[len(own) > 1 for own in of_rows]]
    cells = []
    for row, own in enumerate(of_rows):
        expected = [round((label.x - own[0].x) / rows.step) for label in own[1:]]
        starts = [_column_start(rows.heights[row], shared, place, rows.fs) for place in expected]
        edges = [0, *starts, rows.heights.shape[1]]
        for column, (start, stop) in enumerate(pairwise(edges)):
            drawn = start + np.flatnonzero(np.isfinite(rows.heights[row, start:stop]))
            if len(drawn) > COLUMN_SLACK_SECONDS * rows.fs or len(own) == 1:
                place = column if len(own) > 1 else None
                cells.append(Cell(own[column].name, row, place, int(drawn[0]), int(drawn[-1]) + 1))
    if not cells:
        raise EcgzooError(UNCLEAR_LABELS)
    return cells


def _lead(text: str) -> str | None:
    if len(text) > MAX_LABEL_LETTERS:
        return None
    bare = _STRIP_WORD.sub("", without_scale(text))
    if re.fullmatch(r"[-−–‐]avr|avr[-−–‐]", bare):
        return INVERTED_AVR
    bare = re.sub(r"^c(?=\dr?$)", "v", bare)  # the chest electrodes of IEC 60601-2-25
    bare = re.sub(r"^d([123])$", lambda found: "i" * int(found[1]), bare)
    name = canonical_lead(bare)
    return name if name in KNOWN_LEADS else None


def _row_distance(rows: Rows) -> float:
    if len(rows.heights) == 1:
        return ONE_ROW_REACH_SECONDS * rows.fs * rows.step
    return float(np.percentile(-np.diff(rows.levels), 50, method="lower"))


def _labels_of_rows(labels: list[Label], rows: Rows) -> list[list[Label]]:
    """The labels of each row, from left to right.

    A label may be nearer to the next row than to its own, so lines of labels go to the rows by
    their order. Only where a row has no trace do they go by nearness.
    """
    levels, distance = rows.levels, _row_distance(rows)
    near = NEAR_SHARE * distance
    lines: list[list[Label]] = []
    for label in sorted(set(labels), key=lambda label: (label.x, label.y)):
        line = min(lines, key=lambda line: abs(line[0].y - label.y), default=None)
        if line is None or abs(line[0].y - label.y) > near:
            lines.append([label])
        elif label.name != line[-1].name:  # a strip's label may recur in each column
            line.append(label)
    lines.sort(key=lambda line: -line[0].y)
    if len(lines) > len(levels):
        lines = [line for line in lines if np.abs(levels - line[0].y).min() < near]
    if len(lines) != len(levels):
        raise EcgzooError(UNCLEAR_LABELS)
    offsets = np.array([line[0].y for line in lines]) - levels
    if np.abs(offsets).max() > distance or np.ptp(offsets) > 2 * near:
        raise EcgzooError(UNCLEAR_LABELS)
    return lines


def _column_start(row: Floats, all_rows: Floats, expected: int, fs: float) -> int:
    """The first sample of the column whose label suggests that it starts at `expected`.

    `all_rows` are the heights of all rows that have columns.
    """
    slack = COLUMN_SLACK_SECONDS * fs
    starts = runs(np.isfinite(row))[:, 0]
    nearest = int(starts[np.abs(starts - expected).argmin()])
    if abs(nearest - expected) <= slack:
        return nearest
    # The columns touch, so they are equally wide.
    length = np.flatnonzero(np.isfinite(all_rows).any(axis=0))[-1] + 1
    for count in range(2, MAX_COLUMNS + 1):
        width = length / count
        edge = round(round(expected / width) * width)
        if abs(edge - expected) <= slack and LEAP_SAMPLES <= edge <= length - LEAP_SAMPLES:
            return edge + _leap(all_rows[:, edge - LEAP_SAMPLES : edge + LEAP_SAMPLES])
    raise EcgzooError(UNCLEAR_LABELS)


def _leap(heights: Floats) -> int:
    """How far from the middle of these samples the rows leap from one lead to the next.

    A leap shows in three successive third differences. It has to stand out from all others, which
    a QRS complex does not.
    """
    jumps = np.nansum(np.abs(np.diff(heights, 3, axis=1)), axis=0)
    peak = int(jumps.argmax())
    others = jumps[np.abs(np.arange(len(jumps)) - peak) > 1]
    shift = peak - len(jumps) // 2
    return (
        shift
        if abs(shift) <= MAX_EDGE_SHIFT_SAMPLES and jumps[peak] > MIN_LEAP_RATIO * others.max()
        else 0
    )
