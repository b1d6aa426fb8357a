"""WFDB records, of one segment or many."""

from pathlib import Path

import numpy as np

from ecgzoo.console import warn
from ecgzoo.errors import EcgzooError
from ecgzoo.io.assembly import Options, assemble
from ecgzoo.io.failures import naming
from ecgzoo.io.limits import check_samples
from ecgzoo.io.source import Channel, Samples, Signal, Source
from ecgzoo.io.units import millivolts_in
from ecgzoo.io.wfdb.header import DEFAULT_GAIN, DEFAULT_RATE, NO_FILE, Header, read_header
from ecgzoo.io.wfdb.samples import count_frames, fill
from ecgzoo.recording import Recording

BAD_CHECKSUM = "does not match the checksum in its header and may be damaged"


def read_wfdb(path: Path, start: int = 0, stop: int | None = None) -> Recording:
    """The ECG leads of the record at `path` (no extension), from sample `start` up to `stop`."""
    with naming(path):
        recording = assemble(open_wfdb(path.with_name(f"{path.name}.hea"), start, stop), Options())
    for warning in recording.warnings:
        if warning.endswith(BAD_CHECKSUM):
            warn(f"{path}: {warning}")
    return recording


def open_wfdb(path: Path, start: int = 0, stop: int | None = None) -> Source:
    """`path` is the header."""
    header = read_header(path)
    first = next((name for name, _ in header.segments if name != NO_FILE), None)
    layout = header.segment(first) if first else header
    fs = header.fs or DEFAULT_RATE

    def load(rows: list[int]) -> Samples:
        specs = [layout.signals[row] for row in rows]
        length = (header.length or 0) if header.segments else count_frames(header, rows)
        end = length if stop is None else min(stop, length)
        if not 0 <= start < end:
            raise EcgzooError(f"has {length:,} samples, so none from {start:,} to {end:,}")
        shape = (len(rows), (end - start) * specs[0].per_frame)
        check_samples(shape[0] * shape[1])
        if header.segments:
            signal, damaged = _join_segments(header, layout, rows, start, end)
        else:
            signal = np.empty(shape, dtype=np.float32)
            damaged = fill(signal, header, rows, start, end)
        warnings = [f"{name} {BAD_CHECKSUM}" for name in damaged]
        if not all(spec.gain or spec.file == NO_FILE for spec in specs):
            warnings.append(f"the signal is not calibrated; taken as {DEFAULT_GAIN:g} steps per mV")
        return Samples(signal, header.fs and fs * specs[0].per_frame, warnings)

    return Source([Channel(s.name, s.unit, fs * s.per_frame) for s in layout.signals], load)


def _join_segments(
    header: Header, layout: Header, rows: list[int], start: int, stop: int
) -> tuple[Signal, list[str]]:
    """Signals are missing where a segment lacks them. `layout` is the first segment."""
    specs = [layout.signals[row] for row in rows]
    per_frame, varies = specs[0].per_frame, header.segments[0][1] == 0
    pieces, end = [], 0
    for name, length in header.segments:
        begin, end = end, end + length
        if name == NO_FILE or max(start, begin) >= min(stop, end):
            continue
        segment = header.segment(name)
        names = [spec.name for spec in segment.signals]
        found = dict(enumerate(rows))
        if varies:
            found = {
                i: names.index(spec.name) for i, spec in enumerate(specs) if spec.name in names
            }
        if found and (
            max(found.values()) >= len(names)
            or segment.fs != header.fs
            or any(segment.signals[row].per_frame != per_frame for row in found.values())
            or count_frames(segment, list(found.values())) < length
        ):
            raise EcgzooError(f"the segment {name} does not fit the record; copy both again")
        pieces.append((segment, found, begin, max(start, begin), min(stop, end)))

    signal = np.full((len(rows), (stop - start) * per_frame), np.nan, dtype=np.float32)
    damaged = []
    for segment, found, begin, first, last in pieces:
        piece = np.empty((len(found), (last - first) * per_frame), dtype=np.float32)
        damaged += fill(piece, segment, list(found.values()), first - begin, last - begin)
        for lead, (place, row) in zip(piece, found.items(), strict=True):
            own, common = millivolts_in(segment.signals[row].unit), millivolts_in(specs[place].unit)
            stretch = slice((first - start) * per_frame, (last - start) * per_frame)
            signal[place, stretch] = lead * (own / common if own and common else 1)
    return signal, damaged
