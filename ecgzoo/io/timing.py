"""The sampling period and the dropped rows that a column of times shows, in the column's unit."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ecgzoo.io.limits import longest_with_gaps

Times = NDArray[np.float64]
Integers = NDArray[np.int64]

# All of these are our choices.
WINDOW_STAMPS = 128  # over which a late stamp is told from a loss
MAX_PLAIN_STEP = 1.55  # in median steps; a longer one has lost a row
MAX_ROUNDING_PERIODS = 0.35  # how far a step on a regular grid may be from whole periods
MAX_OFF_GRID_SHARE = 0.001  # of all steps
MAX_EXACT_PERIODS = 3  # a longer step need not be whole periods, since their error adds up
MIN_LOSS_PERIODS = 0.5  # a shorter delay rounds to no lost row
MIN_LOSS_JITTERS = 1.5  # in the usual worst delay; a shorter one is jitter too
MIN_RATE_ERROR = 1e-6  # relative; what floats alone cost
MAX_RATE_ERROR = 1e-3  # relative; a rate that is further from whole is never rounded
MAX_BACKWARD_SHARE = 0.25  # of all steps; a column that falls more often is no clock
MIN_JOIN_STEPS = 0.6  # between sorted packets, in usual steps; one that is shared out gives 0.5
MAX_JOIN_STEPS = 1.5  # between sorted packets, in the longest step as they came


class UnusableTimes(Exception):
    """The message completes "its times ..."."""


@dataclass(frozen=True)
class Timing:
    """What a column of times says about its samples, in the column's own unit."""

    period: float
    positions: Integers | None
    """The sample that each row is; None if no row was dropped."""
    scatter: float
    """How far the worst time is from its sample's."""
    span: float

    def rate(self, seconds: float) -> float:
        """The rate in hertz, if one unit is `seconds`. It is rounded if that fits as well."""
        rate = 1 / (self.period * seconds)
        slack = min(max(self.scatter / self.span, MIN_RATE_ERROR), MAX_RATE_ERROR)
        return float(round(rate)) if abs(rate - round(rate)) <= slack * rate else round(rate, 4)


def time_order(times: Times) -> Integers | None:
    """The rows in the order of their times, if packets came out of order and fit once sorted.

    A row without a time goes with the one before it. A clock that starts again, jitters or wraps
    around is no such case, and sorting by it would scramble the signal.
    """
    known = np.isfinite(times)
    if not (np.diff(times[known]) < 0).any():
        return None
    rows = np.where(known, np.arange(len(times)), known.argmax())
    stamps = times[np.maximum.accumulate(rows)]
    order = np.argsort(stamps, kind="stable")
    steps, sorted_steps = np.diff(stamps), np.diff(stamps[order])
    if not (steps > 0).any() or np.mean(steps < 0) > MAX_BACKWARD_SHARE:
        return None
    joins = sorted_steps[np.diff(order) != 1]
    overlap = joins.min() < MIN_JOIN_STEPS * np.median(steps[steps > 0])
    opens_a_gap = joins.max() > MAX_JOIN_STEPS * steps.max()
    return None if overlap or opens_a_gap else order


def fit_timing(times: Times) -> Timing:
    """Fit a period and find dropped rows. Times may be rounded, jitter, repeat, or be NaN."""
    rows = np.flatnonzero(np.isfinite(times))
    stamps = times[rows]
    back = np.flatnonzero(stamps[1:] < stamps[:-1])
    if len(back):
        raise UnusableTimes(f"go backwards at sample {rows[back[0] + 1] + 1:,}")
    changed = np.flatnonzero(stamps[1:] > stamps[:-1]) + 1
    if len(changed) < len(stamps) - 1:
        # Only the row at which a shared stamp changes is known to be on time.
        rows, stamps = rows[changed], stamps[changed]
    if len(stamps) < 2:
        raise UnusableTimes("hardly advance")
    stamps -= stamps[0]
    lost = _lost_on_grid(rows, stamps)
    if lost is None:
        lost = _lost_under_jitter(rows, stamps)
    if lost.sum() > longest_with_gaps(len(times)):
        raise UnusableTimes(f"leap far ahead at sample {rows[lost.argmax() + 1] + 1:,}")

    places = rows + _cumulative(lost)
    period = _slope(places, stamps)
    scatter = float(np.ptp(stamps - period * places) / 2)
    positions = None
    if lost.any():
        steps = np.ones(len(times), dtype=np.int64)
        steps[rows[1:]] += lost
        positions = steps.cumsum() - 1
    return Timing(period, positions, scatter, float(stamps[-1]))


def _lost_on_grid(rows: Integers, stamps: Times) -> Integers | None:
    """Samples lost after each stamp, if every row has a time and steps are whole periods."""
    steps = np.diff(stamps)
    if rows[-1] - rows[0] > (1 + MAX_OFF_GRID_SHARE) * len(steps):
        return None
    middle = np.quantile(steps, 0.5, method="lower")
    period = steps[steps < MAX_PLAIN_STEP * middle].mean()
    multiples = steps / period
    whole = np.maximum(1, multiples.round())
    off_grid = (np.abs(multiples - whole) > MAX_ROUNDING_PERIODS) & (whole <= MAX_EXACT_PERIODS)
    lost = _as_integers(whole - np.diff(rows))
    gaps = np.flatnonzero(lost)
    if off_grid.mean() > MAX_OFF_GRID_SHARE:
        return None
    if len(gaps) > 3 and np.ptp(np.diff(gaps)) <= 1:
        # Long steps at even spacing are rounding (900 Hz in whole milliseconds), or bursts.
        rounded = lost.max() == 1 and abs(np.log10(period) - np.log10(period).round()) < 1e-3
        if rounded or lost.sum() > len(steps):
            return None
    return lost


def _lost_under_jitter(rows: Integers, stamps: Times) -> Integers:
    """Count as loss only a delay that is beyond the usual ones and is never made up."""
    steps, strides = np.diff(stamps), np.diff(rows)
    reach = max(1, min(len(steps) // 8, 2 * WINDOW_STAMPS))
    period = np.median((stamps[reach:] - stamps[:-reach]) / (rows[reach:] - rows[:-reach]))
    for _ in range(3):
        excess = steps - period * strides
        worst = np.maximum.reduceat(excess, np.arange(0, len(excess), min(reach, WINDOW_STAMPS)))
        usual = max(MIN_LOSS_PERIODS * period, MIN_LOSS_JITTERS * np.median(worst))
        lateness = stamps - period * rows
        delays = np.zeros(len(steps))
        for before, step in pairwise([-1, *np.flatnonzero(excess > usual).tolist()]):
            earlier = lateness[max(before + 1, step - WINDOW_STAMPS) : step + 1]
            delay = lateness[step + 1 : step + 1 + WINDOW_STAMPS].min() - earlier.min()
            delays[step] = delay if delay > usual else 0
        period = _slope(rows, stamps - _cumulative(delays))
        if period <= 0:
            raise UnusableTimes("are too uneven to give a rate")
    return _as_integers((delays / period).round())


def _slope(places: Integers | Times, stamps: Times) -> float:
    """Fit the period to all stamps by least squares, since any one step is mostly rounding."""
    centred = places - places.mean()
    return float(centred @ stamps / (centred @ centred))


def _cumulative(steps: Integers | Times) -> Times:
    return np.concatenate([[0.0], steps.cumsum()])


def _as_integers(values: Times) -> Integers:
    return values.clip(0, 2**40).astype(np.int64)
