"""Change of sampling rate, with sample 0 staying at time 0.

A polyphase filter written as matrix products: several times quicker than SciPy's, and it spares
a prediction the import of scipy.signal.
"""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgzoo.signal.short_arrays import edge_padded

ZERO_CROSSINGS = 8  # of the sinc, on either side; scipy.signal.resample_poly has 10
KAISER_BETA = 5.0  # as in scipy.signal.resample_poly
LARGEST_STEP = 1000  # input samples after which the phases repeat
# BLAS keeps products below this size on one thread. Its idle threads spin, and would slow PyTorch.
SMALL_PRODUCT = 250_000


@lru_cache(maxsize=64)
def _ratio(fs: float, target_fs: float) -> Fraction:
    return Fraction(target_fs / fs).limit_denominator(max(LARGEST_STEP, int(fs / target_fs) + 1))


def resampled_rate(fs: float, target_fs: float) -> float:
    """The rate that `resample` really gives: off by under 0.1% when the rates share no factor."""
    return fs * float(_ratio(fs, target_fs))


@lru_cache(maxsize=16)
def _phases(ratio: Fraction) -> tuple[NDArray[np.float32], int, int]:
    """Weights (input samples x output samples) of one step, its length, and its margin."""
    repeats = -(-16 // ratio.numerator)
    up, down = ratio.numerator * repeats, ratio.denominator * repeats
    cutoff = min(1.0, up / down)
    margin = int(np.ceil(ZERO_CROSSINGS / cutoff))
    lag = (np.arange(-margin, down + margin)[:, None] - np.arange(up) * down / up) * cutoff
    inside = np.maximum(0, 1 - (lag / ZERO_CROSSINGS) ** 2)
    weights = np.sinc(lag) * np.i0(KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    # Each phase sums to one, so an offset comes through without a ripple.
    return (weights / weights.sum(axis=0)).astype(np.float32), down, margin


def resample(x: NDArray[np.floating], fs: float, target_fs: float) -> NDArray[np.float32]:
    """Change the sampling rate with a polyphase filter.

    Args:
        x: Samples, with time along the last axis. NaN spreads to its neighbours.
        fs: Their rate in Hz.
        target_fs: The wanted rate in Hz.

    Returns:
        Float32 at `target_fs`, in the unit of `x`, with sample 0 still at time 0.
    """
    samples = np.asarray(x, dtype=np.float32)
    ratio, length = _ratio(fs, target_fs), samples.shape[-1]
    if ratio == 1 or length == 0:
        return samples
    weights, down, margin = _phases(ratio)
    steps = -(-length // down)
    padded = edge_padded(samples, margin, steps * down - length + margin)
    frames = sliding_window_view(padded, len(weights), axis=-1)[..., ::down, :]
    result = np.empty((*samples.shape[:-1], steps, weights.shape[1]), dtype=np.float32)
    rows = max(16, SMALL_PRODUCT // weights.size)
    for start in range(0, steps, rows):
        block = np.s_[..., start : start + rows, :]
        np.matmul(np.ascontiguousarray(frames[block]), weights, out=result[block])
    count = -(-length * ratio.numerator // ratio.denominator)
    return result.reshape(*samples.shape[:-1], -1)[..., :count]
