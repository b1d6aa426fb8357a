"""Puts the pieces of trace into rows, and samples them evenly."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.pdf.drawing import Floats, Points

# A measured rate is rounded to one of these, if it is within `RATE_TOLERANCE`.
USUAL_RATES_HZ = (100, 120, 125, 128, 200, 240, 250, 256, 300, 360, 400, 500, 512, 600, 1000, 1024)
RATE_TOLERANCE = 0.003  # relative
RATES_KEPT_HZ = (100, 2000)  # the range in which evenly spaced points are taken as the samples
RESAMPLED_HZ = 500.0  # for a trace that was thinned for drawing
ROUNDING_MM = 0.15  # half a dot of a screen, which is coarser than any printer
ROUNDING_DOT_SHARE = 0.6  # rounding moves a point by half a dot at most, and this leaves some room
ROUNDING_STEP_SHARE = 0.2  # of the distance between samples, allowed on top of that
OVERLAP_MM = 0.5  # pieces that overlap by more are in different rows
ROW_REACH = 0.6  # of the distance between rows; pieces that are further apart are in different rows
MIN_ROW_DISTANCE_MM = 2.0  # rows that are closer lie on top of each other
MIN_ROW_SECONDS = 0.5  # a shorter row is a stray mark, unless it starts at the margin
# These three bound the memory that one page can take.
MAX_ROW_SECONDS = 600.0
MAX_PIECES = 2000
MAX_ROWS = 100

UNCLEAR_LAYOUT = "export a standard layout, or XML, DICOM or CSV"


@dataclass(frozen=True)
class Rows:
    """The rows of a page from the top down."""

    heights: Floats
    """Rows x samples: the y of each trace on the paper, and NaN where there is none."""
    fs: float
    left: float
    """The x of the first sample."""
    step: float
    """From one sample to the next, on the paper."""

    @property
    def levels(self) -> Floats:
        """The y about which each row swings."""
        return np.asarray(np.nanmedian(self.heights, axis=1))

    @property
    def right(self) -> float:
        """The x at which the longest row ends."""
        return self.left + self.step * self.heights.shape[1]


def sample_rows(pieces: list[Points], second: float) -> Rows:
    """Sort pieces of trace into evenly sampled rows. `second` is a second's length on paper."""
    pieces = [_evened(piece) for piece in pieces]
    left = min(piece[0].real for piece in pieces)
    right = max(piece[-1].real for piece in pieces)
    if len(pieces) > MAX_PIECES or right - left > MAX_ROW_SECONDS * second:
        raise EcgzooError(f"has too many or too long traces for one page; {UNCLEAR_LAYOUT}")
    rows = [
        row
        for row in _chained(pieces)
        if row[-1][-1].real - row[0][0].real >= MIN_ROW_SECONDS * second
        or row[0][0].real - left < OVERLAP_MM
    ]
    if not rows:
        raise EcgzooError(f"its traces form no rows of an ECG; {UNCLEAR_LAYOUT}")
    left = min(row[0][0].real for row in rows)
    fs, step = _rate(max(pieces, key=len), second)
    heights = np.full((len(rows), round((right - left) / step) + 3), np.nan)
    for samples, row in zip(heights, rows, strict=True):
        for piece in row:
            first, values = _sampled(piece, left, step)
            samples[first : first + len(values)] = values[: len(samples) - first]
    heights = heights[np.isfinite(heights).any(axis=1)]
    last = np.flatnonzero(np.isfinite(heights).any(axis=0))[-1]
    if last and last % (fs / 2) == 0:  # the sample on the right margin starts the next row
        last -= 1
    order = np.argsort(-np.nanmedian(heights, axis=1))
    sampled = Rows(heights[order, : last + 1], fs, left, step)
    if any(upper - lower < MIN_ROW_DISTANCE_MM for upper, lower in pairwise(sampled.levels)):
        raise EcgzooError(f"has traces that lie on top of each other; {UNCLEAR_LAYOUT}")
    return sampled


def _chained(pieces: list[Points]) -> list[list[Points]]:
    """Pieces at about the same height are one row, unless they overlap."""
    levels = np.array([_level(piece) for piece in pieces])
    starts = np.array([piece[0].real for piece in pieces])
    ends = np.array([piece[-1].real for piece in pieces])
    overlap = np.minimum.outer(ends, ends) - np.maximum.outer(starts, starts) > OVERLAP_MM
    np.fill_diagonal(overlap, False)
    distances = np.abs(np.subtract.outer(levels, levels))
    # The distance between rows shows where one piece lies above another.
    to_next_row = np.where(overlap, distances, np.inf).min(axis=1)
    stacked = to_next_row[np.isfinite(to_next_row)]
    reach = ROW_REACH * np.median(stacked) if len(stacked) else np.inf

    rows: list[list[int]] = []
    for piece in np.argsort(starts - ends, kind="stable"):  # the longest first
        free = [row for row in rows if not overlap[piece, row].any()]
        nearest = min(free, key=lambda row: distances[piece, row[0]], default=None)
        if nearest and distances[piece, nearest[0]] < reach:
            nearest.append(piece)
        else:
            rows.append([piece])
        if len(rows) > MAX_ROWS:
            raise EcgzooError(f"has too many traces for one page; {UNCLEAR_LAYOUT}")
    return [[pieces[piece] for piece in sorted(row, key=starts.__getitem__)] for row in rows]


def _level(piece: Points) -> float:
    """The median over time, which thinning does not change."""
    places = np.linspace(piece[0].real, piece[-1].real, 101)
    return float(np.median(np.interp(places, piece.real, piece.imag)))


def _rate(piece: Points, second: float) -> tuple[float, float]:
    """The sampling rate, and the distance between samples on the paper."""
    step = _even_step(piece)
    if step is None or not RATES_KEPT_HZ[0] <= round(second / step) <= RATES_KEPT_HZ[1]:
        return RESAMPLED_HZ, second / RESAMPLED_HZ
    rate = second / step
    usual = min(USUAL_RATES_HZ, key=lambda usual: abs(usual - rate))
    return float(usual if abs(usual - rate) <= RATE_TOLERANCE * rate else round(rate, 1)), step


def _evened(piece: Points) -> Points:
    """The piece with its points evenly spaced, if they are so but for rounding.

    A point that comes twice is a repeat where paths meet, or two samples on a printer's one dot.
    """
    best, least_error = piece, ROUNDING_MM
    for points in (piece[np.append(True, np.diff(piece) != 0)], piece):
        if len(points) < 3:
            continue
        places = np.arange(len(points))
        step, start = np.polyfit(places, points.real, 1)
        even = start + step * places
        error = np.abs(even - points.real).max()
        dot = np.ptp(np.diff(points.real))  # Rounded steps differ by one of the printer's dots.
        if error < min(least_error, ROUNDING_DOT_SHARE * dot + ROUNDING_STEP_SHARE * step):
            best, least_error = even + 1j * points.imag, error
    return best


def _even_step(piece: Points) -> float | None:
    steps = np.diff(piece.real)
    return float(steps.mean()) if np.ptp(steps) < 1e-6 * steps.mean() else None


def _sampled(piece: Points, left: float, step: float) -> tuple[int, Floats]:
    """The index of a piece's first sample, and the y of each."""
    places = (piece.real - left) / step
    first = max(round(places[0]), 0)
    own_step = _even_step(piece)
    if own_step and abs(own_step - step) * len(piece) < step:
        return first, piece.imag
    wanted = np.arange(first, round(places[-1]) + 1)
    return first, np.interp(wanted, places, piece.imag)
