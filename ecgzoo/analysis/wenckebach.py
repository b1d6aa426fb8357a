"""A second-degree block that goes on, in which every short interval passes for an early beat.

The sinus node keeps its time through each group of beats, so the blocked P wave has a known place.
"""

from itertools import pairwise

import numpy as np

from ecgzoo.analysis.beat_shapes import BeatShapes, detrended
from ecgzoo.signal.gaps import runs
from ecgzoo.signal.peaks import windows_around
from ecgzoo.signal.rhythm_smoothing import running_mean

# A group's beats. Two look just like atrial bigeminy.
FEWEST, MOST = 3, 8
# The interval that ends a group, over those beside it.
LATE = 1.3
# In cycles of the sinus node: the shortest interval in a group, and the one that ends it.
SHORT, LONG = 0.96, (1.6, 1.97)
P_WAVE_SECONDS, LEEWAY_SECONDS, MISFIT = (0.26, 0.06), 0.05, 0.9
FEWEST_GROUPS, GROUPS_AROUND, ENOUGH = 3, 9, 0.3


def in_wenckebach_groups(shapes: BeatShapes, early: np.ndarray) -> np.ndarray:
    """Which of the beats that the mask `early` picks lie in such groups."""
    rr, found = np.diff(shapes.times), np.zeros(len(early), bool)
    late = (np.flatnonzero((rr[1:-1] > LATE * rr[:-2]) & (rr[1:-1] > LATE * rr[2:])) + 2).tolist()
    groups = list(pairwise([0, *late, len(early)]))
    for start, end in runs(np.array([stop - first <= MOST for first, stop in groups])):
        chain = groups[start:end]
        if not early[chain[0][0] : chain[-1][1]].any():
            continue
        # One group may fit by chance, and in another the P wave may hide in the T wave.
        blocked = np.array([_ends_in_a_block(shapes, *group) for group in chain])
        if blocked.sum() >= FEWEST_GROUPS:
            shares = running_mean(blocked, GROUPS_AROUND)
            for (first, stop), share in zip(chain, shares, strict=True):
                found[first:stop] = share > ENOUGH
    return found & early


def _ends_in_a_block(shapes: BeatShapes, first: int, stop: int) -> bool:
    """Whether the P wave before beat `stop` has a twin one cycle earlier, with no QRS after it."""
    if len(times := shapes.times[first : stop + 1]) <= FEWEST:
        return False
    rr, cycle = np.diff(times), (times[-1] - times[0]) / len(times)
    if rr[:-1].min() < SHORT * cycle or not LONG[0] < rr[-1] / cycle < LONG[1]:
        return False
    fs = shapes.fs
    before, short_of, leeway = (round(each * fs) for each in (*P_WAVE_SECONDS, LEEWAY_SECONDS))
    places = round((times[-1] - cycle) * fs) + np.arange(-leeway, leeway + 1)
    rows = detrended(
        windows_around(shapes.x, np.r_[round(times[-1] * fs), places], before, -short_of)
    )
    return bool(np.linalg.norm(rows[1:] - rows[0], axis=1).min() < MISFIT * np.linalg.norm(rows[0]))
