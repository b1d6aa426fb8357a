"""ISHNE Holter files (Badilini, "The ISHNE Holter Standard Output File Format").

They are decoded here because ecgdatakit loads a whole file, at four times its size. Of the
fields about the patient, `age` alone reads one.
"""

import struct
from pathlib import Path

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.binary import read_exactly
from ecgzoo.io.failures import parsing
from ecgzoo.io.source import Channel, Signal, Source, Stored, stored_source
from ecgzoo.leads import TWELVE_LEADS

BLOCK_FRAMES = 2**18  # decoded at a time; our choice, to keep memory flat
MAX_TRAILER_BYTES = 2**16  # our choice: room for padding, a checksum or a vendor's notes

_HEADER_BYTES = 522  # before the header's comment, by the standard
# The standard's codes, of which 0 and 1 name no lead.
_LEAD_OF_CODE = dict(enumerate(("X", "Y", "Z", *TWELVE_LEADS, "E-S", "A-S", "A-I"), 2))
_LEAD_FAULT = -(2**15)  # the sample that stands for a lead that is off


def open_ishne(path: Path) -> Source:
    """Read the header, and leave the samples on disk."""
    size = path.stat().st_size
    with parsing("ISHNE file"), path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        comment_bytes, promised, _, stated_start = struct.unpack_from("<4i", header, 10)
        count, *codes = struct.unpack_from("<13h", header, 156)
        nanovolts = struct.unpack_from("<12h", header, 206)
        (fs,) = struct.unpack_from("<h", header, 272)
        start = max(stated_start, _HEADER_BYTES + max(comment_bytes, 0))
        if not 1 <= count <= len(codes) or start > size:
            raise ValueError("bad header")
    length, warnings = _length(size - start, promised, count)
    if not length:
        raise EcgzooError("is cut off before its first sample; copy it again")

    def locate(rows: list[int]) -> Stored:
        steps = np.array([[nanovolts[row] / 1e6 if nanovolts[row] > 0 else 1.0] for row in rows])

        def read(first: int, last: int) -> Signal:
            out = np.empty((len(rows), last - first), dtype=np.float32)
            for at in range(first, last, BLOCK_FRAMES):
                frames = min(BLOCK_FRAMES, last - at)
                content = read_exactly(path, start + 2 * count * at, 2 * count * frames)
                digital = content.view("<i2").reshape(frames, count).T[rows]
                physical = np.where(digital == _LEAD_FAULT, np.nan, digital * steps)
                out[:, at - first :][:, :frames] = physical
            return out

        return Stored(length, float(fs), read, lambda: list(warnings))

    channels = [
        Channel(_LEAD_OF_CODE.get(code, ""), "mV" if step > 0 else "", is_ecg=True)
        for code, step in zip(codes[:count], nanovolts, strict=False)
    ]
    return stored_source(channels, locate)


def _length(size: int, promised: int, leads: int) -> tuple[int, list[str]]:
    """The samples a lead in `size` bytes, and warnings.

    Recorders promise the length of one lead, of all leads together, or the one that was planned.
    """
    frame_bytes = 2 * leads
    held = size // frame_bytes
    if promised > held:
        length = promised // leads
        longest_trailer = min(MAX_TRAILER_BYTES, size // 4)
        if not 0 <= size - length * frame_bytes <= longest_trailer:
            return held, [f"holds {held:,} of the {promised:,} samples that its header promises"]
    elif promised <= 0:
        return held, []
    elif size - promised * frame_bytes > max(MAX_TRAILER_BYTES, size // 2):
        return held, [f"its header promises only {promised:,} samples; all {held:,} were read"]
    else:
        length = promised
    extra = size - length * frame_bytes
    return length, [f"{extra:,} bytes after its last sample were ignored"] if extra else []
