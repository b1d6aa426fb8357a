"""The samples of one WFDB segment.

Formats 16 and 212 hold nearly all ECGs and are decoded here, block by block: wfdb takes long to
import and needs several times the signal's memory. It reads every other format.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.io.arrays import matlab_variables
from ecgzoo.io.failures import parsing
from ecgzoo.io.source import Signal
from ecgzoo.io.wfdb.header import DEFAULT_GAIN, NO_FILE, Header

BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 32 / 3, 311: 32 / 3}
MISSING = {16: -(2**15), 212: -(2**11)}
BLOCK = 2**16


def count_frames(header: Header, rows: list[int]) -> int:
    """The record's length, once the files of these signals are seen to hold that much."""
    held = []
    for name in dict.fromkeys(header.signals[row].file for row in rows):
        file, specs = header.path.with_name(name), [s for s in header.signals if s.file == name]
        if name == NO_FILE or not file.is_file():
            raise EcgzooError(f"the signal file {name} is missing; put it beside the header")
        if specs[0].format in BITS and not _is_matlab(file):
            frame = BITS[specs[0].format] * sum(spec.per_frame for spec in specs)
            held.append(max(0, int((file.stat().st_size - specs[0].offset) * 8 / frame + 1e-6)))
            if held[-1] < (header.length or 0):
                raise EcgzooError(
                    f"{name} is cut off: it holds {held[-1]:,} of the {header.length:,} samples "
                    "that the header promises; copy the record again"
                )
    return header.length or min(held, default=0)


def fill(out: Signal, header: Header, rows: list[int], start: int, stop: int) -> list[str]:
    """Put frames `start` to `stop` of these signals in `out`; return files with a bad checksum."""
    damaged = []
    for name in dict.fromkeys(header.signals[row].file for row in rows):
        stored = [row for row, spec in enumerate(header.signals) if spec.file == name]
        places = [place for place, row in enumerate(rows) if row in stored]
        specs = [header.signals[rows[place]] for place in places]
        layouts = {(s.format, s.per_frame, s.skew) for s in header.signals if s.file == name}
        if layouts not in ({(16, 1, 0)}, {(212, 1, 0)}):
            out[places] = _read_with_wfdb(header, [rows[place] for place in places], start, stop)
            continue
        columns = [stored.index(rows[place]) for place in places]
        baselines = np.array([[spec.baseline] for spec in specs], dtype=float)
        gains = np.array([[spec.gain or DEFAULT_GAIN] for spec in specs])
        sums, position = np.zeros(len(specs), dtype=np.int64), 0
        for frames in _blocks(header, stored, start, stop):
            digital = frames.T[columns]
            sums += digital.sum(axis=1, dtype=np.int64)
            physical = (digital - baselines) / gains
            physical[digital == MISSING[specs[0].format]] = np.nan
            out[places, position : position + len(frames)] = physical
            position += len(frames)
        if (start, stop) == (0, header.length) and any(
            spec.checksum and (total - spec.checksum) % 2**16
            for spec, total in zip(specs, sums.tolist(), strict=True)
        ):
            damaged.append(name)
    return damaged


def _blocks(
    header: Header, stored: list[int], start: int, stop: int
) -> Iterator[NDArray[np.int16]]:
    """Frames x signals of the file that holds the signals `stored`."""
    spec, width = header.signals[stored[0]], len(stored)
    path = header.path.with_name(spec.file)
    if _is_matlab(path):
        # The header's byte offset goes stale when a MAT file is saved again.
        values = matlab_variables(path).get("val", np.empty(0))
        if len(np.atleast_2d(values)) != width or values.shape[-1] < stop:
            raise EcgzooError(f"{path.name} holds less than its header promises; copy both again")
        yield np.atleast_2d(values).T[start:stop]
        return
    with path.open("rb") as file:
        for first in range(start, stop, BLOCK):
            skipped, count = first * width, min(BLOCK, stop - first) * width
            if spec.format == 16:
                file.seek(spec.offset + 2 * skipped)
                yield np.frombuffer(file.read(2 * count), "<i2").reshape(-1, width)
            else:
                file.seek(spec.offset + skipped // 2 * 3)
                size = (skipped % 2 + count + 1) // 2 * 3
                values = _unpack_212(file.read(size).ljust(size, b"\0"))
                yield values[skipped % 2 :][:count].reshape(-1, width)


def _unpack_212(content: bytes) -> NDArray[np.int16]:
    """Three bytes hold two 12-bit samples, with both high nibbles in the middle byte."""
    triples = np.frombuffer(content, np.uint8).reshape(-1, 3).astype(np.int16)
    pairs = np.empty((len(triples), 2), dtype=np.int16)
    pairs[:, 0] = triples[:, 0] | (triples[:, 1] & 0x0F) << 8
    pairs[:, 1] = triples[:, 2] | (triples[:, 1] & 0xF0) << 4
    return ((pairs.ravel() ^ 0x800) - 0x800).astype(np.int16, copy=False)


def _read_with_wfdb(header: Header, rows: list[int], start: int, stop: int) -> Signal:
    # wfdb opens files through fsspec, where only an absolute path with no `::` is surely local.
    name = str(header.path.absolute().with_suffix(""))
    if "::" in name:
        raise EcgzooError("this WFDB format cannot be read from a path with '::'; move the record")
    import wfdb

    spec = header.signals[rows[0]]
    with parsing(f"WFDB record of format {spec.format}"):
        end = stop if header.length else None
        record = wfdb.rdrecord(name, start, end, rows, smooth_frames=False, return_res=32)
        return np.stack(record.e_p_signal)[:, : (stop - start) * spec.per_frame]


def _is_matlab(path: Path) -> bool:
    return path.suffix.lower() == ".mat"
