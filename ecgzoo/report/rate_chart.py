"""Heart rate over time, for SVG, in a fixed number of columns whatever the length."""

import math
from dataclasses import dataclass

import numpy as np

from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.times import clock
from ecgzoo.signal.gaps import runs

WIDTH, HEIGHT = 1000, 170
COLUMNS = 360
TICK_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400)


@dataclass(frozen=True)
class RateChart:
    line: str
    column_seconds: float | None
    """What a point is the mean of; None if each is one beat."""
    rate_ticks: list[tuple[float, int]]
    time_ticks: list[tuple[float, str]]
    shaded: list[tuple[float, float]]
    rugs: dict[str, str]
    """For each class but N, a path with a tick wherever it occurs; taller for more."""
    width: int = WIDTH
    height: int = HEIGHT


def rate_chart(prediction: Prediction) -> RateChart | None:
    if prediction.heart_rate is None:
        return None
    duration = prediction.duration
    times = np.array([beat.time for beat in prediction.beats])
    rr = np.array([beat.rr or np.nan for beat in prediction.beats])
    labels = np.array([beat.label for beat in prediction.beats])
    column_seconds = None
    if len(times) > COLUMNS:
        column_seconds = max(5, math.ceil(duration / COLUMNS))
        centres, rates = _means(times, rr, column_seconds)
    else:
        centres, rates = times, 60 / rr

    step = 20 if np.nanmax(rates) - np.nanmin(rates) < 120 else 50
    low = int(np.nanmin(rates) * 0.97 // step) * step
    high = math.ceil(np.nanmax(rates) * 1.03 / step) * step
    high = max(high, low + 2 * step)
    x, y = np.minimum(centres / duration, 1) * WIDTH, (high - rates) / (high - low) * HEIGHT
    line = "".join(
        "M" + " ".join(f"{x[n]:.1f} {y[n]:.1f}" for n in range(start, stop)) + "h0"
        for start, stop in runs(np.isfinite(y))
    )
    tick = next((seconds for seconds in TICK_SECONDS if duration / seconds <= 8), duration / 8)
    classes = [label for label in prediction.beat_counts if label != "N"]
    return RateChart(
        line,
        column_seconds,
        [((high - rate) / (high - low) * HEIGHT, rate) for rate in range(low, high + 1, step)],
        [(t / duration * WIDTH, clock(t)) for t in np.arange(0, duration + 1e-6, tick).tolist()],
        _shaded(prediction),
        {
            label: _rug(times[labels == label] / duration)
            for label in (classes if prediction.card_for("beats") else ())
        },
    )


def _means(times: np.ndarray, rr: np.ndarray, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """The centre of each column, and its beats per minute or NaN."""
    known = np.isfinite(rr)
    columns = (times[known] // seconds).astype(np.int64)
    counts, totals = np.bincount(columns), np.bincount(columns, rr[known])
    return (np.arange(len(counts)) + 0.5) * seconds, 60 * counts / np.where(counts, totals, np.nan)


def _shaded(prediction: Prediction) -> list[tuple[float, float]]:
    """Left edge and width of where unusable time is a tenth or more of a unit's width."""
    if not prediction.unusable:
        return []
    stretches = np.array(prediction.unusable) / prediction.duration * WIDTH
    after = np.cumsum(stretches[:, 1] - stretches[:, 0])
    lost = np.column_stack([np.append(0, after[:-1]), after])
    shares = np.diff(np.interp(np.arange(WIDTH + 1), stretches.ravel(), lost.ravel()))
    return [(start, stop - start) for start, stop in runs(shares >= 0.1).tolist()]


def _rug(places: np.ndarray) -> str:
    columns, counts = np.unique((places * WIDTH / 2).astype(np.int64), return_counts=True)
    heights = np.ceil(2 + 10 * counts / counts.max()).astype(np.int64)
    return "".join(f"M{2 * x + 1} 0v-{height}" for x, height in zip(columns, heights, strict=True))
