"""One recording from named arrays: which are signals, and what the others say about these."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.description import NAMES_FIELD, RATE_FIELD, UNIT_FIELD, Description
from ecgzoo.io.limits import MOST_UNNAMED_CHANNELS, check_samples
from ecgzoo.io.names import is_lead_name, kind, parse_heading
from ecgzoo.io.source import Channel, Counts, Source
from ecgzoo.io.table import (
    OPENING_ROWS,
    Column,
    Values,
    check_not_beats,
    open_table,
    too_many_rows,
)
from ecgzoo.io.units import fold, millivolts_in, seconds_in
from ecgzoo.leads import TWELVE_LEADS

Variables = Mapping[str, Any]
"""Arrays, or what has their `shape` and `dtype` and gives one when indexed, by path (`ecg/fs`)."""

SHORTEST_WORTH_A_WARNING = 1000

_NAMES = rf"{NAMES_FIELD}|labels|block0_items"  # the last is what pandas calls a frame's headings
_GAIN, _FACTOR, _BASELINE = "adc_gain|gain", "scale_factor", "baseline|adc_zero"
_WORN = r"wear[ _]?position"
_PERIOD = "isi|sampl(?:e|ing)_(?:interval|period)"
_FACTS = re.compile(
    "|".join((RATE_FIELD, UNIT_FIELD, _NAMES, _GAIN, _FACTOR, _BASELINE, _WORN))
    + f"|(?:{_PERIOD})(?:_units?)?"
)


def is_numeric(array: Any) -> bool:
    """Whether it holds real numbers."""
    return array.dtype.kind in "iuf"


def long_axes(array: Any) -> list[int]:
    """Its shape without the axes of length one."""
    return [size for size in array.shape if size != 1]


@lru_cache(maxsize=256)
def is_fact(name: str) -> bool:
    """Whether a variable of this name may give a rate, a unit, a gain or the leads' names."""
    return bool(_FACTS.fullmatch(fold(name.rpartition("/")[2])))


def is_signal(name: str, array: Any) -> bool:
    """Whether it may be samples or times. `signal` and `baseline` can be these as well as facts."""
    if not is_numeric(array) or not long_axes(array) or not min(array.shape):
        return False
    leaf = fold(name.rpartition("/")[2])
    wave = re.fullmatch(_BASELINE, leaf) and max(array.shape) > MOST_UNNAMED_CHANNELS
    return bool(not is_fact(name) or wave or re.fullmatch(_NAMES, leaf))


@lru_cache(maxsize=256)
def heading_of(name: str) -> Channel:
    """By the last part of a path, or for one such as `II/data` by the part that tells more."""
    *parents, leaf = map(parse_heading, name.split("/"))
    if parents and kind(leaf) == "plain" and kind(parents[-1]) in ("ecg", "other"):
        return replace(parents[-1], unit=leaf.unit or parents[-1].unit)
    return leaf


def row_source(cells: Variables, description: Description) -> Source:
    """The recording in one row of a table, whose samples share a cell."""
    signals = [name for name, cell in cells.items() if is_numeric(cell) and cell.size > 1]
    worn = any(re.fullmatch(_WORN, fold(name)) for name in cells)
    if worn and len(signals) == 1 and not is_lead_name(heading_of(signals[0]).name):
        # A watch measures from one arm to the other.
        description = description.over(Description(channels=(Channel("I"),)))
    return source_of(cells, description)


def source_of(variables: Variables, description: Description) -> Source:
    """Arrays as long as the ECG are signals or times. Others give rate, unit, gain and leads."""
    arrays = {
        name: array
        for name, array in variables.items()
        if is_signal(name, array) and len(long_axes(array)) <= 2
    }
    if not arrays:
        raise EcgzooError("holds no array of samples; save the ECG as an array of real numbers")
    main = max(arrays, key=lambda name: _promise(name, arrays[name]))
    length = max(arrays[main].shape)
    if _rows(arrays[main]) > MOST_UNNAMED_CHANNELS:
        raise too_many_rows(long_axes(arrays[main]))
    kept = {
        name: array
        for name, array in arrays.items()
        if max(array.shape) == length and _rows(array) <= MOST_UNNAMED_CHANNELS
    }
    check_samples(length * sum(map(_rows, kept.values())))

    facts, columns, values = _Facts(variables, arrays), [], []
    for name, array in kept.items():
        rows = np.atleast_2d(np.squeeze(array[...]))
        rows = rows if rows.shape[1] == length else rows.T
        if name == main:
            check_not_beats(rows)
        channels = _channels(name, rows, facts, main)
        columns += [Column(c, row[:OPENING_ROWS]) for c, row in zip(channels, rows, strict=True)]
        values += list(rows)

    def fetch(
        signals: list[int], clock: int | None
    ) -> tuple[list[Values], Values | None, list[str]]:
        return [values[i] for i in signals], None if clock is None else values[clock], []

    rates = np.unique(facts.numbers(RATE_FIELD, main) or facts.rates_by_period(main))
    others = [
        name
        for name, array in arrays.items()
        if name not in kept
        and max(array.shape) >= SHORTEST_WORTH_A_WARNING
        and kind(heading_of(name)) in ("ecg", kind(heading_of(main)))
    ]
    warning = f"{len(others)} more of its arrays differ in length, and were left out"
    own = Description(
        float(rates[0]) if len(rates) == 1 else None, warnings=(warning,) * bool(others)
    )
    return open_table(columns, fetch, own.over(description))


def _rows(array: Any) -> int:
    return min(axes) if len(axes := long_axes(array)) == 2 else 1


def _promise(name: str, array: Any) -> tuple[bool, bool, bool, int, bool, int]:
    """Sorts highest the array that is likeliest to be the ECG."""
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


class _Facts:
    """The small variables. Each speaks for the arrays in its own group and below."""

    def __init__(self, variables: Variables, arrays: Variables) -> None:
        self.arrays = arrays
        self.facts = {n: v for n, v in variables.items() if is_fact(n) and not is_signal(n, v)}

    def texts(self, key: str, about: str) -> list[str]:
        found = next((v for v in self._nearest(key, about) if v.dtype.kind == "U"), np.array([]))
        return [str(text).strip() for text in found.ravel()]

    def numbers(self, key: str, about: str) -> list[float]:
        for values in self._nearest(key, about):
            texts = [re.sub(r"(?i) ?hz$", "", str(value).strip()) for value in values.ravel()]
            if all(re.fullmatch(r"-?\d+\.?\d*([eE][-+]?\d\d?)?", text) for text in texts):
                return list(map(float, texts))
        return []

    def rates_by_period(self, about: str) -> list[float]:
        seconds = seconds_in("".join(self.texts(f"(?:{_PERIOD})_units?", about)))
        return [1 / (n * seconds) for n in self.numbers(_PERIOD, about) if seconds and n > 1e-9]

    def _nearest(self, key: str, about: str) -> Iterator[Values]:
        def distance(name: str) -> tuple[bool, int]:
            group = name.rpartition("/")[0]
            return not f"{about}/".startswith(f"{group}/" if group else ""), -len(group)

        for name in sorted(self.facts, key=distance):
            group, _, leaf = name.rpartition("/")
            of_another = group != about and group and group in self.arrays
            if re.fullmatch(key, fold(leaf)) and not of_another:
                values = np.asarray(self.facts[name][...])
                # A table may repeat a fact in every row.
                repeated = values.size > MOST_UNNAMED_CHANNELS and values.dtype != object
                yield np.unique(values) if repeated else values


def _channels(name: str, rows: Values, facts: _Facts, main: str) -> list[Channel]:
    own, count = heading_of(name), len(rows)
    if count == 1 and kind(own) in ("time", "index", "other"):
        return [own]
    names = facts.texts(_NAMES, name)
    names = re.split(r"\s*[,;]\s*", names[0]) if len(names) == 1 and count > 1 else names
    if names == facts.texts("labels", name) and "ecg" not in (
        kind(parse_heading(n)) for n in names
    ):
        names = []  # they are classes
    # Beside an array of several leads, the others are filtered copies, or something else.
    matrix = _rows(facts.arrays[main]) > 1 and kind(heading_of(main)) == "ecg"
    beside = matrix and name != main and not (count == 1 and is_lead_name(own.name))
    if len(names) == count and kind(own) != "other" and not beside:
        channels = [replace(parse_heading(lead), alias=name) for lead in names]
    elif count == 1 or (name != main and not beside) or kind(own) == "other":
        channels = [replace(own, alias=name, is_ecg=False if beside else None)] * count
    else:
        channels = [Channel(alias=name, is_ecg=not beside if matrix else None)] * count

    def each(values: list[Any], otherwise: Any) -> list[Any]:
        return (
            values
            if len(values) == count
            else (values[:1] * (len(set(values)) == 1) or [otherwise]) * count
        )

    units = each(facts.texts(UNIT_FIELD, name), "")
    gains, factors, baselines = (
        each(facts.numbers(key, name), 0) for key in (_GAIN, _FACTOR, _BASELINE)
    )
    described = []
    for channel, unit, gain, factor, zero in zip(
        channels, units, gains, factors, baselines, strict=True
    ):
        unit = channel.unit or own.unit or unit
        step, counts = factor or (gain and 1 / gain), None
        if step and rows.dtype.kind in "iu" and (scale := millivolts_in(unit)):
            counts = Counts(
                step * scale, zero, f"its whole numbers are taken as steps of {step:g} {unit}"
            )
        described.append(replace(channel, unit=unit, counts=counts))
    return described
