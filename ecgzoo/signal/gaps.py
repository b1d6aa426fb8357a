"""Missing stretches."""

import numpy as np
from numpy.typing import NDArray


def runs(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Start and stop (exclusive) of each run of True, as rows."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges.reshape(-1, 2).astype(np.int64)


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
    bridged = x.copy()
    bridged[~finite] = np.interp(np.flatnonzero(~finite), rims, x[rims])
    return bridged
