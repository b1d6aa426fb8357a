"""WFDB annotation files, in the MIT format.

The format is 16-bit words: six bits of code and ten of samples since the last mark. It is handled
here because wfdb is several times slower, writes no empty file and limits the names it accepts.
"""

import math
import re
import struct
from pathlib import Path

import numpy as np

from ecgzoo.annotations import Annotations
from ecgzoo.atomic import atomic_file
from ecgzoo.errors import EcgzooError
from ecgzoo.io.failures import naming
from ecgzoo.io.wfdb.header import read_header

# The symbol of each code; a space is a code with no standard meaning.
SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
# The codes of a comment, and of the words that are no marks, from WFDB's annot(5).
COMMENT = 22
SKIP = 59
NUM = 60
SUB = 61
CHANNEL = 62
AUX = 63
MAX_STEP_SAMPLES = 1023  # ten bits
MAX_SKIP_SAMPLES = 2**31 - 1  # a signed 32-bit number
MAX_NOTE_BYTES = 255  # WFDB keeps a note's length in one byte

_RESOLUTION = re.compile(r"## time resolution: *(\d+\.?\d*)")


def read_annotations(
    path: Path, fs: float | None = None, *, otherwise: float | None = None
) -> Annotations:
    """Read an annotation file.

    Args:
        path: The file, such as `100.atr`.
        fs: The rate in hertz. By default it is the file's, or that of the header beside it.
        otherwise: The rate if neither of these gives one.

    Returns:
        The marks in time order.
    """
    try:
        marks = _decode(path.read_bytes())
    except OSError as error:
        raise EcgzooError(f"{path}: {error.strerror}; check the path") from error
    except ValueError as error:
        raise EcgzooError(
            f"{path}: not a WFDB annotation file; pass one such as 100.atr"
        ) from error
    except IndexError as error:
        raise EcgzooError(
            f"{path}: cut off, or not a WFDB annotation file; pass a whole one, such as 100.atr"
        ) from error
    matches = (_RESOLUTION.match(note) for _, _, note in marks[:9])
    stated = [found[1] for found in matches if found]
    if fs is None:
        fs = float(stated[0]) if stated else _header_rate(path, otherwise)
    if not (math.isfinite(fs) and fs > 0):
        raise EcgzooError(f"{path}: {fs:g} is not a sampling rate; pass --fs in Hz")
    # Comments at sample 0 describe the file, not the ECG.
    marks = [mark for mark in marks if mark[1] and mark[:2] != (0, COMMENT)]
    marks.sort(key=lambda mark: mark[0])
    return Annotations(
        np.array([sample for sample, _, _ in marks], dtype=np.int64),
        np.array([SYMBOLS[code : code + 1] or " " for _, code, _ in marks], dtype="U1"),
        float(fs),
        tuple(note for _, _, note in marks),
    )


def write_annotations(path: Path, annotations: Annotations) -> None:
    """Write the marks with their rate, so that the file needs no header."""
    rate = np.format_float_positional(annotations.fs, trim="-")
    content = bytearray(_word(COMMENT, 0) + _note(f"## time resolution: {rate}"))
    notes = annotations.notes or ("",) * len(annotations.samples)
    previous = 0
    for sample, symbol, note in zip(
        annotations.samples.tolist(), annotations.symbols.tolist(), notes, strict=True
    ):
        if len(symbol) != 1 or symbol == " " or symbol not in SYMBOLS:
            raise EcgzooError(f"{path}: {symbol!r} is not a WFDB annotation symbol")
        if sample < previous:
            raise EcgzooError(f"{path}: marks must be in time order, from sample 0 on")
        step, previous = sample - previous, sample
        while step > MAX_STEP_SAMPLES:
            skip = min(step, MAX_SKIP_SAMPLES)
            content += _word(SKIP, 0) + struct.pack("<HH", *divmod(skip, 2**16))
            step -= skip
        content += _word(SYMBOLS.index(symbol), step) + _note(note)
    with atomic_file(path) as scratch:
        scratch.write_bytes(content + _word(0, 0))


def _decode(content: bytes) -> list[tuple[int, int, str]]:
    """Sample, code and note of each mark. A file with no end mark raises IndexError."""
    words = np.frombuffer(content, "<u2", len(content) // 2).tolist()
    marks: list[tuple[int, int, str]] = []
    sample = position = 0
    while words[position]:
        code, value = divmod(words[position], 1024)
        position += 1
        if code == SKIP:
            skip = words[position] << 16 | words[position + 1]
            sample += skip - 2**32 if skip > MAX_SKIP_SAMPLES else skip
            position += 2
        elif code == AUX:
            text = content[2 * position : 2 * position + value].split(b"\0")[0]
            marks[-1] = (*marks[-1][:2], text.decode(errors="replace"))
            position += (value + 1) // 2
        elif code not in (NUM, SUB, CHANNEL):
            sample += value
            marks.append((sample, code, ""))
    if any(words[position:]):
        raise ValueError("data after the end mark")
    return marks


def _header_rate(path: Path, otherwise: float | None) -> float:
    header = path.with_suffix(".hea")
    with naming(path):
        fs = (read_header(header).fs if header.is_file() else None) or otherwise
        if fs is None:
            raise EcgzooError("no sampling rate in it or in a header beside it; pass --fs")
    return fs


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", code << 10 | value)


def _note(text: str) -> bytes:
    content = text.encode()[:MAX_NOTE_BYTES]
    return _word(AUX, len(content)) + content + b"\0" * (len(content) % 2) if content else b""
