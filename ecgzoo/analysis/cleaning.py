"""The first step of a reading: mains hum and pacing spikes are taken out."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgzoo.recording import Recording, RecordingLike
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.mains_hum import without_mains_hum
from ecgzoo.signal.pacing_spikes import find_pacing_spikes, without_spikes

MAX_KEPT_SECONDS = 120  # a recording up to this long is cleaned once, and kept in memory


class CleanRecording:
    """A recording whose pieces lose their hum and spikes as they are asked for.

    Args:
        source: The recording as it was read. A long one stays on disk.
    """

    def __init__(self, source: RecordingLike) -> None:
        self.source = source
        self.fs, self.leads, self.warnings = source.fs, source.leads, source.warnings
        self.samples, self.duration = source.samples, source.duration
        self.age: float | None = getattr(source, "age", None)  # a user's own class may have none
        self._whole: tuple[Recording, NDArray[np.int64]] | None = None

    def piece(self, start: int, stop: int) -> Recording:
        """All leads from sample `start` to just before `stop`."""
        return self.piece_and_spikes(start, stop)[0]

    def piece_and_spikes(self, start: int, stop: int) -> tuple[Recording, NDArray[np.int64]]:
        """That piece, and the samples in it at which a pacing spike was."""
        if self.duration > MAX_KEPT_SECONDS:
            return _cleaned(self.source.piece(start, stop))
        self._whole = self._whole or _cleaned(self.source.piece(0, self.samples))
        whole, spikes = self._whole
        return whole.piece(start, stop), spikes[(spikes >= start) & (spikes < stop)] - max(start, 0)


def _cleaned(piece: Recording) -> tuple[Recording, NDArray[np.int64]]:
    signal = without_mains_hum(piece.signal, piece.fs)
    spikes = find_pacing_spikes(bridge_gaps(signal), piece.fs)
    signal = without_spikes(signal, piece.fs, spikes)
    return (piece if signal is piece.signal else replace(piece, signal=signal)), spikes
