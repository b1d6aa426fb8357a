"""Places the traces of a page in time.

The columns of a page mostly follow each other in time. Some carts show the same seconds in each,
or a median beat, and rarely say so in a way that can be read. The heartbeats tell these apart.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.pdf.drawing import Floats
from ecgzoo.io.pdf.likeness import (
    MIN_ENVELOPE_CORRELATION,
    beats_in,
    correlation,
    envelope,
    is_same_trace,
    lags,
)
from ecgzoo.io.pdf.rows import UNCLEAR_LAYOUT

SAME_EDGE_SECONDS = 0.25  # by which columns may overlap, or their edges differ
HIDDEN_SECONDS = 0.1  # what a separator may hide; a wider gap between columns is a margin
USUAL_COLUMN_SECONDS = (2.5, 5.0)  # ten seconds in four columns, or in two
COLUMN_TOLERANCE = 0.003  # relative; about two samples at 250 Hz
MIN_CORRELATION_LEAD = 0.03  # of one correlation over another, to count as higher
RR_JITTER_SECONDS = 0.025  # by which the intervals of a steady rhythm may seem to differ
SCATTER_FACTOR = 6.0  # from a median deviation to the largest, with room to spare
MAX_MEDIAN_BEAT_SECONDS = 1.6  # carts draw 1.2 s, and a column of a strip has 2.5 s
MAX_SHIFT_SAMPLES = 3  # by which rounding may move a column against its strip

MEDIANS_LEFT_OUT = "the median beats on the page were left out"

Leads = dict[str, Floats]
"""Millivolts on a common time axis, all of one length, and NaN where a lead is not shown."""


class Trace(NamedTuple):
    """One lead in one row. `start` is counted in samples from the left end of the rows."""

    name: str
    row: int
    column: int | None
    start: int
    samples: Floats

    @property
    def stop(self) -> int:
        """The sample after its last."""
        return self.start + len(self.samples)


def from_columns(traces: list[Trace], fs: float) -> tuple[Leads, list[str]]:
    """The leads of a page that has several in a row, and perhaps rhythm strips; and warnings."""
    strips = [trace for trace in traces if trace.column is None]
    columns = _columns(traces, fs)
    names = [trace.name for column in columns for trace in column]
    if len(set(names)) < len(names) or len({strip.name for strip in strips}) < len(strips):
        raise EcgzooError(f"shows a lead in several places; {UNCLEAR_LAYOUT}")

    lefts = [min(trace.start for trace in column) for column in columns]
    aligned = (as_leads(column, -left) for column, left in zip(columns, lefts, strict=True))
    envelopes = [envelope(list(leads.values()), fs) for leads in aligned]
    starts, warnings = _starts_in_turn(columns, lefts, fs), []
    if _show_the_same_beats(envelopes, starts, strips, fs):
        longest = max(map(len, envelopes))
        if longest < MAX_MEDIAN_BEAT_SECONDS * fs and len(beats_in(envelopes[0], fs)) < 2:
            if not strips:
                raise EcgzooError("holds no rhythm strip, at most median beats; export it with one")
            return as_leads(strips, -min(strip.start for strip in strips)), [MEDIANS_LEFT_OUT]
        starts = [lefts[0]] * len(columns)
        warnings = ["its columns show the same beats, and were taken as simultaneous"]

    placed = [
        trace._replace(start=trace.start - left + start)
        for column, left, start in zip(columns, lefts, starts, strict=True)
        for trace in column
    ]
    for strip in strips:
        twins = [trace for trace in placed if trace.name == strip.name]
        if not all(_is_part_of(twin, strip) for twin in twins):
            raise EcgzooError(
                f"its rhythm strip differs from the column of the same lead; {UNCLEAR_LAYOUT}"
            )
    return as_leads([*placed, *strips]), warnings


def as_leads(traces: list[Trace], shift: int = 0) -> Leads:
    """Traces on one time axis, `shift` samples later. A second one of a lead replaces the first."""
    length = max(trace.stop for trace in traces) + shift
    leads = {trace.name: np.full(length, np.nan) for trace in traces}
    for trace in traces:
        leads[trace.name][:] = np.nan
        leads[trace.name][trace.start + shift : trace.stop + shift] = trace.samples
    return leads


def _columns(traces: list[Trace], fs: float) -> list[list[Trace]]:
    places = sorted({trace.column for trace in traces if trace.column is not None})
    if len(places) < 2:
        raise EcgzooError(f"has labelled columns without a trace; {UNCLEAR_LAYOUT}")
    columns = [[trace for trace in traces if trace.column == place] for place in places]
    spans = [(min(t.start for t in column), max(t.stop for t in column)) for column in columns]
    widths = [stop - start for start, stop in spans]
    overlaps = [stop - start for (_, stop), (start, _) in pairwise(spans)]
    # A column whose labels cannot be read makes the one before it twice as wide.
    if max(*overlaps, np.ptp(widths) / 2) > SAME_EDGE_SECONDS * fs:
        raise EcgzooError(f"its labelled columns differ in width; {UNCLEAR_LAYOUT}")
    return columns


def _starts_in_turn(columns: list[list[Trace]], lefts: list[int], fs: float) -> list[int]:
    """The first sample of each column, if they follow each other."""
    widths = [
        max(trace.stop for trace in column) - left
        for column, left in zip(columns, lefts, strict=True)
    ]
    pitch = (lefts[-1] - lefts[0]) / (len(lefts) - 1)
    is_whole = np.isclose(widths[0] / fs, USUAL_COLUMN_SECONDS, rtol=COLUMN_TOLERANCE).any()
    is_paced = np.isclose(pitch / fs, USUAL_COLUMN_SECONDS, rtol=COLUMN_TOLERANCE).any()
    if is_paced or (not is_whole and pitch - widths[0] < HIDDEN_SECONDS * fs):
        return lefts
    return list(accumulate(widths[:-1], initial=lefts[0]))


def _show_the_same_beats(
    envelopes: list[Floats], starts: list[int], strips: list[Trace], fs: float
) -> bool:
    """Whether the columns are simultaneous.

    Beats in the same places are no proof, since in a steady rhythm they may fall so by chance.
    """
    if min(correlation(envelopes[0], later) for later in envelopes[1:]) < MIN_ENVELOPE_CORRELATION:
        return False
    if strips:
        whole = envelope(list(as_leads(strips).values()), fs)
        pairs = list(zip(envelopes[1:], starts[1:], strict=True))
        in_turn = np.mean([correlation(whole[start:], later) for later, start in pairs])
        at_once = np.mean([correlation(whole[starts[0] :], later) for later, _ in pairs])
        return float(in_turn) < max(float(at_once) - MIN_CORRELATION_LEAD, MIN_ENVELOPE_CORRELATION)
    first, *others = beats = [beats_in(one, fs) for one in envelopes]
    if min(map(len, beats)) < 2:
        return len(envelopes[0]) < MAX_MEDIAN_BEAT_SECONDS * fs
    # Columns in turn agree no more closely than the rhythm is steady.
    delays = [lags(first, later) for later in others]
    scatter = np.mean([np.median(np.abs(delay - np.median(delay))) for delay in delays])
    all_beats = np.concatenate([one + start for one, start in zip(beats, starts, strict=True)])
    usual = np.median(np.diff(first))
    # A beat at the edge of a column may be missed, or be found on both sides.
    intervals = np.diff(all_beats) / usual
    unsteadiness = np.abs(intervals - intervals.round()).max() * usual
    return bool(unsteadiness > RR_JITTER_SECONDS * fs + SCATTER_FACTOR * scatter)


def _is_part_of(trace: Trace, strip: Trace) -> bool:
    whole = as_leads([strip])[strip.name]
    starts = (trace.start + shift for shift in range(-MAX_SHIFT_SAMPLES, MAX_SHIFT_SAMPLES + 1))
    return any(is_same_trace(trace.samples, whole[start:]) for start in starts if start >= 0)
