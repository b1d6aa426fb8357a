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

ALIKE = 0.88  # correlation with the usual complex, above which a beat has its shape
UNLIKE = 0.7  # and below which it has another
EARLY = 0.82  # of the usual interval, below which a beat is premature
ON_TIME = 0.88  # and above which it is not
FEWEST_BEATS = 7
HALF_WIDTH = 14  # samples either side of a peak that are compared
SLACK = 6  # samples by which a complex may be moved to line up


def _likeness(signal: Lead, beats: NDArray[np.int64]) -> tuple[Lead, NDArray[np.int64]]:
    """Each complex's correlation with the usual one, and the beats moved to line up with it."""
    reach = HALF_WIDTH + SLACK
    around = np.stack([windows_around(x, beats, reach, reach) for x in signal], axis=1)
    shifted = np.stack([around[..., n : n + 2 * HALF_WIDTH] for n in range(2 * SLACK + 1)])
    shifted = (shifted - shifted.mean(axis=3, keepdims=True)).reshape(len(shifted), len(beats), -1)
    shifted /= np.linalg.norm(shifted, axis=2, keepdims=True) + 1e-9
    pairs = shifted @ shifted[SLACK].T
    # In bigeminy half of the beats are ectopic, but not those that end the longer intervals.
    rr = np.diff(beats, prepend=beats[0])
    usual = np.where(rr >= np.median(rr[1:]), pairs.max(axis=0).sum(axis=0), -np.inf).argmax()
    return pairs[:, :, usual].max(axis=0), beats + pairs[:, :, usual].argmax(axis=0) - SLACK


def mark_beats(signal: Lead, finding: Finding) -> tuple[NDArray[np.int64], NDArray[np.str_]] | None:
    """The samples of the beats in leads x samples at `FS`, and N, S or V for each.

    A classical detector finds them. The answer is None unless every beat is plainly what `finding`
    allows, so that a doubtful record teaches nothing wrong.
    """
    signal = np.stack([without_baseline(x, FS) for x in signal])
    beats = find_r_peaks(np.linalg.norm(signal, axis=0) if len(signal) > 1 else signal[0], FS)
    beats = beats[(beats > HALF_WIDTH + SLACK) & (beats < signal.shape[1] - HALF_WIDTH - SLACK)]
    if len(beats) < FEWEST_BEATS:
        return None
    likeness, aligned = _likeness(signal, beats)
    alike = likeness > ALIKE
    beats, labels = np.where(alike, aligned, beats), np.full(len(beats), "N")
    rr = np.diff(beats)
    step = rr[1:] / rr[:-1]
    plain: bool | np.bool_
    if finding == "fibrillation":
        plain = alike.all()
    elif finding == "sinus":
        # A missed beat doubles an interval; an early one lies between two longer intervals.
        lone = (step[:-1] < EARLY) & (step[1:] > 1 / EARLY)
        plain = alike.all() and step.min() > 0.6 and step.max() < 1.7 and not lone.any()
    else:
        between_alike = rr[alike[1:] & alike[:-1]]
        usual = np.median(between_alike) if len(between_alike) else rr.mean()
        share = np.append(1, rr / usual)
        if finding == "ventricular":
            ectopic = (likeness < UNLIKE) & (share < 1)
            ectopic[0] = likeness[0] < UNLIKE
        else:
            ectopic = alike & (share < EARLY)
        labels[ectopic] = "V" if finding == "ventricular" else "S"
        on_time = (share > ON_TIME) & (share < 1.7)
        plain = ectopic[1:].any() and (ectopic | (alike & on_time)).all()
    return (beats, labels) if plain else None
