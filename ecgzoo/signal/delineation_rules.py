"""Rules that mend the paper's: waves of either sign, beats with no P, and ends that are no troughs.

Beats are the rows of a matrix, so each rule is applied to all of them at once. The constants were
chosen on LUDB's training records.
"""

import numpy as np
from numpy.typing import NDArray

# Seconds, unless the name says otherwise. A smoothing is the deviation of a Gaussian.
QRS_SMOOTHING, SLOPE_SMOOTHING = 0.004, 0.008
QRS_CORE, QRS_REACH = 0.05, 0.14
QUIET_SHARE_OF_STEEPEST, QUIET_TIMES_FLATTEST = 0.12, 1.5
SMALLEST_Q_OR_S_MV = 0.02

T_SMOOTHING, T_BACKGROUND = 0.012, 0.1
T_AFTER_QRS = 0.06
T_EARLIEST, T_LATEST = 0.16, 0.44  # after R at an RR of 1 s; they follow its square root
T_SHARE_OF_RR, LONGEST_RR = 0.75, 1.5
T_LEVEL_WEIGHT = 0.5  # of the height above the baseline, beside that above the background
T_FLANK = 0.18
SMALLEST_T_MV = 0.015

P_SMOOTHING, P_BACKGROUND = 0.008, 0.04
P_EARLIEST, P_LATEST = 0.25, 0.045  # before the QRS onset
P_UPRIGHT_WEIGHT = 1.4
P_FLANK = 0.08
SMALLEST_P_MV = 0.005
P_LIKENESS = 0.4  # a cosine
P_SHARE_ALIKE = 0.4  # under a half, for bigeminy

FOOT_SHARE_OF_SLOPE = 0.85
NEIGHBOURS = 4  # beats on either side
BEATS_AT_ONCE = 2000

Floats = NDArray[np.floating]
Samples = NDArray[np.int64]


def improved_rules(x: NDArray[np.float32], fs: float, beats: Samples) -> NDArray[np.float64]:
    """Rows in the order of `Waves`."""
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
    sharp = _smooth(x, QRS_SMOOTHING * fs)
    onset, offset = _qrs_bounds(sharp, fs, beats)
    # With each QRS complex cut out, smoothing cannot smear it into its small neighbours.
    index = np.arange(len(x))
    outside = np.searchsorted(onset, index, "left") <= np.searchsorted(offset, index, "right")
    slow = np.interp(index, index[outside], sharp[outside])
    slow -= np.interp(index, onset, _smooth(slow, P_SMOOTHING * fs)[onset])
    t = _t_waves(slow, fs, beats, onset, offset)
    p = _p_waves(slow, fs, onset, np.r_[0, np.fmax(t[2], offset)[:-1]].astype(np.int64))
    return np.vstack([p, _q_and_s(sharp, onset, offset), t])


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
    slope = _smooth(np.abs(np.diff(x, prepend=x[0])), SLOPE_SMOOTHING * fs)
    core, reach = round(QRS_CORE * fs), round(QRS_REACH * fs)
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

    wave = _smooth(x, T_SMOOTHING * fs)
    bulge = wave - _smooth(x, T_BACKGROUND * fs)
    rr = np.diff(beats) / fs if len(beats) > 1 else np.ones(1)
    coming = np.r_[rr, rr[-1]][: len(beats)].clip(max=LONGEST_RR)
    pace = np.sqrt(median_filter(coming, 2 * NEIGHBOURS + 1))
    limit = np.r_[onset[1:], len(x) - 1]
    first = np.maximum(offset + _samples(T_AFTER_QRS, fs), beats + _samples(T_EARLIEST * pace, fs))
    last = np.minimum(
        beats + _samples(np.minimum(T_LATEST * pace, T_SHARE_OF_RR * coming), fs), limit
    )
    peak, sign, height = _strongest(wave, bulge + T_LEVEL_WEIGHT * wave, first, last, 1)
    start = _foot(wave, sign, peak, np.maximum(peak - _samples(T_FLANK, fs), offset))
    end = _foot(wave, sign, peak, np.minimum(peak + _samples(T_FLANK, fs), limit))
    present = (height > SMALLEST_T_MV) & (start < peak) & (peak < end)
    return np.where(present, [start, peak, end], np.nan)


def _p_waves(x: Floats, fs: float, onset: Samples, previous_end: Samples) -> Floats:
    wave = _smooth(x, P_SMOOTHING * fs)
    bulge = wave - _smooth(x, P_BACKGROUND * fs)
    earliest, last = onset - _samples(P_EARLIEST, fs), onset - _samples(P_LATEST, fs)
    first = np.maximum(earliest, previous_end)
    peak, sign, height = _strongest(wave, bulge, first, last, P_UPRIGHT_WEIGHT)
    start = _foot(wave, sign, peak, np.maximum(peak - _samples(P_FLANK, fs), previous_end))
    end = _foot(wave, sign, peak, np.minimum(peak + _samples(P_FLANK, fs), onset))
    present = (height > SMALLEST_P_MV) & (start < peak) & (peak < end)
    return np.where(present & _repeats(_rows(bulge, earliest, last)), [start, peak, end], np.nan)


def _repeats(rows: Floats) -> NDArray[np.bool_]:
    """Whether each row recurs in beats nearby. Fibrillation and noise do not."""
    unit = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)
    alike, asked = np.zeros((2, len(rows)))
    for lag in range(1, NEIGHBOURS + 1):
        agree = (unit[lag:] * unit[:-lag]).sum(axis=1) > P_LIKENESS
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
    merit = sign * strength * np.where(sign > 0, upright_weight, 1)
    peak = _highest(merit, first, last)
    return peak, sign[peak], np.where(first <= last, merit[peak], 0)


def _foot(wave: Floats, sign: Floats, peak: Samples, far: Samples) -> Samples:
    """Where a wave's flank levels out: the point that sags most below its chord to `far`."""
    length, side = np.abs(far - peak)[:, None], np.sign(far - peak)[:, None]
    steps = np.minimum(np.arange(length.max() + 1), length)
    flank = sign[:, None] * wave.take(peak[:, None] + side * steps, mode="clip")
    drop = flank[:, :1] - flank
    sag = drop - FOOT_SHARE_OF_SLOPE * drop.max(axis=1, keepdims=True) * steps / np.maximum(
        length, 1
    )
    return peak + side[:, 0] * sag.argmax(axis=1)
