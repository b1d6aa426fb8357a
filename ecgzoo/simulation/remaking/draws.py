"""The rate at which ECGs are remade, and the random numbers that its steps share."""

import math

import numpy as np
from numpy.typing import NDArray

FS = 128
Lead = NDArray[np.float32]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """A number from `low` to `high`, with every ratio equally likely."""
    return low * math.exp(rng.random() * math.log(high / low))


def smooth_noise(rng: np.random.Generator, length: int, step: float) -> NDArray[np.float64]:
    """`length` values on straight lines between standard normal ones that lie `step` apart."""
    places = np.arange(length) / step + rng.random()
    knots = rng.normal(size=int(length / step) + 3)
    return np.interp(places, np.arange(len(knots)), knots)
