"""Where the ventricles stand still and the atria go on.

The networks see a lead without its gain. After some seconds with no QRS, P waves look to them like
beats, and atrial flutter like ventricular flutter. The size in millivolts tells them apart.
"""

import numpy as np

from ecgzoo.analysis.beat_shapes import T_WAVE_SECONDS, detrended
from ecgzoo.analysis.slight_waves import (
    NEAR_SECONDS,
    SHARP_SHARE,
    STEADY_BEATS,
    TALLEST,
    WAVE_SECONDS,
    slight_runs,
    smoothed,
    steepest,
)
from ecgzoo.inputs.base import Array, Samples
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.levelling import without_baseline
from ecgzoo.signal.peaks import windows_around
from ecgzoo.spans import Stretch, covered

# The most that anything in a standstill has of a beat's slope.
QUIET_SHARE = 0.5
# Probabilities of a ventricular rhythm. Fine fibrillation is no larger than atrial waves.
UNLIKELY, LIKELY = 0.1, 0.7
T_WAVE_ENDS, T_WAVE_SHARE, LOWEST_T_WAVE = 0.4, 0.5, 0.08
# Seconds before a beat that only the atria fill, if the last beat lies `FREE_RR` back.
DIASTOLE, FREE_RR, AS_LARGE = (0.38, 0.1), 0.8, (0.6, 1.5)
BLOCK_SECONDS, SHRUNK_SHARE = 1.5, 0.6
FLUTTER_CYCLE, FLUTTER_SECONDS, CLOCKWORK = (0.16, 0.27), 2.0, 0.7


def standstills(
    lead: Array, fs: float, samples: Samples, ventricular: Array, dead: list[Stretch]
) -> list[slice]:
    """The parts of `lead`, in millivolts, whose detections at `samples` are only atrial waves.

    `ventricular` is the probability of a ventricular rhythm, in equal steps along the lead.
    `dead` has the seconds at which the signal is lost.
    """
    lead, found = bridge_gaps(lead), []
    for first, stop, beat_slope, beats in slight_runs(lead, fs, samples):
        waves = samples[first:stop]
        # The last beat keeps its T wave and the next its P wave, unless those were detected.
        start = samples[first - 1] + round(T_WAVE_SECONDS * fs) if first else 0
        end = samples[stop] - round(DIASTOLE[0] * fs) if stop < len(samples) else len(lead)
        part = slice(int(waves.min(initial=start)), int((waves + 1).max(initial=end)))
        if covered(dead, np.r_[start / fs], np.r_[end / fs]) > (end - start) / fs / 2:
            continue
        gap = smoothed(lead[part], fs)
        share = steepest(gap, fs) / beat_slope
        # A QRS that points across the lead is as small, whether the detector finds it or not.
        beatless = not _have_t_waves(lead, fs, waves) if len(waves) else share < SHARP_SHARE
        still = beatless and _mean_over(ventricular, part, len(lead)) < UNLIKELY
        if share < QUIET_SHARE and (
            still or _flutters(gap, fs) or _as_between(beats, samples, lead, fs, gap)
        ):
            found.append(part)
    return found


def fibrillates(lead: Array, fs: float, part: slice, ventricular: Array) -> bool:
    """Whether a quiet `part` of a lead has fine ventricular fibrillation, and so is no pause."""
    likely = _mean_over(ventricular, part, len(lead)) > LIKELY
    return likely and not _flutters(smoothed(bridge_gaps(lead[part]), fs), fs)


def _mean_over(steps: Array, part: slice, samples: int) -> float:
    first, last = (place * len(steps) // samples for place in (part.start, part.stop - 1))
    return float(steps[first : last + 1].mean())


def blanked(leads: list[Array], fs: float, parts: list[slice]) -> list[Array]:
    """Copies with a line across these `parts` of the first lead, and of others that shrink too.

    NaN would tell the beat classifier of lost signal, across which it counts no interval.
    """
    first, *others = copies = [lead.copy() for lead in leads]
    for part in parts:
        for lead in [first, *(other for other in others if has_shrunk(other, fs, part))]:
            lead[part] = np.linspace(lead[part][0], lead[part][-1], len(lead[part]))
    return copies


def has_shrunk(lead: Array, fs: float, part: slice) -> bool:
    """Whether `part` of a lead has only the size of atrial waves, unlike the seconds beside it."""
    block, near = round(BLOCK_SECONDS * fs), round(NEAR_SECONDS * fs)

    def height(x: Array) -> float:
        if len(x) < block:
            return np.nan
        x = without_baseline(bridge_gaps(x), fs)
        return float(np.median(np.ptp(_rows(x, block), axis=1)))

    before, after = lead[max(part.start - near, 0) : part.start], lead[part.stop :][:near]
    beside = np.fmin(height(before), height(after))
    return bool(height(lead[part]) < np.minimum(TALLEST, SHRUNK_SHARE * beside))


def _have_t_waves(lead: Array, fs: float, samples: Samples) -> bool:
    # The median of fewer would keep the wander of the baseline.
    if len(samples) < 3:
        return False
    reach = round(WAVE_SECONDS * fs)
    cycles = detrended(windows_around(lead, samples, reach, round(T_WAVE_ENDS * fs)))
    wave, after = np.split(smoothed(np.median(cycles, axis=0), fs), [2 * reach])
    return bool(np.ptp(after) > np.maximum(T_WAVE_SHARE * np.ptp(wave), LOWEST_T_WAVE))


def _as_between(beats: Samples, samples: Samples, lead: Array, fs: float, gap: Array) -> bool:
    """Whether its waves are those of atrial fibrillation, which go on between these beats too."""
    before, short_of = (round(seconds * fs) for seconds in DIASTOLE)
    free = samples[beats[np.diff(samples, prepend=samples[0])[beats] > FREE_RR * fs]]
    if len(free) < STEADY_BEATS:
        return False
    between = detrended(smoothed(windows_around(lead, free, before, -short_of), fs))
    inside = detrended(_rows(gap, between.shape[1]))
    # What comes before every beat alike is its P wave.
    usual = np.median((between - between.mean(axis=0)).std(axis=1))
    return bool(AS_LARGE[0] * usual < np.median(inside.std(axis=1)) < AS_LARGE[1] * usual)


def _flutters(gap: Array, fs: float) -> bool:
    """Whether most of it repeats itself after one and after three cycles of atrial flutter."""
    size, (shortest, longest) = round(FLUTTER_SECONDS * fs), np.multiply(FLUTTER_CYCLE, fs)
    if len(gap) < size:
        return False
    rows = _rows(gap - smoothed(gap, fs, FLUTTER_CYCLE[1]), size)
    echoes = np.fft.irfft(np.abs(np.fft.rfft(rows, 2 * size)) ** 2)[:, :size]
    echoes /= (echoes[:, :1] + 1e-12) * (1 - np.arange(size) / size)
    lags = np.arange(round(3 * shortest), round(3 * longest))
    repeats = np.minimum(echoes[:, lags], echoes[:, (lags + 1) // 3]).max(axis=1)
    return bool(np.median(repeats) > CLOCKWORK)


def _rows(x: Array, size: int) -> Array:
    """`x` cut into rows of `size`, without what is left over."""
    return x[: len(x) // size * size].reshape(-1, size)
