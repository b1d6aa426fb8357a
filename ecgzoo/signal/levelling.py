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
ROUNDING_SHARE = 1e-5  # of the offset: what float32 leaves of a straight line, which is no signal


def _blocks(x: NDArray[np.float32], size: int) -> NDArray[np.float32]:
    return edge_padded(x, 0, -x.shape[-1] % size).reshape(*x.shape[:-1], -1, size)


def _ramps(values: NDArray[np.float32], size: int, length: int) -> NDArray[np.float32]:
    """Straight lines through one value at the centre of each block."""
    knots = edge_padded(values, 1, 1)[..., None]
    rise = np.arange(size, dtype=np.float32) / size
    lines = knots[..., :-1, :] + (knots[..., 1:, :] - knots[..., :-1, :]) * rise
    joined = lines.astype(np.float32, copy=False).reshape(*values.shape[:-1], -1)
    return joined[..., size // 2 : size // 2 + length]


def without_baseline(x: NDArray[np.float32], fs: float) -> NDArray[np.float32]:
    """Finite leads at `fs` Hz, less their running mean over about half a second (last axis)."""
    size = round(BASELINE_SECONDS * fs)
    means = edge_padded(_blocks(x, size).mean(axis=-1), 1, 1)
    smooth = (means[..., :-2] + 2 * means[..., 1:-1] + means[..., 2:]) / 4
    return x - _ramps(smooth, size, x.shape[-1])


def level(x: NDArray[np.float32], fs: float, through_arrests: bool = False) -> NDArray[np.float32]:
    """Each lead without its baseline, with typical peaks near 1 and mostly upward.

    The result is the same for `a * x + b`, whatever `a` and `b`.

    Args:
        x: One finite lead, or leads x samples, in any unit.
        fs: The sampling rate in Hz.
        through_arrests: Whether a quiet stretch stays small even where it fills most of the lead.
    """
    centred = without_baseline(x, fs)
    size = round(PEAK_SECONDS * fs)
    blocks = _blocks(centred, size)
    up, down = blocks.max(axis=-1), -blocks.min(axis=-1)
    peaks = np.maximum(up, down)
    live = peaks > ROUNDING_SHARE * np.abs(_blocks(x, size)[..., [0, -1]]).max(axis=-1)
    has_signal = live.any(axis=-1, keepdims=True)
    typical = np.where(has_signal, _median_where(peaks, live), 1)
    heights, count = np.where(live, peaks, typical), peaks.shape[-1]
    neighbours = np.arange(count)[:, None] + np.arange(PEAK_BLOCKS) - PEAK_BLOCKS // 2
    # Followed by their mirror image, the heights can be read on past either end.
    mirrored = np.concatenate([heights, heights[..., ::-1]], axis=-1)
    local = median(mirrored.take(neighbours, axis=-1, mode="wrap"))
    sign = np.where(_median_where(up - down, live) >= 0, np.float32(1), np.float32(-1))
    floor = SMALLEST_SHARE_OF_TYPICAL * typical
    if through_arrests:
        floor = SMALLEST_SHARE_OF_TALL * np.sort(heights)[..., [int(TALL_QUANTILE * count)]]
    gains = np.where(has_signal, sign / np.maximum(local, floor), 0)
    centred *= _ramps(gains, size, x.shape[-1])
    return np.clip(centred, -LIMIT, LIMIT, out=centred)


def _median_where(values: NDArray[np.float32], chosen: NDArray[np.bool_]) -> NDArray[np.float32]:
    """The median of the chosen values along the last axis, which is kept with a length of 1."""
    ordered = np.sort(np.where(chosen, values, np.inf))
    count = chosen.sum(axis=-1, keepdims=True)
    middles = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    both = np.take_along_axis(ordered, middles, axis=-1)
    return np.asarray((both[..., :1] + both[..., 1:]) / 2, np.float32)
