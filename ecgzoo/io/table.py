"""Columns of numbers, from text or arrays: which one is time, and what rate and gaps it gives."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.io.description import Description
from ecgzoo.io.gains import are_whole
from ecgzoo.io.limits import check_samples
from ecgzoo.io.names import is_lead_name, kind
from ecgzoo.io.source import Channel, Samples, Source
from ecgzoo.io.timing import Timing, UnusableTimes, fit_timing, time_order
from ecgzoo.io.units import SECONDS, fold, millivolts_in, seconds_in
from ecgzoo.leads import LEAD_WORD

Values = NDArray[Any]
Fetch = Callable[[list[int], int | None], tuple[list[Values], Values | None, list[str]]]
"""Given signal columns and the time column: their values, its values, and warnings."""

# Our choice: under a factor of 1000, so that one unit of time fits.
LIKELY_RATES_HZ = (40.0, 20_000.0)
OPENING_ROWS = 1000  # from which a table's layout is told; our choice, a few beats
MAX_BEAT_SAMPLES = 400  # published tables of beats have 96 to 360 a row
# The remaining limits are our choices.
MAX_RATE_MISMATCH = 0.02  # relative, between a stated rate and that of the times
MAX_JITTER_SECONDS = 0.02  # times that are further from even get a warning
MAX_JITTER_SHARE = 0.01  # of the whole span; times that are also a second off give no rate
MIN_COUNTER_SHARE = 0.9  # of a packet counter's steps are by one
MIN_CLOCK_RATIO = 50  # steps in one direction for each in the other, which no signal has
MIN_RAMP_STEPS = 10  # more equal steps than these can only be time
RAMP_TOLERANCE = 1e-3  # relative, between those steps
MIN_BEAT_SAMPLES = 20  # in a row of a table of beats
MIN_PADDING_SAMPLES = 5  # zeros at the end of most rows of such a table
MAX_LEADS_IN_ROWS = 15  # names in a column of leads: the standard twelve and Frank's three
COUNTER_SIZES = (4, 8, 16, 32, 64, 128, 256)  # of packet counters of two to eight bits
SEPARATE_BEATS = (
    "is a table of separate beats, not a recording; pass the ECG that they were cut from"
)


@dataclass(frozen=True)
class Column:
    """A column of a table, before its samples are read."""

    channel: Channel
    opening: Values
    """Its first rows, which show whether it counts time."""


def open_table(
    columns: Sequence[Column], fetch: Fetch, description: Description, private: bool = False
) -> Source:
    """Tell a table's signals from its times.

    Args:
        columns: The heading and first rows of each.
        fetch: Reads whole columns.
        description: What the file says apart from its columns.
        private: The headings may be a person's name, and are never repeated.

    Returns:
        The signals, which load in the order of their times and with gaps for dropped rows.
    """
    columns, stated = _described(columns, description), description.fs
    clocks = [i for i, column in enumerate(columns) if is_clock(column, i, len(columns))]
    signals = [i for i in range(len(columns)) if i not in clocks]
    if any(kind(columns[i].channel) != "index" for i in signals):
        signals = [i for i in signals if kind(columns[i].channel) != "index"]
    clock = min(clocks, key=lambda i: _clock_rank(columns[i]), default=None)

    def load(rows: list[int]) -> Samples:
        leads, times, warnings = fetch([signals[row] for row in rows], clock)
        warnings = [*description.warnings, *warnings]
        fs, doubt, positions = stated, "", None
        if clock is not None and times is not None:
            times = _unwrapped(np.asarray(times, dtype=float))
            order = time_order(times)
            if order is not None:
                times, leads = times[order], [lead[order] for lead in leads]
                warnings.append("some rows were out of order, and were sorted by their times")
            try:
                timing = fit_timing(times)
                fs, doubt = _rate(timing, columns[clock], stated, warnings)
                positions = timing.positions
            except UnusableTimes as problem:
                if stated is None:
                    doubt = f"its times {problem}"
                else:
                    warnings.append(f"its times {problem}, and were ignored")
        length = len(leads[0]) if positions is None else int(positions[-1]) + 1
        check_samples(length * len(leads))
        signal = np.full((len(leads), length), np.nan, dtype=np.float32)
        for row, lead in zip(signal, leads, strict=True):
            with np.errstate(over="ignore", invalid="ignore"):
                row[slice(None) if positions is None else positions] = lead
            row[np.isinf(row)] = np.nan
        dropped = length - len(leads[0])
        if dropped:
            warnings.append(f"its times skip {dropped:,} samples, which are left as gaps")
        return Samples(signal, fs, warnings, doubt)

    return Source([columns[i].channel for i in signals], load, free_text=True, private=private)


def check_not_beats(rows: Values) -> None:
    """Refuse short rows (rows x samples) that are padded, scaled or labelled one by one."""
    is_beat_sized = MIN_BEAT_SAMPLES < rows.shape[1] <= MAX_BEAT_SAMPLES
    if len(rows) < 3 or not is_beat_sized or not np.ptp(rows[:, 1:-1]) > 0:
        return
    inner, ends = rows[:, 1:-1], rows[:, [0, -1]]
    padding = (inner[:, ::-1] != 0).argmax(axis=1)
    padded = np.median(padding) >= MIN_PADDING_SAMPLES and len(set(padding.tolist())) > 2
    scaled = np.median(rows[:, :-1].max(axis=1)) == 1 and inner.min() == 0
    labelled = (ends == ends.round()).all(axis=0) & ends.any(axis=0)
    fractions = np.mean(inner != inner.round()) > 0.5
    numbered = np.array_equal(np.diff(rows[:, 0]), np.ones(len(rows) - 1))
    if padded or scaled or (fractions and labelled.any() and not numbered):
        raise EcgzooError(SEPARATE_BEATS)


def too_many_rows(shape: Sequence[int]) -> EcgzooError:
    """The refusal of a table that is too large both ways to be leads x samples."""
    if shape[1] <= MAX_BEAT_SAMPLES:
        return EcgzooError(f"{SEPARATE_BEATS}, with one recording per file")
    return EcgzooError(
        f"a table of {shape[0]:,} x {shape[1]:,} is not leads x samples; save one recording per "
        "file, or a NumPy array of records x samples x leads, even if there is one lead"
    )


def check_one_row_a_moment(heading: str, cells: Sequence[Any]) -> None:
    """Refuse a table with a column that says which lead each row belongs to."""
    is_of_leads = re.fullmatch(rf"{LEAD_WORD}|channel|kanal", fold(heading))
    if is_of_leads and 1 < len(set(cells)) <= MAX_LEADS_IN_ROWS:
        raise EcgzooError("has its leads in rows of their own; save one column per lead")


def signal_places(columns: Sequence[Column]) -> tuple[list[int], ...]:
    """The columns that a list of channels may be about, if it is as long; the surest come last.

    A slow signal can rise as steadily as time does, so the list itself has to settle that.
    """
    everything = list(range(len(columns)))
    signals = [i for i in everything if not is_clock(columns[i], i, len(columns))]
    after_clock = everything if 0 in signals else everything[1:]
    return signals, after_clock, everything


def _described(columns: Sequence[Column], description: Description) -> list[Column]:
    """Fill in what the headings leave out."""
    signals, *others = signal_places(columns)
    listed: dict[int, Channel] = {}
    for places in (signals, *others):
        if len(description.channels) == len(places) and not (
            places
            and _is_ramp(columns[places[0]])
            and kind(description.channels[0]) in ("ecg", "other")
        ):
            listed = dict(zip(places, description.channels, strict=True))

    def filled_in(place: int, column: Column) -> Column:
        own, told = column.channel, listed.get(place, Channel())
        if told.name and kind(own) != "time" and not is_lead_name(own.name):
            own = replace(own, name=told.name, alias=told.alias or own.name or own.alias)
        known = column.opening[np.isfinite(column.opening)]
        counts = told.counts or (description.counts if place in signals else None)
        if counts and not own.counts and not millivolts_in(own.unit) and are_whole(known):
            own = replace(own, counts=counts)
        if kind(own) == "unknown" and len(known) and ((known == 0) | (known == 1)).all():
            own = replace(own, is_digital=True)
        shared = (
            description.unit
            if place in signals and kind(own) in ("ecg", "plain", "unknown")
            else ""
        )
        return replace(column, channel=replace(own, unit=own.unit or told.unit or shared))

    return [filled_in(place, column) for place, column in enumerate(columns)]


def is_clock(column: Column, place: int, count: int) -> bool:
    """Whether a column holds times or row numbers, by its name or by rising all the way.

    Args:
        column: Its heading and first rows.
        place: Its place in the table, counted from 0.
        count: The number of the table's columns.
    """
    named = kind(column.channel)
    if named == "time":
        return True
    if count == 1 or named == "other" or (named == "ecg" and column.channel.name != "i"):
        return False
    steps = _steps(column)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    steady = max(rises, falls) > max(len(steps) / 2, MIN_CLOCK_RATIO * min(rises, falls))
    wraps = len(steps) > 0 and bool(np.mean(steps == 1) > MIN_COUNTER_SHARE)  # a packet counter
    return steady or wraps or (place == 0 and rises > 2 and falls == 0)


def _unwrapped(times: Values) -> Values:
    """Unwrap a packet counter that starts again from 0, so that it still shows lost rows."""
    size = times.max(initial=0) + 1
    if size not in COUNTER_SIZES or times.min() != 0:
        return times
    steps = np.diff(times) % size
    return (
        np.concatenate([[0], steps.cumsum()]) if np.mean(steps == 1) > MIN_COUNTER_SHARE else times
    )


def _steps(column: Column) -> Values:
    values = column.opening.astype(float)
    return np.diff(values[np.isfinite(values)])


def _is_ramp(column: Column) -> bool:
    """Whether a column rises in equal steps, as only time does."""
    steps = _steps(column)
    return len(steps) > MIN_RAMP_STEPS and bool(np.ptp(steps) < RAMP_TOLERANCE * steps.min())


def _counts_rows(column: Column) -> bool:
    """Whether a clock counts rows. Steps of one without a unit may be that or milliseconds."""
    if seconds_in(column.channel.unit):
        return False
    steps = _steps(column)
    by_one = len(steps) > 0 and np.mean(steps == 1) > 0.5
    return bool(by_one) or kind(column.channel) == "index"


def _clock_rank(column: Column) -> tuple[bool, bool, bool, bool, float]:
    """A sort key that is lowest for the time column that tells most."""
    # Only the sensor's own clock, and not the receiver's, shows that packets came out of order.
    in_order = time_order(column.opening.astype(float)) is None
    steps = _steps(column)
    moves = len(steps) > 0 and steps.sum() > 0
    unevenness = (
        float(np.abs(steps - np.median(steps)).mean() / steps.mean()) if moves else math.inf
    )
    return not moves, _counts_rows(column), kind(column.channel) != "time", in_order, unevenness


def _rate(
    timing: Timing, column: Column, stated: float | None, warnings: list[str]
) -> tuple[float | None, str]:
    """The rate, or None and the reason."""
    if _counts_rows(column):
        return stated, ""
    seconds = seconds_in(column.channel.unit)
    if seconds is None:
        low, high = LIKELY_RATES_HZ
        unit = next((u for u, s in SECONDS.items() if low <= 1 / (timing.period * s) <= high), None)
        if unit is None:
            return stated, "" if stated else "its times have no unit that fits an ECG"
        seconds = SECONDS[unit]
        if stated is None:
            warnings.append(
                f"times have no unit; taken as {unit}, which gives {timing.rate(seconds):g} Hz"
            )
    rate, scatter = timing.rate(seconds), timing.scatter * seconds
    if timing.scatter > max(1 / seconds, MAX_JITTER_SHARE * timing.span):
        raise UnusableTimes("are too uneven to give a rate")
    if scatter > max(MAX_JITTER_SECONDS, 2 * timing.period * seconds):
        warnings.append(f"times are up to {scatter:.2g} s from even; rows taken as evenly spaced")
    if stated is not None and not math.isclose(stated, rate, rel_tol=MAX_RATE_MISMATCH):
        return None, f"it says {stated:g} Hz, but its times give {rate:g} Hz"
    return stated or rate, ""
