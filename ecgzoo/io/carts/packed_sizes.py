"""What the compressed parts of a cart's file unpack to, found before a library unpacks them."""

import base64
import re
import zlib
from pathlib import Path

import numpy as np

from ecgzoo.io.decoding import open_text
from ecgzoo.io.formats import OPENING_BYTES
from ecgzoo.io.limits import check_bytes, check_samples

_DEFLATED_DICOM = b"1.2.840.10008.1.2.1.99"
_XLI = re.compile(r"(?i)<parsedwaveforms[^>]{0,2000}XLI[^>]{0,2000}>(?:\s*<!\[CDATA\[)?([^<]*)")
_DICOM_META = 144  # bytes before the file's meta information, of which the last four are its size
_BLOCK_BYTES = 2**14  # unpacked at a time; our choice, as deflate expands at most a thousandfold
# Philips's LZW has codes of ten bits. The first are single bytes, and the last ends a stream.
_CODE_BITS = 10
_LITERALS = 256
_LAST_CODE = 1023


def check_dicom(content: bytes) -> None:
    """Refuse a deflated file that unpacks to over the limits. `content` has its preamble."""
    if _DEFLATED_DICOM not in content[:OPENING_BYTES]:
        return
    meta_bytes = int.from_bytes(content[_DICOM_META - 4 : _DICOM_META], "little")
    unpacker, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
    for start in range(_DICOM_META + meta_bytes, len(content), _BLOCK_BYTES):
        size += len(unpacker.decompress(content[start : start + _BLOCK_BYTES]))
        check_bytes(size, len(content))


def check_philips(path: Path) -> None:
    """Refuse XLI data, which has an LZW stream for each lead, that unpacks to over the limits."""
    with open_text(path) as file:
        found = _XLI.search(file.read())
    content = base64.b64decode(found[1]) if found else b""
    at = size = 0
    while at + 8 <= len(content):
        end = at + 8 + int.from_bytes(content[at : at + 4], "little")
        size, at = size + _lzw_size(content[at + 8 : end]), end
    check_samples(size // 2)
    check_bytes(size, path.stat().st_size)


def _lzw_size(stream: bytes) -> int:
    """Count the bytes that an LZW stream unpacks to, without unpacking it."""
    bits = np.unpackbits(np.frombuffer(stream, np.uint8))
    rows = bits[: len(bits) // _CODE_BITS * _CODE_BITS].reshape(-1, _CODE_BITS)
    codes = rows @ (1 << np.arange(_CODE_BITS, dtype=np.uint16)[::-1])
    lengths = [1] * _LAST_CODE + [0]
    for new, code in enumerate(codes[: _LAST_CODE - _LITERALS].tolist(), _LITERALS):
        lengths[new] = lengths[code] + 1
    return int(np.bincount(codes, minlength=len(lengths)) @ lengths)
