"""Atrioventricular blocks, from the times of the P waves and of the beats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgzoo.episodes import AF, NOISE, OTHER, SINUS, VENTRICULAR
from ecgzoo.signal.gaps import runs
from ecgzoo.spans import Stretch, covered, united

# The definitions are the clinical ones. The tolerances are our choices, and
# `benchmarks.accuracy.dangerous_rhythms` scores them.
PR_SECONDS = (0.08, 0.6)  # from the middle of a P wave to that of a complex that it can set off
PP_TOLERANCE = 0.25  # share by which a P wave that is on time may miss the sinus node's interval
MIN_PROBABILITY = 0.5  # of a P wave that a block rests on, and of its being blocked

# Second-degree block.
MIN_RR_TO_PP = 1.35  # the RR interval around a blocked P wave, over the sinus interval
MIN_RR_TO_NEIGHBOUR = 1.25  # the same, over the shorter of the RR intervals beside it
MIN_DROPS_IN_A_ROW = 3  # dropped beats that count without that, as in two-to-one conduction
MIN_PR_RESET_SECONDS = 0.04  # by which the PR interval shortens after a Wenckebach pause
CLEAR_OF_COMPLETE_SECONDS = 1.0  # any nearer to a complete block, a dropped beat is part of it

# Complete block.
MIN_ESCAPE_RR_SECONDS = 0.75  # an escape rhythm beats at under 80 a minute, even if accelerated
MIN_ESCAPE_RR_IN_AF_SECONDS = 1.2  # in fibrillation, a steady rate of under 50 is one
ESCAPE_TOLERANCE = 0.06  # share by which its intervals differ from one to the next
MIN_ESCAPE_INTERVALS = 3  # in a row; ten seconds at 30 a minute have four
MIN_ESCAPE_INTERVALS_IN_AF = 6  # or all of a short recording, as a few are alike by chance
BEATS_JUDGED_TOGETHER = 8  # of a long escape rhythm, so that a block may start or end within it
MIN_P_WAVES = 3  # among those beats, which gives two PP intervals to compare
MIN_BLOCKED_PROBABILITY = 0.7  # the mean over those P waves; noisy handheld ECGs reach less
MIN_ON_TIME_SHARE = 0.7  # of the PP intervals, in a regular atrial rhythm
SAME_PR_SECONDS = 0.025  # within which two PR intervals count as the same
MIN_CONDUCTED_SHARE = 0.75  # of the beats with the same PR interval, if they are conducted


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
    slow = np.flatnonzero(
        (rr > MIN_ESCAPE_RR_SECONDS) & ~np.isin(heart.rhythm, [NOISE, VENTRICULAR])
    )
    skipped = np.diff(slow) - 1
    following = (skipped == 0) | ((skipped == 1) & (heart.labels[slow[1:] - 1] == "V"))
    steady = following & (np.abs(np.diff(np.log(rr[slow]))) < ESCAPE_TOLERANCE)
    blocks = []
    for first, last in runs(steady).tolist():
        ends = slow[first : last + 1]
        if len(ends) < MIN_ESCAPE_INTERVALS:
            continue
        for part in np.array_split(ends, max(1, len(ends) // BEATS_JUDGED_TOGETHER)):
            if _is_dissociated(heart, part) or _is_regular_in_af(heart, part):
                blocks.append((float(heart.beats[part[0] - 1]), float(heart.beats[part[-1]])))
    return united(blocks)


def _is_dissociated(heart: Conduction, ends: np.ndarray) -> bool:
    """Whether the beats numbered `ends` are dissociated from faster P waves among them.

    Some P waves hide in complexes and T waves, so nothing here counts on seeing them all.
    """
    beats = heart.beats[ends]
    inside = slice(*np.searchsorted(heart.p_waves, [heart.beats[ends[0] - 1], beats[-1]]))
    p_waves = heart.p_waves[inside]
    if len(p_waves) < max(MIN_P_WAVES, len(ends) / 2):
        return False
    if heart.blocked_probabilities[inside].mean() < MIN_BLOCKED_PROBABILITY:
        return False
    if heart.p_probabilities[inside].mean() < MIN_PROBABILITY:
        return False
    pp = float(np.quantile(np.diff(p_waves), 0.25))  # Hidden P waves only lengthen intervals.
    cycles = np.diff(p_waves) / pp
    steady = np.mean(np.abs(cycles - np.rint(cycles)) < PP_TOLERANCE) >= MIN_ON_TIME_SHARE
    not_sinus = np.mean(heart.rhythm[ends] == OTHER) > 0.5
    # Conducted beats follow a P wave by one and the same delay.
    delays = beats[np.searchsorted(beats, p_waves)] - p_waves
    delays = delays[(delays > PR_SECONDS[0]) & (delays < PR_SECONDS[1])]
    alike = (np.abs(delays[:, None] - delays) < SAME_PR_SECONDS).sum(axis=1)
    conducted = alike.max(initial=0) >= MIN_CONDUCTED_SHARE * len(ends)
    return bool(pp < heart.rr[ends].mean() and not conducted and (steady or not_sinus))


def _is_regular_in_af(heart: Conduction, ends: np.ndarray) -> bool:
    """Whether these intervals are too slow and steady to be conducted from fibrillating atria."""
    if len(ends) < min(MIN_ESCAPE_INTERVALS_IN_AF, len(heart.beats) - 1):
        return False
    slow = heart.rr[ends].min() > MIN_ESCAPE_RR_IN_AF_SECONDS
    steady = np.ptp(np.log(heart.rr[ends])) < ESCAPE_TOLERANCE
    return bool(slow and steady and (heart.rhythm[ends] == AF).all())


def find_second_degree_blocks(heart: Conduction, complete: list[Stretch]) -> list[Stretch]:
    """Find P waves that come on time and set off no beat, outside the `complete` blocks.

    Returns:
        The intervals between beats that hold such a P wave, joined where they follow each other.
    """
    beats = heart.beats
    if len(heart.p_waves) < 3 or len(beats) < 2:
        return []
    ends = np.union1d(_after_blocked_p_waves(heart), _after_hidden_p_waves(heart))
    # A dropped beat leaves a gap, unless it is dropped every time, as in two-to-one conduction.
    shorter_neighbour = np.fmin(heart.rr[ends - 1], np.append(heart.rr, np.nan)[ends + 1])
    leaves_a_gap = heart.rr[ends] > MIN_RR_TO_NEIGHBOUR * shorter_neighbour
    in_a_row, enough = np.zeros(len(ends), bool), min(MIN_DROPS_IN_A_ROW, len(beats) / 3)
    for first, last in runs(np.diff(ends) == 1).tolist():
        in_a_row[first : last + 1] = last - first + 1 >= enough
    ends = ends[leaves_a_gap | in_a_row]
    starts, stops, margin = beats[ends - 1], beats[ends], CLEAR_OF_COMPLETE_SECONDS
    alone = covered(complete, starts - margin, stops + margin) == 0
    return united(zip(starts[alone].tolist(), stops[alone].tolist(), strict=True))


def _after_blocked_p_waves(heart: Conduction) -> NDArray[np.int64]:
    """The beats that end an interval in which a P wave comes on time and is not conducted."""
    beats, pp, p_waves = heart.beats, np.diff(heart.p_waves), heart.p_waves[1:-1]
    before, after = pp[:-1], pp[1:]
    on_time = np.abs(np.log(before / after)) < PP_TOLERANCE
    likely = np.minimum(heart.p_probabilities, heart.blocked_probabilities)[1:-1] > MIN_PROBABILITY
    ends = np.searchsorted(beats, p_waves).clip(1, len(beats) - 1)
    # The beat that follows belongs to a later P wave, or is too late for this one.
    shortest_pr, longest_pr = PR_SECONDS
    unanswered = beats[ends] - p_waves > np.minimum(after + shortest_pr / 2, longest_pr)
    dropped = (beats[ends - 1] < p_waves) & (heart.rr[ends] > MIN_RR_TO_PP * (before + after) / 2)
    # After a ventricular beat the node is refractory, which is no block.
    can_conduct = (heart.labels[ends - 1] != "V") & np.isin(heart.rhythm[ends], [SINUS, OTHER])
    return ends[on_time & likely & unanswered & dropped & can_conduct]


def _after_hidden_p_waves(heart: Conduction) -> NDArray[np.int64]:
    """The beats that end a Wenckebach pause whose blocked P wave hides in a T wave.

    The P waves then skip one of their steady intervals, and the next beat is conducted sooner.
    """
    before = np.searchsorted(heart.p_waves, heart.beats - PR_SECONDS[0]) - 1
    pr = heart.beats - heart.p_waves[before]
    conducted = (before >= 0) & (pr < PR_SECONDS[1]) & (heart.labels != "V")
    conducted &= (heart.p_probabilities[before] > MIN_PROBABILITY) & (heart.rhythm == SINUS)
    pp = np.diff(np.where(conducted, heart.p_waves[before], np.nan), prepend=np.nan)
    previous, own, following = pp[1:-2], pp[2:-1], pp[3:]
    with np.errstate(divide="ignore", invalid="ignore"):
        skipped = np.abs(np.log(own / (previous + following))) < PP_TOLERANCE / 2
        steady = np.abs(np.log(previous / following)) < PP_TOLERANCE
    reset = pr[1:-2] - pr[2:-1] > MIN_PR_RESET_SECONDS
    return 2 + np.flatnonzero(skipped & steady & reset & (heart.rr[2:-1] > 0))
