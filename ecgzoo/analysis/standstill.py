"""Where the ventricles stand still and the atria go on.

The networks see a lead without its gain. After some seconds with no QRS, P waves look to them like
beats, and atrial flutter like ventricular flutter. The size in millivolts tells them apart.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from ecgzoo.analysis.beat_shapes import QRS_SECONDS, T_WAVE_SECONDS, detrended, unit_shapes
from ecgzoo.inputs.base import Array, Samples
from ecgzoo.signal.gaps import bridge_gaps, runs
from ecgzoo.signal.levelling import without_baseline
from ecgzoo.signal.peaks import windows_around

# Around a shorter gap the beats still set the scale, unless such gaps follow each other.
SHORTEST_SECONDS, SHORTEST_RECURRING_SECONDS = 5.0, 2.5
WAVE_SECONDS, SLOPE_SECONDS = 0.1, 0.016
# Hardly an atrial wave is taller, in mV, or steeper, in mV a second, unless the QRS is tall too.
TALLEST, STEEPEST, TALL_QRS = 0.45, 12.0, 2.0
# Slope over height, a second. A narrow QRS is sharper, however small it is.
BLUNT = 42.0
# The most that a sharp atrial wave, a blunt one, and anything between them has of a beat's slope.
SHARP_SHARE, BLUNT_SHARE, QUIET_SHARE = 0.14, 0.3, 0.5
# So many beats in a row, of one shape and no tachycardia, show what the patient's QRS is like.
STEADY_BEATS, ONE_SHAPE, SHORTEST_STEADY_RR, NEAR_SECONDS = 4, 0.9, 0.4, 10.0
SAME_SHAPE = 0.95
# Probabilities of a ventricular rhythm. Fine fibrillation is no larger than atrial waves.
UNLIKELY, LIKELY = 0.1, 0.7
T_WAVE_ENDS, T_WAVE_SHARE, LOWEST_T_WAVE = 0.4, 0.5, 0.08
BLOCK_SECONDS, SHRUNK_SHARE = 1.5, 0.6
FLUTTER_CYCLE, FLUTTER_SECONDS, CLOCKWORK = (0.16, 0.27), 2.0, 0.7


def standstills(lead: Array, fs: float, samples: Samples, ventricular: Array) -> list[slice]:
    """The parts of `lead`, in millivolts, whose detections at `samples` are only atrial waves.

    `ventricular` is the probability of a ventricular rhythm, in equal steps along the lead.
    """
    lead, found = bridge_gaps(lead), []
    for first, stop, beat_slope in _too_slight_for_beats(lead, fs, samples):
        waves = samples[first:stop]
        start = waves.min(initial=samples[first - 1] + round(T_WAVE_SECONDS * fs)) if first else 0
        end = samples[stop] - QRS_SECONDS * fs if stop < len(samples) else len(lead)
        part = slice(round(start), round(end))
        gap = _smoothed(lead[part], fs)
        share = _slopes(gap, fs) / beat_slope
        # A QRS that points across the lead is as small, whether the detector finds it or not.
        beatless = not _have_t_waves(lead, fs, waves) if len(waves) else share < SHARP_SHARE
        still = beatless and _mean_over(ventricular, part, len(lead)) < UNLIKELY
        if share < QUIET_SHARE and (still or _flutters(gap, fs)):
            found.append(part)
    return found


def fibrillates(lead: Array, fs: float, part: slice, ventricular: Array) -> bool:
    """Whether a quiet `part` of a lead has fine ventricular fibrillation, and so is no pause."""
    likely = _mean_over(ventricular, part, len(lead)) > LIKELY
    return likely and not _flutters(_smoothed(bridge_gaps(lead[part]), fs), fs)


def _mean_over(steps: Array, part: slice, samples: int) -> float:
    first, last = (place * len(steps) // samples for place in (part.start, part.stop - 1))
    return float(steps[first : last + 1].mean())


def blanked(leads: list[Array], fs: float, parts: list[slice]) -> list[Array]:
    """Copies with NaN for these `parts` of the first lead, and of others that shrink with it."""
    first, *others = copies = [lead.copy() for lead in leads]
    for part in parts:
        for lead in [first, *(other for other in others if has_shrunk(other, fs, part))]:
            lead[part] = np.nan
    return copies


def has_shrunk(lead: Array, fs: float, part: slice) -> bool:
    """Whether `part` of a lead has only the size of atrial waves, unlike the seconds beside it."""
    block, near = round(BLOCK_SECONDS * fs), round(NEAR_SECONDS * fs)

    def height(x: Array) -> float:
        if len(x) < block:
            return np.nan
        x = without_baseline(bridge_gaps(x), fs)
        return float(np.median(np.ptp(x[: len(x) // block * block].reshape(-1, block), axis=1)))

    before, after = lead[max(part.start - near, 0) : part.start], lead[part.stop :][:near]
    beside = np.fmin(height(before), height(after))
    return bool(height(lead[part]) < np.minimum(TALLEST, SHRUNK_SHARE * beside))


def _too_slight_for_beats(
    lead: Array, fs: float, samples: Samples
) -> Iterator[tuple[int, int, float]]:
    """The runs of detections, perhaps empty, in long stretches with nothing like the beats beside.

    With each comes the slope of those beats.
    """
    reach = round(WAVE_SECONDS * fs)
    waves = _smoothed(windows_around(lead, samples, reach, reach + 1), fs)
    heights, slopes = np.ptp(waves, axis=1), _slopes(waves, fs)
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
        if first == stop:
            yield first, stop, beat_slope
            continue
        slope, height = np.median(slopes[first:stop]), np.median(heights[first:stop])
        if slope < (BLUNT_SHARE if slope < BLUNT * height else SHARP_SHARE) * beat_slope:
            # Beats that keep their shape have only lost their gain.
            usual = unit_shapes(np.array([shapes[side].mean(axis=0) for side in beside]))
            if (usual @ unit_shapes(np.median(shapes[None, first:stop], 1)).T).max() < SAME_SHAPE:
                yield first, stop, beat_slope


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


def _smoothed(x: Array, fs: float) -> Array:
    return uniform_filter1d(x, max(1, round(SLOPE_SECONDS * fs)))


def _slopes(x: Array, fs: float) -> Array:
    """The steepest slope along the last axis, a second."""
    span = max(1, round(SLOPE_SECONDS * fs))
    return np.abs(x[..., span:] - x[..., :-span]).max(axis=-1, initial=0) * fs / span


def _have_t_waves(lead: Array, fs: float, samples: Samples) -> bool:
    # The median of fewer would keep the wander of the baseline.
    if len(samples) < 3:
        return False
    reach = round(WAVE_SECONDS * fs)
    cycles = detrended(windows_around(lead, samples, reach, round(T_WAVE_ENDS * fs)))
    wave, after = np.split(_smoothed(np.median(cycles, axis=0), fs), [2 * reach])
    return bool(np.ptp(after) > np.maximum(T_WAVE_SHARE * np.ptp(wave), LOWEST_T_WAVE))


def _flutters(gap: Array, fs: float) -> bool:
    """Whether most of it repeats itself after one and after three cycles of atrial flutter."""
    size, (shortest, longest) = round(FLUTTER_SECONDS * fs), np.multiply(FLUTTER_CYCLE, fs)
    if len(gap) < size:
        return False
    waves = gap - uniform_filter1d(gap, round(longest))
    rows = waves[: len(waves) // size * size].reshape(-1, size)
    echoes = np.fft.irfft(np.abs(np.fft.rfft(rows, 2 * size)) ** 2)[:, :size]
    echoes /= (echoes[:, :1] + 1e-12) * (1 - np.arange(size) / size)
    lags = np.arange(round(3 * shortest), round(3 * longest))
    repeats = np.minimum(echoes[:, lags], echoes[:, (lags + 1) // 3]).max(axis=1)
    return bool(np.median(repeats) > CLOCKWORK)
