"""Heart rate over time, for SVG, in a fixed number of columns whatever the length."""

import math
from dataclasses import dataclass

import numpy as np

from ecgzoo.analysis.prediction import Prediction
from ecgzoo.report.beat_columns import beat_columns
from ecgzoo.report.lanes import COLUMNS, shares
from ecgzoo.signal.gaps import runs

# All are our choices of layout. These two are in the units of the SVG.
WIDTH = 1000
HEIGHT = 130
FINE_SECONDS = 10  # of the means whose lowest and highest give the spread
MIN_COLUMN_SECONDS = 5  # of the mean that a point stands for
FINE_TICK = 20  # beats a minute between the lines of the axis
COARSE_TICK = 50  # likewise, for a wide range of rates
MAX_FINE_RANGE = 100  # beats a minute
RATE_MARGIN = 0.03  # relative, above and below the line
MIN_SHADED_SHARE = 0.1  # of a column that is unusable


@dataclass(frozen=True)
class RateChart:
    """SVG paths and places on `width` x `height`."""

    line: str
    spread: str
    """Around a line of long means: from the lowest to the highest ten seconds in each."""
    column_seconds: float | None
    """What a point is the mean of; None if each is one beat."""
    rate_ticks: list[tuple[float, int]]
    shaded: list[tuple[float, float]]
    """Left edge and width of where a tenth or more of the time is unusable."""
    width: int = WIDTH
    height: int = HEIGHT


def rate_chart(prediction: Prediction) -> RateChart | None:
    """Draw the heart rate over time, or give None if the recording has none."""
    times, rr, _ = beat_columns(prediction)
    duration = prediction.duration
    if prediction.measurements.heart_rate is None:
        return None
    seconds, centres, rates = None, times, 60 / rr
    if np.isfinite(rr).sum() > COLUMNS:
        seconds = MIN_COLUMN_SECONDS
        if duration > MIN_COLUMN_SECONDS * COLUMNS:
            seconds = _whole_fine_steps(duration / COLUMNS)
        rates = _means(times, rr, seconds)
        centres = np.arange(0.5, len(rates), dtype=np.float64) * seconds
    lows = highs = rates
    if seconds and seconds > FINE_SECONDS:
        fine = _means(times, rr, FINE_SECONDS)
        firsts = np.arange(0, len(fine), seconds // FINE_SECONDS)
        lows, highs = np.fmin.reduceat(fine, firsts), np.fmax.reduceat(fine, firsts)

    if not np.isfinite(rates + lows).any():
        return None

    step = FINE_TICK if np.nanmax(highs) - np.nanmin(lows) < MAX_FINE_RANGE else COARSE_TICK
    low = int(np.nanmin(lows) * (1 - RATE_MARGIN) // step) * step
    high = max(math.ceil(np.nanmax(highs) * (1 + RATE_MARGIN) / step) * step, low + 2 * step)
    x = np.minimum(centres / duration, 1) * WIDTH

    def points(values: np.ndarray, columns: range) -> str:
        y = (high - values) / (high - low) * HEIGHT
        return " ".join(f"{x[n]:.1f} {y[n]:.1f}" for n in columns)

    known = [range(start, stop) for start, stop in runs(np.isfinite(rates + lows))]
    spread = (f"M{points(lows, each)} {points(highs, each[::-1])}z" for each in known)
    lost = runs(shares(prediction.unusable, duration, WIDTH) >= MIN_SHADED_SHARE).tolist()
    return RateChart(
        "".join(f"M{points(rates, each)}h0" for each in known),
        "" if lows is rates else "".join(spread),
        seconds,
        [((high - rate) / (high - low) * HEIGHT, rate) for rate in range(low, high + 1, step)],
        [(start, stop - start) for start, stop in lost],
    )


def _whole_fine_steps(seconds: float) -> int:
    return math.ceil(seconds / FINE_SECONDS) * FINE_SECONDS


def _means(times: np.ndarray, rr: np.ndarray, seconds: float) -> np.ndarray:
    """The beats per minute of each column, or NaN where too few intervals are known."""
    known = np.isfinite(rr)
    columns = (times[known] // seconds).astype(np.int64)
    counts, totals = np.bincount(columns), np.bincount(columns, rr[known])
    enough = totals >= min(seconds, FINE_SECONDS) / 2
    return np.asarray(60 * counts / np.where(enough, totals, np.nan))
