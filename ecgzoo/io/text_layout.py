"""Where the samples of a text file start, and what its columns are called."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.cells import NO_SEPARATOR, SPACES, Dialect, clock_seconds
from ecgzoo.io.names import kind, parse_heading
from ecgzoo.io.preamble import Preamble, is_setting, parse_preamble
from ecgzoo.io.source import Channel
from ecgzoo.io.table import Column
from ecgzoo.io.units import millivolts_in, seconds_in
from ecgzoo.leads import KNOWN_LEADS, canonical_lead

Parser = Callable[[str], float | None]
Row = list[str]

# Rows of numbers in a row that mark the end of the preamble.
SOLID_RUN = 5
_PERSONAL = re.compile(r"name|nom|patient|birth|dob\b|geb|subject", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    start: int
    """Lines before the first sample."""
    parsers: dict[int, Parser]
    """For each cell of a row that holds a number or a time."""
    columns: list[Column]
    """One for each parser."""
    preamble: Preamble


def find_layout(lines: Sequence[str], dialect: Dialect) -> Layout:
    """`lines` is the opening of the file."""
    rows = [dialect.split(line) for line in lines]
    filled = [i for i, row in enumerate(rows) if any(row)]
    body = [rows[i] for i in filled[len(filled) // 2 :]]
    parsers = _parsers(body, dialect)
    if not parsers:
        raise EcgzooError("has no column of plain numbers; pass a file with an ECG as numbers")
    width = 1 + max(i for i in parsers if _share_filled(body, i) >= 0.5 or i == min(parsers))

    def values(row: Row) -> list[float | None]:
        return [parse(_cell(row, i)) for i, parse in parsers.items()]

    def numbers(row: Row) -> int:
        return sum(value is not None and not math.isnan(value) for value in values(row))

    solid = [None not in values(rows[i]) for i in filled]
    first = next((n for n in range(len(filled)) if all(solid[n : n + SOLID_RUN])), None)
    if first is None:
        raise EcgzooError("has text among its numbers in most rows; save plain numbers only")
    start = filled[first]
    above = [i for i in filled[:first] if not is_setting(lines[i])]
    for i in above:
        rows[i] = _heading_cells(lines[i], dialect, rows[start])
    shaped = [i for i in above if not numbers(rows[i]) and _may_be_headings(rows[i], width)]
    known = [i for i in shaped if _names_columns(rows[i], parsers)]
    heading = known[-1] if known else next((i for i in shaped if i + 1 == start), None)
    if known and dialect.separator == NO_SEPARATOR and any(i > known[-1] for i in shaped):
        heading = shaped[-1] if kind(parse_heading(rows[shaped[-1]][0])) == "other" else heading
    if heading is not None:
        # A damaged first row is still a row.
        damaged = [i for i in above if i > heading and numbers(rows[i]) and len(rows[i]) >= width]
        start = min(damaged, default=start)
    elif _is_pandas_heading(rows[start], [rows[i] for i in filled[first + 1 :]]):
        start += 1

    below = [] if heading is None else [rows[i] for i in above if heading < i < start]
    preamble = parse_preamble([lines[i] for i in range(start) if i != heading], dialect.decimal)
    names = [] if heading is None else rows[heading]
    if names and dialect.separator == "," and len(names) < width:
        raise EcgzooError(f"line {start + 1} has more cells than headings; save it with semicolons")
    # A column that starts empty is still a lead if its heading says so.
    for i, name in enumerate(names):
        if not _share_filled(body, i) and kind(parse_heading(name)) == "ecg":
            parsers[i] = dialect.number
    parsers = dict(sorted(parsers.items()))
    opening = np.array([values(rows[i]) for i in filled if i >= start], dtype=float, ndmin=2)
    columns = []
    for (i, parse), column in zip(parsers.items(), opening.T, strict=False):
        channel = _channel(_cell(names, i), [_cell(row, i) for row in below])
        if parse is clock_seconds:
            channel = Channel("time", "s")
        columns.append(Column(channel, column))
    return Layout(start, parsers, _with_preamble(columns, preamble), preamble)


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


def _may_be_headings(row: Row, width: int) -> bool:
    if len(row) == 2 and _PERSONAL.search(row[0]):
        return False
    if width == 1 and len(row) == 1 and re.search("[,;:=]", row[0]):
        return False
    return len(row) >= min(width, 2)


def _names_columns(row: Row, parsers: dict[int, Parser]) -> bool:
    channels = [parse_heading(_cell(row, i)) for i in parsers]
    return any(c.name and not _is_unit(c.name) and kind(c) in ("ecg", "time") for c in channels)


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
    signals = [c for c in columns if kind(c.channel) in ("ecg", "plain", "unknown")]

    def filled_in(column: Column) -> Column:
        if not any(column is signal for signal in signals):
            return column
        name, unit = column.channel.name, column.channel.unit
        if len(signals) == 1 and canonical_lead(name) not in KNOWN_LEADS:
            name = preamble.lead or name
        return replace(column, channel=Channel(name, unit or preamble.unit))

    return [filled_in(column) for column in columns]
