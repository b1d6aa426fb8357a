"""Change of sampling rate, with sample 0 staying at time 0."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray


def resample(x: NDArray[np.floating], fs: float, target_fs: float) -> NDArray[np.float32]:
    """`x` at `target_fs` along the last axis. NaN spreads, so bridge gaps first."""
    from scipy.signal import resample_poly

    if fs == target_fs:
        return np.asarray(x, dtype=np.float32)
    ratio = Fraction(target_fs / fs).limit_denominator(2000)
    y = resample_poly(x, ratio.numerator, ratio.denominator, axis=-1, padtype="edge")
    return np.asarray(y, dtype=np.float32)
