"""One recording from named arrays: which are signals, and what the others say about these."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.arrays.facts import (
    BITS_FIELD,
    LABELS_FIELD,
    SENSOR_FIELD,
    WORN_FIELD,
    Facts,
    Variables,
    for_each,
    is_fact,
)
from ecgzoo.io.description import UNIT_FIELD, Description, sensor_channel
from ecgzoo.io.gains import BASELINE_FIELD, OFFSET_FIELD, applied_gains
from ecgzoo.io.limits import MAX_CHANNELS, check_samples
from ecgzoo.io.names import is_lead_name, kind, parse_heading
from ecgzoo.io.source import Channel, Source
from ecgzoo.io.table import (
    OPENING_ROWS,
    Column,
    Values,
    check_not_beats,
    open_table,
    too_many_rows,
)
from ecgzoo.io.units import fold, seconds_in
from ecgzoo.leads import TWELVE_LEADS

MIN_SAMPLES_TO_WARN = 1000  # of an array that is left out; our choice, a few seconds


def is_numeric(array: Any) -> bool:
    """Whether an array holds real numbers."""
    return array.dtype.kind in "iuf"


def long_axes(array: Any) -> list[int]:
    """An array's shape without the axes of length one."""
    return [size for size in array.shape if size != 1]


def is_signal(name: str, array: Any) -> bool:
    """Whether an array may be samples or times. One called `baseline` may be a fact as well."""
    if not is_numeric(array) or not long_axes(array) or not min(array.shape):
        return False
    leaf = fold(name.rpartition("/")[2])
    either = re.fullmatch(f"{BASELINE_FIELD}|{OFFSET_FIELD}|{SENSOR_FIELD}", leaf)
    wave = either and max(array.shape) > MAX_CHANNELS
    return bool(not is_fact(name) or wave or re.fullmatch(LABELS_FIELD, leaf))


@lru_cache(maxsize=256)
def heading_of(name: str) -> Channel:
    """Name an array by the last part of its path, or in `II/data` by the part that tells more."""
    *parents, leaf = map(parse_heading, name.split("/"))
    if parents and kind(leaf) == "plain" and kind(parents[-1]) in ("ecg", "other"):
        return replace(parents[-1], unit=leaf.unit or parents[-1].unit)
    return leaf


def row_source(cells: Variables, description: Description) -> Source:
    """The recording in one row of a table, whose samples share a cell."""
    signals = [name for name, cell in cells.items() if is_numeric(cell) and cell.size > 1]
    worn = any(re.fullmatch(WORN_FIELD, fold(name)) for name in cells)
    if worn and len(signals) == 1 and not is_lead_name(heading_of(signals[0]).name):
        # A watch measures from one arm to the other.
        description = description.over(Description(channels=(Channel("I"),)))
    return source_of(cells, description)


def source_of(variables: Variables, description: Description) -> Source:
    """Describe one recording. Arrays as long as the ECG are channels, and the rest metadata."""
    arrays = {
        name: array
        for name, array in variables.items()
        if is_signal(name, array) and len(long_axes(array)) <= 2
    }
    if not arrays:
        raise EcgzooError("holds no array of samples; save the ECG as an array of real numbers")
    main = max(arrays, key=lambda name: _ecg_rank(name, arrays[name]))
    length = max(arrays[main].shape)
    if _rows(arrays[main]) > MAX_CHANNELS:
        raise too_many_rows(long_axes(arrays[main]))
    kept = {
        name: array
        for name, array in arrays.items()
        if max(array.shape) == length and _rows(array) <= MAX_CHANNELS
    }
    check_samples(length * sum(map(_rows, kept.values())))

    facts = Facts({n: v for n, v in variables.items() if is_fact(n) and n not in arrays}, arrays)
    columns, values = [], []
    for name, array in kept.items():
        rows = np.atleast_2d(np.squeeze(array[...]))
        rows = rows if rows.shape[1] == length else rows.T
        if name == main:
            check_not_beats(rows)
        rows = facts.with_gaps(name, rows)
        channels = _channels(name, rows, facts, main)
        columns += [Column(c, row[:OPENING_ROWS]) for c, row in zip(channels, rows, strict=True)]
        values += list(rows)

    def fetch(
        signals: list[int], clock: int | None
    ) -> tuple[list[Values], Values | None, list[str]]:
        return [values[i] for i in signals], None if clock is None else values[clock], []

    others = [
        name
        for name, array in arrays.items()
        if name not in kept
        and max(array.shape) >= MIN_SAMPLES_TO_WARN
        and kind(heading_of(name)) in ("ecg", kind(heading_of(main)))
    ]
    warning = f"{len(others)} more of its arrays differ in length, and were left out"
    own = Description(facts.rate(main), warnings=(warning,) if others else ())
    return open_table(columns, fetch, own.over(description))


def _rows(array: Any) -> int:
    axes = long_axes(array)
    return min(axes) if len(axes) == 2 else 1


def _ecg_rank(name: str, array: Any) -> tuple[bool, bool, bool, int, bool, int]:
    """A sort key that is highest for the array that is likeliest to be the ECG."""
    found, length = kind(heading_of(name)), max(array.shape)
    named = found == "ecg" and length >= OPENING_ROWS // 2
    signal = found not in ("time", "other", "index")
    twelve = _rows(array) == len(TWELVE_LEADS)
    return (
        named,
        named and twelve,
        signal and length >= OPENING_ROWS // 2,
        length,
        found == "ecg",
        _rows(array),
    )


def _channels(name: str, rows: Values, facts: Facts, main: str) -> list[Channel]:
    """The name, unit and scale of each row of the array `name`."""
    own, count = heading_of(name), len(rows)
    if count == 1 and kind(own) == "time":
        # netCDF's unit of time goes on, as in `seconds since 2020-01-02`.
        unit = facts.own_text(UNIT_FIELD, name).partition(" since ")[0]
        return [replace(own, unit=own.unit or (unit if seconds_in(unit) else ""))]
    if count == 1 and kind(own) in ("index", "other"):
        return [own]
    channels = _named_rows(name, count, facts, main)
    stated_units = for_each(facts.texts(UNIT_FIELD, name), count, "")
    units = [c.unit or own.unit or unit for c, unit in zip(channels, stated_units, strict=True)]
    scales = applied_gains(rows, facts.gains(name, units))
    sensor = facts.own_text(SENSOR_FIELD, name)
    if sensor and count == 1 and not scales[0] and not is_lead_name(channels[0].name):
        (bits,) = for_each(_own_bits(name, facts), 1, 0)
        return [sensor_channel(own.name, sensor, units[0], bits)]
    return [
        replace(channel, unit=unit, counts=counts)
        for channel, unit, counts in zip(channels, units, scales, strict=True)
    ]


def _own_bits(name: str, facts: Facts) -> list[float]:
    """A device lists the bits of all its sensors, in the order of their arrays."""
    bits = facts.numbers(BITS_FIELD, name)
    sensors = sorted(array for array in facts.arrays if facts.own_text(SENSOR_FIELD, array))
    return [bits[sensors.index(name)]] if len(bits) == len(sensors) else bits


def _named_rows(name: str, count: int, facts: Facts, main: str) -> list[Channel]:
    own = heading_of(name)
    names = facts.texts(LABELS_FIELD, name)
    if len(names) == 1 and count > 1:
        names = re.split(r"\s*[,;]\s*", names[0])
    has_ecg = any(kind(parse_heading(label)) == "ecg" for label in names)
    if names == facts.texts("labels", name) and not has_ecg:
        names = []  # they are classes
    # Beside an array of several leads, the others are filtered copies, or something else.
    matrix = _rows(facts.arrays[main]) > 1 and kind(heading_of(main)) == "ecg"
    beside = matrix and name != main and not (count == 1 and is_lead_name(own.name))
    if len(names) == count and kind(own) != "other" and not beside:
        return [replace(parse_heading(lead), alias=name) for lead in names]
    if count == 1 or (name != main and not beside) or kind(own) == "other":
        return [replace(own, alias=name, is_ecg=False if beside else None)] * count
    return [Channel(alias=name, is_ecg=not beside if matrix else None)] * count
