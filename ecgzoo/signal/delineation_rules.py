"""Rules that mend the paper's: waves of either sign, beats with no P, and ends that are no troughs.

Beats are the rows of a matrix, so each rule is applied to all of them at once. The constants were
chosen on LUDB's training records.
"""

import numpy as np
from numpy.typing import NDArray

# Each smoothing is the standard deviation of a Gaussian.
QRS_SMOOTHING_SECONDS = 0.004
SLOPE_SMOOTHING_SECONDS = 0.008
QRS_CORE_SECONDS = 0.05  # either side of R, where the steepest slope is sought
QRS_REACH_SECONDS = 0.14  # either side of R, beyond which no complex extends
# The complex ends where the slope falls below the larger of these two.
QUIET_SHARE_OF_STEEPEST = 0.12
QUIET_TIMES_FLATTEST = 1.5
SMALLEST_Q_OR_S_MV = 0.02

T_SMOOTHING_SECONDS = 0.012
T_BACKGROUND_SECONDS = 0.1  # a wider smoothing, which the wave must stand out from
T_AFTER_QRS_SECONDS = 0.06  # the least ST segment before the T peak
# After R at an RR interval of 1 s. Both follow its square root, as in Bazett's formula.
T_EARLIEST_SECONDS = 0.16
T_LATEST_SECONDS = 0.44
T_SHARE_OF_RR = 0.75  # of the next interval, within which the T peak lies
MAX_T_RR_SECONDS = 1.5  # beyond which the T wave comes no later
T_LEVEL_WEIGHT = 0.5  # of the height above the baseline, beside that above the background
T_FLANK_SECONDS = 0.18  # either side of the peak, in which its feet are sought
SMALLEST_T_MV = 0.015

P_SMOOTHING_SECONDS = 0.008
P_BACKGROUND_SECONDS = 0.04  # a wider smoothing, as for T
P_EARLIEST_SECONDS = 0.25  # before the QRS onset
P_LATEST_SECONDS = 0.045  # likewise
P_UPRIGHT_WEIGHT = 1.4  # of a crest, beside a trough
P_FLANK_SECONDS = 0.08  # as for T
SMALLEST_P_MV = 0.005
P_MIN_COSINE = 0.4  # between the stretches before two beats, for them to count as alike
P_SHARE_ALIKE = 0.4  # of the neighbours; under a half, for bigeminy

FOOT_SHARE_OF_SLOPE = 0.85  # of a flank's drop, at which the chord that finds its foot ends
NEIGHBOURS = 4  # beats on either side
BEATS_AT_ONCE = 2000  # bounds the memory

Floats = NDArray[np.floating]
Samples = NDArray[np.int64]


def improved_rules(x: NDArray[np.float32], fs: float, beats: Samples) -> NDArray[np.float64]:
    """Find the waves of every beat.

    Args:
        x: One finite lead in mV.
        fs: The sampling rate in Hz.
        beats: The sample of each R peak.

    Returns:
        Sample numbers or NaN, 8 x beats, with rows in the order of `Waves`.
    """
    places = np.empty((8, len(beats)))
    margin, reach = 4 * NEIGHBOURS, round(2 * fs)
    for start in range(0, len(beats), BEATS_AT_ONCE):
        skip = min(start, margin)
        block = beats[start - skip : start + BEATS_AT_ONCE + margin]
        first = max(0, block[0] - reach)
        found = _block(x[first : block[-1] + reach], fs, block - first) + first
        places[:, start : start + BEATS_AT_ONCE] = found[:, skip : skip + BEATS_AT_ONCE]
    return places


def _block(x: Floats, fs: float, beats: Samples) -> NDArray[np.float64]:
    lightly_smoothed = _smooth(x, QRS_SMOOTHING_SECONDS * fs)
    onset, offset = _qrs_bounds(lightly_smoothed, fs, beats)
    # With each QRS complex cut out, smoothing cannot smear it into its small neighbours.
    index = np.arange(len(x))
    outside = np.searchsorted(onset, index, "left") <= np.searchsorted(offset, index, "right")
    slow = np.interp(index, index[outside], lightly_smoothed[outside])
    slow -= np.interp(index, onset, _smooth(slow, P_SMOOTHING_SECONDS * fs)[onset])
    t = _t_waves(slow, fs, beats, onset, offset)
    p = _p_waves(slow, fs, onset, np.r_[0, np.fmax(t[2], offset)[:-1]].astype(np.int64))
    return np.vstack([p, _q_and_s(lightly_smoothed, onset, offset), t])


def _smooth(x: Floats, width: float) -> Floats:
    from scipy.ndimage import gaussian_filter1d

    return np.asarray(gaussian_filter1d(x, width, mode="nearest"))


def _samples(seconds: float | Floats, fs: float) -> Samples:
    return np.round(np.asarray(seconds) * fs).astype(np.int64)


def _rows(x: Floats, first: Samples, last: Samples) -> Floats:
    """`x` from each `first` to its `last`, whose value fills up the shorter rows."""
    places = first[:, None] + np.arange(max(1, (last - first).max() + 1))
    return x.take(np.minimum(places, last[:, None]), mode="clip")


def _highest(x: Floats, first: Samples, last: Samples) -> Samples:
    return np.clip(first + _rows(x, first, last).argmax(axis=1), 0, len(x) - 1)


def _qrs_bounds(x: Floats, fs: float, beats: Samples) -> tuple[Samples, Samples]:
    """Where the slope dies down either side of its steepest parts."""
    slope = _smooth(np.abs(np.diff(x, prepend=x[0])), SLOPE_SMOOTHING_SECONDS * fs)
    core, reach = round(QRS_CORE_SECONDS * fs), round(QRS_REACH_SECONDS * fs)
    steepest = _rows(slope, beats - core, beats + core).max(axis=1)
    steps = np.arange(reach + 1)
    bounds = []
    for side in (-1, 1):
        outward = slope.take(beats[:, None] + side * steps, mode="clip")
        quiet = np.maximum(
            QUIET_SHARE_OF_STEEPEST * steepest, QUIET_TIMES_FLATTEST * outward.min(axis=1)
        )
        # The top of a wide complex is flat too, so the search starts on its flank.
        flank = outward[:, : core + 1].argmax(axis=1)
        calm = (outward <= quiet[:, None]) & (steps >= flank[:, None])
        bounds.append(beats + side * np.where(calm.any(axis=1), calm.argmax(axis=1), reach))
    middles = np.r_[0, (beats[:-1] + beats[1:]) // 2, len(x) - 1]
    return np.maximum(bounds[0], middles[:-1]), np.minimum(bounds[1], middles[1:])


def _q_and_s(x: Floats, onset: Samples, offset: Samples) -> Floats:
    """The dips below the onset's level either side of R. A complex with no R is one Q wave."""
    level, r = x[onset], _highest(x, onset, offset)
    r = np.where(x[r] - level > SMALLEST_Q_OR_S_MV, r, offset)
    q, s = _highest(-x, onset, r), _highest(-x, r, offset)
    has_s = np.minimum(level, x[offset]) - x[s] > SMALLEST_Q_OR_S_MV
    return np.where([level - x[q] > SMALLEST_Q_OR_S_MV, has_s], [q, s], np.nan)


def _t_waves(x: Floats, fs: float, beats: Samples, onset: Samples, offset: Samples) -> Floats:
    from scipy.ndimage import median_filter

    wave = _smooth(x, T_SMOOTHING_SECONDS * fs)
    prominence = wave - _smooth(x, T_BACKGROUND_SECONDS * fs)
    rr = np.diff(beats) / fs if len(beats) > 1 else np.ones(1)
    next_rr = np.r_[rr, rr[-1]][: len(beats)].clip(max=MAX_T_RR_SECONDS)
    rate_factor = np.sqrt(median_filter(next_rr, 2 * NEIGHBOURS + 1))
    limit = np.r_[onset[1:], len(x) - 1]
    earliest = beats + _samples(T_EARLIEST_SECONDS * rate_factor, fs)
    first = np.maximum(offset + _samples(T_AFTER_QRS_SECONDS, fs), earliest)
    latest_seconds = np.minimum(T_LATEST_SECONDS * rate_factor, T_SHARE_OF_RR * next_rr)
    last = np.minimum(beats + _samples(latest_seconds, fs), limit)
    peak, sign, height = _strongest(wave, prominence + T_LEVEL_WEIGHT * wave, first, last, 1)
    start = _foot(wave, sign, peak, np.maximum(peak - _samples(T_FLANK_SECONDS, fs), offset))
    end = _foot(wave, sign, peak, np.minimum(peak + _samples(T_FLANK_SECONDS, fs), limit))
    present = (height > SMALLEST_T_MV) & (start < peak) & (peak < end)
    return np.where(present, [start, peak, end], np.nan)


def _p_waves(x: Floats, fs: float, onset: Samples, previous_end: Samples) -> Floats:
    wave = _smooth(x, P_SMOOTHING_SECONDS * fs)
    prominence = wave - _smooth(x, P_BACKGROUND_SECONDS * fs)
    earliest = onset - _samples(P_EARLIEST_SECONDS, fs)
    last = onset - _samples(P_LATEST_SECONDS, fs)
    first = np.maximum(earliest, previous_end)
    peak, sign, height = _strongest(wave, prominence, first, last, P_UPRIGHT_WEIGHT)
    start = _foot(wave, sign, peak, np.maximum(peak - _samples(P_FLANK_SECONDS, fs), previous_end))
    end = _foot(wave, sign, peak, np.minimum(peak + _samples(P_FLANK_SECONDS, fs), onset))
    present = (height > SMALLEST_P_MV) & (start < peak) & (peak < end)
    return np.where(
        present & _repeats(_rows(prominence, earliest, last)), [start, peak, end], np.nan
    )


def _repeats(rows: Floats) -> NDArray[np.bool_]:
    """Whether each row recurs in beats nearby. Fibrillation and noise do not."""
    unit = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)
    alike, asked = np.zeros((2, len(rows)))
    for lag in range(1, NEIGHBOURS + 1):
        agree = (unit[lag:] * unit[:-lag]).sum(axis=1) > P_MIN_COSINE
        for side in (np.s_[lag:], np.s_[:-lag]):
            alike[side] += agree
            asked[side] += 1
    return alike >= P_SHARE_ALIKE * asked


def _strongest(
    wave: Floats, strength: Floats, first: Samples, last: Samples, upright_weight: float
) -> tuple[Samples, Floats, Floats]:
    """Place, sign and strength of the best crest or trough of `wave` in each range."""
    turn = -np.diff(np.sign(np.diff(wave)), prepend=0, append=0) / 2
    sign = np.where(np.abs(turn) == 1, turn, 0)
    score = sign * strength * np.where(sign > 0, upright_weight, 1)
    peak = _highest(score, first, last)
    return peak, sign[peak], np.where(first <= last, score[peak], 0)


def _foot(wave: Floats, sign: Floats, peak: Samples, far: Samples) -> Samples:
    """Where a wave's flank levels out: the point that sags most below its chord to `far`."""
    length, side = np.abs(far - peak)[:, None], np.sign(far - peak)[:, None]
    steps = np.minimum(np.arange(length.max() + 1), length)
    flank = sign[:, None] * wave.take(peak[:, None] + side * steps, mode="clip")
    drop = flank[:, :1] - flank
    chord = FOOT_SHARE_OF_SLOPE * drop.max(axis=1, keepdims=True) * steps / np.maximum(length, 1)
    sag = drop - chord
    return peak + side[:, 0] * sag.argmax(axis=1)
