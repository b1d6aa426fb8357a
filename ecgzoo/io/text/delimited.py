"""The samples of a table with a row for each moment, or a row for each lead."""

import io
import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from ecgzoo.console import progress
from ecgzoo.errors import EcgzooError
from ecgzoo.io.decoding import open_text
from ecgzoo.io.description import Description
from ecgzoo.io.library_warnings import silenced
from ecgzoo.io.limits import MAX_CHANNELS
from ecgzoo.io.names import kind
from ecgzoo.io.source import Source
from ecgzoo.io.table import OPENING_ROWS, Values, check_not_beats, open_table, too_many_rows
from ecgzoo.io.text.cells import NO_SEPARATOR, SPACES, Dialect, clock_seconds, sniff_dialect, tidy
from ecgzoo.io.text.layout import Layout, Parser, find_layout
from ecgzoo.io.text.long_rows import long_rows
from ecgzoo.io.text.preamble import without_json
from ecgzoo.io.text.repeats import RepeatedHeader, continue_times
from ecgzoo.io.units import SECONDS_IN_A_DAY

BLOCK_CHARACTERS = 2**20  # parsed at a time; our choice, to keep memory flat
MAX_OPENING_CHARACTERS = 2**27  # of the lines that tell the layout; our choice
MAX_FOOTER_LINES = 50  # our choice, about a page
# Our choices: with more gaps than both of these, the rows without values are another sensor's.
MAX_GAPS = 10
MAX_GAP_SHARE = 0.01  # of the rows with values
# Our choices: a lead with thousands separators has whole numbers, and the rest read as fractions.
MAX_FRACTION_SHARE = 0.9  # of its samples
MIN_WHOLE_PEAK = 500  # the whole numbers come near 1,000
MAX_FRACTION_PEAK = 100  # the fractions stay below what would be 100,000

# The kinds of line.
SAMPLE = 0
EMPTY = 1
COMMENT = 2
TEXT = 3
HEADER = 4


def open_delimited(path: Path, sidecar: Description | None = None) -> Source:
    """Read the opening lines. `sidecar` stands in for what the file itself leaves out."""
    opener: Callable[[], TextIO] = partial(open_text, path)
    written = _opening(opener)
    lines, described = without_json(written)
    dialect = sniff_dialect(lines)
    transposed = _transposed(lines, dialect)
    if transposed:
        opener, dialect = partial(io.StringIO, transposed), Dialect("\t", dialect.decimal)
        written = lines = _opening(opener)
    layout = find_layout(lines, dialect)
    openings = [column.opening for column in layout.columns]
    if all(kind(column.channel) == "plain" for column in layout.columns[1:-1]):
        if len(openings) > MAX_CHANNELS + 1 and not layout.columns[1].channel.name:
            raise too_many_rows((len(openings[0]), len(openings)))
        if transposed and len(set(map(len, openings))) == 1:
            check_not_beats(np.nan_to_num(openings))
    blocks = path.stat().st_size // BLOCK_CHARACTERS + 1
    header = RepeatedHeader(written[: layout.start])
    description = described.over(layout.description).over(sidecar or Description())
    fetch = partial(_fetch, opener, blocks, dialect, layout, header)
    return open_table(layout.columns, fetch, description, layout.private)


def _opening(opener: Callable[[], TextIO]) -> list[str]:
    lines: list[str] = []
    room = MAX_OPENING_CHARACTERS
    with opener() as file:
        while len(lines) < OPENING_ROWS:
            line = file.readline(room)
            if not line:
                break
            lines.append(tidy(line).rstrip("\n"))
            room -= len(line)
            if not room:
                raise EcgzooError("its lines are over the size limit; save one sample per line")
    return lines


def _transposed(lines: list[str], dialect: Dialect) -> str | None:
    """The file with rows as tab-separated columns, if its samples run along the rows."""
    long = [i for i, line in enumerate(lines) if len(line) > 2 * MAX_CHANNELS]
    if not long or len(lines) == OPENING_ROWS:
        return None
    split = {i: dialect.split(lines[i]) for i in long}
    rows = {i: row for i, row in split.items() if len(row) > MAX_CHANNELS}
    if not rows or len(rows) > MAX_CHANNELS:
        return None
    transposed = ("\t".join(cells) for cells in zip_longest(*rows.values(), fillvalue=""))
    return "\n".join([*lines[: min(rows)], *transposed])


def _fetch(
    opener: Callable[[], TextIO],
    blocks: int,
    dialect: Dialect,
    layout: Layout,
    header: RepeatedHeader,
    signals: list[int],
    clock: int | None,
) -> tuple[list[Values], Values | None, list[str]]:
    """Read the columns `signals` and `clock` whole. Gives the leads, the times and warnings."""
    cells = list(layout.parsers.items())
    parsers = dict(cells[i] for i in [*signals, *([] if clock is None else [clock])])
    parts: list[list[Values]] = [[] for _ in parsers]
    kinds = [np.empty(0, dtype=np.int8)]
    shifted: list[int] = []
    line = layout.start + 1
    with opener() as file, np.errstate(over="ignore"):
        for text in progress(_blocks(file, layout.start), "Reading", blocks):
            values, block_kinds = _parse(text, dialect, parsers, cells[0], header)
            kinds.append(block_kinds)
            long = long_rows(text, dialect, layout.cells)
            shifted += [line + n for n in long if block_kinds[n] == SAMPLE]
            line += len(block_kinds)
            for place, part in enumerate(parts):
                part.append(values[:, place].astype(np.float32 if place < len(signals) else float))
    notes = []
    if shifted:
        others = f" and {len(shifted) - 1:,} more" if shifted[1:] else ""
        notes.append(
            f"line {shifted[0]:,}{others}: more cells than the table has columns, so values may "
            "be in the wrong lead; delete the extra cell"
        )
    all_kinds = np.concatenate(kinds)
    keep = _sample_rows(all_kinds, layout.start, clock is not None, notes)
    block = np.cumsum(all_kinds == HEADER, dtype=np.int32)[keep]
    joins = np.count_nonzero(np.diff(block))
    if joins:
        again = layout.start + 1 + (all_kinds == HEADER).argmax()
        notes.append(
            f"its header comes again at line {again:,}; the {joins + 1} blocks are read as one, "
            "so an interval across a join may be wrong"
        )
    columns = [np.concatenate(parts.pop(0))[keep] for _ in parsers]
    for lead in columns[: len(signals)]:
        _check_thousands(lead)
    if clock is None:
        return columns, None, notes
    sampled = _timed_samples(columns[:-1], columns[-1])
    if not sampled.all():
        columns = [column[sampled] for column in columns]
        block = block[sampled]
    times = columns.pop()
    if cells[clock][1] is clock_seconds:
        _pass_midnight(times)
    continue_times(times, np.flatnonzero(np.diff(block)) + 1)
    return columns, times, notes


def _blocks(file: TextIO, skipped: int) -> Iterator[str]:
    for _ in range(skipped):
        file.readline()
    while text := file.read(BLOCK_CHARACTERS):
        yield tidy(text + file.readline(MAX_OPENING_CHARACTERS)).removesuffix("\n")


def _parse(
    text: str,
    dialect: Dialect,
    parsers: dict[int, Parser],
    first: tuple[int, Parser],
    header: RepeatedHeader,
) -> tuple[Values, NDArray[np.int8]]:
    """A row of values and a kind for each line. `first` is the first column of numbers."""
    kinds = np.full(text.count("\n") + 1, SAMPLE, dtype=np.int8)
    values = _parse_clean(text, dialect, parsers)
    if values is not None and len(values) == len(kinds):
        return values, kinds
    values = np.full((len(kinds), len(parsers)), np.nan)
    for number, line in enumerate(text.split("\n")):
        cells = dialect.split(line)
        row = [parse(cells[i] if i < len(cells) else "") for i, parse in parsers.items()]
        if first[0] < len(cells) <= min(parsers) and first[1](cells[first[0]]) is None:
            row = [None]  # words that end before the wanted columns
        if not any(cells) and line != '""':  # pandas writes a lone missing value as ""
            kinds[number] = EMPTY
        elif header.has(line, after_another=kinds[number - 1] == HEADER):
            kinds[number] = HEADER
        elif line.startswith(("# ", "##")) or (None in row and line.startswith("#")):
            kinds[number] = COMMENT
        elif None in row:
            kinds[number] = TEXT
        else:
            values[number] = row
    return values, kinds


def _parse_clean(text: str, dialect: Dialect, parsers: dict[int, Parser]) -> Values | None:
    """NumPy's quick parser, which gives up at the first missing value or word."""
    if dialect.decimal == ",":
        if dialect.separator == ",":
            return None
        text = text.replace(",", ".")
    clocks: Any = {i: _clock_or_fail for i, parse in parsers.items() if parse is clock_seconds}
    try:
        with silenced():  # NumPy warns that a block is empty
            return np.loadtxt(
                text.split("\n"),
                delimiter={SPACES: None, NO_SEPARATOR: "\x1f"}.get(
                    dialect.separator, dialect.separator
                ),
                usecols=list(parsers),
                converters=clocks,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
    except ValueError:
        return None


def _clock_or_fail(cell: str) -> float:
    seconds = clock_seconds(cell.strip("' "))
    if seconds is None or math.isnan(seconds):
        raise ValueError("not a time")
    return seconds


def _sample_rows(
    kinds: NDArray[np.int8], start: int, timed: bool, notes: list[str]
) -> NDArray[np.bool_]:
    """Which lines are samples. Text may follow them, but not stand among them."""
    keep = kinds == SAMPLE
    text = np.flatnonzero(kinds == TEXT)
    if not keep.any() and not len(text):
        raise EcgzooError("holds no samples; export the recording again")
    end = len(keep) - int(keep[::-1].argmax())
    if len(text) and (text[0] < end or len(text) > MAX_FOOTER_LINES):
        raise EcgzooError(
            f"line {start + text[0] + 1:,} has text where a number should be; mend or empty that "
            "cell, and keep one recording per file"
        )
    if len(text):
        notes.append(f"the text from line {start + text[0] + 1:,} on is taken as a footer")
    empty = kinds == EMPTY
    empty[end:] = False
    if (kinds == HEADER).any():  # the empty lines around a header belong to it
        filled = np.flatnonzero(kinds != EMPTY)
        gaps = np.diff(filled) > 1
        for before, after in zip(filled[:-1][gaps], filled[1:][gaps], strict=True):
            empty[before:after] &= HEADER not in (kinds[before], kinds[after])
    if not timed and empty.any():
        # With no times to tell, a lone empty line is layout and a run of them is lost signal.
        run = empty & (np.roll(empty, 1) | np.roll(empty, -1))
        keep |= run
        notes.append(
            f"of {empty.sum():,} empty lines, {run.sum():,} are taken as missing samples "
            "and the rest skipped"
        )
    return keep


def _timed_samples(leads: list[Values], times: Values) -> NDArray[np.bool_]:
    """Tell which rows to keep. An empty one is a missing sample, unless it is another sensor's."""
    filled = np.any([np.isfinite(lead) for lead in leads], axis=0)
    if np.count_nonzero(filled[1:] > filled[:-1]) > max(MAX_GAPS, MAX_GAP_SHARE * filled.sum()):
        return np.asarray(filled)
    keep: NDArray[np.bool_] = filled | np.isfinite(times)
    if len(times) > 1 and not filled[-1] and times[-1] <= times[-2]:
        keep[-1] = False  # the logger stopped in the middle of this line
    return keep


def _check_thousands(lead: Values) -> None:
    """Refuse whole numbers up to 999 among fractions just over 1, where `1.034` is 1034."""
    size = np.abs(lead[np.isfinite(lead)])
    fractions = size[size != size.round()]
    mixed = 0 < len(fractions) < MAX_FRACTION_SHARE * len(size)
    if not mixed or not MIN_WHOLE_PEAK < size.max() < 1000:
        return
    if fractions.min() > 1 and fractions.max() < MAX_FRACTION_PEAK:
        raise EcgzooError("seems to have thousands separators; save its numbers without them")


def _pass_midnight(times: Values) -> None:
    """Add a day, in place, wherever a time of day starts again from 0."""
    known = np.flatnonzero(np.isfinite(times))
    steps = np.diff(times[known])
    for row in known[1:][(steps < -SECONDS_IN_A_DAY / 2) & (steps > -SECONDS_IN_A_DAY)]:
        times[row:] += SECONDS_IN_A_DAY
