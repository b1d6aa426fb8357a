"""Names, units and scales of the channels, where lines above a table list them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ecgzoo.errors import EcgzooError
from ecgzoo.io.description import NAMES_FIELD, UNIT_FIELD
from ecgzoo.io.names import kind, parse_heading
from ecgzoo.io.source import Channel, Counts
from ecgzoo.io.units import fold, millivolts_in

MAX_ECG_RANGE_MV = 50.0  # our choice: a wider input range is no ECG amplifier's
FULL_SCALE = 2**15  # counts to either side of zero, in 16 bits

_ENTRY = re.compile(r"""[#%\s"'-]*+([^\W\d][^=:\t,;"]{0,40})"?[=:\t,;]\s*(.*)""")
_NAMES = rf"{NAMES_FIELD}|labels?|names?|titles?"
_SCALE = (
    r"(?:amplitude |adc |vertical )?(?:resolution|scale|scaling|sensitivity|gain|lsb)(?: ?factor)?"
)
_COUNT = r"(?:lsb|bit|count|digit|adu|unit|step)s?"
_AMOUNT = r"(\d{0,9}[.,]?\d{1,20}(?:e-?\d\d?)?) *"


def is_entry(line: str) -> bool:
    """Whether the line is a key with a value for each channel, which can look like a heading."""
    found = re.match(r"[#%\s]*+([^=:\t,;]+)([=:])(?=\s)", line)
    return bool(found and (found[2] == "=" or re.fullmatch(_NAMES, fold(found[1]))))


def listed_channels(lines: Sequence[str], counts: Collection[int]) -> tuple[Channel, ...]:
    """Find the channels that the lines above a table list. There may be none.

    A key gives its values along one line, or comes once for each channel.

    Args:
        lines: Those above the table.
        counts: The numbers of channels that would fit the table.
    """
    entries = defaultdict(list)
    for line in lines:
        found = _ENTRY.fullmatch(line.strip())
        if found:
            entries[fold(found[1]).strip(" #_0123456789")].append(found[2].strip("\"' \t,;"))

    def lists(key: str) -> Iterator[tuple[str, list[str]]]:
        for name, values in entries.items():
            if re.fullmatch(key, name):
                gaps = [gap for gap in "\t;," if gap in values[0]][:1] or ["\n", " +"]
                across = (re.split(gap, values[0]) for gap in gaps)
                for cells in [values] if len(values) > 1 else across:
                    yield name, [cell.strip("\"' ") for cell in cells]

    channels = _counted_list(lines, counts) or next(
        (
            [parse_heading(name) for name in names]
            for key, names in lists(_NAMES)
            if len(names) in counts and _are_channels(key, names)
        ),
        [Channel()] * min(counts),
    )

    def each(key: str) -> list[str]:
        found = [cells for _, cells in lists(key) if any(map(_mentions_volts, cells))]
        fitting = (cells for cells in found if len(cells) == len(channels) and _are_whole(cells))
        shared = (
            cells * len(channels) for cells in found[:1] if len(cells) == 1 and key != UNIT_FIELD
        )
        return next(fitting, None) or next(shared, [""] * len(channels))

    described = tuple(map(_described, channels, each(UNIT_FIELD), each(_SCALE), each("range")))
    return described if any(channel != Channel() for channel in described) else ()


def _counted_list(lines: Sequence[str], counts: Collection[int]) -> list[Channel]:
    """A line such as `2 channels`, then a line with each one's name and one with its unit."""
    lines = [line.strip('\t,;" ') for line in lines]
    for place, line in enumerate(lines):
        found = re.fullmatch(r"(\d{1,3}) channels?", fold(line))
        count = int(found[1]) if found else 0
        listed = lines[place + 1 : place + 1 + 2 * count]
        if len(listed) == 2 * count and any(map(millivolts_in, listed[1::2])):
            if count not in counts:
                raise EcgzooError(
                    f"lists {count} channels above {max(counts)} columns; export it again"
                )
            return list(map(Channel, listed[::2], listed[1::2]))
    return []


def _are_channels(key: str, names: list[str]) -> bool:
    """Whether `names` are channels, since anything may stand under a key such as `Name`."""
    if any(not re.search(r"[^\W\d]", name) for name in names):
        return False
    kinds = {kind(parse_heading(name)) for name in names}
    return "ecg" in kinds or bool(re.fullmatch(r"(?:channel|column) ?(?:title|name|label)s?", key))


def _mentions_volts(cell: str) -> bool:
    return any(millivolts_in(word) for word in re.split(r"[\d\s/]+", cell) if word)


def _are_whole(cells: list[str]) -> bool:
    """Whether no amount was cut in two, at its space or its decimal comma."""
    return not any(cell.replace(".", "").isdigit() for cell in cells)


def _described(channel: Channel, unit: str, scale: str, span: str) -> Channel:
    """Give a channel its unit, and the scale that applies if its samples are whole numbers."""
    unit, counts = channel.unit or unit, None
    scale = fold(scale)
    gain = re.fullmatch(rf"{_AMOUNT}(?:{_COUNT})? *(?:/|per) *(\S+)", scale)
    step = re.fullmatch(rf"{_AMOUNT}([^\s/]+)( *(?:/|per) *{_COUNT})?", scale)
    gain_unit = millivolts_in(gain[2]) if gain else None
    step_unit = millivolts_in(step[2]) if step else None
    if gain and gain_unit and _number(gain[1]):
        counts = Counts(gain_unit / _number(gain[1]))
    elif step and step_unit and (step[3] or not unit):
        counts = Counts(step_unit * _number(step[1]))
    if counts and counts.millivolts:
        warning = f"its whole numbers are taken as steps of {counts.millivolts * 1000:.4g} µV"
        return replace(channel, unit=unit, counts=replace(counts, warning=warning))
    found = re.fullmatch(rf"(?:±|\+/?-)? *{_AMOUNT}(\S+)", span)
    reach = _number(found[1]) * (millivolts_in(found[2]) or 0) if found else 0
    if found and not unit and 0 < reach <= MAX_ECG_RANGE_MV:
        warning = f"its counts are taken as 16 bits over ±{reach:g} mV (--units sets it)"
        # In a range of microvolts, whole numbers are as likely to be microvolts.
        counts = (
            Counts(reach / FULL_SCALE, warning=warning)
            if _number(found[1]) <= MAX_ECG_RANGE_MV
            else None
        )
        return replace(channel, unit=found[2], counts=counts)
    return replace(channel, unit=unit)


def _number(text: str) -> float:
    return float(text.replace(",", "."))
