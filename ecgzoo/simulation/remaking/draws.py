"""The rate at which ECGs are remade, and the random numbers that its steps share."""

import math

import numpy as np
from numpy.typing import NDArray

FS = 128  # Hz; the rate of the inputs of `qrs_unet` and `beat_cnn`
Lead = NDArray[np.float32]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """Draw a number, with every ratio equally likely.

    Args:
        rng: Makes the random choices.
        low: The least value, above 0.
        high: The greatest.
    """
    return low * math.exp(rng.random() * math.log(high / low))


def smooth_noise(rng: np.random.Generator, length: int, step: float) -> NDArray[np.float64]:
    """Straight lines between standard normal draws.

    Args:
        rng: Makes the random choices.
        length: The number of values.
        step: The values between one draw and the next.
    """
    places = np.arange(length) / step + rng.random()
    knots = rng.normal(size=int(length / step) + 3)
    return np.interp(places, np.arange(len(knots)), knots)
