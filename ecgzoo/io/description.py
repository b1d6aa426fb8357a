"""What a file says about its columns apart from their headings, and how JSON says it."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ecgzoo.io.decoding import open_text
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
LONGEST_JSON = 2**22

# The ECG sensors that OpenSignals describes by bits alone span this much, to within 2%.
_SENSOR_MILLIVOLTS = 3.0


@dataclass(frozen=True)
class Description:
    """`channels` has one for each column, or for each that is not time; or it is empty."""

    fs: float | None = None
    unit: str = ""
    channels: tuple[Channel, ...] = ()
    warnings: tuple[str, ...] = ()

    def over(self, other: "Description") -> "Description":
        """This one, with `other` standing in for what it leaves out."""
        return Description(
            self.fs or other.fs,
            self.unit or other.unit,
            self.channels or other.channels,
            (*self.warnings, *other.warnings),
        )


def leading_json(text: str) -> tuple[Any, int]:
    """The JSON object that `text` starts with and where it ends, or None and 0."""
    try:
        content, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):
        return None, 0
    return (content, end) if isinstance(content, dict) else (None, 0)


def describe_by_sidecars(paths: Sequence[Path]) -> Description:
    """Of JSON files that give the same key, the first counts."""
    merged: dict[str, Any] = {}
    warnings = []
    for path in paths:
        with open_text(path) as file:
            content, _ = leading_json(file.read(LONGEST_JSON).lstrip())
        merged = (content or {}) | merged
        if content is None:
            warnings.append(f"{path.name} is no JSON object, and was ignored")
    return replace(describe_by_json(merged), warnings=tuple(warnings))


def describe_by_json(content: Mapping[str, Any]) -> Description:
    """Objects at any depth may give the rate. Several devices' columns follow each other."""
    objects = list(_objects(content))
    rates = {
        float(value)
        for found in objects
        if re.fullmatch(r"\d{1,9}(\.\d*)?", value := str(_field(found, RATE_FIELD)))
    }
    devices = sorted(objects, key=lambda found: str(found.get("position", "")))
    channels = tuple(channel for found in devices for channel in _channels(found))
    unit = _field(content, UNIT_FIELD)
    return Description(
        rates.pop() if len(rates) == 1 else None, unit if isinstance(unit, str) else "", channels
    )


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
        unit = units[place] if len(units) == len(columns) else own if isinstance(own, str) else ""
        sensor = Channel(sensors.get(name, ""), unit, alias=name)
        if kind(sensor) not in ("ecg", "other"):
            # Where sensors are listed, DI is a digital input and not the French for lead I.
            yield Channel(f"{name} input" if sensors and is_lead_name(name) else name, unit)
            continue
        # The bits are listed for all columns, or only for those with a sensor.
        listed = columns if len(bits) == len(columns) else inputs
        depth = dict(zip(map(str, listed), bits, strict=False)).get(name, 0)
        if kind(sensor) == "ecg" and 0 < depth <= 32 and not millivolts_in(unit):
            warning = f"its {depth}-bit counts are taken to span {_SENSOR_MILLIVOLTS:g} mV"
            step = _SENSOR_MILLIVOLTS / 2**depth
            sensor = replace(
                sensor, counts=Counts(step, 2 ** (depth - 1), f"{warning} (--units sets it)")
            )
        yield sensor
