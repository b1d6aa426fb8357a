"""Ranks of many small Hankel matrices at once.

Every kernel returns one rank a window. The innermost loops run across LANES windows and have no
branches, so they compile to vector instructions.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Ranks = NDArray[np.int16]
Kernel = Callable[[Floats, Indices, Indices, int, float], Ranks]

LANES = 64  # windows that are worked on side by side
BROKE_DOWN = -2  # stands for a rank that a quick kernel could not tell
# Coefficients this large follow a pivot so small that half of the digits are gone.
LARGEST_COEFFICIENT = 1e7
# Rounding moves an eigenvalue by about 1e-16 of the growth: this keeps it under epsilon / 1e5.
LARGEST_GROWTH_OVER_EPSILON = 1e11


def _compiled(function: Callable[..., Any]) -> Any:
    # Full fastmath would assume away the NaN and infinity by which a breakdown shows.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache is writable
        return numba.njit(**options)(function)


@_compiled
def _gather(x: Floats, starts: Indices, lags: Indices, first: int, out: Floats) -> None:
    """One window a lane from window `first` on; spare lanes repeat the last window."""
    for lane in range(LANES):
        window = min(first + lane, len(starts) - 1)
        start, lag = starts[window], lags[window]
        for i in range(len(out)):
            out[i, lane] = x[np.uint64(start + i * lag)]


@_compiled
def _store(rank: Floats, trouble: Floats, limit: float, first: int, out: Ranks) -> None:
    for lane in range(min(LANES, len(out) - first)):
        out[first + lane] = int(rank[lane]) if trouble[lane] <= limit else BROKE_DOWN


@_compiled
def by_recurrence(x: Floats, starts: Indices, lags: Indices, order: int, epsilon: float) -> Ranks:
    """The largest leading minor above epsilon, by Chebyshev's algorithm for moments, in O(n²).

    Args:
        x: The samples.
        starts: The first sample of each window.
        lags: The step between the samples of each window.
        order: The number of rows of each matrix.
        epsilon: What counts as zero.
    """
    ranks = np.empty(len(starts), np.int16)
    size = 2 * order - 1
    row, older = np.empty((size, LANES)), np.empty((size, LANES))
    minor, rank, trouble = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    alpha, beta = np.empty(LANES), np.empty(LANES)
    ratio, inverse = np.empty(LANES), np.empty(LANES)
    for first in range(0, len(starts), LANES):
        _gather(x, starts, lags, first, row)
        older.fill(0.0)
        for lane in range(LANES):
            minor[lane] = 1.0
            rank[lane] = trouble[lane] = ratio[lane] = inverse[lane] = 0.0
        for k in range(order):
            for lane in range(LANES):
                minor[lane] *= row[k, lane]
                rank[lane] = k + 1.0 if abs(minor[lane]) > epsilon else rank[lane]
            if k == order - 1:
                break
            for lane in range(LANES):
                beta[lane] = row[k, lane] * inverse[lane]
                inverse[lane] = 1.0 / row[k, lane]
            for lane in range(LANES):
                new_ratio = row[k + 1, lane] * inverse[lane]
                alpha[lane] = new_ratio - ratio[lane]
                ratio[lane] = new_ratio
            for lane in range(LANES):
                trouble[lane] += abs(alpha[lane]) + abs(beta[lane])
            for j in range(k + 1, size - k - 1):
                for lane in range(LANES):
                    older[j, lane] = (
                        row[j + 1, lane] - alpha[lane] * row[j, lane] - beta[lane] * older[j, lane]
                    )
            row, older = older, row
        _store(rank, trouble, LARGEST_COEFFICIENT, first, ranks)
    return ranks


@_compiled
def by_elimination(x: Floats, starts: Indices, lags: Indices, order: int, epsilon: float) -> Ranks:
    """The same rank in O(n³), whatever the pivots.

    Rows join a triangle one at a time and swap only with rows already in it, so after each the
    diagonal's product is a leading minor.

    Args:
        x: The samples.
        starts: The first sample of each window.
        lags: The step between the samples of each window.
        order: The number of rows of each matrix.
        epsilon: What counts as zero.
    """
    ranks = np.empty(len(starts), np.int16)
    values, matrix = np.empty((2 * order - 1, LANES)), np.empty((order, order, LANES))
    row, swap, factor = np.empty((order, LANES)), np.empty(LANES), np.empty(LANES)
    minor, rank, no_trouble = np.empty(LANES), np.empty(LANES), np.zeros(LANES)
    for first in range(0, len(starts), LANES):
        _gather(x, starts, lags, first, values)
        rank.fill(0.0)
        for k in range(order):
            for j in range(order):
                for lane in range(LANES):
                    row[j, lane] = values[k + j, lane]
            minor.fill(1.0)
            for i in range(k):
                for lane in range(LANES):
                    old, new = matrix[i, i, lane], row[i, lane]
                    swap[lane] = abs(new) - abs(old)
                    pivot, other = (new, old) if abs(new) > abs(old) else (old, new)
                    factor[lane] = other / (pivot if pivot != 0 else 1.0)
                    minor[lane] *= pivot
                for j in range(i, order):
                    for lane in range(LANES):
                        old, new = matrix[i, j, lane], row[j, lane]
                        pivot, other = (new, old) if swap[lane] > 0 else (old, new)
                        matrix[i, j, lane] = pivot
                        row[j, lane] = other - factor[lane] * pivot
            for j in range(k, order):
                for lane in range(LANES):
                    matrix[k, j, lane] = row[j, lane]
            for lane in range(LANES):
                rank[lane] = k + 1.0 if abs(minor[lane] * row[k, lane]) > epsilon else rank[lane]
        _store(rank, no_trouble, 0.0, first, ranks)
    return ranks


@_compiled
def by_inertia(x: Floats, starts: Indices, lags: Indices, order: int, epsilon: float) -> Ranks:
    """The number of singular values above epsilon.

    H is symmetric, so these are the positive eigenvalues of H - εI and of -H - εI, and each of
    those has as many as its LDLᵀ factors have positive pivots (Sylvester's law of inertia).

    Args:
        x: The samples.
        starts: The first sample of each window.
        lags: The step between the samples of each window.
        order: The number of rows of each matrix.
        epsilon: What counts as zero.
    """
    ranks = np.empty(len(starts), np.int16)
    values, upper = np.empty((2 * order - 1, LANES)), np.empty((order, order, LANES))
    row, weights = np.empty((order, LANES)), np.empty((order, LANES))
    inverse = np.empty((order, LANES))
    rank, growth = np.empty(LANES), np.empty(LANES)
    for first in range(0, len(starts), LANES):
        _gather(x, starts, lags, first, values)
        rank.fill(0.0)
        growth.fill(0.0)
        for sign in (1.0, -1.0):
            for k in range(order):
                for j in range(k, order):
                    for lane in range(LANES):
                        row[j, lane] = sign * values[k + j, lane]
                for lane in range(LANES):
                    row[k, lane] -= epsilon
                for i in range(k):
                    for lane in range(LANES):
                        weights[i, lane] = upper[i, k, lane] * inverse[i, lane]
                        growth[lane] += abs(weights[i, lane] * upper[i, k, lane])
                # Four earlier rows a pass: stores, not arithmetic, set the pace.
                for i in range(0, k - 3, 4):
                    for j in range(k, order):
                        for lane in range(LANES):
                            row[j, lane] = (
                                row[j, lane]
                                - weights[i, lane] * upper[i, j, lane]
                                - weights[i + 1, lane] * upper[i + 1, j, lane]
                                - weights[i + 2, lane] * upper[i + 2, j, lane]
                                - weights[i + 3, lane] * upper[i + 3, j, lane]
                            )
                for i in range(k - k % 4, k):
                    for j in range(k, order):
                        for lane in range(LANES):
                            row[j, lane] -= weights[i, lane] * upper[i, j, lane]
                for j in range(k, order):
                    for lane in range(LANES):
                        upper[k, j, lane] = row[j, lane]
                for lane in range(LANES):
                    inverse[k, lane] = 1.0 / row[k, lane]
                    rank[lane] += row[k, lane] > 0
        _store(rank, growth, LARGEST_GROWTH_OVER_EPSILON * epsilon, first, ranks)
    return ranks


def by_eigenvalues(x: Floats, starts: Indices, lags: Indices, order: int, epsilon: float) -> Ranks:
    """The same count from LAPACK, whatever the pivots.

    Args:
        x: The samples.
        starts: The first sample of each window.
        lags: The step between the samples of each window.
        order: The number of rows of each matrix.
        epsilon: What counts as zero.
    """
    steps = np.add.outer(np.arange(order), np.arange(order))
    matrices = x[starts[:, None, None] + lags[:, None, None] * steps]
    return np.asarray((np.abs(np.linalg.eigvalsh(matrices)) > epsilon).sum(axis=1), np.int16)
