"""Missing stretches."""

import numpy as np
from numpy.typing import NDArray

from ecgzoo.spans import runs

SHORTEST_GAP_SECONDS = 0.04  # less cannot hide a QRS complex
LONGEST_RR_SECONDS = 6.0  # our choice: a longer silence more likely hides missed beats
BLOCK = 1 << 22  # samples that are interpolated at once


def bridge_gaps(x: NDArray[np.float32]) -> NDArray[np.float32]:
    """`x` with straight lines across missing samples (last axis), so that filters can run."""
    finite = np.isfinite(x)
    if finite.all():
        return x
    if x.ndim > 1:
        return np.stack([bridge_gaps(row) for row in x])
    if not finite.any():
        return np.zeros_like(x)
    gaps = runs(~finite)
    rims = np.unique(np.concatenate([gaps[:, 0] - 1, gaps[:, 1]]))
    rims = rims[(rims >= 0) & (rims < len(x))]
    bridged, heights = x.copy(), x[rims]
    # In blocks, since interpolating takes 24 bytes a sample and a gap can last hours.
    for start in range(0, len(x), BLOCK):
        missing = start + np.flatnonzero(~finite[start : start + BLOCK])
        bridged[missing] = np.interp(missing, rims, heights)
    return bridged


def blank_flat(x: NDArray[np.float32], fs: float, seconds: float = 2.0) -> NDArray[np.float32]:
    """The lead with NaN wherever it is constant, as when an electrode is off.

    Args:
        x: The samples of one lead.
        fs: The sampling rate in Hz.
        seconds: The shortest constant stretch that counts.
    """
    half = max(1, int(seconds * fs / 2))
    blocks = x[: len(x) // half * half].reshape(-1, half)
    suspects = blocks[blocks[:, 0] == blocks[:, -1]]
    if not (suspects == suspects[:, :1]).all(axis=1).any():
        return x
    still = runs(x[1:] == x[:-1])
    blanked = x.copy()
    for start, stop in still[still[:, 1] - still[:, 0] + 1 >= 2 * half]:
        blanked[start : stop + 1] = np.nan
    return blanked


def spans_gap(x: NDArray[np.float32], fs: float, beats: NDArray[np.int64]) -> NDArray[np.bool_]:
    """For each pair of successive beats, whether a beat between them could have gone unseen.

    Such a pair gives no RR interval.

    Args:
        x: One lead, with NaN where it is missing.
        fs: The sampling rate in Hz.
        beats: Rising sample numbers.
    """
    gaps = runs(~np.isfinite(blank_flat(x, fs)))
    starts = gaps[gaps[:, 1] - gaps[:, 0] >= SHORTEST_GAP_SECONDS * fs, 0]
    holds_a_gap = np.diff(np.searchsorted(starts, beats)) > 0
    return holds_a_gap | (np.diff(beats) > LONGEST_RR_SECONDS * fs)
