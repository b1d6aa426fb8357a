"""The direction of a wave in the frontal plane."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_SIN_60 = np.sqrt(3) / 2  # the limb leads lie 60 degrees apart, in Einthoven's triangle
# What each limb lead sees of a unit vector to the patient's left, and of one to the feet.
LIMB_VECTORS = {
    "I": (1.0, 0.0),
    "II": (0.5, _SIN_60),
    "III": (-0.5, _SIN_60),
    "aVR": (-0.75, -_SIN_60 / 2),
    "aVL": (0.75, -_SIN_60 / 2),
    "aVF": (0.0, _SIN_60),
}
MIN_NET_SHARE = 0.25
"""Where the deflections cancel to less than this share of their size, the axis is indeterminate."""


def frontal_axis(
    qrs: NDArray[np.float32], leads: Sequence[str], levelled: bool = False
) -> float | None:
    """The direction of a wave's net area.

    Args:
        qrs: A QRS complex or another wave, leads x samples.
        leads: The name of each row.
        levelled: Whether the baseline is at 0. Otherwise it is the first sample.

    Returns:
        Degrees from -180 to 180, where lead I points to 0 and aVF to 90. None with fewer than two
        limb leads, or where the axis is indeterminate.
    """
    rows = [row for row, name in enumerate(leads) if name in LIMB_VECTORS]
    if len({leads[row] for row in rows}) < 2:
        return None
    vectors = np.array([LIMB_VECTORS[leads[row]] for row in rows])
    wave = qrs[rows] if levelled else qrs[rows] - qrs[rows, :1]
    loop = np.linalg.solve(vectors.T @ vectors, vectors.T @ wave)
    left, down = loop.sum(axis=1)
    if np.hypot(left, down) <= MIN_NET_SHARE * np.hypot(*loop).sum():
        return None
    return float(np.degrees(np.arctan2(down, left)))
