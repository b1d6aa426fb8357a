"""The six ways to put three limb cables on three limbs, as exact transforms of the leads."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

CORRECT = "correct"
LEFT_ARM_AND_LEG = "left_arm_left_leg"
WIRINGS = {
    CORRECT: (0, 1, 2),
    "arms": (1, 0, 2),
    "right_arm_left_leg": (2, 1, 0),
    LEFT_ARM_AND_LEG: (0, 2, 1),
    "clockwise": (1, 2, 0),
    "anticlockwise": (2, 0, 1),
}
"""The limbs (0 right arm, 1 left arm, 2 left leg) that the cables of that order are on."""
# Each limb lead as a sum of the three cables' potentials. Chest leads see only their mean.
FROM_CABLES = {
    "I": (-1, 1, 0),
    "II": (-1, 0, 1),
    "III": (0, -1, 1),
    "aVR": (1, -0.5, -0.5),
    "aVL": (-0.5, 1, -0.5),
    "aVF": (-0.5, -0.5, 1),
}


def rewired(x: NDArray[np.float32], leads: Sequence[str], wiring: str) -> NDArray[np.float32]:
    """The leads as they would have been recorded with the limb cables on other limbs.

    Args:
        x: Leads x samples.
        leads: The name of each row. I and II must be among them.
        wiring: One of `WIRINGS`.
    """
    first, second = x[leads.index("I")], x[leads.index("II")]
    cables = np.stack([np.zeros_like(first), first, second])[list(WIRINGS[wiring])]
    result = x.copy()
    for row, name in enumerate(leads):
        if name in FROM_CABLES:
            result[row] = np.array(FROM_CABLES[name], np.float32) @ cables
    return result
