"""The dominant beat of a few seconds of ECG, as a median over the beats that share its shape."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

BEFORE_SECONDS, AFTER_SECONDS = 0.56, 0.72
QRS_HALF_SECONDS = 0.08
# A detector may point at the R wave of one beat and the S wave of the next.
LARGEST_SHIFT_SECONDS = 0.06
LEVEL_SECONDS = (-0.11, -0.07)
SAME_SHAPE = 0.75
"""The least correlation between QRS complexes of one kind."""
ENOUGH_BEATS = 3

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
    """The median of the commonest kind of beat in finite leads x samples at `fs` Hz.

    `beats` are the rising samples of one or more R peaks. `votes` says how much each counts
    towards its kind, so that sinus beats can win over as many ectopic ones.
    """
    before, after = round(BEFORE_SECONDS * fs), round(AFTER_SECONDS * fs)
    members, peaks = _dominant(x, fs, beats, votes)
    level = _baseline(x, fs, peaks)
    whole = (peaks >= before) & (peaks + after <= x.shape[1])
    for preferred in (whole, votes[members] == votes[members].max()):
        if (narrowed := preferred & whole).sum() >= ENOUGH_BEATS:
            whole = narrowed
    if whole.sum() >= ENOUGH_BEATS:
        members, peaks = members[whole], peaks[whole]
    windows = np.take(x - level, np.arange(-before, after)[:, None] + peaks, axis=1, mode="clip")
    windows.sort(axis=2)
    count = len(peaks)
    middle = (windows[:, :, (count - 1) // 2] + windows[:, :, count // 2]) / 2
    # Half the range between the quartiles, near the QRS, where other beats do not reach.
    near = windows[:, before - round(0.2 * fs) : before + round(0.3 * fs)]
    scatter = (near[:, :, -1 - count // 4] - near[:, :, count // 4]).mean(axis=1) / 2
    return Median(middle.astype(np.float32, copy=False), members, scatter)


def _dominant(x: Floats, fs: float, beats: Samples, votes: Floats) -> tuple[Samples, Samples]:
    """The numbers of the beats of the winning kind, and their peaks once they are lined up."""
    half, shift = round(QRS_HALF_SECONDS * fs), round(LARGEST_SHIFT_SECONDS * fs)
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
    leader = int((votes @ np.where(best >= SAME_SHAPE, best, 0)).argmax())
    members = np.flatnonzero((best[:, leader] >= SAME_SHAPE) | (np.arange(len(beats)) == leader))
    moves = likeness[members, :, leader].argmax(axis=1) - shift
    return members, beats[members] + moves


def _baseline(x: Floats, fs: float, peaks: Samples) -> Floats:
    """Straight lines through the same moment of each beat, which differ by wander alone."""
    offsets = np.arange(*(round(seconds * fs) for seconds in LEVEL_SECONDS))
    heights = np.take(x, peaks[:, None] + offsets, axis=1, mode="clip").mean(axis=2)
    time, knots = np.arange(x.shape[1]), peaks + offsets.mean()
    return np.array([np.interp(time, knots, row) for row in heights], np.float32)
