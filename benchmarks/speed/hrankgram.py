"""The Hrankgram beside batched NumPy: speed on one thread, equal pixels, and time against length.

The signals are lead V2 of ptbdb, and of PTB-XL raised from 100 to 1,000 Hz. NumPy's time leaves
out the building of its matrices.
"""

import os
import time
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from numpy.typing import NDArray

from benchmarks.excerpts import excerpts
from benchmarks.harness import best_time, options, report
from ecgzoo.folders import data_folder
from ecgzoo.signal import hrankgram
from ecgzoo.signal.hankel import DEFAULT_EPSILON

FS, SECONDS, STRIDE, LAGS, ORDER = 1000, 10, 25, 50, 25
SOURCES = {"ptbdb": "ptbdb/1.0.0/*/*.hea", "PTB-XL": "ptb-xl/1.0.3/records100/00000/*.hea"}


def by_numpy(x: NDArray[np.float32], columns: int, method: str) -> tuple[NDArray[np.int64], float]:
    """The image, and the seconds spent on linear algebra."""
    epsilon, orders = DEFAULT_EPSILON[method], np.arange(1, ORDER + 1)
    steps = np.add.outer(orders, orders) - 2
    rows, seconds = [], 0.0
    for lag in range(1, LAGS + 1):
        matrices = x[STRIDE * np.arange(columns)[:, None, None] + lag * steps].astype(np.float64)
        start = time.perf_counter()
        if method == "determinant":
            minors = np.stack([np.linalg.det(matrices[:, :m, :m]) for m in orders], axis=1)
            rows.append(((np.abs(minors) > epsilon) * orders).max(axis=1))
        else:
            rows.append((np.linalg.svd(matrices, compute_uv=False) > epsilon).sum(axis=1))
        seconds += time.perf_counter() - start
    return np.array(rows), seconds


def beside_numpy(leads: list[NDArray[np.float32]], method: Any) -> dict[str, float]:
    ours = theirs = 0.0
    equal = []
    for x in leads:
        image = hrankgram(x, method=method)
        ours += best_time(partial(hrankgram, x, method=method), 10)
        expected, seconds = by_numpy(x, image.shape[1], method)
        theirs += seconds
        equal.append((image == expected).ravel())
    return {
        "times as fast": theirs / ours,
        "pixels": sum(map(len, equal)),
        "% equal": 100 * float(np.concatenate(equal).mean()),
        "ms a record": 1e3 * ours / len(leads),
    }


def main() -> None:
    chosen = options(__doc__)
    figures: dict[str, Any] = {}
    with patch.dict(os.environ, OMP_NUM_THREADS="1"):
        for source, pattern in SOURCES.items():
            headers = sorted(data_folder().glob(pattern))[: chosen.scale]
            figures[f"{source} records"], leads = excerpts(headers, "V2", FS, SECONDS)
            for method in DEFAULT_EPSILON:
                figures[f"{source}, {method}"] = beside_numpy(leads, method)
        tiled = [np.tile(leads[0], n) for n in (1, 4, 16 * chosen.scale)]
        times = [best_time(partial(hrankgram, x)) for x in tiled]
    figures["ns a pixel, by length"] = {
        f"{len(x) // FS} s": 1e9 * seconds / hrankgram(x).size
        for x, seconds in zip(tiled, times, strict=True)
    }
    with patch.dict(os.environ, OMP_NUM_THREADS=""):
        figures["gain from all cores"] = times[-1] / best_time(partial(hrankgram, tiled[-1]))
    report("hrankgram", chosen, figures)


if __name__ == "__main__":
    main()
