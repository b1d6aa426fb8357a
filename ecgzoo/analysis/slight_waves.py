"""Long stretches in which nothing that was detected is as tall and steep as the patient's beats."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecgzoo.analysis.beat_shapes import unit_shapes
from ecgzoo.inputs.base import Array, Samples
from ecgzoo.signal.gaps import runs
from ecgzoo.signal.peaks import windows_around
from ecgzoo.signal.short_arrays import edge_padded

# Around a shorter gap the beats still set the scale, unless such gaps follow each other.
SHORTEST_SECONDS, SHORTEST_RECURRING_SECONDS = 5.0, 2.5
WAVE_SECONDS, SLOPE_SECONDS = 0.1, 0.016
# Hardly an atrial wave is taller, in mV, or steeper, in mV a second, unless the QRS is tall too.
TALLEST, STEEPEST, TALL_QRS = 0.45, 12.0, 2.0
# Slope over height, a second. A narrow QRS is sharper, however small it is.
BLUNT = 42.0
# The most that a sharp atrial wave and a blunt one have of a beat's slope.
SHARP_SHARE, BLUNT_SHARE = 0.14, 0.3
# So many beats in a row, of one shape and no tachycardia, show what the patient's QRS is like.
STEADY_BEATS, ONE_SHAPE, SHORTEST_STEADY_RR, NEAR_SECONDS = 4, 0.9, 0.4, 10.0
SAME_SHAPE, BEATS_AROUND = 0.95, 16


class SlightRun(NamedTuple):
    """The detections from `first` to before `stop`, which may be none at all."""

    first: int
    stop: int
    beat_slope: float
    """Of the steady beats beside them, in mV a second."""
    steady: Samples
    """The places of the steady beats around them."""


def slight_runs(lead: Array, fs: float, samples: Samples) -> Iterator[SlightRun]:
    """One for each such stretch of `lead`, in millivolts, which has detections at `samples`."""
    reach = round(WAVE_SECONDS * fs)
    waves = smoothed(windows_around(lead, samples, reach, reach + 1), fs)
    heights, slopes = np.ptp(waves, axis=1), steepest(waves, fs)
    gain = float(np.percentile(heights, 90)) / TALL_QRS if len(heights) else 1
    small = np.maximum(heights / TALLEST, slopes / STEEPEST) < max(gain, 1)
    edges = np.r_[0, samples, len(lead)] / fs
    if not (long := _long_runs(small, edges)):
        return
    shapes = unit_shapes(waves)
    steady = _steady_beats(np.flatnonzero(~small), shapes, samples / fs)
    for first, stop in long:
        before, after = np.split(steady, [np.searchsorted(steady, first)])
        beside = [side for side in (before[-STEADY_BEATS:], after[:STEADY_BEATS]) if len(side)]
        near = edges[first] - NEAR_SECONDS, edges[stop + 1] + NEAR_SECONDS
        if not any(near[0] < time < near[1] for side in beside for time in samples[side] / fs):
            continue
        beat_slope = min(float(np.median(slopes[side])) for side in beside)
        around = np.r_[before[-BEATS_AROUND:], after[:BEATS_AROUND]]
        if first == stop:
            yield SlightRun(first, stop, beat_slope, around)
            continue
        slope, height = np.median(slopes[first:stop]), np.median(heights[first:stop])
        if slope < (BLUNT_SHARE if slope < BLUNT * height else SHARP_SHARE) * beat_slope:
            # Beats that keep their shape have only lost their gain.
            usual = unit_shapes(np.array([shapes[side].mean(axis=0) for side in beside]))
            if (usual @ unit_shapes(np.median(shapes[None, first:stop], 1)).T).max() < SAME_SHAPE:
                yield SlightRun(first, stop, beat_slope, around)


def _long_runs(small: np.ndarray, edges: np.ndarray) -> list[tuple[int, int]]:
    """Runs of `small` detections, perhaps empty, that leave a long gap between the `edges`."""
    bounds = np.flatnonzero(np.r_[True, ~small, True])
    gaps = np.diff(edges[bounds])
    recurring = np.minimum(gaps, np.maximum(np.r_[0, gaps[:-1]], np.r_[gaps[1:], 0]))
    long = (gaps > SHORTEST_SECONDS) | (recurring > SHORTEST_RECURRING_SECONDS)
    return [(bounds[n], bounds[n + 1] - 1) for n in np.flatnonzero(long)]


def _steady_beats(tall: Samples, shapes: Array, times: np.ndarray) -> Samples:
    alike = np.einsum("ij,ij->i", shapes[tall[1:]], shapes[tall[:-1]]) > ONE_SHAPE
    steady = runs(alike & (np.diff(times[tall]) > SHORTEST_STEADY_RR))
    parts = [tall[first : last + 1] for first, last in steady if last + 1 - first >= STEADY_BEATS]
    return np.concatenate([tall[:0], *parts])


def smoothed(x: Array, fs: float, seconds: float = SLOPE_SECONDS) -> Array:
    """The running mean along the last axis. The default takes out hiss, which has a steep slope."""
    size = max(1, round(seconds * fs))
    totals = edge_padded(x, size // 2 + 1, (size - 1) // 2).cumsum(axis=-1, dtype=np.float64)
    return ((totals[..., size:] - totals[..., :-size]) / size).astype(np.float32)


def steepest(x: Array, fs: float) -> Array:
    """The steepest slope along the last axis, a second."""
    span = max(1, round(SLOPE_SECONDS * fs))
    return np.abs(x[..., span:] - x[..., :-span]).max(axis=-1, initial=0) * fs / span
