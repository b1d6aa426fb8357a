"""From the probabilities of classes that exclude each other to the one that is called."""

from collections.abc import Mapping, Sequence

import numpy as np


def chosen_class(
    probabilities: np.ndarray, labels: Sequence[str], thresholds: Mapping[str, float]
) -> np.ndarray:
    """The class whose probability is highest in proportion to its threshold.

    The thresholds of two classes add up to 1, so that is the one which reaches its threshold.

    Args:
        probabilities: With `labels` along the last axis.
        labels: The names of the classes.
        thresholds: One for each class; or none, to call the likeliest.

    Returns:
        The class's place in `labels`, for each row.
    """
    limits = np.array([thresholds.get(label, 1 / len(labels)) for label in labels])
    return (probabilities / np.maximum(limits, np.finfo(np.float32).tiny)).argmax(axis=-1)
