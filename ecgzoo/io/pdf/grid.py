"""Measures the grid behind the traces, whether it is made of lines, dots, glyphs or tiles."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecgzoo.io.pdf.drawing import Box, Drawing

MARGIN_MM = 15.0  # around the traces, in which the grid is looked for
MAX_THICKNESS_MM = 0.7  # of a line or a dot
SAME_LINE_MM = 0.15  # marks that are closer lie on one line
MAX_SLANT_MM = 0.01  # of a line that counts as level or upright
MIN_INK_MM = 12.0  # along a grid line, where a dot counts as one millimetre
MIN_INK_SHARE = 0.2  # of the ink along the fullest lines
MIN_CELLS = 4  # side by side; fewer may be a table or a frame
GAP_TOLERANCE = 0.3  # relative, since lines may be rounded to a printer's dots
MIN_EVEN_SHARE = 0.6  # of the gaps between lines, which must be within that tolerance
MIN_GRID_GLYPHS = 300  # of one kind, when a font draws each square
FINE_LINES_IN_A_SQUARE = 5  # ECG paper has lines every 1 mm, and bold ones every 5 mm
BOLD_TOLERANCE = 0.03  # relative, on that ratio
MIN_FINER_RATIO = 1.1  # by which all pens together must make a finer grid than any one

_Mark = tuple[float, float]  # a place across the lines, and a length along them


class Grid(NamedTuple):
    """The smallest cell of a grid, in millimetres of paper."""

    width: float
    height: float
    has_bold_lines: bool
    """Every fifth line differs, so the cell stands for one millimetre."""


def find_grid(drawing: Drawing, area: Box, trace_pens: set[Hashable]) -> Grid | None:
    """The grid behind the traces, or None.

    Args:
        drawing: The page's lines and text.
        area: Where the traces are.
        trace_pens: The pens that draw traces, and so no grid.
    """
    upright: dict[Hashable, list[_Mark]] = defaultdict(list)
    level: dict[Hashable, list[_Mark]] = defaultdict(list)
    for (left, bottom, right, top), pen in _marks(drawing, trace_pens):
        if right < area.left - MARGIN_MM or left > area.right + MARGIN_MM:
            continue
        if top < area.bottom - MARGIN_MM or bottom > area.top + MARGIN_MM:
            continue
        if right - left < MAX_THICKNESS_MM:
            upright[pen].append(((left + right) / 2, max(top - bottom, 1)))
        if top - bottom < MAX_THICKNESS_MM:
            level[pen].append(((bottom + top) / 2, max(right - left, 1)))

    grids = [Grid(abs(tile.real), abs(tile.imag), False) for tile in drawing.tiles]
    widths, heights = _pitches(upright), _pitches(level)
    if widths and heights:
        ratios = np.array(widths) / widths[0]
        has_bold_lines = bool(np.isclose(ratios, FINE_LINES_IN_A_SQUARE, rtol=BOLD_TOLERANCE).any())
        grids.append(Grid(widths[0], heights[0], has_bold_lines))
    return min((grid for grid in grids if min(grid[:2]) > SAME_LINE_MM), default=None)


def _marks(drawing: Drawing, trace_pens: set[Hashable]) -> Iterator[tuple[Box, Hashable]]:
    yield from drawing.fills
    counts = Counter(letter.text for letter in drawing.letters)
    for letter in drawing.letters:
        if letter.text and counts[letter.text] > max(MIN_GRID_GLYPHS, counts.total() / 2):
            yield Box.around([letter.start]), "glyph"
    for points, pen, _ in drawing.strokes:
        steps = [end - start for start, end in pairwise(points)]
        if all(min(abs(step.real), abs(step.imag)) < MAX_SLANT_MM for step in steps):
            for ends in pairwise(points):
                # A trace that is drawn sample by sample has many short steps.
                if pen not in trace_pens or abs(ends[1] - ends[0]) > MIN_INK_MM:
                    yield Box.around(ends), pen
        elif pen not in trace_pens:
            yield Box.around(points), pen  # perhaps a round dot


def _pitches(marks: dict[Hashable, list[_Mark]]) -> list[float]:
    """The finest distance between lines, and then that between the lines of each pen."""
    of_pens = sorted(filter(None, map(_pitch, marks.values())))
    together = _pitch([mark for of_pen in marks.values() for mark in of_pen])
    if together and not (of_pens and of_pens[0] < MIN_FINER_RATIO * together):
        return [together, *of_pens]
    if len(of_pens) > 1:
        # The bold lines of a grid show its pitch more exactly than its fine ones.
        for bold in of_pens[1:]:
            if np.isclose(bold / of_pens[0], FINE_LINES_IN_A_SQUARE, rtol=BOLD_TOLERANCE):
                return [bold / FINE_LINES_IN_A_SQUARE, *of_pens]
    return of_pens


def _pitch(marks: list[_Mark]) -> float | None:
    """The distance between lines, if most are evenly spaced."""
    if len(marks) <= MIN_CELLS:
        return None
    places, lengths = np.array(sorted(marks)).T
    firsts = np.flatnonzero(np.diff(places, prepend=-np.inf) > SAME_LINE_MM)
    ink = np.add.reduceat(lengths, firsts)
    centres = np.add.reduceat(places * lengths, firsts) / ink
    # The dashes of lines that run the other way leave a little ink everywhere.
    gaps = np.diff(centres[ink >= max(MIN_INK_MM, MIN_INK_SHARE * np.percentile(ink, 95))])
    if len(gaps) < MIN_CELLS:
        return None
    usual = np.median(gaps)
    even = np.abs(gaps - usual) <= GAP_TOLERANCE * usual
    if even.mean() < MIN_EVEN_SHARE:
        return None
    # Beside a stray line, such as a frame, a cell is cut short.
    whole = even & np.append(True, even[:-1]) & np.append(even[1:], True)
    return float(gaps[whole if whole.any() else even].mean())
