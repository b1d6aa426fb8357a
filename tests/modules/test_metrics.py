import numpy as np
import pytest
import torch
from lightning import LightningModule, Trainer
from torch import nn
from torch.nn import functional
from torch.utils.data import DataLoader, TensorDataset

from ecgzoo.modules.calibration import best_f1_threshold, fit_calibration
from ecgzoo.modules.fw_rfe import FwRfe, eliminate
from ecgzoo.scoring.classification import multi_label_scores, single_label_scores


def test_single_label_scores_of_a_known_confusion():
    true, called = np.array([0, 0, 0, 0, 1, 1]), [0, 0, 0, 1, 1, 2]
    scores = single_label_scores(np.eye(3, dtype=np.float32)[called], true, "abc")
    assert scores["confusion"] == [[3, 1, 0], [0, 1, 1], [0, 0, 0]]
    assert scores["accuracy"] == scores["largest_class"] == pytest.approx(4 / 6)
    assert scores["balanced_accuracy"] == (0.75 + 0.5) / 2
    b = {"examples": 2, "sensitivity": 0.5, "specificity": 0.75, "precision": 0.5, "f1": 0.5}
    assert scores["classes"]["b"] == b | {"auc": 0.625, "auprc": pytest.approx(5 / 12)}
    assert scores["classes"]["c"]["sensitivity"] is None


def test_a_label_set_is_scored_on_its_own_records_by_counting_pairs():
    rng = np.random.default_rng(0)
    truth, probabilities = rng.integers(0, 2, (60, 3)), rng.random((60, 3)).astype(np.float32)
    scores = multi_label_scores(probabilities, truth, "abc", {"last": ("b", "c")}, {"a": 0.0})
    rows = truth[:, 1:].any(axis=1)
    pairs = [
        (p[t == 1][:, None] > p[t == 0]).mean()
        for p, t in zip(probabilities[rows].T[1:], truth[rows].T[1:], strict=True)
    ]
    assert scores["last"]["auc"] == pytest.approx(np.mean(pairs))
    assert scores["last"]["examples"] == rows.sum()
    assert scores["classes"]["a"]["sensitivity"] == 1


def test_calibration_recovers_a_known_distortion():
    torch.manual_seed(0)
    honest = 2 * torch.randn(20_000, 2)
    distorted = 2 * (honest - torch.tensor([1.0, -0.5]))
    scale, offsets = fit_calibration(distorted, honest.sigmoid().bernoulli(), torch.zeros(2))
    assert [scale, *offsets.tolist()] == pytest.approx([0.5, 1, -0.5], abs=0.06)


def test_the_threshold_separates_classes_that_can_be_separated():
    probabilities = np.linspace(0, 0.4, 100)
    threshold = best_f1_threshold(probabilities, probabilities > 0.3)
    assert np.array_equal(probabilities >= threshold, probabilities > 0.3)


def two_useful_features(count):
    x = torch.randn(count, 12)
    y = (x[:, 3] > x[:, 8]).long()
    # With a margin between the classes, no other feature can help by luck.
    x[:, 3] += 0.3 * (2 * y - 1)
    x[:, 8] -= 0.3 * (2 * y - 1)
    return x, y


def test_elimination_follows_the_ranking_and_keeps_the_best_set():
    torch.manual_seed(0)
    scores = torch.rand(12)
    scores[[3, 8]] += 5
    found = eliminate(scores, two_useful_features(400), two_useful_features(2000), l2=1e-4)
    assert np.flatnonzero(found.kept).tolist() == [3, 8]
    assert len(found.accuracies) == 12
    assert found.accuracies[-1] < 0.9 < found.accuracies[-2]


def test_the_callback_serves_any_module_that_shows_its_features():
    class Stranger(LightningModule):
        def __init__(self):
            super().__init__()
            self.features, self.first_dense = nn.Identity(), nn.Linear(12, 2)

        def training_step(self, batch):
            return functional.cross_entropy(self.first_dense(batch[0]), batch[1])

        def configure_optimizers(self):
            return torch.optim.Adam(self.parameters(), 0.1)

    torch.manual_seed(0)
    train, val = (DataLoader(TensorDataset(*two_useful_features(n)), 100) for n in (400, 2000))
    callback = FwRfe(train, val)
    Trainer(max_epochs=5, accelerator="cpu", barebones=True, callbacks=[callback]).fit(
        Stranger(), train
    )
    assert np.flatnonzero(callback.elimination.kept).tolist() == [3, 8]
