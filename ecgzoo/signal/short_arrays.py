"""`np.median` and `np.pad` with the same results, for the many short arrays of a reading.

NumPy's own spend tens of microseconds on their arguments, which for a 10 s ECG came to a fifth of
the time outside the networks.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Number = TypeVar("Number", bound=np.generic)


def median(x: NDArray[np.floating]) -> Any:
    """Along the last axis, which must have some values and no NaN."""
    ordered, count = np.sort(x), x.shape[-1]
    upper = ordered[..., count // 2]
    return upper[()] if count % 2 else (ordered[..., count // 2 - 1] + upper) / 2


def edge_padded(x: NDArray[Number], before: int, after: int) -> NDArray[Number]:
    """`x` with its ends repeated, or `x` itself if neither is.

    Args:
        x: Samples, with time along the last axis.
        before: How often the first sample is repeated.
        after: How often the last is.
    """
    if not before and not after:
        return x
    return np.concatenate([x[..., :1].repeat(before, -1), x, x[..., -1:].repeat(after, -1)], -1)
