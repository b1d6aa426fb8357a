"""Text from bytes, however Windows or a spreadsheet saved it."""

import codecs
from pathlib import Path
from typing import TextIO

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FALLBACK = "ecgzoo.cp1252"
_SNIFFED_BYTES = 1024  # from which the encoding is told; our choice
# In UTF-16, ASCII text has a zero in every other byte. These shares of all bytes are our choice.
_MIN_ZERO_SHARE = 0.4  # zeros in those places, where a half is the most
_MAX_STRAY_ZERO_SHARE = 0.05  # zeros in the other places


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(_FALLBACK, _as_cp1252)


def open_text(path: Path, strict: bool = False) -> TextIO:
    """Open with any line ends. Bytes that are not Unicode are Windows-1252, unless `strict`."""
    with path.open("rb") as file:
        start = file.read(_SNIFFED_BYTES)
    return path.open(encoding=_encoding(start), errors="strict" if strict else _FALLBACK)


def _encoding(start: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    fewer, more = sorted([even, odd])
    if more > _MIN_ZERO_SHARE * len(start) and fewer < _MAX_STRAY_ZERO_SHARE * len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"
