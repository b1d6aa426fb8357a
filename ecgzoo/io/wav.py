"""WAV files, as sound cards and some home-made amplifiers record them."""

from pathlib import Path

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.failures import parsing, silenced
from ecgzoo.io.limits import check_samples
from ecgzoo.io.source import Channel, Samples, Source


def open_wav(path: Path) -> Source:
    """The channels have no names and no unit. Their samples are the counts as stored."""
    from scipy.io import wavfile

    with parsing("WAV file"), silenced() as caught:
        fs, frames = wavfile.read(path)
        frames = frames.reshape(len(frames), -1)
    if any("prematurely" in str(warning.message) for warning in caught):
        raise EcgzooError("is cut off: it holds less than its header promises; copy it again")

    def load(rows: list[int]) -> Samples:
        check_samples(len(rows) * len(frames))
        with np.errstate(over="ignore", invalid="ignore"):
            signal = frames.T[rows].astype(np.float32)
        signal[np.isinf(signal)] = np.nan
        if frames.dtype == np.uint8:
            signal -= 128
        elif frames.dtype.kind == "i" and frames.itemsize == 4 and not (frames & 0xFF).any():
            signal /= 256  # SciPy moves 24 bits to the top of 32
        return Samples(signal, float(fs))

    return Source([Channel()] * frames.shape[1], load, uncalibrated=True)
