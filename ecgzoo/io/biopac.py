"""BIOPAC's AcqKnowledge files, through bioread."""

from pathlib import Path

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.failures import CUT_OFF, optional, parsing, silenced
from ecgzoo.io.limits import check_bytes, check_samples
from ecgzoo.io.source import Channel, Samples, Source

_KIND = "BIOPAC file"


def open_biopac(path: Path) -> Source:
    """Read the headers, and later only the samples of the chosen channels."""
    bioread = optional("bioread", "BIOPAC files")
    with parsing(_KIND), silenced("bioread"), path.open("rb") as file:
        header = bioread.read_headers(file)
        stored = header.channels
        channels = [Channel(c.name, c.units, float(c.samples_per_second)) for c in stored]
        size = sum(channel.point_count * channel.sample_size for channel in stored)
        if min(min(c.point_count, c.frequency_divider - 1) for c in stored) < 0:
            raise ValueError("bad header")
    if not header.is_compressed and size > path.stat().st_size:
        raise EcgzooError(CUT_OFF)
    check_bytes(size, path.stat().st_size)

    def load(rows: list[int]) -> Samples:
        length = max(stored[row].point_count for row in rows)
        check_samples(length * len(rows))
        signal = np.full((len(rows), length), np.nan, dtype=np.float32)
        with parsing(_KIND), silenced("bioread"), path.open("rb") as file:
            loaded = bioread.read(file, rows).channels
            for lead, row in zip(signal, rows, strict=True):
                lead[: stored[row].point_count] = loaded[row].data
        signal[np.isinf(signal)] = np.nan
        return Samples(signal, channels[rows[0]].fs)

    return Source(channels, load, free_text=True)
