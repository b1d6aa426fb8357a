"""Reads the ECG on one page."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.limb_leads import INVERTED_AVR
from ecgzoo.io.pdf.columns import Leads, Trace, as_leads, from_columns
from ecgzoo.io.pdf.drawing import Drawing, Floats, Phrase
from ecgzoo.io.pdf.grid import find_grid
from ecgzoo.io.pdf.labels import Cell, Label, cut_into_cells, find_labels
from ecgzoo.io.pdf.likeness import are_simultaneous, is_same_trace
from ecgzoo.io.pdf.printed import Printed, numbers_in, read_printed
from ecgzoo.io.pdf.rows import UNCLEAR_LAYOUT, Rows, sample_rows
from ecgzoo.io.pdf.scale import TOLERANCE, Scale, find_scale
from ecgzoo.io.pdf.traces import Pulse, Traces, area_of, find_traces
from ecgzoo.io.units import SECONDS_IN_A_DAY
from ecgzoo.signal.gaps import runs

UNNAMED = "ECG"
PULSE_REACH_SECONDS = 0.8  # from a pulse to the trace that it belongs to
MAX_ZERO_OFFSET_MV = 0.4  # a pulse that is further from the trace is not on its zero line
FULL_ROW_SLACK_SECONDS = 0.1  # a row that ends this near the right margin is full
MAX_ROUNDING_SAMPLES = 2  # by which rows may differ in length without any signal being lost
HEADING_MARGIN_SECONDS = 0.4  # of paper; nearer to the rows, numbers are about single beats
MIN_CLIPPED_SAMPLES = 5  # in succession at the highest or lowest value
MIN_CLIPPED_RISE_MV = 0.1  # within as many samples; a round peak rises far less
CLOCK_SLACK_SECONDS = 1.5  # printed times are rounded to seconds

_CLOCK = re.compile(r"(?<![\d:])(\d\d?):(\d\d):(\d\d)(?![\d:])")


@dataclass(frozen=True)
class Page:
    """The ECG on a page."""

    blocks: list[Leads]
    """Rows, or groups of rows, that follow each other in time."""
    fs: float
    has_columns: bool
    has_pulse: bool
    is_full: bool
    """Its last row reaches the right margin, so the recording may go on."""
    printed: Printed
    heading: frozenset[str]
    """The numbers above and below the traces."""
    labels: list[Label]
    warnings: list[str]
    borrows: bool
    """It takes its scale or its labels from the page before, so it has to continue that."""


def upright_traces(drawing: Drawing) -> tuple[Drawing, Traces]:
    """The page, turned so that its traces run to the right; those are empty if it has none.

    Only the text shows which way is up. The page's own rotation does not, as any viewer can set it.
    """
    counts = Counter(letter.direction for letter in drawing.letters)
    directions = [direction for direction, _ in counts.most_common()] or [1 + 0j]
    for direction in directions:
        upright = drawing.upright(direction)
        traces = find_traces(upright.strokes)
        if traces.pieces:
            break
    return upright, traces


def read_page(drawing: Drawing, traces: Traces, before: Page | None) -> Page:
    """Read an upright page with traces, or refuse it.

    Args:
        drawing: The page's lines and text.
        traces: The traces among them.
        before: The page before, whose speed and gain hold if this one states none.
    """
    printed = stated = read_printed(drawing)
    if before and not (printed.speeds or printed.gains or traces.pulses):
        scaled = before.printed
        printed = replace(
            stated, speeds=scaled.speeds, gains=scaled.gains, limb_and_chest=scaled.limb_and_chest
        )
    area = area_of(traces.pieces)
    grid = find_grid(drawing, area, traces.pens)
    scale = find_scale(printed, traces.pulses, grid, area.right - area.left)
    rows = sample_rows(traces.pieces, scale.second)

    phrases = drawing.phrases()
    labels = own_labels = find_labels(phrases, rows)
    if before and not labels and len(before.labels) == len(rows.heights):
        labels = before.labels
    cells = cut_into_cells(labels, rows)
    placed = [_trace(cell, rows, scale, traces.pulses, printed) for cell in cells]
    has_columns = any(cell.column is not None for cell in cells)
    warnings: list[str] = []
    if printed.is_of_fingers and {trace.name for trace in placed} == {UNNAMED}:
        placed = [trace._replace(name="I") for trace in placed]
        warnings.append("its lead is not named, and is taken as I, from hand to hand")
    if has_columns:
        leads, warnings = from_columns(placed, rows.fs)
        blocks = [leads]
    else:
        after_pulse = {cell.row for cell in cells if _pulse_before(cell, rows, traces.pulses)}
        blocks = _blocks(placed, after_pulse, rows)
        _check_clock_times(phrases, rows, len(blocks))
    drawn = {trace.name for trace in placed}
    absent = sorted({label.name.lstrip("-") for label in labels} - drawn)
    if absent:
        warnings.append(f"no trace is drawn for {', '.join(absent)}")
    if any(_is_cut_off(trace.samples) for trace in placed):
        warnings.append("its tallest waves are cut off on the page; export it at a lower gain")
    margin = rows.fs * rows.step * HEADING_MARGIN_SECONDS
    top, bottom = rows.levels[0] + margin, rows.levels[-1] - margin
    return Page(
        blocks,
        rows.fs,
        has_columns,
        has_pulse=bool(traces.pulses),
        is_full=rows.heights.shape[1] - cells[-1].stop < FULL_ROW_SLACK_SECONDS * rows.fs,
        printed=printed,
        heading=numbers_in([phrase for phrase in phrases if not bottom < phrase.y < top]),
        labels=labels,
        warnings=[*scale.warnings, *warnings],
        borrows=printed is not stated or (labels is not own_labels and len(labels) > 1),
    )


def _trace(cell: Cell, rows: Rows, scale: Scale, pulses: list[Pulse], printed: Printed) -> Trace:
    """The samples of a cell in millivolts."""
    heights = rows.heights[cell.row, cell.start : cell.stop]
    pulse = _pulse_before(cell, rows, pulses)
    own = pulse.heights[0] if pulse and len(pulse.heights) == 1 else None
    millivolt = own
    if scale.millivolts:
        limb, chest = scale.millivolts
        millivolt = chest if cell.name.startswith("V") else limb
    if millivolt is None or (own and abs(own / millivolt - 1) > TOLERANCE):
        raise EcgzooError(
            "has several gains (mm/mV), and does not show which lead has which; "
            "export it at one gain"
        )
    zero = float(np.nanmedian(heights))
    if pulse and abs(pulse.base - zero) < MAX_ZERO_OFFSET_MV * millivolt:
        zero = pulse.base
    samples = (heights - zero) / millivolt
    if cell.name == INVERTED_AVR:
        return Trace("aVR", cell.row, cell.column, cell.start, -samples)
    return Trace(cell.name or printed.lead or UNNAMED, cell.row, cell.column, cell.start, samples)


def _is_cut_off(samples: Floats) -> bool:
    """Whether the trace runs steeply into its highest or lowest value, and then stays there."""
    for extreme in (np.nanmin(samples), np.nanmax(samples)):
        for start, stop in runs(samples == extreme):
            approach = samples[max(start - MIN_CLIPPED_SAMPLES, 0)]
            if (
                stop - start >= MIN_CLIPPED_SAMPLES
                and abs(extreme - approach) > MIN_CLIPPED_RISE_MV
            ):
                return True
    return False


def _pulse_before(cell: Cell, rows: Rows, pulses: list[Pulse]) -> Pulse | None:
    start = rows.left + cell.start * rows.step
    reach = PULSE_REACH_SECONDS * rows.fs * rows.step
    levels = rows.levels
    for pulse in pulses:
        is_in_row = np.abs(levels - pulse.base).argmin() == cell.row
        if is_in_row and start - reach < pulse.left < start:
            return pulse
    return None


def _blocks(traces: list[Trace], after_pulse: set[int], rows: Rows) -> list[Leads]:
    """Rows of one lead each. When a lead comes again, its row continues the earlier one."""
    groups: list[list[Trace]] = [[]]
    is_one_lead = len({trace.name for trace in traces}) == 1
    if is_one_lead and are_simultaneous([as_leads([t])[t.name] for t in traces], rows.fs):
        raise EcgzooError(
            "shows several leads whose labels cannot be read as text; "
            "export it again, or as XML, DICOM or CSV"
        )
    for trace in traces:
        earlier = next((other for other in groups[-1] if other.name == trace.name), None)
        is_last_rows = len(traces) - trace.row < len(groups[-1])
        if earlier and is_last_rows and is_same_trace(earlier.samples, trace.samples):
            continue  # a rhythm strip that repeats one of the leads above it
        if earlier:
            groups.append([])
        groups[-1].append(trace)
    if len({tuple(trace.name for trace in group) for group in groups}) > 1:
        raise EcgzooError(f"shows a lead in several places; {UNCLEAR_LAYOUT}")

    blocks = []
    for group in groups:
        is_indented = group is groups[0] or any(trace.row in after_pulse for trace in group)
        blocks.append(as_leads(group, -min(trace.start for trace in group) if is_indented else 0))
        missing = rows.heights.shape[1] - max(trace.stop for trace in group)
        if group is not groups[-1] and missing > MAX_ROUNDING_SAMPLES:
            gap = np.full(missing, np.nan)
            blocks[-1] = {name: np.append(lead, gap) for name, lead in blocks[-1].items()}
    return blocks


def _check_clock_times(phrases: list[Phrase], rows: Rows, blocks: int) -> None:
    """Refuse a Holter report, whose strips are from different times of day."""
    levels = rows.levels
    if blocks < 2:
        return
    distance = (levels[0] - levels[-1]) / (len(levels) - 1)
    times = []
    for phrase in sorted(phrases, key=lambda phrase: -phrase.y):
        found = _CLOCK.search(phrase.text)
        if found and levels[-1] - distance / 2 < phrase.y < levels[0] + distance:
            times.append(3600 * int(found[1]) + 60 * int(found[2]) + int(found[3]))
    steps = np.diff(times) % SECONDS_IN_A_DAY
    row_seconds = rows.heights.shape[1] / rows.fs
    if len(times) >= blocks and steps.max() > row_seconds + CLOCK_SLACK_SECONDS:
        raise EcgzooError("shows strips from different moments; export the whole recording")
