"""The small variables beside an array of samples, which give its rate, unit, gain and leads."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ecgzoo.io.description import NAMES_FIELD, RATE_FIELD, UNIT_FIELD
from ecgzoo.io.gains import BASELINE_FIELD, FACTOR_FIELD, GAIN_FIELD, OFFSET_FIELD, Gain
from ecgzoo.io.limits import MAX_CHANNELS
from ecgzoo.io.table import Values
from ecgzoo.io.units import fold, seconds_in

Variables = Mapping[str, Any]
"""Arrays, or what has their `shape` and `dtype` and gives one when indexed, by path (`ecg/fs`)."""

LABELS_FIELD = rf"{NAMES_FIELD}|labels|block0_items"  # the last is pandas's for a frame's headings
WORN_FIELD = r"wear[ _]?position"
SENSOR_FIELD = "sensor"
BITS_FIELD = "resolution"
NETCDF_FILL = 9.969209968386869e36  # what netCDF leaves in floats that were never written

_PERIOD = "isi|sampl(?:e|ing)_(?:interval|period)"
_FILL = "_?fill_?value|missing_value"
_CHANNEL_FACTOR = "channel_conversion"  # NWB applies it on top of `conversion`
_FACTS = re.compile(
    f"{RATE_FIELD}|{UNIT_FIELD}|{LABELS_FIELD}|{WORN_FIELD}|{SENSOR_FIELD}|{BITS_FIELD}"
    f"|{GAIN_FIELD}|{BASELINE_FIELD}|{FACTOR_FIELD}|{OFFSET_FIELD}|{_CHANNEL_FACTOR}|{_FILL}"
    f"|(?:{_PERIOD})(?:_units?)?"
)


@lru_cache(maxsize=256)
def is_fact(name: str) -> bool:
    """Whether a variable of this name may give a rate, a unit, a gain or the leads' names."""
    return bool(_FACTS.fullmatch(fold(name.rpartition("/")[2])))


def for_each(values: list[Any], count: int, otherwise: Any) -> list[Any]:
    """Give a value for each channel.

    Args:
        values: One for each channel, or one for all.
        count: The number of channels.
        otherwise: Stands in if `values` is neither.
    """
    if len(values) == count:
        return values
    return [values[0] if len(set(values)) == 1 else otherwise] * count


class Facts:
    """A file's metadata. Each fact holds for its own group and below, and the nearest counts.

    The methods take `key`, a pattern for a fact's name, and `about`, the path of an array.
    """

    def __init__(self, facts: Variables, arrays: Variables) -> None:
        self.facts, self.arrays = facts, arrays

    def texts(self, key: str, about: str) -> list[str]:
        """Find the nearest fact that is text. The list is empty if there is none."""
        found = next((v for v in self._nearest(key, about) if v.dtype.kind == "U"), np.array([]))
        return [str(text).strip() for text in found.ravel()]

    def own_text(self, key: str, about: str) -> str:
        """The text of an attribute of the array itself, and not of a group around it."""
        for name, value in self.facts.items():
            group, _, leaf = name.rpartition("/")
            if group == about and value.dtype.kind == "U" and re.fullmatch(key, fold(leaf)):
                return "".join(value.ravel()[:1]).strip()
        return ""

    def numbers(self, key: str, about: str) -> list[float]:
        """Find the nearest fact that is numbers, perhaps stored as text. The list may be empty."""
        for values in self._nearest(key, about):
            texts = [re.sub(r"(?i) ?hz$", "", str(value).strip()) for value in values.ravel()]
            if all(re.fullmatch(r"-?\d+\.?\d*([eE][-+]?\d\d?)?", text) for text in texts):
                return list(map(float, texts))
        return []

    def rate(self, about: str) -> float | None:
        """Hertz, if the file gives one rate or one period."""
        rates = set(self.numbers(RATE_FIELD, about))
        seconds = seconds_in("".join(self.texts(f"(?:{_PERIOD})_units?", about)))
        if seconds and not rates:
            rates = {1 / (n * seconds) for n in self.numbers(_PERIOD, about) if n > 1e-9}
        return rates.pop() if len(rates) == 1 else None

    def gains(self, about: str, units: list[str]) -> list[Gain | None]:
        """The stated gain of each row of the array, whose `units` are given."""

        def each(key: str, otherwise: float = 0.0) -> list[float]:
            return for_each(self.numbers(key, about), len(units), otherwise)

        gains, baselines = each(GAIN_FIELD), each(BASELINE_FIELD)
        factors, offsets = each(FACTOR_FIELD), each(OFFSET_FIELD)
        corrections = each(_CHANNEL_FACTOR, 1.0)
        stated: list[Gain | None] = []
        for row, unit in enumerate(units):
            factor = factors[row] * corrections[row]
            if factor:
                stated.append(Gain(factor, unit, baselines[row], offsets[row], is_factor=True))
            else:
                stated.append(Gain(1 / gains[row], unit, baselines[row]) if gains[row] else None)
        return stated

    def with_gaps(self, about: str, rows: Values) -> Values:
        """`rows`, with NaN for the values that the file marks as missing."""
        marks = [v.ravel() for v in self._nearest(_FILL, about) if v.dtype.kind in "iuf"]
        if rows.dtype.kind == "f" and rows.itemsize >= 4:
            marks.append(np.array([NETCDF_FILL]))
        for mark in marks:
            with np.errstate(over="ignore"):
                missing = np.isin(rows, mark.astype(rows.dtype) if rows.dtype.kind == "f" else mark)
            if missing.any():
                rows = np.where(missing, np.nan, rows)
        return rows

    def _nearest(self, key: str, about: str) -> Iterator[Values]:
        def is_around(group: str) -> bool:
            return not group or f"{about}/".startswith(f"{group}/")

        own_leaf = about.rpartition("/")[2]
        paths = [(name, *name.rpartition("/")[::2]) for name in self.facts]
        called = [(name, group) for name, group, leaf in paths if re.fullmatch(key, fold(leaf))]
        for name, group in sorted(called, key=lambda pair: (not is_around(pair[1]), -len(pair[1]))):
            of_another = group in self.arrays or f"{group}/{own_leaf}" in self.arrays
            if is_around(group) or not of_another:
                values = np.asarray(self.facts[name][...])
                # A table may repeat a fact in every row.
                repeated = values.size > MAX_CHANNELS and values.dtype != object
                yield np.unique(values) if repeated else values
