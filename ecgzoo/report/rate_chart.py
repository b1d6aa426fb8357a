"""Heart rate over time, for SVG, in a fixed number of columns whatever the length."""

import math
from dataclasses import dataclass

import numpy as np

from ecgzoo.analysis.prediction import Prediction
from ecgzoo.report.beat_columns import beat_columns
from ecgzoo.report.lanes import COLUMNS, shares
from ecgzoo.signal.gaps import runs

# In the units of the SVG.
WIDTH = 1000
HEIGHT = 130
FINE_SECONDS = 10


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
    """None if the recording has no heart rate."""
    (times, rr, _), duration = beat_columns(prediction), prediction.duration
    if prediction.measurements.heart_rate is None:
        return None
    seconds, centres, rates = None, times, 60 / rr
    if np.isfinite(rr).sum() > COLUMNS:
        seconds = 5 if duration <= 5 * COLUMNS else _whole_fine_steps(duration / COLUMNS)
        rates = _means(times, rr, seconds)
        centres = np.arange(0.5, len(rates), dtype=np.float64) * seconds
    lows = highs = rates
    if seconds and seconds > FINE_SECONDS:
        fine = _means(times, rr, FINE_SECONDS)
        firsts = np.arange(0, len(fine), seconds // FINE_SECONDS)
        lows, highs = np.fmin.reduceat(fine, firsts), np.fmax.reduceat(fine, firsts)

    if not np.isfinite(rates + lows).any():
        return None

    step = 20 if np.nanmax(highs) - np.nanmin(lows) < 100 else 50
    low = int(np.nanmin(lows) * 0.97 // step) * step
    high = max(math.ceil(np.nanmax(highs) * 1.03 / step) * step, low + 2 * step)
    x = np.minimum(centres / duration, 1) * WIDTH

    def points(values: np.ndarray, columns: range) -> str:
        y = (high - values) / (high - low) * HEIGHT
        return " ".join(f"{x[n]:.1f} {y[n]:.1f}" for n in columns)

    known = [range(start, stop) for start, stop in runs(np.isfinite(rates + lows))]
    spread = (f"M{points(lows, each)} {points(highs, each[::-1])}z" for each in known)
    lost = runs(shares(prediction.unusable, duration, WIDTH) >= 0.1).tolist()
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
