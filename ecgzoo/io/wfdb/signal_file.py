"""The digital samples in one WFDB signal file, in any of the storage formats.

All but the FLAC formats are decoded here: wfdb takes long to import, parses the header again for
every piece, and reads format 8 wrongly from anywhere but the start.
"""

import struct
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.io.arrays.matlab import matlab_variables
from ecgzoo.io.binary import int24, read_exactly
from ecgzoo.io.failures import parsing
from ecgzoo.io.wfdb.header import DEFAULT_GAIN, Header

Digital = NDArray[Any]

BLOCK_SAMPLES = 2**18  # over all signals, decoded at a time; our choice, to keep memory flat


def _unpack_212(content: NDArray[np.uint8]) -> Digital:
    """Three bytes hold two 12-bit samples, with both high nibbles in the middle byte."""
    triples = content.reshape(-1, 3).astype(np.int16)
    pairs = np.empty((len(triples), 2), dtype=np.int16)
    pairs[:, 0] = triples[:, 0] | (triples[:, 1] & 0x0F) << 8
    pairs[:, 1] = triples[:, 2] | (triples[:, 1] & 0xF0) << 4
    return _signed(pairs, 12)


def _unpack_310(content: NDArray[np.uint8]) -> Digital:
    """Two words hold a 10-bit sample each, and a third in their five highest bits."""
    first, second = content.view("<u2").reshape(-1, 2).T.astype(np.int32)
    third = first >> 11 | second >> 11 << 5
    return _signed(np.stack([first >> 1, second >> 1, third], axis=1) & 0x3FF, 10)


def _unpack_311(content: NDArray[np.uint8]) -> Digital:
    """Four bytes hold three 10-bit samples, from the lowest bit up."""
    return _signed(content.view("<i4")[:, None] >> np.array([0, 10, 20]) & 0x3FF, 10)


def _signed(values: Digital, bits: int) -> Digital:
    sign = 1 << bits - 1
    return np.asarray((values.ravel() ^ sign) - sign)


class _Packing(NamedTuple):
    """So many `samples` of so many `bits` take `size` bytes."""

    bits: int
    samples: int
    size: int
    unpack: Callable[[NDArray[np.uint8]], Digital]


# The storage formats by their numbers, from WFDB's signal(5).
_DIFFERENCES = 8
_PACKINGS = {
    _DIFFERENCES: _Packing(8, 1, 1, lambda content: content.view("i1")),
    16: _Packing(16, 1, 2, lambda content: content.view("<i2")),
    24: _Packing(24, 1, 3, int24),
    32: _Packing(32, 1, 4, lambda content: content.view("<i4")),
    61: _Packing(16, 1, 2, lambda content: content.view(">i2")),
    80: _Packing(8, 1, 1, lambda content: content.astype(np.int16) - 2**7),
    160: _Packing(16, 1, 2, lambda content: content.view("<u2").astype(np.int32) - 2**15),
    212: _Packing(12, 2, 3, _unpack_212),
    310: _Packing(10, 3, 4, _unpack_310),
    311: _Packing(10, 3, 4, _unpack_311),
}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}


class SignalFile:
    """The file `name` of a header. Opening it checks that it holds what the header promises."""

    def __init__(self, header: Header, name: str) -> None:
        self.header, self.name, self.path = header, name, header.path.parent / name
        rows = [row for row, spec in enumerate(header.signals) if spec.file == name]
        self.specs = specs = [header.signals[row] for row in rows]
        edges = list(accumulate((spec.per_frame for spec in specs), initial=0))
        self.columns = {row: slice(*edge) for row, edge in zip(rows, pairwise(edges), strict=True)}
        """For each of the header's signals that is in this file, its place in a frame."""
        self.format, self.offset, self.width = specs[0].format, specs[0].offset, edges[-1]
        self.step = max(1, BLOCK_SAMPLES // self.width)
        if not self.path.is_file():
            raise EcgzooError(f"the signal file {name} is missing; put it beside the header")
        if self.format not in _PACKINGS and self.format not in _FLAC_BITS:
            raise EcgzooError(f"WFDB has no format {self.format}; copy the header again")
        bits = _FLAC_BITS.get(self.format) or _PACKINGS[self.format].bits
        self._missing = None if self.format == _DIFFERENCES else -(2 ** (bits - 1))
        self._levels = [np.array([spec.initial for spec in specs], dtype=float)]
        self._matrix = self._matlab_matrix() if name.lower().endswith(".mat") else None
        self.frames = self._count_frames()
        if self.frames < (header.length or 0):
            raise EcgzooError(
                f"{name} is cut off: it holds {self.frames:,} of the {header.length:,} samples "
                "that the header promises; copy the record again"
            )

    def blocks(self, start: int, stop: int) -> Iterator[tuple[int, Digital]]:
        """Frames `start` to before `stop` as rows, some at a time, after the first one's number."""
        for first in range(start, stop, self.step):
            last = min(first + self.step, stop)
            if self._matrix is not None:
                yield first, self._matrix[first:last]
            elif self.format in _FLAC_BITS:
                yield first, self._flac(first, last)
            elif self.format == _DIFFERENCES:
                yield first, self._summed(first, last)
            else:
                yield first, self._unpacked(first, last)

    def physical(self, frames: Digital) -> NDArray[np.float64]:
        """Frames in their signals' units, with NaN where a sample is marked as missing."""
        scales = [(spec.baseline, spec.gain or DEFAULT_GAIN) for spec in self.specs]
        counts = [spec.per_frame for spec in self.specs]
        baselines, gains = np.repeat(np.array(scales, dtype=float), counts, axis=0).T
        physical = (frames - baselines) / gains
        if self._missing is not None and frames.min() <= self._missing:
            physical[frames == self._missing] = np.nan
        return np.asarray(physical)

    def _count_frames(self) -> int:
        if self._matrix is not None:
            return len(self._matrix)
        if self.format in _FLAC_BITS:
            return self.header.length or 0
        packing = _PACKINGS[self.format]
        size = max(0, self.path.stat().st_size - self.offset)
        return size * packing.samples // packing.size // self.width

    def _unpacked(self, start: int, stop: int) -> Digital:
        _, samples, size, unpack = _PACKINGS[self.format]
        skipped, within = divmod(start * self.width, samples)
        count = (stop - start) * self.width
        groups = -(-(within + count) // samples)
        content = read_exactly(self.path, self.offset + skipped * size, groups * size, samples - 1)
        return unpack(content)[within : within + count].reshape(-1, self.width)

    def _summed(self, start: int, stop: int) -> Digital:
        """Decode format 8, which stores differences. The level at each block's start is kept."""
        while len(self._levels) <= start // self.step:
            at = (len(self._levels) - 1) * self.step
            steps = self._unpacked(at, at + self.step)
            self._levels.append(
                self._levels[-1] + [steps[:, c].sum() for c in self.columns.values()]
            )
        block, within = divmod(start, self.step)
        frames = self._unpacked(start - within, stop).astype(np.int64)
        for level, columns in zip(self._levels[block], self.columns.values(), strict=True):
            frames[:, columns] = level + frames[:, columns].cumsum().reshape(len(frames), -1)
        return frames[within:]

    def _flac(self, start: int, stop: int) -> Digital:
        # wfdb opens files through fsspec, where only an absolute path with no `::` is surely local.
        name = str(self.header.path.absolute().with_suffix(""))
        if "::" in name:
            raise EcgzooError("a FLAC record cannot be read from a path with '::'; move it")
        import wfdb

        with parsing(f"WFDB record of format {self.format}"):
            rows = list(self.columns)
            record = wfdb.rdrecord(
                name, start, stop, rows, physical=False, smooth_frames=False, ignore_skew=True
            )
            return np.hstack([signal.reshape(stop - start, -1) for signal in record.e_d_signal])

    def _matlab_matrix(self) -> Digital | None:
        """None if the samples lie where the header says. They move when a file is saved again."""
        size, start = self.path.stat().st_size, read_exactly(self.path, 0, 20, spare=20)
        kind, rows, frames, _, name_bytes = struct.unpack("<5i", start.tobytes())
        as_wfdb_wrote_it = (kind, rows, 20 + name_bytes) == (30, self.width, self.offset)
        if as_wfdb_wrote_it and self.format == 16 and size == self.offset + 2 * rows * frames:
            return None
        matrix = np.atleast_2d(matlab_variables(self.path).get("val", np.empty(0)))
        if matrix.shape[:-1] != (self.width,) or matrix.dtype.kind not in "iuf":
            raise EcgzooError(
                f"{self.name} does not hold what its header promises; copy both again"
            )
        return matrix.T
