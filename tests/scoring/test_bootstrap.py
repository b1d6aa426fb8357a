"""A resample's weights give what scoring each patient's rows that many times would."""

import numpy as np
import pytest

from ecgzoo.scoring.bootstrap import OF_ALL_CLASSES, Predictions, draw_weights
from ecgzoo.scoring.classification import multi_label_scores, single_label_scores
from ecgzoo.scoring.flattening import flattened

OWNERS = np.random.default_rng(0).integers(12, size=60)
WEIGHTS = draw_weights(12)[:3]
REPEATED = [np.repeat(np.arange(60), weights[OWNERS]) for weights in WEIGHTS]


@pytest.mark.parametrize(("labels", "exclusive"), [("ab", True), ("abc", True), ("abc", False)])
def test_classes(labels, exclusive):
    rng, one_hot = np.random.default_rng(1), np.eye(len(labels), dtype=bool)
    probabilities = rng.random((60, len(labels))).round(1)  # with ties
    classes, rows = rng.integers(len(labels), size=60), rng.random(probabilities.shape) < 0.3
    if exclusive:
        truth, called = one_hot[classes], one_hot[probabilities.argmax(axis=1)]
        scores = [single_label_scores(probabilities[r], classes[r], labels) for r in REPEATED]
    else:
        truth, called = rows, probabilities >= 0.5
        scores = [multi_label_scores(probabilities[r], rows[r], labels, {}, {}) for r in REPEATED]
    predictions = Predictions(OWNERS, tuple(labels), truth, called, probabilities, exclusive)
    for metric in (*OF_ALL_CLASSES, "classes.b.specificity", "classes.a.auprc"):
        found = predictions.resampled(metric, np.arange(12), WEIGHTS)
        assert found == pytest.approx([flattened(s)[metric] for s in scores], abs=1e-6), metric


def test_numbers():
    truth, errors = np.random.default_rng(2).normal(size=(2, 60, 1))
    predictions = Predictions(OWNERS, (), truth, truth + errors, truth[:, :0])
    naive = {
        "mae": [np.abs(errors[r]).mean() for r in REPEATED],
        "rmse": [np.sqrt((errors[r] ** 2).mean()) for r in REPEATED],
        "r2": [1 - (errors[r] ** 2).mean() / truth[r].var() for r in REPEATED],
    }
    for metric, expected in naive.items():
        assert predictions.resampled(metric, np.arange(12), WEIGHTS) == pytest.approx(expected)
