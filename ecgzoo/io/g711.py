"""The 16-bit value of each byte in the two companding laws of ITU-T G.711."""

import numpy as np
from numpy.typing import NDArray


def _fields(mask: int) -> tuple[NDArray[np.int64], ...]:
    """The sign bit, the segment and the step within it, of each byte with `mask` undone."""
    codes = np.arange(256) ^ mask
    return codes >> 7, (codes >> 4) % 8, codes % 16


def _mu_law() -> NDArray[np.int64]:
    negative, segment, step = _fields(0xFF)
    size = 4 * ((2 * step + 33) * 2**segment - 33)
    return np.where(negative, -size, size)


def _a_law() -> NDArray[np.int64]:
    positive, segment, step = _fields(0x55)
    size = np.where(segment, 4 * (2 * step + 33) * 2**segment, 8 * (2 * step + 1))
    return np.where(positive, size, -size)


MU_LAW = _mu_law()
A_LAW = _a_law()
