"""Missing stretches."""

import numpy as np
from numpy.typing import NDArray

SHORTEST_GAP_SECONDS = 0.04  # less cannot hide a QRS complex
LONGEST_RR_SECONDS = 6.0
BLOCK = 1 << 22


def runs(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Start and stop (exclusive) of each run of True, as rows."""
    framed = np.zeros(len(mask) + 2, bool)
    framed[1:-1] = mask
    (edges,) = (framed[1:] != framed[:-1]).nonzero()
    return edges.reshape(-1, 2).astype(np.int64, copy=False)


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
    """One lead with NaN wherever it is constant for `seconds`, as when an electrode is off."""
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
    """
    gaps = runs(~np.isfinite(blank_flat(x, fs)))
    starts = gaps[gaps[:, 1] - gaps[:, 0] >= SHORTEST_GAP_SECONDS * fs, 0]
    return (np.diff(np.searchsorted(starts, beats)) > 0) | (
        np.diff(beats) > LONGEST_RR_SECONDS * fs
    )
