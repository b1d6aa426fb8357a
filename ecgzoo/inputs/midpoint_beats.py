"""SPP-net's beats: denoised, cut halfway to their neighbours, and scaled to [0, 1]."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecgzoo.inputs.base import INPUTS, Array, Samples
from ecgzoo.inputs.beat_input import BeatInput


@INPUTS.register("midpoint_beats")
@dataclass(frozen=True, kw_only=True)
class MidpointBeats(BeatInput):
    """One example for each beat, as 1 x samples.

    Attributes:
        wavelet: That of the denoising.
        levels: Those of its transform.
        reach: The most seconds that a beat extends either side of its R peak.
        length: The samples to which every beat is stretched. With None, each keeps its own.
    """

    wavelet: str = "db5"
    levels: int = 3
    reach: float = 0.7
    length: int | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return (1, self.length or 0)

    def encode(self, lead: Array, fs: float, beats: Samples) -> Iterator[tuple[Array, slice]]:
        from ecgzoo.signal.filters import remove_baseline, wavelet_denoise

        x, stretch = self.at_own_rate(lead, fs)
        x = remove_baseline(wavelet_denoise(x, self.wavelet, self.levels), self.fs)
        peaks = np.minimum(np.round(beats * stretch).astype(np.int64), len(x) - 1)
        middles, reach = (peaks[:-1] + peaks[1:]) // 2, round(self.reach * self.fs)
        starts = np.maximum(np.append(0, middles), peaks - reach)
        stops = np.minimum(np.append(middles, len(x)), peaks + reach)
        for number, (start, stop) in enumerate(zip(starts, stops, strict=True)):
            beat = x[start : max(stop, start + 1)]
            if self.length:
                places = np.linspace(0, len(beat) - 1, self.length)
                beat = np.interp(places, np.arange(len(beat)), beat).astype(np.float32)
            beat = beat - beat.min()
            yield (beat / (beat.max() or 1))[None], slice(number, number + 1)
