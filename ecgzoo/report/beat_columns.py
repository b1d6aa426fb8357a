"""A prediction's beats as arrays, for the figures that sum up millions of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.prediction import Prediction


class BeatColumns(NamedTuple):
    """Seconds from the start, seconds since the last beat (NaN if unknown), and AAMI classes."""

    times: NDArray[np.float64]
    rr: NDArray[np.float64]
    labels: NDArray[np.str_]


def beat_columns(prediction: Prediction) -> BeatColumns:
    """All beats, in time order."""
    rows = np.fromiter(
        ((beat.time, beat.rr or np.nan, beat.label) for beat in prediction.beats),
        [("time", np.float64), ("rr", np.float64), ("label", "U1")],
    )
    return BeatColumns(np.ascontiguousarray(rows["time"]), rows["rr"], rows["label"])
