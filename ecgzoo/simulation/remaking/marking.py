"""Model-made beat labels for short ECGs that were labelled only as a whole."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ecgzoo.signal.levelling import without_baseline
from ecgzoo.signal.peaks import windows_around
from ecgzoo.signal.r_peaks import find_r_peaks
from ecgzoo.simulation.remaking.draws import FS, Lead

Finding = Literal["sinus", "fibrillation", "atrial", "ventricular"]
"""What a record is said to show. The last two are sinus rhythm with such early beats."""

# Our choices. The gaps between each pair leave out the records that are in doubt.
MIN_NORMAL_CORRELATION = 0.88  # with the usual complex, for a beat of its shape
MAX_ECTOPIC_CORRELATION = 0.7  # for a beat of another shape
MAX_PREMATURE_RATIO = 0.82  # of a premature beat's interval to the usual one
MIN_ON_TIME_RATIO = 0.88  # of any other beat's
MAX_RR_RATIO = 1.7  # of an interval to the usual or the last one; beyond it, a beat was missed
MIN_SINUS_RR_RATIO = 0.6  # of an interval to the last one, in sinus rhythm
MIN_STRIP_BEATS = 7
HALF_QRS_SAMPLES = 14  # either side of a peak, which are compared
MAX_SHIFT_SAMPLES = 6  # by which a complex may be moved to line up


def _likeness(signal: Lead, beats: NDArray[np.int64]) -> tuple[Lead, NDArray[np.int64]]:
    """Each complex's correlation with the usual one, and the beats moved to line up with it."""
    reach = HALF_QRS_SAMPLES + MAX_SHIFT_SAMPLES
    around = np.stack([windows_around(x, beats, reach, reach) for x in signal], axis=1)
    shifted = np.stack(
        [around[..., n : n + 2 * HALF_QRS_SAMPLES] for n in range(2 * MAX_SHIFT_SAMPLES + 1)]
    )
    shifted = (shifted - shifted.mean(axis=3, keepdims=True)).reshape(len(shifted), len(beats), -1)
    shifted /= np.linalg.norm(shifted, axis=2, keepdims=True) + 1e-9
    pairs = shifted @ shifted[MAX_SHIFT_SAMPLES].T
    # In bigeminy half of the beats are ectopic, but not those that end the longer intervals.
    rr = np.diff(beats, prepend=beats[0])
    usual = np.where(rr >= np.median(rr[1:]), pairs.max(axis=0).sum(axis=0), -np.inf).argmax()
    by_shift = pairs[:, :, usual]
    return by_shift.max(axis=0), beats + by_shift.argmax(axis=0) - MAX_SHIFT_SAMPLES


def mark_beats(signal: Lead, finding: Finding) -> tuple[NDArray[np.int64], NDArray[np.str_]] | None:
    """The samples of the beats in leads x samples at `FS`, and N, S or V for each.

    A classical detector finds them. The answer is None unless every beat is plainly what `finding`
    allows, so that a doubtful record teaches nothing wrong.
    """
    signal = np.stack([without_baseline(x, FS) for x in signal])
    beats = find_r_peaks(np.linalg.norm(signal, axis=0) if len(signal) > 1 else signal[0], FS)
    reach = HALF_QRS_SAMPLES + MAX_SHIFT_SAMPLES
    beats = beats[(beats > reach) & (beats < signal.shape[1] - reach)]
    if len(beats) < MIN_STRIP_BEATS:
        return None
    likeness, aligned = _likeness(signal, beats)
    alike = likeness > MIN_NORMAL_CORRELATION
    beats, labels = np.where(alike, aligned, beats), np.full(len(beats), "N")
    rr = np.diff(beats)
    step = rr[1:] / rr[:-1]
    plain: bool | np.bool_
    if finding == "fibrillation":
        plain = alike.all()
    elif finding == "sinus":
        # A missed beat doubles an interval; an early one lies between two longer intervals.
        lone = (step[:-1] < MAX_PREMATURE_RATIO) & (step[1:] > 1 / MAX_PREMATURE_RATIO)
        regular = step.min() > MIN_SINUS_RR_RATIO and step.max() < MAX_RR_RATIO
        plain = alike.all() and regular and not lone.any()
    else:
        between_alike = rr[alike[1:] & alike[:-1]]
        usual = np.median(between_alike) if len(between_alike) else rr.mean()
        share = np.append(1, rr / usual)
        if finding == "ventricular":
            ectopic = (likeness < MAX_ECTOPIC_CORRELATION) & (share < 1)
            ectopic[0] = likeness[0] < MAX_ECTOPIC_CORRELATION
        else:
            ectopic = alike & (share < MAX_PREMATURE_RATIO)
        labels[ectopic] = "V" if finding == "ventricular" else "S"
        on_time = (share > MIN_ON_TIME_RATIO) & (share < MAX_RR_RATIO)
        plain = ectopic[1:].any() and (ectopic | (alike & on_time)).all()
    return (beats, labels) if plain else None
