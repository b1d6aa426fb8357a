"""SCP-ECG files, tidied for ecgdatakit.

The library refuses a file for a flaw in any section, and carts are careless with those about the
patient, the measurements and the diagnosis. It gets a copy that points only to the signal's.
"""

import binascii
import struct
from pathlib import Path

from ecgzoo.errors import EcgzooError
from ecgzoo.io.carts.adapter import BAD_CHECKSUM, open_cart
from ecgzoo.io.carts.strip import check_cart_size
from ecgzoo.io.failures import CUT_OFF, UnreadableError, parsing
from ecgzoo.io.limits import check_samples
from ecgzoo.io.source import Source
from ecgzoo.io.units import rate_of_period

_KIND = "SCP-ECG file"
_POINTERS = 22  # bytes before the table of sections
_SECTION_HEADER = 16  # bytes
# The numbers of the sections, from EN 1064.
_HUFFMAN = 2
_LEAD_DEFINITIONS = 3
_BEAT_PLACES = 4
_REFERENCE_BEAT = 5
_RHYTHM_DATA = 6
# A lead's length in bytes is stored in 16 bits, and a sample takes at least one bit.
_MAX_SAMPLES = 8 * 2**16


def open_scp(path: Path, scratch: Path) -> Source:
    """Read the rhythm strip. `scratch` is a folder for the tidied copy."""
    check_cart_size(path)
    content = bytearray(path.read_bytes())
    (stated_size,) = struct.unpack_from("<I", content.ljust(6, b"\0"), 2)
    is_cut = stated_size > len(content) and content[16:22] == b"SCPECG"
    is_sound = content[:2] == struct.pack("<H", binascii.crc_hqx(content[2:stated_size], 0xFFFF))
    try:
        with parsing(_KIND):
            intact, rate = _tidy(content)
        (scratch / "tidied").write_bytes(content)
        return open_cart("scp", scratch / "tidied", () if intact else (BAD_CHECKSUM,), rate)
    except UnreadableError:
        if is_cut:
            raise EcgzooError(CUT_OFF) from None
        if is_sound:
            raise EcgzooError(
                "is whole, but in a dialect of SCP-ECG that is not read; export it as DICOM or "
                "HL7 aECG"
            ) from None
        raise


def _tidy(content: bytearray) -> tuple[bool, float | None]:
    """Change `content` in place. Gives whether the rhythm matches its checksum, and its rate."""
    struct.pack_into("<I", content, 2, len(content))
    (table_end,) = struct.unpack_from("<I", content, 10)
    pointers = {
        at: struct.unpack_from("<HII", content, at)
        for at in range(_POINTERS, min(6 + table_end, len(content)) - 9, 10)
    }
    starts = {number: index - 1 for number, length, index in pointers.values() if length}
    leads = starts[_LEAD_DEFINITIONS] + _SECTION_HEADER
    count, flags = content[leads : leads + 2]
    _tidy_leads(content, leads + 2, count)
    # The reference beat is needed only if it was subtracted, or tells how the rest was thinned.
    needed = {0, _HUFFMAN, _LEAD_DEFINITIONS, _RHYTHM_DATA}
    if flags & 1 or (
        _RHYTHM_DATA in starts and content[starts[_RHYTHM_DATA] + _SECTION_HEADER + 5]
    ):
        needed |= {_BEAT_PLACES, _REFERENCE_BEAT}
    intact, rate = True, None
    for at, (number, length, index) in pointers.items():
        # The last section's length may count padding that was never written.
        kept = min(length, max(0, len(content) - index + 1)) if number in needed else 0
        struct.pack_into("<I", content, at + 2, kept)
        if number == _RHYTHM_DATA and kept:
            (stated,) = struct.unpack_from("<H", content, index - 1)
            intact = stated in (0, binascii.crc_hqx(content[index + 1 : index - 1 + kept], 0xFFFF))
            (microseconds,) = struct.unpack_from("<2xH", content, index - 1 + _SECTION_HEADER)
            rate = rate_of_period(microseconds / 1e6)
    return intact, rate


def _tidy_leads(content: bytearray, start: int, count: int) -> None:
    """Make each lead's first sample number 1 or more, since some carts count from 0."""
    places = range(start, start + 9 * count, 9)
    ranges = [struct.unpack_from("<II", content, at) for at in places]
    if max(last for _, last in ranges) > _MAX_SAMPLES:
        raise ValueError("more samples than a section can hold")
    check_samples(sum(last for _, last in ranges))
    for at, (first, last) in zip(places, ranges, strict=True):
        struct.pack_into("<II", content, at, max(first, 1), last)
