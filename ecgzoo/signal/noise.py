"""Noise at a chosen signal-to-noise ratio."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.signal.filters import finite_samples


def add_noise(x: ArrayLike, noise: ArrayLike, snr_db: float) -> NDArray[np.float32]:
    """Add noise at a chosen signal-to-noise ratio.

    Powers are taken after removing the means, so a flat row gets no noise.

    Args:
        x: Finite samples in mV, with time along the last axis.
        noise: Finite samples, which are repeated to the length of `x`.
        snr_db: The signal-to-noise ratio of each row, in decibels.
    """
    samples, source = finite_samples(x), finite_samples(noise)
    if not snr_db > -np.inf:
        raise EcgzooError(f"snr_db={snr_db} is no ratio; give a number of decibels")
    if samples.shape[-1] < 2:
        return samples.astype(np.float32)
    if source.size == 0 or (np.ptp(source[..., : samples.shape[-1]], axis=-1) == 0).any():
        raise EcgzooError("the noise is empty or flat; pass noise that varies")
    tiled = source[..., np.arange(samples.shape[-1]) % source.shape[-1]]
    tiled -= tiled.mean(axis=-1, keepdims=True)
    gain = samples.std(axis=-1, keepdims=True) / tiled.std(axis=-1, keepdims=True)
    noisy: NDArray[np.float32] = (samples + gain * 10 ** (-snr_db / 20) * tiled).astype(np.float32)
    return noisy
