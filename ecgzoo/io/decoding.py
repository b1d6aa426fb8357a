"""Text from bytes, however Windows or a spreadsheet saved it."""

import codecs
from pathlib import Path
from typing import TextIO

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FALLBACK = "ecgzoo.cp1252"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(_FALLBACK, _as_cp1252)


def open_text(path: Path, strict: bool = False) -> TextIO:
    """Open with any line ends. Bytes that are not Unicode are Windows-1252, unless `strict`."""
    with path.open("rb") as file:
        start = file.read(1024)
    return path.open(encoding=_encoding(start), errors="strict" if strict else _FALLBACK)


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.05 * len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"
