"""The Hrankgram of Orinaitė and Landauskas (2021): Hankel ranks by lag and time."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgzoo.cores import usable_cores
from ecgzoo.errors import EcgzooError

DEFAULT_EPSILON = {"determinant": 2.2e-16, "singular_values": 0.1}
MISSING = -1
PIXELS_PER_TASK = 4096


def hrankgram(
    x: ArrayLike,
    stride: int = 25,
    *,
    window: int = 50,
    lags: int = 50,
    epsilon: float | None = None,
    method: Literal["determinant", "singular_values"] = "determinant",
) -> NDArray[np.int16]:
    """Ranks of shape (..., lags, columns) for samples along the last axis, in millivolts.

    Pixel (i, k) is the rank of the Hankel matrix of `x[k * stride :: i + 1][:window]`: the order
    of its largest leading minor above `epsilon`, or the number of its singular values above
    `epsilon`. It is -1 if one of those samples is NaN or infinite. There is a column wherever
    the window fits at every lag.
    """
    from ecgzoo.signal import hankel_kernels as kernels

    samples = np.asarray(x, dtype=np.float64)
    if samples.ndim == 0:
        raise EcgzooError("the signal is a single number; pass an array of samples")
    for name, value in {"stride": stride, "window": window, "lags": lags}.items():
        if not isinstance(value, int | np.integer) or value < 1:
            raise EcgzooError(f"{name}={value!r} is no count; give a whole number from 1 up")
    if method not in DEFAULT_EPSILON:
        raise EcgzooError(f"method={method!r} is unknown; use {' or '.join(DEFAULT_EPSILON)}")
    threshold = DEFAULT_EPSILON[method] if epsilon is None else float(epsilon)
    if not 0 <= threshold < np.inf:
        raise EcgzooError(f"epsilon={epsilon} is no threshold; give a finite number from 0 up")
    quick, safe = {
        "determinant": (kernels.by_recurrence, kernels.by_elimination),
        "singular_values": (kernels.by_inertia, kernels.by_eigenvalues),
    }[method]

    length, order = samples.shape[-1], (int(window) + 1) // 2
    columns = len(range(0, length - (int(window) - 1) * int(lags), stride))
    image = np.full((*samples.shape[:-1], lags, columns), MISSING, dtype=np.int16)
    # One memory layout, so that each kernel is compiled once.
    flat = np.require(samples, requirements=["C", "A", "W"]).reshape(-1)
    finite = np.isfinite(flat)
    complete = finite.all()

    def fill(first: int) -> None:
        pixels = np.arange(first, min(first + PIXELS_PER_TASK, image.size))
        rows = pixels // columns
        signals = rows // lags
        starts = signals * length + (pixels - rows * columns) * stride
        steps = rows - signals * lags + 1
        if not complete:
            whole = finite[starts[:, None] + steps[:, None] * np.arange(window)].all(axis=1)
            pixels, starts, steps = pixels[whole], starts[whole], steps[whole]
        ranks = quick(flat, starts, steps, order, threshold)
        again = ranks == kernels.BROKE_DOWN
        ranks[again] = safe(flat, starts[again], steps[again], order, threshold)
        image.reshape(-1)[pixels] = ranks

    # Plain threads, because numba's own pool does not survive the fork of a DataLoader.
    with ThreadPoolExecutor(_thread_count()) as pool:
        list(pool.map(fill, range(0, image.size, PIXELS_PER_TASK)))
    return image


def _thread_count() -> int:
    if (asked := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
        return max(1, int(asked))
    return usable_cores()


def scale_to_unit(image: ArrayLike) -> NDArray[np.float32]:
    """Each Hrankgram (last two axes) stretched to [0, 1].

    Missing pixels and images of one rank become 0.
    """
    ranks = np.asarray(image, dtype=np.float32)
    if ranks.ndim < 2:
        raise EcgzooError(f"shape {ranks.shape} is no image; pass the result of hrankgram")
    known = ranks >= 0
    low = ranks.min(axis=(-2, -1), keepdims=True, where=known, initial=np.inf)
    span = ranks.max(axis=(-2, -1), keepdims=True, where=known, initial=0) - low
    scaled = np.zeros_like(ranks)
    np.divide(ranks - low, span, out=scaled, where=known & (span > 0))
    return scaled
