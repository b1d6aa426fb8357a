"""What a file says about its columns apart from their headings, and how JSON says it."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ecgzoo.io.decoding import open_text
from ecgzoo.io.gains import (
    BASELINE_FIELD,
    FACTOR_FIELD,
    GAIN_FIELD,
    Gain,
    sensor_counts,
)
from ecgzoo.io.names import is_lead_name, kind
from ecgzoo.io.source import Channel, Counts
from ecgzoo.io.units import fold, millivolts_in

RATE_KEY = (
    r"(?:(?:ecg[ _])?sampl(?:e|ing)[ _-]?(?:rate|freq\w*)|samples per second|s_?(?:rate|freq)|fs|sr"
    r"|messrate|abtast(?:rate|frequenz)|[eé]chantillonnage|muestreo|campionamento|amostragem"
    r"|próbkowania|дискретизации|采样率|取樣率|サンプリング(?:レート|周波数)|샘플링? ?(?:속도|률))"
)
# A field that holds one number and is called just `frequency` can only be the rate.
RATE_FIELD = rf"(?:{RATE_KEY}|freq|frequency)(?:[ _]*[(\[]?hz[)\]]?)?"
NAMES_FIELD = (
    r"(?:columns?|leads?|channels?|ch|sig(?:nal)?)(?:[ _]?(?:names?|labels?|titles?|order))?"
)
UNIT_FIELD = r"(?:(?:channel|signal|physical)[ _]?)?units?(?:[ _]?names?)?"
MAX_JSON_CHARACTERS = 2**22  # our choice, far more than any description of channels


@dataclass(frozen=True)
class Description:
    """The rate, unit and channels that a file states apart from its column headings.

    `channels` has one for each column, or for each that is not time; or it is empty.
    """

    fs: float | None = None
    unit: str = ""
    channels: tuple[Channel, ...] = ()
    warnings: tuple[str, ...] = ()
    counts: Counts | None = None
    """The scale of every column of whole numbers that has none of its own."""

    def over(self, other: "Description") -> "Description":
        """This one, with `other` standing in for what it leaves out."""
        return Description(
            self.fs or other.fs,
            self.unit or other.unit,
            self.channels or other.channels,
            (*self.warnings, *other.warnings),
            self.counts or other.counts,
        )


def leading_json(text: str) -> tuple[Any, int]:
    """The JSON object that `text` starts with and where it ends, or None and 0."""
    try:
        content, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):
        return None, 0
    return (content, end) if isinstance(content, dict) else (None, 0)


def describe_by_sidecars(paths: Sequence[Path]) -> Description:
    """Read the JSON files beside a recording. Where they give the same key, the first counts."""
    merged: dict[str, Any] = {}
    warnings = []
    for path in paths:
        with open_text(path) as file:
            content, _ = leading_json(file.read(MAX_JSON_CHARACTERS).lstrip())
        merged = (content or {}) | merged
        if content is None:
            warnings.append(f"{path.name} is no JSON object, and was ignored")
    return replace(describe_by_json(merged), warnings=tuple(warnings))


def describe_by_json(content: Mapping[str, Any]) -> Description:
    """Find the rate, unit and channels in a JSON object and in the objects within it."""
    objects = list(_objects(content))
    rates = {_number(found, RATE_FIELD) for found in objects} - {0.0}
    devices = sorted(objects, key=lambda found: str(found.get("position", "")))
    channels = tuple(channel for found in devices for channel in _channels(found))
    unit = _field(content, UNIT_FIELD)
    unit = unit if isinstance(unit, str) else ""
    fs = rates.pop() if len(rates) == 1 else None
    return Description(fs, unit, channels, counts=_counts(content, unit))


def sensor_channel(column: str, sensor: str, unit: str, bits: float) -> Channel:
    """Describe an input of a device that says which sensor is plugged into each.

    Args:
        column: The input's own name, such as `A2`.
        sensor: Such as `ECG` or `EDA`. One that says nothing, such as `RAW`, leaves the name.
        unit: Empty if the samples are converter counts.
        bits: Of the converter, or 0 if they are not known.
    """
    channel = Channel(sensor, unit, alias=column)
    if kind(channel) == "other":
        return channel
    if kind(channel) != "ecg":
        channel = Channel(column, unit)
    return channel if millivolts_in(unit) else replace(channel, counts=sensor_counts(bits))


def _counts(content: Mapping[str, Any], unit: str) -> Counts | None:
    gain = _number(content, GAIN_FIELD)
    step = _number(content, FACTOR_FIELD) or (1 / gain if gain else 0)
    return Gain(step, unit, _number(content, BASELINE_FIELD)).counts(unit) if step else None


def _number(content: Mapping[str, Any], key: str) -> float:
    """The number under a key that matches `key`, or 0 if there is none."""
    value = str(_field(content, key))
    return float(value) if re.fullmatch(r"-?\d{1,9}(\.\d*)?(e-\d\d?)?", value) else 0.0


def _objects(content: Mapping[str, Any], depth: int = 3) -> Iterator[Mapping[str, Any]]:
    yield content
    for value in content.values():
        if isinstance(value, dict) and depth:
            yield from _objects(value, depth - 1)


def _field(content: Any, key: str) -> Any:
    items = content.items() if isinstance(content, dict) else ()
    return next((value for name, value in items if re.fullmatch(key, fold(name))), None)


def _list(content: Mapping[str, Any], key: str, of: type | tuple[type, ...]) -> list[Any]:
    lists = (value for name, value in content.items() if re.fullmatch(key, fold(name)))
    return next((v for v in lists if isinstance(v, list) and all(isinstance(i, of) for i in v)), [])


def _channels(content: Mapping[str, Any]) -> Iterator[Channel]:
    columns = _list(content, "columns?", str) or _list(content, NAMES_FIELD, (str, dict))
    units, bits = _list(content, UNIT_FIELD, str), _list(content, "resolution|bits", int)
    inputs = _list(content, "labels?", str)
    sensors = dict(zip(inputs, _list(content, "sensors?", str), strict=False))
    for place, column in enumerate(columns):
        name = column if isinstance(column, str) else str(_field(column, "name|label") or "")
        own = _field(content.get(name) if isinstance(column, str) else column, UNIT_FIELD)
        unit = own if isinstance(own, str) else ""
        if len(units) == len(columns):
            unit = units[place]
        if name in sensors:
            # The bits are listed for all columns, or only for those with a sensor.
            listed = columns if len(bits) == len(columns) else inputs
            depth = dict(zip(map(str, listed), bits, strict=False)).get(name, 0)
            yield sensor_channel(name, sensors[name], unit, depth)
        elif sensors and is_lead_name(name):
            yield Channel(f"{name} input", unit)  # DI is a digital input, not the French for I
        else:
            yield Channel(name, unit)
