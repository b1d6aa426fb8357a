"""Scores of pooled predictions, and their uncertainty by a bootstrap over patients.

A resample is a row of weights, which say how often each patient was drawn. All that is compared is
scored with the same rows, and so differences are paired.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgzoo.scoring.intervals import CELLS_AT_ONCE, Ranking

RESAMPLES = 1000  # the usual number for a 95% percentile interval
MIN_PATIENTS = 5  # resamples of fewer hardly differ, and would promise too much

RANKED = ("auc", "auprc")
OF_A_CLASS = (*RANKED, "sensitivity", "specificity", "precision", "f1", "error_rate")
OF_ALL_CLASSES = (*RANKED, "accuracy", "balanced_accuracy", "precision", "recall", "f1")
OF_NUMBERS = ("mae", "rmse", "r2")


@dataclass(frozen=True)
class Predictions:
    """A row for each thing that was scored.

    Attributes:
        patients: Whose each row is.
        labels: The names of the columns.
        truth: Rows x labels: booleans for classes, and floats for a regression.
        predicted: As `truth`.
        probabilities: Rows x labels, for classes.
        exclusive: Whether each row has exactly one class.
    """

    patients: np.ndarray
    labels: tuple[str, ...]
    truth: np.ndarray
    predicted: np.ndarray
    probabilities: np.ndarray
    exclusive: bool = False

    def score(self, metric: str) -> float:
        """`metric` of all rows, or NaN if they do not define it."""
        patients = np.unique(self.patients)
        return float(self.resampled(metric, patients, np.ones((1, len(patients)), np.int32))[0])

    def resampled(self, metric: str, patients: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """`metric` in each resample, and NaN where it is undefined.

        Args:
            metric: A name in a run's results, such as `auc`, `classes.AF.f1` or `qrs.error_rate`.
            patients: Sorted names, among which are all of these rows'.
            weights: Resamples x `patients`.
        """
        draws = _Draws(np.searchsorted(patients, self.patients), weights)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.truth.dtype != bool:
                return self._of_numbers(metric, draws)
            if metric in OF_ALL_CLASSES:
                return self._of_all_classes(metric, draws)
            place, _, name = metric.rpartition(".")
            label = "QRS" if place == "qrs" else place.removeprefix("classes.")
            if label not in self.labels or name not in OF_A_CLASS:
                return np.full(len(weights), np.nan)
            return self._of_classes(name, draws, [self.labels.index(label)])[:, 0]

    def _of_numbers(self, metric: str, draws: "_Draws") -> np.ndarray:
        errors, rows = self.predicted - self.truth, draws.total(np.ones_like(self.truth))
        if metric == "mae":
            return (draws.total(np.abs(errors)) / rows).mean(axis=1)
        if metric == "rmse":
            return np.sqrt((draws.total(errors**2) / rows).mean(axis=1))
        if metric == "r2":
            centred = self.truth - self.truth.mean(axis=0)
            spread = draws.total(centred**2) - draws.total(centred) ** 2 / rows
            return (1 - draws.total(errors**2) / spread).mean(axis=1)
        return np.full(len(rows), np.nan)

    def _of_all_classes(self, metric: str, draws: "_Draws") -> np.ndarray:
        if metric == "accuracy":
            right = (self.truth == self.predicted).all(axis=1, keepdims=True)
            return (draws.total(right) / draws.total(np.ones_like(right)))[:, 0]
        columns = list(range(len(self.labels)))
        if metric == "auprc" and self.exclusive and len(columns) == 2:
            columns = [1]
        if metric == "balanced_accuracy" and not self.exclusive:
            rates = (self._of_classes(n, draws, columns) for n in ("sensitivity", "specificity"))
            return defined_mean(sum(rates, np.zeros(1)) / 2)
        name = "sensitivity" if metric in ("recall", "balanced_accuracy") else metric
        values = self._of_classes(name, draws, columns)
        if metric == "precision":
            values = np.nan_to_num(values)  # As in a run: a class that is never called has 0.
        return defined_mean(np.where(draws.total(self.truth[:, columns]) > 0, values, np.nan))

    def _of_classes(self, name: str, draws: "_Draws", columns: Sequence[int]) -> np.ndarray:
        """Resamples x `columns`."""
        truth, called = self.truth[:, columns], self.predicted[:, columns]
        if name in RANKED:
            return draws.ranked(name, truth, self.probabilities[:, columns])
        tp, fp = draws.total(truth & called), draws.total(~truth & called)
        fn, tn = draws.total(truth & ~called), draws.total(~truth & ~called)
        return {
            "sensitivity": tp / (tp + fn),
            "specificity": tn / (tn + fp),
            "precision": tp / (tp + fp),
            "f1": 2 * tp / (2 * tp + fp + fn),
            "error_rate": (fp + fn) / (tp + fn),
        }[name]


@dataclass(frozen=True)
class _Draws:
    owners: np.ndarray
    """For each row of the predictions, its patient's column of `weights`."""
    weights: np.ndarray

    def total(self, values: np.ndarray) -> np.ndarray:
        """Resamples x columns: the weighted sums of rows x columns."""
        patients = self.weights.shape[1]
        sums = [np.bincount(self.owners, column, patients) for column in values.T]
        return self.weights @ np.column_stack(sums)

    def ranked(self, name: str, truth: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
        """Resamples x columns of "auc" or "auprc"."""
        rankings = [Ranking(*column) for column in zip(truth.T, probabilities.T, strict=True)]
        step, pieces = max(1, CELLS_AT_ONCE // len(truth)), []
        for first in range(0, len(self.weights), step):
            of_rows = self.weights[first : first + step].take(self.owners, axis=1)
            pieces.append(np.column_stack([getattr(each, name)(of_rows) for each in rankings]))
        return np.concatenate(pieces)


def can_resample(metric: str) -> bool:
    """Whether predictions of some kind give `metric` again."""
    of_a_class = metric.startswith(("classes.", "qrs.")) and metric.rpartition(".")[2] in OF_A_CLASS
    return of_a_class or metric in (*OF_ALL_CLASSES, *OF_NUMBERS)


def defined_mean(values: np.ndarray) -> np.ndarray:
    """The mean of the finite values in each row, or NaN if it has none."""
    defined = np.isfinite(values)
    counts = defined.sum(axis=1)
    return np.where(defined, values, 0).sum(axis=1) / np.where(counts > 0, counts, np.nan)


def draw_weights(patients: int, seed: int = 0) -> np.ndarray:
    """`RESAMPLES` x `patients`: how often each is drawn, with replacement."""
    rng = np.random.default_rng(seed)
    draws = (rng.integers(patients, size=patients) for _ in range(RESAMPLES))
    return np.array([np.bincount(draw, minlength=patients) for draw in draws], np.int32)


def interval_of(resampled: np.ndarray) -> list[float] | None:
    """The 95% percentile interval of the values that are defined, if there are any."""
    values = resampled[np.isfinite(resampled)]
    return np.percentile(values, [2.5, 97.5]).tolist() if len(values) else None


def p_of_difference(differences: np.ndarray) -> float:
    """Two-sided p for no difference: twice the share of resamples on the rarer side of 0."""
    values = differences[np.isfinite(differences)]
    rarer = min((values <= 0).sum(), (values >= 0).sum())
    return min(1.0, float(2 * (rarer + 1) / (len(values) + 1)))
