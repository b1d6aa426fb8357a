"""WAV files, as sound cards and some home-made amplifiers record them, through soundfile."""

import struct
from pathlib import Path
from typing import Literal

import numpy as np

from ecgzoo.io.failures import parsing
from ecgzoo.io.limits import check_samples
from ecgzoo.io.source import Channel, Samples, Source

_KIND = "WAV file"
_RIFF_HEADER_BYTES = 12  # `RIFF`, the size and `WAVE`
_UNKNOWN_SIZE = 0x7FFF0000  # bytes; programs that write to a pipe state this size, or a larger one
_BITS = {"PCM_U8": 8, "PCM_24": 24, "PCM_32": 32}  # compressed sound unpacks to 16


def open_wav(path: Path) -> Source:
    """Read all samples, as the counts that are stored. The channels have no names or unit."""
    import soundfile

    with parsing(_KIND), path.open("rb") as file:
        _check_whole(path)
        with soundfile.SoundFile(file.fileno(), closefd=False) as sound:
            check_samples(sound.frames * sound.channels)
            fs, coding = sound.samplerate, sound.subtype
            frames = sound.read(sound.frames, dtype="float32", always_2d=True)
    frames[np.isinf(frames)] = np.nan
    is_float = coding in ("FLOAT", "DOUBLE")
    if not is_float:
        frames *= 2 ** (_BITS.get(coding, 16) - 1)
    # Sound stays within a full scale of 1, so larger numbers were written in some unit.
    has_unit = is_float and bool((np.abs(frames) > 1).any())

    def load(rows: list[int]) -> Samples:
        return Samples(frames.T[rows], float(fs))

    return Source([Channel()] * frames.shape[1], load, uncalibrated=not has_unit)


def _check_whole(path: Path) -> None:
    """Raise EOFError if the file ends inside its samples, which soundfile passes over."""
    with path.open("rb") as file:
        order: Literal["<", ">"] = ">" if file.read(4) == b"RIFX" else "<"
        place, end, long_size = _RIFF_HEADER_BYTES, path.stat().st_size, 0
        while place + 8 <= end:
            file.seek(place)
            name, size = struct.unpack(f"{order}4sI", file.read(8))
            if name == b"ds64":  # RF64 states the size of its samples here
                (long_size,) = struct.unpack("<8xQ", file.read(16))
            if name == b"data":
                if place + 8 + (size if size < _UNKNOWN_SIZE else long_size) > end:
                    raise EOFError
                return
            place += 8 + size + size % 2
