"""Bring any lead to one baseline, size and sign, quickly."""

import numpy as np
from numpy.typing import NDArray

from ecgzoo.signal.short_arrays import edge_padded, median

# The bundled networks trained with these values, so a change needs new weights.
BASELINE_SECONDS = 0.25  # the blocks whose means give the baseline
PEAK_SECONDS = 2.0  # the blocks whose peaks give the gain; each holds a beat at 30 a minute
PEAK_BLOCKS = 9  # the median peak of so many blocks is scaled to 1
# A quiet stretch, such as an arrest, must not be blown up to the size of beats.
SMALLEST_SHARE_OF_TYPICAL = 0.2
SMALLEST_SHARE_OF_TALL = 0.35
TALL_QUANTILE = 0.85
LIMIT = 5.0  # typical peaks, at which the result is clipped


def _blocks(x: NDArray[np.float32], size: int) -> NDArray[np.float32]:
    return edge_padded(x, 0, -len(x) % size).reshape(-1, size)


def _ramps(values: NDArray[np.float32], size: int, length: int) -> NDArray[np.float32]:
    """Straight lines through one value at the centre of each block."""
    knots = edge_padded(values, 1, 1)
    rise = np.arange(size, dtype=np.float32) / size
    lines = knots[:-1, None] + (knots[1:] - knots[:-1])[:, None] * rise
    return lines.astype(np.float32, copy=False).reshape(-1)[size // 2 : size // 2 + length]


def without_baseline(x: NDArray[np.float32], fs: float) -> NDArray[np.float32]:
    """One finite lead at `fs` Hz, less its running mean over about half a second."""
    size = round(BASELINE_SECONDS * fs)
    means = edge_padded(_blocks(x, size).mean(axis=1), 1, 1)
    return x - _ramps((means[:-2] + 2 * means[1:-1] + means[2:]) / 4, size, len(x))


def level(x: NDArray[np.float32], fs: float, through_arrests: bool = False) -> NDArray[np.float32]:
    """A lead without its baseline, with typical peaks near 1 and mostly upward.

    The result is the same for `a * x + b`, whatever `a` and `b`.

    Args:
        x: One finite lead, in any unit.
        fs: The sampling rate in Hz.
        through_arrests: Whether a quiet stretch stays small even where it fills most of the lead.
    """
    centred = without_baseline(x, fs)
    size = round(PEAK_SECONDS * fs)
    blocks = _blocks(centred, size)
    up, down = blocks.max(axis=1), -blocks.min(axis=1)
    peaks = np.maximum(up, down)
    # What rounding leaves of a straight line is no signal.
    live = peaks > 1e-5 * np.abs(_blocks(x, size)[:, [0, -1]]).max(axis=1)
    if not live.any():
        return np.zeros_like(x)
    typical = median(peaks[live])
    heights = np.where(live, peaks, typical)
    neighbours = np.arange(len(heights))[:, None] + np.arange(PEAK_BLOCKS) - PEAK_BLOCKS // 2
    # Followed by their mirror image, the heights can be read on past either end.
    local = median(np.concatenate([heights, heights[::-1]]).take(neighbours, mode="wrap"))
    sign = 1 if median((up - down)[live]) >= 0 else -1
    floor = SMALLEST_SHARE_OF_TYPICAL * typical
    if through_arrests:
        floor = SMALLEST_SHARE_OF_TALL * np.sort(heights)[int(TALL_QUANTILE * len(heights))]
    centred *= _ramps(sign / np.maximum(local, floor), size, len(x))
    return np.clip(centred, -LIMIT, LIMIT, out=centred)
