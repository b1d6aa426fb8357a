import numpy as np
import pytest

from ecgzoo.scoring.classification import multi_label_scores, single_label_scores
from ecgzoo.scoring.direction import lower_is_better, search_objective
from ecgzoo.scoring.flattening import flattened
from ecgzoo.scoring.pooling import pooled


def test_means_are_over_the_classes_that_occur():
    # b occurs but is never called, and d is called but never occurs.
    true, called = np.array([0, 0, 0, 0, 1, 2, 2]), [0, 0, 0, 3, 0, 2, 0]
    scores = single_label_scores(np.eye(4, dtype=np.float32)[called], true, "abcd")
    assert scores["precision"] == pytest.approx((3 / 5 + 0 + 1) / 3)
    assert scores["recall"] == scores["balanced_accuracy"] == pytest.approx((3 / 4 + 0 + 1 / 2) / 3)
    assert scores["f1"] == pytest.approx((6 / 9 + 0 + 2 / 3) / 3)
    assert scores["auc"] == pytest.approx((13 / 24 + 1 / 2 + 3 / 4) / 3)
    assert scores["accuracy"] == scores["largest_class"] == pytest.approx(4 / 7)


def test_several_labels_are_each_called_from_their_own_threshold():
    truth = np.array([[1, 1, 0], [1, 1, 0], [1, 0, 1], [1, 0, 0]])
    probabilities = np.array([[0.5, 0.3, 0], [0.9, 0.2, 0], [0.4, 0.1, 0.9], [0.6, 0.1, 0.7]])
    scores = multi_label_scores(probabilities, truth, "abc", {"last": ("b", "c")}, {"b": 0.3})
    assert [each["sensitivity"] for each in scores["classes"].values()] == [0.75, 0.5, 1]
    assert scores["accuracy"] == 0.25
    # Every record has a, so it has neither an AUC nor a specificity.
    assert scores["classes"]["a"]["auc"] is None
    assert scores["balanced_accuracy"] == pytest.approx((0.5 + 1 + 1 + 2 / 3) / 4)
    assert scores["last"]["accuracy"] == pytest.approx(2 / 3) and "classes" not in scores["last"]


def test_pooled_folds_score_as_one_test_of_all_their_examples():
    rng = np.random.default_rng(0)
    probabilities, true = rng.random((60, 4)), rng.integers(3, size=60)
    probabilities[:, 1] = 0
    folds = [
        single_label_scores(probabilities[part], true[part], "abcd")
        for part in (np.s_[:15], np.s_[15:])
    ]
    whole, found = flattened(single_label_scores(probabilities, true, "abcd")), pooled(folds)
    assert flattened(found).keys() == whole.keys()
    for name, value in flattened(found).items():
        if not name.endswith(("auc", "auprc")):
            assert value == pytest.approx(whole[name]), name
    for area in ("auc", "auprc"):
        assert found[area] == pytest.approx((folds[0][area] + 3 * folds[1][area]) / 4)


def test_pooled_detections_add_their_counts():
    rates = dict.fromkeys(("sensitivity", "error_rate", "accuracy"), 0.0)
    folds = [
        {"accuracy": 0.0, "qrs": {"tp": tp, "fp": fp, "fn": fn, **rates}}
        for tp, fp, fn in ((10, 1, 0), (2, 4, 3))
    ]
    counts = {"tp": 12, "fp": 5, "fn": 3}
    expected = counts | {"sensitivity": 12 / 15, "error_rate": 8 / 15, "accuracy": 12 / 20}
    assert pooled(folds) == {"accuracy": 12 / 20, "qrs": expected}


def test_pooled_errors_are_weighted_and_rmse_pools_its_squares():
    folds = [
        {"examples": 1, "rmse": 2, "mae": 2, "note": "a"},
        {"examples": 3, "rmse": 4, "mae": 4},
    ]
    assert pooled(folds) == pytest.approx({"examples": 4, "rmse": 13**0.5, "mae": 3.5})
    assert pooled([{"r": None}, {"r": 0.2}, {"r": 0.5, "examples": 2}])["r"] == pytest.approx(0.4)


def test_only_finite_numbers_get_a_dotted_name():
    nested = {"a": 1, "b": {"c": {"d": 0.5}, "e": np.nan}, "f": True, "g": None, "h": [1]}
    assert flattened(nested) == {"a": 1, "b.c.d": 0.5}


def test_the_direction_goes_by_whole_words_at_the_end():
    assert all(map(lower_is_better, ["loss", "val_loss", "qrs.error_rate", "veb.fp"]))
    assert not any(map(lower_is_better, ["auc", "gloss", "loss.auc", "rate"]))


@pytest.mark.parametrize(
    ("monitor", "configured", "expected"),
    [("mae", "auc", 0.9), ("mae", "f1", -3), ("mae", "loss", 3), ("absent", "f1", None)],
)
def test_a_search_keeps_its_direction_on_another_score(monitor, configured, expected):
    assert search_objective({"auc": 0.9, "mae": 3}, monitor, configured) == expected
