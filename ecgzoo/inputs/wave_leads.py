"""What the wave segmenter scans."""

from dataclasses import dataclass

import numpy as np

from ecgzoo.inputs.base import INPUTS, Array, Input

# As long as a median beat, which is thus centred and scaled as a whole.
BLOCK_SECONDS = 1.28


@INPUTS.register("wave_lead")
@dataclass(frozen=True, kw_only=True)
class WaveLead(Input):
    """Any one lead, without its wander and with peaks near 1. Its ST and T keep their shape."""

    task = "waves"
    dense = True

    @property
    def shape(self) -> tuple[int, ...]:
        return (1, 0)

    def scaled(self, x: Array) -> Array:
        """From finite leads x samples at `self.fs`, to the same shape."""
        leads, length = x.shape
        count = max(1, round(length / (BLOCK_SECONDS * self.fs)))
        size = length // count

        def blocks(values: Array) -> Array:
            return values[:, : count * size].reshape(leads, count, size)

        def lines(knots: Array) -> Array:
            if count == 1:
                return knots
            centres = (np.arange(count) + 0.5) * size
            return np.array([np.interp(np.arange(length), centres, row) for row in knots], "f4")

        centred = x - lines(np.sort(blocks(x))[:, :, size // 2])
        peaks = np.abs(blocks(centred)).max(axis=2)
        # At a slow rate, a block can fall between two beats.
        peaks[:, 1:] = np.maximum(peaks[:, 1:], peaks[:, :-1])
        return centred / lines(np.maximum(peaks, np.float32(1e-6)))

    def encode(self, lead: Array, fs: float) -> tuple[Array, float]:
        """1 x samples from one lead at `fs` Hz, and the new samples per old sample."""
        x, stretch = self.at_own_rate(lead, fs)
        return self.scaled(x[None]), stretch
