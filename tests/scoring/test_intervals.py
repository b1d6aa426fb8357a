import math
from itertools import combinations

import numpy as np
import pytest
from scipy.stats import rankdata

from ecgzoo.errors import EcgzooError
from ecgzoo.scoring import intervals
from ecgzoo.scoring.intervals import macro_auc_interval, rank_sum_p


def macro_auc_by_pairs(labels, scores):
    return np.mean(
        [
            (np.sign(values[truth][:, None] - values[~truth]).mean() + 1) / 2
            for truth, values in zip(labels.T, scores.T, strict=True)
            if truth.any() and not truth.all()
        ]
    )


@pytest.mark.parametrize("cells", [400, 10**6])
def test_interval_equals_a_plain_bootstrap_with_ties_and_rare_classes(monkeypatch, cells):
    monkeypatch.setattr(intervals, "CELLS_AT_ONCE", cells)
    rng = np.random.default_rng(1)
    labels = rng.random((40, 5)) < [0.5, 0.2, 0, 0, 1]
    labels[7, 2] = True
    scores = np.round(labels + rng.normal(size=labels.shape))
    draws = np.random.default_rng(3).integers(40, size=(95, 40))
    plain = [macro_auc_by_pairs(labels[draw], scores[draw]) for draw in draws]
    assert macro_auc_interval(labels, scores, 3, 95) == pytest.approx(
        np.percentile(plain, [2.5, 97.5])
    )


@pytest.mark.parametrize("labels", [np.zeros((4, 2)), np.ones((4, 2)), np.ones((0, 2))])
def test_no_class_with_an_auc(labels):
    assert np.isnan(macro_auc_interval(labels, labels, 0)).all()


@pytest.mark.parametrize("scores", [np.ones((3, 2)), np.full((2, 2), np.nan)])
def test_unfit_scores_are_refused(scores):
    with pytest.raises(EcgzooError):
        macro_auc_interval(np.eye(2), scores, 0)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([1, 2, 3], [4, 5, 6]),
        ([1, 4, 2, 8, 3], [7, 5, 9, 6]),
        ([1, 1, 2, 3], [3, 4, 4, 5]),
        ([1, 1, 1], [2, 2, 2]),
        ([1], [2]),
        ([1], [2, 2, 2]),
        ([1, 1], [1, 1]),
        ([3, 4, 4, 5], [1, 1, 2, 3]),
        ([1, 2], [1, 2]),
    ],
)
def test_rank_sum_equals_counting_every_arrangement(first, second):
    ranks = rankdata(first + second)
    sums = np.array([sum(chosen) for chosen in combinations(ranks, len(first))])
    seen = ranks[: len(first)].sum()
    expected = min(1, 2 * min((sums <= seen).mean(), (sums >= seen).mean()))
    assert rank_sum_p(first, second) == pytest.approx(expected)


def test_large_samples_with_ties_get_the_normal_approximation():
    first, second = [0] * 20 + [1] * 10, [0] * 10 + [1] * 20
    # U lies 150 from its mean, and ties shrink its variance; 0.5 is the continuity correction.
    variance = 30 * 30 / 12 * (61 - 2 * (30**3 - 30) / (60 * 59))
    assert rank_sum_p(first, second) == pytest.approx(math.erfc(149.5 / (2 * variance) ** 0.5))


def test_one_positive_and_one_negative_make_an_auc():
    assert macro_auc_interval([[1], [0]], [[0.9], [0.1]], 0, 20) == (1, 1)
