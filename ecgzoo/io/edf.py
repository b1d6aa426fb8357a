"""EDF, EDF+ and BDF. Of the fields about the patient, `age` alone reads one.

They are decoded here because edfio loads or maps a whole file, and refuses the decimal commas that
some recorders write in the header.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.io.binary import int24, read_exactly
from ecgzoo.io.failures import parsing
from ecgzoo.io.limits import longest_with_gaps
from ecgzoo.io.source import Channel, Signal, Source, Stored, stored_source

Starts = range | NDArray[np.int64]
"""The sample at which each data record begins."""

BLOCK_BYTES = 2**22  # decoded at a time; our choice, to keep memory flat
MIN_PAUSE_SAMPLES = 0.75  # less is the rounding of a record's time
MAX_OVERLAP_SAMPLES = 1.5  # more cannot be rounding

_KIND = "EDF or BDF file"
_HEADER_BYTES = 256  # of the fixed part, and again for each signal, by the EDF specification
# Label, transducer, unit, physical range, digital range, filters, and samples in a data record.
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    ranges: tuple[str, ...]
    per_record: int
    place: slice
    """Its bytes within a data record."""

    def calibration(self) -> tuple[float, float]:
        """The digital value of zero, and the size of a step."""
        with parsing(_KIND):
            low, high, lowest, highest = map(_number, self.ranges)
        if low == high or lowest == highest:
            raise EcgzooError("gives a lead an empty range, so it has no scale; export it again")
        gain = (high - low) / (highest - lowest)
        return lowest - low / gain, gain


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        with parsing(_KIND), path.open("rb") as file:
            fixed = file.read(_HEADER_BYTES).decode("latin-1")
            count, promised = int(_number(fixed[252:256])), int(_number(fixed[236:244]))
            self.sample_bytes = 3 if fixed.startswith("\xff") else 2
            self.seconds, self.has_pauses = _number(fixed[244:252]), fixed[195:197] == "+D"
            self.start = _HEADER_BYTES * (count + 1)
            if count < 1 or self.start > path.stat().st_size or self.seconds < 0:
                raise ValueError("bad header")
            self.signals = self._signals(file.read(_HEADER_BYTES * count).decode("latin-1"), count)
            self.record_bytes = self.signals[-1].place.stop
            held, rest = divmod(path.stat().st_size - self.start, self.record_bytes)
        self.records = min(held, promised) if promised > 0 else held
        self.warnings = []
        if promised > held + bool(rest) or not held:
            raise EcgzooError(
                f"is cut off: it holds {held:,} of the {max(promised, 1):,} data records that its "
                "header promises; copy it again"
            )
        extra = (held - promised) * self.record_bytes + rest
        if 0 < promised <= held and extra:
            self.warnings.append(f"{extra:,} bytes after its last data record were ignored")
        elif rest:
            self.warnings.append("its last data record is incomplete, and was left out")

    def _signals(self, text: str, count: int) -> list[_Signal]:
        starts = accumulate((width * count for width in _FIELD_WIDTHS), initial=0)
        labels, _, units, *ranges, _, lengths = (
            [text[at + i * width : at + (i + 1) * width].strip(" \0") for i in range(count)]
            for at, width in zip(starts, _FIELD_WIDTHS, strict=False)
        )
        samples = [int(_number(length)) for length in lengths]
        if min(samples) < 0:
            raise ValueError("bad header")
        places = pairwise(accumulate((n * self.sample_bytes for n in samples), initial=0))
        return [
            _Signal(labels[i], units[i], tuple(r[i] for r in ranges), samples[i], slice(*place))
            for i, place in enumerate(places)
        ]

    def blocks(self, first: int, last: int) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """The data records `first` to before `last` as rows of bytes, after the first's number."""
        step = max(1, BLOCK_BYTES // self.record_bytes)
        for record in range(first, last, step):
            size = min(step, last - record) * self.record_bytes
            content = read_exactly(self.path, self.start + record * self.record_bytes, size)
            yield record, content.reshape(-1, self.record_bytes)

    def read(self, signals: list[_Signal], starts: Starts, start: int, stop: int) -> Signal:
        width = signals[0].per_record
        out = np.full((len(signals), stop - start), np.nan, dtype=np.float32)
        first, last = bisect_left(starts, start - width + 1), bisect_left(starts, stop)
        for record, block in self.blocks(first, last):
            # Records that follow each other without a pause are copied as one.
            own = starts[record : record + len(block)]
            edges = [0, *(np.flatnonzero(np.diff(own) != width) + 1).tolist(), len(block)]
            for begin, end in pairwise(edges):
                at = int(own[begin])
                low, high = max(start, at), min(stop, at + (end - begin) * width)
                for lead, signal in zip(out, signals, strict=True):
                    content = block[begin:end, signal.place].ravel()
                    digital = content.view("<i2") if self.sample_bytes == 2 else int24(content)
                    zero, gain = signal.calibration()
                    lead[low - start : high - start] = (digital[low - at : high - at] - zero) * gain
        return out

    def starts(self, width: int) -> Starts:
        """The first sample of each data record of `width` samples, by its time stamp if any."""
        stamped = next((s for s in self.signals if s.label in _ANNOTATIONS), None)
        if not self.has_pauses or not stamped:
            return range(0, self.records * width, width)
        with parsing(_KIND):
            rows = (row for _, block in self.blocks(0, self.records) for row in block)
            stamps = (re.split(b"[\x14\x15]", row[stamped.place].tobytes())[0] for row in rows)
            onsets = np.fromiter((_number(stamp.decode()) for stamp in stamps), float)
        # In samples, how much later each record starts than it would without pauses.
        delays = (onsets - onsets[0]) * width / self.seconds - np.arange(len(onsets)) * width
        pauses = np.diff(delays, prepend=0)
        far_apart = delays.max() > longest_with_gaps(len(onsets) * width)
        if pauses.min() < -MAX_OVERLAP_SAMPLES or far_apart:
            raise EcgzooError(
                "its data records overlap or lie far apart; export each part on its own"
            )
        # Only the first record after a pause is rounded to a sample, and the others follow it.
        delays = np.maximum.accumulate(np.where(pauses > MIN_PAUSE_SAMPLES, delays.round(), 0))
        return np.arange(len(onsets)) * width + delays.astype(np.int64)


def open_edf(path: Path) -> Source:
    """Read the header, and leave the samples on disk."""
    file = _File(path)
    signals = [
        signal
        for signal in file.signals
        if signal.label not in _ANNOTATIONS and signal.per_record and file.seconds
    ]
    channels = [Channel(s.label, s.unit, s.per_record / file.seconds) for s in signals]

    def locate(rows: list[int]) -> Stored:
        chosen = [signals[row] for row in rows]
        width = chosen[0].per_record
        starts, fs = file.starts(width), width / file.seconds
        length = int(starts[-1]) + width
        warnings = list(file.warnings)
        paused = (length - file.records * width) / fs
        if paused > 0:
            warnings.append(f"the recording pauses for {paused:g} s, which is left as gaps")
        return Stored(length, fs, lambda a, b: file.read(chosen, starts, a, b), lambda: warnings)

    return stored_source(channels, locate)


def _number(field: str) -> float:
    number = float(field.strip(" \0").replace(",", "."))
    if not math.isfinite(number):
        raise ValueError("not a number")
    return number
