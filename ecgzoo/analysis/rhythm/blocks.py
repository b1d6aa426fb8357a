"""Atrioventricular blocks, from the times of the P waves and of the beats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgzoo.episodes import AF, NOISE, OTHER, SINUS, VENTRICULAR
from ecgzoo.signal.gaps import runs
from ecgzoo.spans import Stretch, covered, united

# From the middle of a P wave to the middle of the QRS complex that it can have set off.
CONDUCTION_SECONDS = (0.08, 0.6)
PP_TOLERANCE = 0.25  # share by which a P wave that is on time may miss the sinus node's interval
DROPPED_BEAT_PP = 1.35  # the least RR interval around a blocked P wave, in sinus intervals
LEAST_GAP = 1.25  # and in the shorter of the RR intervals beside it
SHORTEST_SERIES = 3  # of such intervals that need no gap, or a third of a short recording
ESCAPE_RR_SECONDS = 0.75  # an escape rhythm beats at under 80 a minute, even if accelerated
ESCAPE_RR_IN_AF_SECONDS = 1.2  # and a steady rate of under 50 in fibrillation is one
ESCAPE_TOLERANCE = 0.06  # share by which its intervals differ from one to the next
FEWEST_ESCAPE_INTERVALS = 3
FEWEST_INTERVALS_IN_AF = 6  # or all of a short recording, as a few are alike by chance
LEAST_STEADY_SHARE = 0.7  # of the intervals between the P waves
LEAST_PR_RESET_SECONDS = 0.04  # by which the PR interval shortens after a Wenckebach pause
FEWEST_P_WAVES = 3
SAME_PR_SECONDS = 0.025
CONDUCTED_SHARE = 0.75  # of the beats with the same PR interval, from which they are conducted
BEATS_JUDGED_TOGETHER = 8
SURE = 0.5  # the least probability of a P wave that a block rests on, and of its being blocked
ALL_BLOCKED = (
    0.7  # the least mean of the latter in a complete block; noisy handheld ECGs reach less
)


@dataclass(frozen=True, eq=False)
class Conduction:
    """The atria and the ventricles of one stretch. Times are in seconds.

    Attributes:
        p_waves: The time of each P wave.
        p_probabilities: That each is one.
        blocked_probabilities: That each is blocked, as the marking network sees it.
        beats: The time of each beat.
        labels: Their AAMI classes.
        rhythm: The rhythm at each beat.
        rr: The interval before each beat; NaN where it is not sure.
    """

    p_waves: np.ndarray
    p_probabilities: np.ndarray
    blocked_probabilities: np.ndarray
    beats: np.ndarray
    labels: NDArray[np.str_]
    rhythm: NDArray[np.str_]
    rr: np.ndarray


def find_complete_blocks(heart: Conduction) -> list[Stretch]:
    """Find a slow, steady escape rhythm that keeps no time with faster or fibrillating atria."""
    rr = heart.rr
    # An early ventricular beat resets the escape rhythm, and does not end it.
    slow = np.flatnonzero((rr > ESCAPE_RR_SECONDS) & ~np.isin(heart.rhythm, [NOISE, VENTRICULAR]))
    skipped = np.diff(slow) - 1
    following = (skipped == 0) | ((skipped == 1) & (heart.labels[slow[1:] - 1] == "V"))
    steady = following & (np.abs(np.diff(np.log(rr[slow]))) < ESCAPE_TOLERANCE)
    blocks = []
    for first, last in runs(steady).tolist():
        ends = slow[first : last + 1]
        if len(ends) < FEWEST_ESCAPE_INTERVALS:
            continue
        for part in np.array_split(ends, max(1, len(ends) // BEATS_JUDGED_TOGETHER)):
            if _dissociated(heart, part) or _fibrillating(heart, part):
                blocks.append((float(heart.beats[part[0] - 1]), float(heart.beats[part[-1]])))
    return united(blocks)


def _dissociated(heart: Conduction, ends: np.ndarray) -> bool:
    """Whether the beats that end these intervals owe nothing to faster P waves among them.

    Some P waves hide in complexes and T waves, so nothing here counts on seeing them all.
    """
    beats = heart.beats[ends]
    inside = slice(*np.searchsorted(heart.p_waves, [heart.beats[ends[0] - 1], beats[-1]]))
    p_waves = heart.p_waves[inside]
    if len(p_waves) < max(FEWEST_P_WAVES, len(ends) / 2):
        return False
    if heart.blocked_probabilities[inside].mean() < ALL_BLOCKED:
        return False
    if heart.p_probabilities[inside].mean() < SURE:
        return False
    pp = float(np.quantile(np.diff(p_waves), 0.25))
    cycles = np.diff(p_waves) / pp
    steady = np.mean(np.abs(cycles - np.rint(cycles)) < PP_TOLERANCE) >= LEAST_STEADY_SHARE
    not_sinus = np.mean(heart.rhythm[ends] == OTHER) > 0.5
    # Conducted beats follow a P wave by one and the same delay.
    delays = beats[np.searchsorted(beats, p_waves)] - p_waves
    delays = delays[(delays > CONDUCTION_SECONDS[0]) & (delays < CONDUCTION_SECONDS[1])]
    alike = (np.abs(delays[:, None] - delays) < SAME_PR_SECONDS).sum(axis=1)
    conducted = alike.max(initial=0) >= CONDUCTED_SHARE * len(ends)
    return bool(pp < heart.rr[ends].mean() and not conducted and (steady or not_sinus))


def _fibrillating(heart: Conduction, ends: np.ndarray) -> bool:
    """Whether these intervals are too slow and steady to be conducted from fibrillating atria."""
    if len(ends) < min(FEWEST_INTERVALS_IN_AF, len(heart.beats) - 1):
        return False
    slow = heart.rr[ends].min() > ESCAPE_RR_IN_AF_SECONDS
    steady = np.ptp(np.log(heart.rr[ends])) < ESCAPE_TOLERANCE
    return bool(slow and steady and (heart.rhythm[ends] == AF).all())


def find_second_degree_blocks(heart: Conduction, complete: list[Stretch]) -> list[Stretch]:
    """Find P waves that come on time and set off no beat, outside the `complete` blocks.

    Returns:
        The intervals between beats that hold such a P wave, joined where they follow each other.
    """
    p_waves, beats = heart.p_waves, heart.beats
    if len(p_waves) < 3 or len(beats) < 2:
        return []
    pp = np.diff(p_waves)
    before, after, inner = pp[:-1], pp[1:], p_waves[1:-1]
    on_time = np.abs(np.log(before / after)) < PP_TOLERANCE
    sure = np.minimum(heart.p_probabilities, heart.blocked_probabilities)[1:-1] > SURE
    ends = np.searchsorted(beats, inner).clip(1, len(beats) - 1)
    # The beat that follows belongs to a later P wave, or is too late for this one.
    unanswered = beats[ends] - inner > np.minimum(
        after + CONDUCTION_SECONDS[0] / 2, CONDUCTION_SECONDS[1]
    )
    dropped = (beats[ends - 1] < inner) & (heart.rr[ends] > DROPPED_BEAT_PP * (before + after) / 2)
    # After a ventricular beat the node is refractory, which is no block.
    conducted = (heart.labels[ends - 1] != "V") & np.isin(heart.rhythm[ends], [SINUS, OTHER])
    ends = np.union1d(ends[on_time & sure & unanswered & dropped & conducted], _hidden(heart))
    # A dropped beat leaves a gap, unless it is dropped every time, as in two-to-one conduction.
    beside = np.fmin(heart.rr[ends - 1], np.append(heart.rr, np.nan)[ends + 1])
    in_a_series = np.zeros(len(ends), bool)
    for first, last in runs(np.diff(ends) == 1).tolist():
        in_a_series[first : last + 1] = last - first + 1 >= min(SHORTEST_SERIES, len(beats) / 3)
    ends = ends[in_a_series | (heart.rr[ends] > LEAST_GAP * beside)]
    starts, stops = beats[ends - 1], beats[ends]
    alone = covered(complete, starts - 1, stops + 1) == 0
    return united(zip(starts[alone].tolist(), stops[alone].tolist(), strict=True))


def _hidden(heart: Conduction) -> NDArray[np.int64]:
    """The beats that end a Wenckebach pause whose blocked P wave hides in a T wave.

    The P waves then skip one of their steady intervals, and the next beat is conducted sooner.
    """
    before = np.searchsorted(heart.p_waves, heart.beats - CONDUCTION_SECONDS[0]) - 1
    pr = heart.beats - heart.p_waves[before]
    conducted = (before >= 0) & (pr < CONDUCTION_SECONDS[1]) & (heart.labels != "V")
    conducted &= (heart.p_probabilities[before] > SURE) & (heart.rhythm == SINUS)
    pp = np.diff(np.where(conducted, heart.p_waves[before], np.nan), prepend=np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        skipped = np.abs(np.log(pp[2:-1] / (pp[1:-2] + pp[3:]))) < PP_TOLERANCE / 2
        steady = np.abs(np.log(pp[1:-2] / pp[3:])) < PP_TOLERANCE
    reset = pr[1:-2] - pr[2:-1] > LEAST_PR_RESET_SECONDS
    return 2 + np.flatnonzero(skipped & steady & reset & (heart.rr[2:-1] > 0))
