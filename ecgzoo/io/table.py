"""Columns of numbers, from text or arrays: which one is time, and what rate and gaps it gives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgzoo.io.limits import check_samples
from ecgzoo.io.names import kind
from ecgzoo.io.source import Channel, Samples, Source
from ecgzoo.io.timing import Timing, UnusableTimes, fit_timing
from ecgzoo.io.units import SECONDS, seconds_in

Values = NDArray[Any]
Fetch = Callable[[list[int], int | None], tuple[list[Values], Values | None, list[str]]]
"""Given signal columns and the time column: their values, its values, and warnings."""

# Narrower than a factor of 1000, so that at most one unit of time fits.
LIKELY_RATES = (40.0, 20_000.0)
OPENING_ROWS = 1000


@dataclass(frozen=True)
class Column:
    channel: Channel
    opening: Values
    """Its first rows, which show whether it counts time."""


def open_table(columns: Sequence[Column], fetch: Fetch, stated: float | None) -> Source:
    """`stated` is the rate that the file gives apart from its columns."""
    clocks = [i for i, column in enumerate(columns) if is_clock(column, i, len(columns))]
    signals = [i for i in range(len(columns)) if i not in clocks]
    if any(kind(columns[i].channel) != "index" for i in signals):
        signals = [i for i in signals if kind(columns[i].channel) != "index"]
    clock = min(clocks, key=lambda i: _coarseness(columns[i]), default=None)

    def load(rows: list[int]) -> Samples:
        leads, times, warnings = fetch([signals[row] for row in rows], clock)
        fs, doubt, positions = stated, "", None
        if clock is not None and times is not None:
            try:
                timing = fit_timing(np.asarray(times, dtype=float))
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
            with np.errstate(over="ignore"):
                row[slice(None) if positions is None else positions] = lead
            row[np.isinf(row)] = np.nan
        if dropped := length - len(leads[0]):
            warnings.append(f"its times skip {dropped:,} samples, which are left as gaps")
        return Samples(signal, fs, warnings, doubt)

    return Source([columns[i].channel for i in signals], load, free_text=True)


def is_clock(column: Column, place: int, count: int) -> bool:
    """Whether it holds times or row numbers, by its name or by rising all the way."""
    named = kind(column.channel)
    if named == "time":
        return True
    if count == 1 or named == "other" or (named == "ecg" and column.channel.name != "i"):
        return False
    steps = _steps(column)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    steady = max(rises, falls) > max(len(steps) / 2, 50 * min(rises, falls))
    wraps = len(steps) > 0 and bool(np.mean(steps == 1) > 0.9)  # a packet counter
    return steady or wraps or (place == 0 and rises > 2 and falls == 0)


def _steps(column: Column) -> Values:
    values = column.opening.astype(float)
    return np.diff(values[np.isfinite(values)])


def _counts_rows(column: Column) -> bool:
    """Steps of one are row numbers, or else milliseconds: without a unit, nobody can tell."""
    if seconds_in(column.channel.unit):
        return False
    steps = _steps(column)
    by_one = len(steps) > 0 and np.mean(steps == 1) > 0.5
    return bool(by_one) or kind(column.channel) == "index"


def _coarseness(column: Column) -> tuple[bool, bool, bool, float]:
    """Sorts the most telling time column first."""
    steps = _steps(column)
    moves = len(steps) > 0 and steps.sum() > 0
    unevenness = (
        float(np.abs(steps - np.median(steps)).mean() / steps.mean()) if moves else math.inf
    )
    return not moves, _counts_rows(column), kind(column.channel) != "time", unevenness


def _rate(
    timing: Timing, column: Column, stated: float | None, warnings: list[str]
) -> tuple[float | None, str]:
    """The rate, or None and the reason."""
    if _counts_rows(column):
        return stated, ""
    seconds = seconds_in(column.channel.unit)
    if seconds is None:
        low, high = LIKELY_RATES
        unit = next((u for u, s in SECONDS.items() if low <= 1 / (timing.period * s) <= high), None)
        if unit is None:
            return stated, "" if stated else "its times have no unit that fits an ECG"
        seconds = SECONDS[unit]
        if stated is None:
            warnings.append(
                f"times have no unit; taken as {unit}, which gives {timing.rate(seconds):g} Hz"
            )
    rate, scatter = timing.rate(seconds), timing.scatter * seconds
    if timing.scatter > max(1 / seconds, 0.01 * timing.span):
        raise UnusableTimes("are too uneven to give a rate")
    if scatter > max(0.02, 2 * timing.period * seconds):
        warnings.append(f"times are up to {scatter:.2g} s from even; rows taken as evenly spaced")
    if stated is not None and not math.isclose(stated, rate, rel_tol=0.02):
        return None, f"it says {stated:g} Hz, but its times give {rate:g} Hz"
    return stated or rate, ""
