"""The dominant beat of a few seconds of ECG, as a median over the beats that share its shape."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgzoo.signal.gaps import bridge_gaps

# All are our choices, and `benchmarks.accuracy.twelve_leads` scores the measurements they give.
BEFORE_SECONDS = 0.56  # the R peak, for a very long PR interval
AFTER_SECONDS = 0.72  # the R peak, for a very long QT interval
QRS_HALF_SECONDS = 0.08  # of the part by which beats are compared
MAX_SHIFT_SECONDS = 0.06  # a detector may point at the R wave of one beat and the S of the next
LEVEL_SECONDS = (-0.11, -0.07)  # from the R peak: the PR segment
NEAR_SECONDS = (-0.2, 0.3)  # from the R peak: where other beats do not reach
MIN_SHAPE_CORRELATION = 0.75  # between QRS complexes of one kind
MIN_PREFERRED_BEATS = 3  # with fewer, cut-off and ectopic beats are kept too

Floats = NDArray[np.float32]
Samples = NDArray[np.int64]


class Median(NamedTuple):
    """`signal` is leads x samples, with the R peak `BEFORE_SECONDS` from its start.

    `members` are the numbers of the beats in it. `scatter` says for each lead how far a beat
    typically lies from it, in the signal's unit.
    """

    signal: Floats
    members: Samples
    scatter: Floats


def median_beat(x: Floats, fs: float, beats: Samples, votes: Floats) -> Median:
    """The median of the commonest kind of beat.

    Args:
        x: Leads x samples. A lead may be NaN for long stretches, as on a printed page, and gets
            the median of the beats that it has, or else NaN. If no lead is whole, shapes cannot
            be compared, and the beats with most votes are taken where they are.
        fs: The rate in Hz.
        beats: The rising samples of one or more R peaks.
        votes: How much each beat counts towards its kind, so that sinus beats can win over as
            many ectopic ones.
    """
    before, after = round(BEFORE_SECONDS * fs), round(AFTER_SECONDS * fs)
    offsets = np.arange(-before, after)[:, None]
    near = slice(*(before + round(seconds * fs) for seconds in NEAR_SECONDS))
    partial = np.isnan(x).any(axis=1)
    if partial.all():
        members = np.flatnonzero(votes == votes.max())
        peaks = beats[members]
    else:
        members, peaks = _dominant(x[~partial], fs, beats, votes)
    x = x - _baseline(x, fs, peaks)
    signal, scatter = np.empty((len(x), len(offsets)), np.float32), np.empty(len(x), np.float32)
    for row in np.flatnonzero(partial):
        padded = np.pad(x[row], (before, after), constant_values=np.nan)
        windows = np.take(padded, offsets + peaks + before, mode="clip")
        signal[row], scatter[row] = _median_with_gaps(windows, near)

    preferred = _preferred((peaks >= before) & (peaks + after <= x.shape[1]), votes[members])
    windows = np.take(x[~partial], offsets + peaks[preferred], axis=1, mode="clip")
    windows.sort(axis=2)
    count = windows.shape[2]
    signal[~partial] = (windows[:, :, (count - 1) // 2] + windows[:, :, count // 2]) / 2
    between_quartiles = windows[:, near, -1 - count // 4] - windows[:, near, count // 4]
    scatter[~partial] = between_quartiles.mean(axis=1) / 2
    return Median(signal, members[preferred], scatter)


def _preferred(whole: NDArray[np.bool_], votes: Floats) -> NDArray[np.bool_]:
    """The beats that no end cuts off, and of those the ones with most votes, if enough are."""
    for choice in (whole & (votes == votes.max()), whole):
        if choice.sum() >= MIN_PREFERRED_BEATS:
            return choice
    return np.ones_like(whole)


def _median_with_gaps(windows: Floats, near: slice) -> tuple[Floats, float]:
    """The median and the scatter of one lead's samples x beats, of which some are NaN."""
    windows = np.sort(windows[:, np.isfinite(windows[near]).all(axis=0)])
    if not windows.size:
        return np.full(len(windows), np.nan, np.float32), np.nan
    count, rows = np.isfinite(windows).sum(axis=1), np.arange(len(windows))
    middle = (windows[rows, (count - 1) // 2] + windows[rows, count // 2]) / 2
    quarter = windows.shape[1] // 4
    return bridge_gaps(middle), (windows[near, -1 - quarter] - windows[near, quarter]).mean() / 2


def _dominant(x: Floats, fs: float, beats: Samples, votes: Floats) -> tuple[Samples, Samples]:
    """The numbers of the beats of the winning kind, and their peaks once they are lined up."""
    half, shift = round(QRS_HALF_SECONDS * fs), round(MAX_SHIFT_SECONDS * fs)
    places = beats[:, None] + np.arange(-half - shift, half + shift + 1)
    # Slopes over 16 ms leave out the baseline and most hiss.
    step = max(1, round(0.008 * fs))
    slopes = np.take(x, places + step, 1, mode="clip") - np.take(x, places - step, 1, mode="clip")
    # Every lead gets the same say, so that one wild lead cannot outvote the others.
    slopes /= np.abs(slopes).mean(axis=(1, 2), keepdims=True) + np.float32(1e-9)
    rows = np.ascontiguousarray(slopes.transpose(1, 2, 0))
    shifted = sliding_window_view(rows.reshape(len(beats), -1), (2 * half + 1) * len(x), axis=1)
    shapes = shifted[:, :: len(x)].copy()
    shapes /= np.sqrt(np.einsum("bsn,bsn->bs", shapes, shapes))[:, :, None] + np.float32(1e-9)
    likeness = shapes @ shapes[:, shift].T  # beats x shifts x the beats that they are held against
    best = likeness.max(axis=1)
    leader = int((votes @ np.where(best >= MIN_SHAPE_CORRELATION, best, 0)).argmax())
    members = np.flatnonzero(
        (best[:, leader] >= MIN_SHAPE_CORRELATION) | (np.arange(len(beats)) == leader)
    )
    moves = likeness[members, :, leader].argmax(axis=1) - shift
    return members, beats[members] + moves


def _baseline(x: Floats, fs: float, peaks: Samples) -> Floats:
    """Straight lines through the same moment of each beat, which differ by wander alone."""
    offsets = np.arange(*(round(seconds * fs) for seconds in LEVEL_SECONDS))
    heights = np.take(x, peaks[:, None] + offsets, axis=1, mode="clip").mean(axis=2)
    time, knots = np.arange(x.shape[1]), peaks + offsets.mean()
    lines = np.zeros_like(x)
    for line, row, known in zip(lines, heights, np.isfinite(heights), strict=True):
        if known.any():
            line[:] = np.interp(time, knots[known], row[known])
    return lines
