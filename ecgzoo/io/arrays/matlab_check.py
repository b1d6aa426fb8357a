"""A look at the structure of a MAT file before SciPy gets it.

SciPy trusts the types and sizes in a file of versions 5 to 7. A damaged type crashes the process,
and a damaged size takes gigabytes.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from ecgzoo.io.limits import check_bytes

# From MathWorks' "MAT-File Format": the types of elements, then the classes of arrays.
_HEADER_BYTES = 128
_MATRIX = 14
_COMPRESSED = 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL = 1
_STRUCT = 2
_OBJECT = 3
_CHAR = 4
_SPARSE = 5
_LAST_NUMERIC = 15
_COMPLEX = 0x800  # a flag beside the class


def check_structure(content: bytes) -> None:
    """Raises EcgzooError if the file unpacks to too much, and other errors if it is damaged."""
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if 0 in content[:4]:  # which is how SciPy tells version 4, whose arrays are not nested
        if order and b"MAT-file" in content[:_HEADER_BYTES]:
            raise ValueError("the mark is damaged")
        return
    if not order:
        raise ValueError("no byte order")
    unpacked = 0
    for code, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if code == _COMPRESSED:
            (size,) = struct.unpack(f"{order}4xI", zlib.decompressobj().decompress(body[:1024], 8))
            unpacked += size
            check_bytes(unpacked, len(content))
            inner = zlib.decompressobj().decompress(body, size + 8)
            code, body = next(_elements(memoryview(inner), order))
        if code == _MATRIX:
            _check_matrix(body, order)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the content of each data element."""
    at = 0
    while at + 8 <= len(content):
        code, size = struct.unpack_from(f"{order}II", content, at)
        if code >> 16:  # up to four bytes share eight with their type and size
            yield code & 0xFFFF, content[at + 4 : at + 8][: code >> 16]
            at += 8
            continue
        # Octave overstates the size of some matrices, which does no harm.
        if code != _MATRIX and at + 8 + size > len(content):
            raise EOFError
        yield code, content[at + 8 : at + 8 + size]
        at += 8 + size + (-size % 8 if code != _COMPRESSED else 0)


def _check_matrix(content: memoryview, order: str) -> None:
    parts = list(_elements(content, order))
    if not parts:
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    kind, codes = flags & 0xFF, {code for code, _ in parts}
    if _CHAR <= kind <= _LAST_NUMERIC:
        # Flags, shape and name come first, and a sparse matrix has two arrays of indices.
        needed = 6 if kind == _SPARSE else 4
        if flags & _COMPLEX:
            needed += 1
        if len(parts) < needed or not codes <= _DATA_TYPES:
            raise ValueError("an array lacks its numbers")
    if kind in (_CELL, _STRUCT, _OBJECT, _CHAR):
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
        if math.prod(shape) > len(content):
            raise ValueError("more items than bytes")
    for code, body in parts:
        if code == _MATRIX:
            _check_matrix(body, order)
