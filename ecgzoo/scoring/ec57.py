"""Beat-by-beat comparison by ANSI/AAMI EC57, with the counts of WFDB's `bxb`."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgzoo.annotations import AAMI_SYMBOLS, Annotations
from ecgzoo.scoring.ratios import ratio

LEARNING_SECONDS = 300.0  # EC57 leaves the first five minutes unscored
WINDOW_MS = 150  # EC57's largest distance between a beat and its detection
CLASSES = (*AAMI_SYMBOLS, "O")  # O stands for the beat that one side lacks
NO_BEAT = CLASSES.index("O")
MAPPING = "bxb: " + "; ".join(f"{name} = {' '.join(s)}" for name, s in AAMI_SYMBOLS.items())

Indices = NDArray[np.int64]


def _counts(tp: int, fp: int, fn: int) -> dict[str, Any]:
    rates = {"sensitivity": ratio(tp, tp + fn), "precision": ratio(tp, tp + fp)}
    return {"tp": tp, "fp": fp, "fn": fn, **rates}


@dataclass(frozen=True, eq=False)
class BeatScore:
    """The outcome of comparing beats. Scores add up with `+`, which pools records.

    Attributes:
        matrix: Beats by reference class (rows) and test class (columns), in the order N, S, V, F, Q
            and O, which stands for no beat.
    """

    matrix: NDArray[np.int64] = field(
        default_factory=lambda: np.zeros((len(CLASSES), len(CLASSES)), np.int64)
    )

    def __add__(self, other: "BeatScore") -> "BeatScore":
        return BeatScore(self.matrix + other.matrix)

    def as_dict(self) -> dict[str, Any]:
        """Counts and fractions, None where undefined. QRS accuracy is TP / (TP + FP + FN)."""
        tp = int(self.matrix[:NO_BEAT, :NO_BEAT].sum())
        fp, fn = int(self.matrix[NO_BEAT].sum()), int(self.matrix[:, NO_BEAT].sum())
        rates = {"error_rate": ratio(fp + fn, tp + fn), "accuracy": ratio(tp, tp + fp + fn)}
        return {
            "qrs": _counts(tp, fp, fn) | rates,
            "veb": self._of_class("V", excused="FQ"),
            "sveb": self._of_class("S", excused="Q"),
            "fusion": self._of_class("F", excused="Q"),
            "mapping": MAPPING,
        }

    def _of_class(self, name: str, excused: str) -> dict[str, Any]:
        """Beats of the `excused` classes are no false positives when called `name`."""
        own = CLASSES.index(name)
        wrong = [row for row, other in enumerate(CLASSES) if other not in name + excused]
        tp = int(self.matrix[own, own])
        fp, fn = int(self.matrix[wrong, own].sum()), int(self.matrix[own].sum()) - tp
        return _counts(tp, fp, fn) | {"f1": ratio(2 * tp, 2 * tp + fp + fn)}


def score_beats(
    reference: Annotations, test: Annotations, *, start: float = LEARNING_SECONDS
) -> BeatScore:
    """Compare beats one by one, as ANSI/AAMI EC57 asks and WFDB's `bxb` does.

    Args:
        reference: The true beats. Only its `span` is scored, and no ventricular flutter.
        test: The beats to judge, at any rate.
        start: The seconds to leave unscored at the start; 0 scores the whole record.

    Returns:
        The counts, whose `as_dict()` gives sensitivity and precision for QRS, V, S and F.
    """
    fs, flutter = reference.fs, reference.flutter()
    first, stop = reference.span or (0, np.iinfo(np.int64).max)
    first = max(first, math.floor(start * fs + 0.5))
    window = math.floor(fs * WINDOW_MS / 1000 + 0.5)

    truth, true_class = _beats(reference, fs)
    scored = (truth >= first) & (truth < stop) & ~_within(truth, flutter)
    truth, true_class = truth[scored], true_class[scored]
    found, found_class = _beats(test, fs)
    skipped = _before_the_period(truth, found, first, window)
    found, found_class = found[skipped:], found_class[skipped:]

    # A detection from before the period is kept only because it pairs with the first beat.
    head = int(len(found) > 0 and found[0] < first)
    partner = match(truth[head:], found[head:], window)
    partner = np.concatenate([np.zeros(head, np.int64), np.where(partner < 0, -1, partner + head)])

    extra = (found < stop) & ~_within(found, flutter)
    extra[partner[partner >= 0]] = False
    matrix = BeatScore().matrix
    np.add.at(matrix, (true_class, np.append(found_class, NO_BEAT)[partner]), 1)
    np.add.at(matrix[NO_BEAT], found_class[extra], 1)
    return BeatScore(matrix)


def match(reference: Indices, test: Indices, window: int) -> Indices:
    """For each reference beat, the index of its partner in `test`, or -1.

    Args:
        reference: The sorted samples of the true beats.
        test: The sorted samples of the detections.
        window: The largest distance within a pair, in samples.
    """
    truth, found = [*reference.tolist(), math.inf], [*test.tolist(), math.inf]
    partner = [-1] * len(reference)
    i = j = 0
    while i < len(partner) and j < len(found) - 1:
        test_leads = found[j] < truth[i]
        if test_leads:
            early, next_early, late, next_late = found[j], found[j + 1], truth[i], truth[i + 1]
        else:
            early, next_early, late, next_late = truth[i], truth[i + 1], found[j], found[j + 1]
        gap, next_gap = late - early, abs(next_early - late)
        if gap <= window and (gap < next_gap or abs(next_early - next_late) < next_gap):
            partner[i] = j
            i, j = i + 1, j + 1
        elif test_leads:
            j += 1
        else:
            i += 1
    return np.array(partner, np.int64)


def _beats(marks: Annotations, fs: float) -> tuple[Indices, Indices]:
    """Sorted samples at `fs`, and class numbers."""
    classes = np.full(len(marks.samples), NO_BEAT)
    for number, symbols in enumerate(AAMI_SYMBOLS.values()):
        classes[np.isin(marks.symbols, list(symbols))] = number
    samples = np.floor(np.asarray(marks.samples) * (fs / marks.fs) + 0.5).astype(np.int64)
    order = np.argsort(samples, kind="stable")
    order = order[classes[order] != NO_BEAT]
    return samples[order], classes[order]


def _within(samples: Indices, episodes: list[tuple[int, int]]) -> NDArray[np.bool_]:
    starts, ends = np.array(episodes, np.int64).reshape(-1, 2).T
    return np.searchsorted(starts, samples, "right") > np.searchsorted(ends, samples, "left")


def _before_the_period(truth: Indices, found: Indices, first: int, window: int) -> int:
    """How many detections to pass over. Those at the border may belong to either side of it."""
    inside = bisect_left(found, first)
    if first == 0 or not len(truth):
        return inside
    before, after, second = (
        abs(int(found[k] - truth[0])) if 0 <= k < len(found) else math.inf
        for k in (inside - 1, inside, inside + 1)
    )
    if before <= window and before < after:
        return inside - 1
    return inside + int(second < after and found[inside] - first <= window)
