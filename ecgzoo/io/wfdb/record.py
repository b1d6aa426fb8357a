"""WFDB records, of one segment or many."""

from bisect import bisect_right
from itertools import accumulate
from pathlib import Path

import numpy as np

from ecgzoo.console import progress, warn
from ecgzoo.errors import EcgzooError
from ecgzoo.io.assembly import NO_SAMPLES, assemble
from ecgzoo.io.failures import naming
from ecgzoo.io.limits import check_samples, longest_with_gaps
from ecgzoo.io.options import Options
from ecgzoo.io.source import Channel, Samples, Signal, Source, Stored
from ecgzoo.io.units import millivolts_in
from ecgzoo.io.wfdb.header import DEFAULT_GAIN, DEFAULT_RATE, NO_FILE, Header, read_header
from ecgzoo.io.wfdb.samples import Segment
from ecgzoo.recording import Recording

BAD_CHECKSUM = "does not match the checksum in its header and may be damaged"


def read_wfdb(path: Path) -> Recording:
    """Read the ECG leads of a database's record, and warn of a wrong checksum.

    Args:
        path: The record, without an extension.
    Returns:
        Leads x samples in millivolts.
    """
    with naming(path):
        recording = assemble(open_wfdb(path.with_name(f"{path.name}.hea")), Options())
    for warning in recording.warnings:
        if warning.endswith(BAD_CHECKSUM):
            warn(f"{path}: {warning}")
    return recording


def open_wfdb(path: Path) -> Source:
    """Read the header at `path`, and leave the samples on disk."""
    header = read_header(path)
    layout = _layout(header)

    def load(rows: list[int]) -> Samples:
        record = _Record(header, layout, rows)
        length = record.frames * record.per_frame
        if not length:
            raise EcgzooError(NO_SAMPLES)
        check_samples(len(rows) * length)
        record.check_gaps()
        return Samples(record.read(0, length), record.fs, record.warnings())

    def locate(rows: list[int]) -> Stored:
        record = _Record(header, layout, rows)
        return Stored(record.frames * record.per_frame, record.fs, record.read, record.warnings)

    fs = header.fs or DEFAULT_RATE
    channels = [Channel(spec.name, spec.unit, fs * spec.per_frame) for spec in layout.signals]
    return Source(channels, load, locate=locate)


def _layout(header: Header) -> Header:
    """The header that lists the signals: that of a first, empty segment, or one with samples."""
    for name, length in header.segments:
        if name != NO_FILE:
            segment = header.segment(name)
            if not length or not all(spec.is_null for spec in segment.signals):
                return segment
    return header


class _Record:
    """The signals `rows` of `layout`. They are missing where a segment lacks them."""

    def __init__(self, header: Header, layout: Header, rows: list[int]) -> None:
        self.header, self.rows = header, rows
        self.specs = [layout.signals[row] for row in rows]
        self.per_frame = self.specs[0].per_frame
        self.fs = header.fs and header.fs * self.per_frame
        self.segments: dict[int, tuple[Segment, list[int]] | None] = {}
        """Those opened so far, each with the places of its signals among `rows`."""
        lengths = [length for _, length in header.segments]
        if not lengths:
            segment = Segment(header, rows)
            self.segments[0], lengths = (segment, list(range(len(rows)))), [segment.frames]
        self.edges = list(accumulate(lengths, initial=0))
        self.frames = self.edges[-1]

    def read(self, start: int, stop: int) -> Signal:
        """Read a stretch. `start` and `stop` count samples, of which a frame may hold several."""
        first, last = start // self.per_frame, -(-stop // self.per_frame)
        signal = np.full((len(self.rows), (last - first) * self.per_frame), np.nan, np.float32)
        for number, low, high in self._overlaps(first, last):
            found = self._segment(number)
            if not found:
                continue
            (segment, places), begin = found, self.edges[number]
            stretch = signal[:, (low - first) * self.per_frame : (high - first) * self.per_frame]
            with np.errstate(over="ignore"):
                segment.fill([stretch[place] for place in places], low - begin, high - begin)
            for place, row in zip(places, segment.rows, strict=True):
                own = millivolts_in(segment.header.signals[row].unit)
                common = millivolts_in(self.specs[place].unit)
                if own and common and own != common:
                    stretch[place] *= own / common
        return signal[:, start - first * self.per_frame :][:, : stop - start]

    def check_gaps(self) -> None:
        """Refuse a record that is almost all null segments, which would only fill the memory."""
        overlaps = self._overlaps(0, self.frames)
        held = sum(high - low for number, low, high in overlaps if self._segment(number))
        if self.frames > longest_with_gaps(held):
            raise EcgzooError(
                "its leads are missing nearly throughout; read its segments one by one"
            )

    def warnings(self) -> list[str]:
        """Compare the checksums of all segments, and note signals that are not calibrated."""
        count = len(self.edges) - 1
        numbers = progress(range(count), "Checking", count) if count > 1 else range(count)
        segments = [found[0] for found in map(self._segment, numbers) if found]
        warnings = [f"{name} {BAD_CHECKSUM}" for segment in segments for name in segment.damaged()]
        if not all(spec.gain or spec.is_null for spec in self.specs):
            warnings.append(f"the signal is not calibrated; taken as {DEFAULT_GAIN:g} steps per mV")
        return warnings

    def _overlaps(self, start: int, stop: int) -> list[tuple[int, int, int]]:
        """List the number, first frame and end of each segment's part in a stretch of frames."""
        numbers = range(bisect_right(self.edges, start) - 1, bisect_right(self.edges, stop - 1))
        spans = [
            (n, max(start, self.edges[n]), min(stop, self.edges[n + 1]))
            for n in numbers
            if n + 1 < len(self.edges)
        ]
        return [(number, low, high) for number, low, high in spans if low < high]

    def _segment(self, number: int) -> tuple[Segment, list[int]] | None:
        if number not in self.segments:
            name, length = self.header.segments[number]
            self.segments[number] = self._open(name, length) if length and name != NO_FILE else None
        found = self.segments[number]
        return found if found and found[0].files else None

    def _open(self, name: str, length: int) -> tuple[Segment, list[int]] | None:
        header = self.header.segment(name)
        if all(spec.is_null for spec in header.signals):
            return None
        names = [spec.name for spec in header.signals]
        found = dict(enumerate(self.rows))
        if self.header.segments[0][1] == 0:  # the layout varies
            found = {i: names.index(s.name) for i, s in enumerate(self.specs) if s.name in names}
        if not found:
            return None
        rows = list(found.values())
        misfit = EcgzooError(f"the segment {name} does not fit the record; copy both again")
        if max(rows) >= len(names) or header.fs != self.header.fs:
            raise misfit
        if any(header.signals[row].per_frame != self.per_frame for row in rows):
            raise misfit
        segment = Segment(header, rows)
        if segment.frames < length:
            raise misfit
        return segment, list(found)
