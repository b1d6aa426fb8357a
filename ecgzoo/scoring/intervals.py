"""How far a score can be trusted: bootstrap intervals and the rank-sum test."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgzoo.errors import EcgzooError

CELLS_AT_ONCE = 2_000_000  # records x resamples, which bounds the memory
LARGEST_EXACT_TEST = 50  # values in both samples; beyond it the normal approximation is close
MAX_ARRANGEMENTS = math.comb(20, 10)  # with ties, ten runs against ten are still counted out


def macro_auc_interval(
    labels: ArrayLike, scores: ArrayLike, seed: int, resamples: int = 1000
) -> tuple[float, float]:
    """Bootstrap the macro AUC.

    A class with no positive or no negative in a resample is left out of that resample's mean.

    Args:
        labels: Records x classes, above 0 where a class is true.
        scores: Records x classes, higher where it is likelier.
        seed: Fixes the resamples.
        resamples: How many times the records are drawn with replacement.

    Returns:
        The ends of the 95% percentile interval, or NaN twice if no class has an AUC.
    """
    truth, values = np.asarray(labels) > 0, np.asarray(scores)
    if truth.ndim != 2 or truth.shape != values.shape:
        raise EcgzooError(
            f"labels {truth.shape} and scores {values.shape} must both be records x classes"
        )
    if not np.isfinite(values).all():
        raise EcgzooError("some scores are not finite numbers, so they have no AUC")
    count, rng = len(truth), np.random.default_rng(seed)
    rankings = [Ranking(truth[:, c], values[:, c]) for c in np.flatnonzero(truth.any(axis=0))]
    means: list[float] = []
    step = max(1, CELLS_AT_ONCE // max(1, count))
    for done in range(0, resamples if rankings else 0, step):
        draws = rng.integers(count, size=(min(step, resamples - done), count))
        weights = np.array([np.bincount(draw, minlength=count) for draw in draws], np.int32)
        aucs = np.array([ranking.auc(weights) for ranking in rankings])
        means.extend(np.nanmean(aucs[:, ~np.isnan(aucs).all(axis=0)], axis=0))
    low, high = np.percentile(means, [2.5, 97.5]) if means else (np.nan, np.nan)
    return float(low), float(high)


class Ranking:
    """One class, sorted once: a resample only changes how often each record counts."""

    def __init__(self, truth: NDArray[np.bool_], values: NDArray[np.floating]) -> None:
        negatives = np.flatnonzero(~truth)
        positives = np.flatnonzero(truth)
        self.positives = positives[np.argsort(values[positives])]
        self.negatives = negatives[np.argsort(values[negatives])]
        ordered, wanted = values[self.negatives], values[self.positives]
        self.below = np.searchsorted(ordered, wanted, "left")
        self.not_above = np.searchsorted(ordered, wanted, "right")
        self.positives_below = np.searchsorted(wanted, wanted, "left")

    def auc(self, weights: NDArray[np.int32]) -> NDArray[np.float64]:
        """For each row of `weights`; NaN where it has no pair of a positive and a negative."""
        running = _running_sums(weights.take(self.negatives, axis=1))
        positive = weights.take(self.positives, axis=1).astype(np.float64)
        beaten = running.take(self.below, axis=1) + running.take(self.not_above, axis=1)
        pairs = positive.sum(axis=1) * running[:, -1]
        return (positive * beaten).sum(axis=1) / 2 / np.where(pairs > 0, pairs, np.nan)

    def auprc(self, weights: NDArray[np.int32]) -> NDArray[np.float64]:
        """The average precision, for each row of `weights`; NaN where the AUC is."""
        positive = weights.take(self.positives, axis=1)
        negatives = _running_sums(weights.take(self.negatives, axis=1))
        positives = _running_sums(positive)
        false = negatives[:, -1:] - negatives.take(self.below, axis=1)
        true = positives[:, -1:] - positives.take(self.positives_below, axis=1)
        precision = true / np.maximum(true + false, 1)
        has_both = (positives[:, -1] > 0) & (negatives[:, -1] > 0)
        return (positive * precision).sum(axis=1) / np.where(has_both, positives[:, -1], np.nan)


def _running_sums(weights: NDArray[np.int32]) -> NDArray[np.int32]:
    """Along each row, starting with 0."""
    running = np.zeros((len(weights), weights.shape[1] + 1), np.int32)
    np.cumsum(weights, axis=1, out=running[:, 1:])
    return running


def rank_sum_p(first: Sequence[float], second: Sequence[float]) -> float:
    """Two-sided p of the Wilcoxon rank-sum test: exact for small samples, where it matters."""
    from scipy.stats import mannwhitneyu, rankdata

    ranks, size = rankdata([*first, *second]), len(first)
    distinct = len(set(ranks))
    if distinct == 1:
        return 1.0
    if distinct < len(ranks) and math.comb(len(ranks), size) <= MAX_ARRANGEMENTS:
        # SciPy's exact table assumes no ties, and its permutations refuse a single run.
        sums = np.fromiter(map(sum, combinations(ranks.tolist(), size)), float)
        seen = ranks[:size].sum()
        return min(1.0, 2 * float(min((sums <= seen).mean(), (sums >= seen).mean())))
    method = "exact" if distinct == len(ranks) <= LARGEST_EXACT_TEST else "asymptotic"
    return float(mannwhitneyu(first, second, alternative="two-sided", method=method).pvalue)
