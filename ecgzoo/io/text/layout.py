"""Where the samples of a text file start, and what its columns are called."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from statistics import median_high

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.names import is_lead_name, kind, parse_heading
from ecgzoo.io.source import Channel
from ecgzoo.io.table import Column, is_clock
from ecgzoo.io.text.cells import SPACES, Dialect, clock_seconds
from ecgzoo.io.text.preamble import Preamble, is_setting, parse_preamble
from ecgzoo.io.units import fold, millivolts_in, seconds_in
from ecgzoo.leads import KNOWN_LEADS, LEAD_WORD, canonical_lead

Parser = Callable[[str], float | None]
Row = list[str]

# Rows of numbers in a row that mark the end of the preamble.
SOLID_RUN = 5
_PERSONAL = re.compile(r"name|nom|patient|birth|dob\b|geb|subject", re.IGNORECASE)
_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|\d:\d\d")
_DAMAGED_NUMBER = re.compile(r"(?=.*\d[.,]\S?\d)(?!.*[.,].*[.,])[-+]?[\d.,]+[^-\d\sVs][\d.,]*")
_LEAD_COLUMN = rf"{LEAD_WORD}|channel|kanal"


@dataclass(frozen=True)
class Layout:
    start: int
    """Lines before the first sample."""
    parsers: dict[int, Parser]
    """For each cell of a row that holds a number or a time."""
    columns: list[Column]
    """One for each parser."""
    preamble: Preamble
    cells: int
    """In a whole row: as many as there are headings, or as most rows fill."""


def find_layout(lines: Sequence[str], dialect: Dialect) -> Layout:
    """`lines` is the opening of the file."""
    rows = [dialect.split(line) for line in lines]
    filled = [i for i, row in enumerate(rows) if any(row)]
    body = [rows[i] for i in filled[len(filled) // 2 :]]
    parsers = _parsers(body, dialect)
    parsed = {i: _values(rows[i], parsers) for i in filled}
    solid = [None not in values for values in parsed.values()]
    first = next((n for n in range(len(filled)) if all(solid[n : n + SOLID_RUN])), None)
    if first is None or not parsers:
        raise EcgzooError("has no column of plain numbers; pass a file with an ECG as numbers")
    start = filled[first]
    width = 1 + max(i for i in parsers if _share_filled(body, i) >= 0.5 or i == min(parsers))
    above = {
        i: _heading_cells(lines[i], dialect, rows[start])
        for i in filled[:first]
        if not is_setting(lines[i])
    }
    names: Row = []
    below: list[Row] = []
    if (heading := _find_heading(above, parsers, width, start)) is not None:
        # A damaged first row is still a row.
        damaged = [i for i in above if i > heading and _has_number(rows[i], parsers)]
        start = min((i for i in damaged if len(rows[i]) >= width), default=start)
        names, below = above[heading], [above[i] for i in above if heading < i < start]
    elif start - 1 in above and _is_damaged_number(above[start - 1]):
        start -= 1
    elif _is_pandas_heading(rows[start], [rows[i] for i in filled[first + 1 :]]):
        start += 1
    if names and dialect.separator == "," and len(names) < width:
        raise EcgzooError(f"line {start + 1} has more cells than headings; save it with semicolons")
    for i, name in enumerate(names):
        if is_lead_name(parse_heading(name).name):  # even if it starts empty, or holds text
            parsers.setdefault(i, dialect.number)
        elif re.fullmatch(_LEAD_COLUMN, fold(name)) and 1 < len({_cell(r, i) for r in body}) < 16:
            raise EcgzooError("has its leads in rows of their own; save one column per lead")

    opening = [row for i, row in parsed.items() if i >= start]
    values = np.array(opening, dtype=float).reshape(len(opening), len(parsed[filled[0]]))
    openings = dict(zip(parsers, values.T, strict=False))
    parsers = dict(sorted(parsers.items()))
    columns = []
    for i, parse in parsers.items():
        column = openings.get(i, np.empty(0))
        channel = _channel(_cell(names, i), [_cell(row, i) for row in below])
        columns.append(Column(Channel("time", "s") if parse is clock_seconds else channel, column))
    preamble = parse_preamble([lines[i] for i in range(start) if i != heading], dialect.decimal)
    usual = median_high(map(filled_width, body))
    cells = max(filled_width(names), usual)
    return Layout(start, parsers, _with_preamble(columns, preamble), preamble, cells)


def filled_width(row: Row) -> int:
    """Cells up to the last one that holds anything."""
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)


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
    parsers: dict[int, Parser] = {}
    for place in range(max(map(len, body), default=0)):
        cells = [cell for row in body if (cell := _cell(row, place))]
        for parse in (dialect.number, clock_seconds):
            if sum(parse(cell) is not None for cell in cells) > len(cells) / 2:
                parsers[place] = parse
                break
    return parsers


def _heading_cells(line: str, dialect: Dialect, first_row: Row) -> Row:
    cells = dialect.split(re.sub(r"^[#%] *(?=[^\s,;])", "", line))
    if dialect.separator == SPACES and len(cells) > len(first_row):
        cells = re.split(r" {2,}", line.strip("# \n"))
    if len(cells) == len(first_row) - 1 and first_row[0] == "1" and '"' in line:
        return ["", *cells]  # R gives its row numbers no heading
    return cells


def _may_head(row: Row, width: int) -> bool:
    """Not a title, and not a key with its value."""
    cells = [cell for cell in row if cell]
    if not cells or (len(cells) == 2 and _PERSONAL.search(cells[0])):
        return False
    if _is_damaged_number(row) or any(_DATE.search(cell) for cell in cells):
        return False
    if width == 1:
        return not re.search("[,;:=]", cells[0])
    return len(cells) > 1 or not row[0]


def _is_damaged_number(row: Row) -> bool:
    """A lone cell such as `0.1x25`, which is a first sample and no heading."""
    return filled_width(row) == 1 and bool(_DAMAGED_NUMBER.fullmatch(row[0]))


def _names_columns(row: Row, parsers: dict[int, Parser]) -> bool:
    channels = [parse_heading(_cell(row, i)) for i in parsers]
    telling = ("ecg", "time") if len(parsers) > 1 else ("ecg",)
    return any(c.name and not _is_unit(c.name) and kind(c) in telling for c in channels)


def _is_unit(cell: str) -> bool:
    return bool(millivolts_in(cell) or seconds_in(cell))


def _is_pandas_heading(row: Row, later: Sequence[Row]) -> bool:
    """pandas numbers the columns that have no name."""
    indexed = len(row) > 1 and row[0] == ""
    cells = row[indexed:]
    if cells != [str(i) for i in range(len(cells))]:
        return False
    return indexed or len(cells) > 2 or all("." in cell for row in later for cell in row[-1:])


def _channel(heading: str, below: Sequence[str]) -> Channel:
    channel = parse_heading(heading)
    unit = next((cell for cell in below if _is_unit(cell)), "")
    return replace(channel, unit=channel.unit or unit)


def _with_preamble(columns: list[Column], preamble: Preamble) -> list[Column]:
    """Give signals the preamble's unit, and a lone one its lead."""
    signals = [c for place, c in enumerate(columns) if not is_clock(c, place, len(columns))]
    signals = [c for c in signals if kind(c.channel) in ("ecg", "plain", "unknown")]
    if preamble.lead and len(signals) == 2 and not any(c.channel.name for c in signals):
        parts = signals[1].opening[np.isfinite(signals[1].opening)]
        if np.isin(parts, np.arange(1000)).all() and parts.max(initial=0) > 500:
            raise EcgzooError(
                "a spreadsheet has split its numbers at their decimal commas; pass the original"
            )

    def filled_in(column: Column) -> Column:
        if not any(column is signal for signal in signals):
            return column
        name, unit = column.channel.name, column.channel.unit
        if len(signals) == 1 and canonical_lead(name) not in KNOWN_LEADS:
            name = preamble.lead or name
        return replace(column, channel=Channel(name, unit or preamble.unit))

    return [filled_in(column) for column in columns]
