"""Where the samples of a text file start, and what its columns are called."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from statistics import median_high

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.description import Description
from ecgzoo.io.names import is_lead_name, kind, parse_heading
from ecgzoo.io.source import Channel
from ecgzoo.io.table import Column, check_one_row_a_moment, is_clock, signal_places
from ecgzoo.io.text.cells import SPACES, Dialect, Row, clock_seconds, filled_width
from ecgzoo.io.text.channel_lists import is_entry, listed_channels
from ecgzoo.io.text.first_rows import (
    MIN_NUMERIC_ROWS,
    are_surely_samples,
    is_damaged_number,
    is_pandas_heading,
    is_row_of_counts,
    resembling_samples,
)
from ecgzoo.io.text.preamble import is_setting, parse_preamble
from ecgzoo.io.units import millivolts_in, seconds_in
from ecgzoo.leads import KNOWN_LEADS, canonical_lead

Parser = Callable[[str], float | None]

PERSONAL = re.compile(r"name|nom|patient|birth|dob\b|geb|subject", re.IGNORECASE)
_RULE = re.compile(r"\s*---[-\s,;|]*")  # it closes a header, and is no missing sample
# Negative numbers as accountants write them: (12) or 12-.
_BRACKETED_NEGATIVE = re.compile(r"\([\d.,]+\)|[\d.,]+-")
_OF_A_SENSOR = re.compile(r"(?i)\b(?:channel|sensor|signal|input|electrode|left|right|chest)\b")
_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|\d:\d\d")


@dataclass(frozen=True)
class Layout:
    """The shape of a text file's table."""

    start: int
    """Lines before the first sample."""
    parsers: dict[int, Parser]
    """For each cell of a row that holds a number or a time."""
    columns: list[Column]
    """One for each parser."""
    description: Description
    cells: int
    """In a whole row: as many as there are headings, or as most rows fill."""
    private: bool
    """Its headings may be a title or a person's name."""


def find_layout(lines: Sequence[str], dialect: Dialect) -> Layout:
    """Find the headings, the first sample and the columns in the opening `lines` of a file."""
    rows = [dialect.split(line) for line in lines]
    filled = [i for i, row in enumerate(rows) if any(row)]
    body = [rows[i] for i in filled[len(filled) // 2 :]]
    parsers = _parsers(body, dialect)
    parsed = {i: _values(rows[i], parsers) for i in filled}
    numeric = [None not in values for values in parsed.values()]
    starts = (
        n for n, i in enumerate(filled) if not (_RULE.fullmatch(lines[i]) or is_entry(lines[i]))
    )
    first = next((n for n in starts if all(numeric[n : n + MIN_NUMERIC_ROWS])), None)
    if first is None or not parsers:
        raise EcgzooError("has no column of plain numbers; pass a file with an ECG as numbers")
    start = filled[first]
    width = 1 + max(i for i in parsers if _share_filled(body, i) >= 0.5 or i == min(parsers))
    above = {
        i: _heading_cells(lines[i], dialect, rows[start])
        for i in filled[:first]
        if not is_setting(lines[i]) and not is_entry(lines[i])
    }
    warnings: list[str] = []
    names: Row = []
    below: list[Row] = []
    heading = _find_heading(above, parsers, width, start)
    if heading is None or not _names_columns(above[heading], parsers):
        # With no heading to go by, a word in the first rows would make a title of them all.
        nearest = takewhile(above.__contains__, range(start - 1, -1, -1))
        full = {i: parsed[i] for i in nearest if filled_width(rows[i]) == width}
        alike = resembling_samples(full, [parsed[i] for i in filled[first:]])
        if are_surely_samples([parsed[i] for i in alike]):
            start = min(alike)
            above = {i: row for i, row in above.items() if i < start}
            heading = _find_heading(above, parsers, width, start)
        elif alike and (heading is None or heading > min(alike)):
            warnings.append(f"line {min(alike) + 1} is taken as a title, but may be a sample")
    if heading is not None:
        # A damaged first row is still a row.
        damaged = [i for i in above if i > heading and _has_number(rows[i], parsers)]
        start = min((i for i in damaged if len(rows[i]) >= width), default=start)
        names, below = above[heading], [above[i] for i in above if heading < i < start]
    elif start - 1 in above and is_damaged_number(above[start - 1]):
        start -= 1
    elif is_pandas_heading(rows[start], [rows[i] for i in filled[first + 1 :]]):
        start += 1
    if names and dialect.separator == "," and len(names) < width:
        raise EcgzooError(f"line {start + 1} has more cells than headings; save it with semicolons")
    for i, name in enumerate(names):
        if is_lead_name(parse_heading(name).name):  # even if it starts empty, or holds text
            parsers.setdefault(i, dialect.number)
        else:
            check_one_row_a_moment(name, [_cell(row, i) for row in body])
    preamble_lines = [lines[i] for i in range(start) if i != heading]
    if is_row_of_counts([row for i, row in parsed.items() if i >= start]):
        warnings.append(f"line {start + 1} is taken as the numbers of samples, not as a sample")
        start += 1

    opening = [row for i, row in parsed.items() if i >= start]
    values = np.array(opening, dtype=float).reshape(len(opening), len(parsed[filled[0]]))
    openings = dict(zip(parsers, values.T, strict=False))
    parsers = dict(sorted(parsers.items()))
    columns = []
    for i, parse in parsers.items():
        column = openings.get(i, np.empty(0))
        channel = _channel(_cell(names, i), [_cell(row, i) for row in below])
        columns.append(Column(Channel("time", "s") if parse is clock_seconds else channel, column))
    preamble = parse_preamble(preamble_lines, dialect.decimal)
    counts = {len(places) for places in signal_places(columns) if places}
    listed = listed_channels(preamble_lines, counts)
    description = Description(preamble.fs, preamble.unit, listed, (*preamble.warnings, *warnings))
    cells = max(filled_width(names), median_high(map(filled_width, body)))
    private = _may_be_personal(names) and not any(channel.name for channel in listed[1:])
    return Layout(start, parsers, _with_lead(columns, preamble.lead), description, cells, private)


def _may_be_personal(headings: Row) -> bool:
    """Whether the headings may be a person's name, and so must never be repeated."""
    cells = [cell for cell in headings if cell]
    if len(cells) < 2:
        return not all(re.fullmatch(r"[a-z]+[_\d]\w*", cell) for cell in cells)
    known = [c for c in cells if kind(parse_heading(c)) != "unknown" or _OF_A_SENSOR.search(c)]
    if not all(map(PERSONAL.search, known)):
        return False
    return any(
        PERSONAL.search(cell) or cell.istitle() or cell.isupper()
        for cell in cells
        if not re.search(r"\d", cell)
    )


def _find_heading(
    above: dict[int, Row], parsers: dict[int, Parser], width: int, start: int
) -> int | None:
    """The last line that names a lead or time in the block of text nearest to the samples."""
    shaped = [
        i for i, row in above.items() if not _has_number(row, parsers) and _may_head(row, width)
    ]
    if not shaped:
        return None
    nearest = takewhile(above.__contains__, range(shaped[-1], -1, -1))
    known = [i for i in nearest if i in shaped and _names_columns(above[i], parsers)]
    alone = len(parsers) == 1 and kind(parse_heading(above[shaped[-1]][0])) == "other"
    if known and not alone:
        return known[0]
    return shaped[-1] if shaped[-1] + 1 == start else None


def _values(row: Row, parsers: dict[int, Parser]) -> list[float | None]:
    return [parse(_cell(row, i)) for i, parse in parsers.items()]


def _has_number(row: Row, parsers: dict[int, Parser]) -> bool:
    return any(value is not None and not math.isnan(value) for value in _values(row, parsers))


def _cell(row: Row, place: int) -> str:
    return row[place] if place < len(row) else ""


def _share_filled(rows: Sequence[Row], place: int) -> float:
    return sum(_cell(row, place) != "" for row in rows) / len(rows)


def _parsers(body: Sequence[Row], dialect: Dialect) -> dict[int, Parser]:
    """Choose a parser for each column that is mostly numbers or times."""
    parsers: dict[int, Parser] = {}
    for place in range(max(map(len, body), default=0)):
        cells = [row[place] for row in body if _cell(row, place)]
        for parse in (dialect.number, clock_seconds):
            if sum(parse(cell) is not None for cell in cells) > len(cells) / 2:
                parsers[place] = parse
                break
        else:  # numbers that are not read must be refused, and not left out as a column of words
            if sum(bool(_BRACKETED_NEGATIVE.fullmatch(cell)) for cell in cells) > len(cells) / 4:
                parsers[place] = dialect.number
    return parsers


def _heading_cells(line: str, dialect: Dialect, first_row: Row) -> Row:
    cells = dialect.split(re.sub(r"^[#%] *(?=[^\s,;])", "", line))
    if dialect.separator == SPACES and len(cells) > len(first_row):
        cells = re.split(r" {2,}", line.strip("# \n"))
    if len(cells) == len(first_row) - 1 and first_row[0] == "1" and '"' in line:
        return ["", *cells]  # R gives its row numbers no heading
    return cells


def _may_head(row: Row, width: int) -> bool:
    """Whether a row may be the headings, and is neither a title nor a key with its value."""
    cells = [cell for cell in row if cell]
    if not cells or (len(cells) == 2 and PERSONAL.search(cells[0])):
        return False
    if is_damaged_number(row) or any(_DATE.search(cell) for cell in cells):
        return False
    if width == 1:
        return not re.search("[,;:=]", cells[0])
    return len(cells) > 1 or not row[0]


def _names_columns(row: Row, parsers: dict[int, Parser]) -> bool:
    channels = [parse_heading(_cell(row, i)) for i in parsers]
    telling = ("ecg", "time") if len(parsers) > 1 else ("ecg",)
    return any(c.name and not _is_unit(c.name) and kind(c) in telling for c in channels)


def _is_unit(cell: str) -> bool:
    return bool(millivolts_in(cell) or seconds_in(cell))


def _channel(heading: str, below: Sequence[str]) -> Channel:
    channel = parse_heading(heading)
    unit = next((cell for cell in below if _is_unit(cell)), "")
    return replace(channel, unit=channel.unit or unit)


def _with_lead(columns: list[Column], lead: str) -> list[Column]:
    """Give a lone signal the lead that the lines above it name."""
    signals = [c for place, c in enumerate(columns) if not is_clock(c, place, len(columns))]
    signals = [c for c in signals if kind(c.channel) in ("ecg", "plain", "unknown")]
    if lead and len(signals) == 2 and not any(c.channel.name for c in signals):
        parts = signals[1].opening[np.isfinite(signals[1].opening)]
        if np.isin(parts, np.arange(1000)).all() and parts.max(initial=0) > 500:
            raise EcgzooError(
                "a spreadsheet has split its numbers at their decimal commas; pass the original"
            )
    if not lead or len(signals) != 1 or canonical_lead(signals[0].channel.name) in KNOWN_LEADS:
        return columns
    named = replace(signals[0], channel=replace(signals[0].channel, name=lead))
    return [named if column is signals[0] else column for column in columns]
