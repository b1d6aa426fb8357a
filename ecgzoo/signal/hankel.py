"""The Hrankgram of Orinaitė and Landauskas (2021): Hankel ranks by lag and time."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgzoo.cores import usable_cores
from ecgzoo.errors import EcgzooError

DEFAULT_EPSILON = {
    "determinant": 2.2e-16,  # the paper's: the precision of a double
    "singular_values": 0.1,  # mV
}
MISSING = -1  # the rank of a window with a missing sample
PIXELS_PER_TASK = 4096  # a thread's share of work at a time; our choice


def hrankgram(
    x: ArrayLike,
    stride: int = 25,
    *,
    window: int = 50,
    lags: int = 50,
    epsilon: float | None = None,
    method: Literal["determinant", "singular_values"] = "determinant",
) -> NDArray[np.int16]:
    """Make the image of Hankel ranks of Orinaitė and Landauskas (2021).

    Pixel (i, k) is the rank of the Hankel matrix of `x[k * stride :: i + 1][:window]`.

    Args:
        x: Samples in mV, with time along the last axis.
        stride: The samples between columns.
        window: The samples in each matrix. The largest rank is half of it.
        lags: The number of rows.
        epsilon: What counts as zero. By default 2.2e-16 for minors, and 0.1 for singular values.
        method: With `"determinant"`, the rank is the order of the largest leading minor above
            `epsilon`. With `"singular_values"`, it is the number of those above it.

    Returns:
        Ranks of shape (..., lags, columns), with a column wherever the window fits at every lag. A
        pixel is -1 if one of its samples is NaN or infinite.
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
    asked = os.environ.get("OMP_NUM_THREADS", "")
    if asked.isdecimal():
        return max(1, int(asked))
    return usable_cores()


def scale_to_unit(image: ArrayLike) -> NDArray[np.float32]:
    """Stretch each Hrankgram to the range from 0 to 1.

    Args:
        image: Ranks of shape (..., lags, columns), as `hrankgram` gives them.

    Returns:
        Float32 of the same shape. Missing pixels and images of one rank become 0.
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
