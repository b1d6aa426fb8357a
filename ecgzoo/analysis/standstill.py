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

# In a shorter one, the beats on either side still set the scale.
SHORTEST_SECONDS = 5.0
WAVE_SECONDS, SLOPE_SECONDS = 0.1, 0.016
# Hardly an atrial wave is taller, in mV, or steeper, in mV a second, unless the QRS is tall too.
TALLEST, STEEPEST, TALL_QRS = 0.45, 12.0, 2.0
# Slope over height, a second. A narrow QRS is sharper, however small it is.
BLUNT = 42.0
# The most that a sharp atrial wave, a blunt one, and anything between them has of a beat's slope.
SHARP_SHARE, BLUNT_SHARE, QUIET_SHARE = 0.14, 0.3, 0.5
# So many beats in a row, of one shape and no tachycardia, show what the patient's QRS is like.
STEADY_BEATS, ONE_SHAPE, SHORTEST_STEADY_RR, NEAR_SECONDS = 4, 0.9, 0.4, 10.0
SAME_SHAPE, UNLIKELY = 0.95, 0.1
T_WAVE_ENDS, T_WAVE_SHARE, LOWEST_T_WAVE = 0.4, 0.5, 0.08
BLOCK_SECONDS, SHRUNK_SHARE = 1.5, 0.6
FLUTTER_CYCLE, FLUTTER_SECONDS, CLOCKWORK = (0.16, 0.27), 2.0, 0.7


def standstills(lead: Array, fs: float, samples: Samples, ventricular: Array) -> list[slice]:
    """The parts of `lead`, in millivolts, whose detections at `samples` are only atrial waves.

    `ventricular` is the probability of a ventricular rhythm, in equal steps along the lead.
    """
    lead, found = bridge_gaps(lead), []
    for first, stop, steepest in _too_slight_for_beats(lead, fs, samples):
        waves = samples[first:stop]
        start = waves.min(initial=samples[first - 1] + round(T_WAVE_SECONDS * fs)) if first else 0
        end = samples[stop] - QRS_SECONDS * fs if stop < len(samples) else len(lead)
        part = slice(round(start), round(end))
        gap = _smoothed(lead[part], fs)
        if _slopes(gap, fs) > steepest:
            continue
        steps = np.multiply([start, end], len(ventricular) / len(lead)).astype(int)
        # Fine ventricular fibrillation is as small, and so is a QRS that points across the lead.
        doubtful = ventricular[slice(*steps)].mean() > UNLIKELY
        if _flutters(gap, fs) or not (doubtful or _have_t_waves(lead, fs, waves)):
            found.append(part)
    return found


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

    With each comes the greatest slope that the stretch may have.
    """
    reach = round(WAVE_SECONDS * fs)
    waves = _smoothed(windows_around(lead, samples, reach, reach + 1), fs)
    heights, slopes = np.ptp(waves, axis=1), _slopes(waves, fs)
    gain = np.percentile(heights, 90) / TALL_QRS if heights.max(initial=0) > TALL_QRS else 1
    small = np.maximum(heights / TALLEST, slopes / STEEPEST) < max(gain, 1)
    edges, bounds = np.r_[0, samples, len(lead)] / fs, np.flatnonzero(np.r_[True, ~small, True])
    long = [
        (bounds[n], bounds[n + 1] - 1)
        for n in np.flatnonzero(np.diff(edges[bounds]) > SHORTEST_SECONDS)
    ]
    if not long:
        return
    shapes = unit_shapes(waves)
    alike = np.einsum("ij,ij->i", shapes[1:], shapes[:-1]) > ONE_SHAPE
    steady = runs(alike & ~small[1:] & ~small[:-1] & (np.diff(samples) > SHORTEST_STEADY_RR * fs))
    steady = steady[steady[:, 1] - steady[:, 0] + 1 >= STEADY_BEATS]
    for first, stop in long:
        after = int(np.searchsorted(steady[:, 0], first))
        beside = [slice(b + 1 - STEADY_BEATS, b + 1) for _, b in steady[:after][-1:]]
        beside += [slice(a, a + STEADY_BEATS) for a, _ in steady[after : after + 1]]
        near = edges[first] - NEAR_SECONDS, edges[stop + 1] + NEAR_SECONDS
        if not any(near[0] < time < near[1] for beats in beside for time in samples[beats] / fs):
            continue
        beat_slope = min(float(np.median(slopes[beats])) for beats in beside)
        if first == stop:
            yield first, stop, SHARP_SHARE * beat_slope
            continue
        slope, height = np.median(slopes[first:stop]), np.median(heights[first:stop])
        if slope < (BLUNT_SHARE if slope < BLUNT * height else SHARP_SHARE) * beat_slope:
            # Beats that keep their shape have only lost their gain.
            usual = unit_shapes(np.array([shapes[beats].mean(axis=0) for beats in beside]))
            if (usual @ unit_shapes(np.median(shapes[None, first:stop], 1)).T).max() < SAME_SHAPE:
                yield first, stop, QUIET_SHARE * beat_slope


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
    return bool(np.ptp(after) > max(T_WAVE_SHARE * np.ptp(wave), LOWEST_T_WAVE))


def _flutters(gap: Array, fs: float) -> bool:
    """Whether most of it repeats itself after one and after three cycles of atrial flutter."""
    size, (shortest, longest) = round(FLUTTER_SECONDS * fs), np.multiply(FLUTTER_CYCLE, fs)
    waves = gap - uniform_filter1d(gap, round(longest))
    rows = waves[: len(waves) // size * size].reshape(-1, size)
    echoes = np.fft.irfft(np.abs(np.fft.rfft(rows, 2 * size)) ** 2)[:, :size]
    echoes /= (echoes[:, :1] + 1e-12) * (1 - np.arange(size) / size)
    lags = np.arange(round(3 * shortest), round(3 * longest))
    repeats = np.minimum(echoes[:, lags], echoes[:, (lags + 1) // 3]).max(axis=1)
    return bool(np.median(repeats) > CLOCKWORK)
