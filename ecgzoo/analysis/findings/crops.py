"""Run a record classifier on crops, and keep the moments that it scored highest for each label.

A crop is the part of a window that a network reads at once: 2.5 s for some, and all for others.
"""

from collections.abc import Sequence

import numpy as np

from ecgzoo.inputs.base import Array
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.networks.crops import CropNetwork
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.spans import Stretch

MAX_STRETCHES = 3  # for one finding; our choice, which fits the page
CROPS_KEPT = 12  # for each label: enough to leave that many which do not overlap


class StrongestCrops:
    """For each label, the crops of a recording that scored it highest so far."""

    def __init__(self, labels: int) -> None:
        self.scores, self.edges = np.zeros((0, labels)), np.zeros((0, labels, 2))

    def add(self, scores: Array, within: np.ndarray, window: Stretch) -> None:
        """Take in the crops of one window.

        Args:
            scores: Crops x labels.
            within: Each crop's start and stop, in seconds from the start of the window.
            window: The window's start and stop in the recording, in seconds.
        """
        start, stop = window
        # A short recording is mirrored to fill its window; crops from there show nothing real.
        real = max(1, np.count_nonzero(start + within[:, 1] <= stop + 0.01))
        scores, edges = scores[:real], (start + within[:real]).clip(max=stop)
        self.scores = np.concatenate([self.scores, scores])
        self.edges = np.concatenate([self.edges, edges[:, None].repeat(scores.shape[1], axis=1)])
        best = np.argsort(-self.scores, axis=0)[:CROPS_KEPT], np.arange(scores.shape[1])
        self.scores, self.edges = self.scores[best], self.edges[best]

    def stretches(self, column: int, least: float) -> list[Stretch]:
        """The best crop, and the next that score `least` or more and overlap no other."""
        chosen: list[Stretch] = []
        for score, (start, stop) in zip(
            self.scores[:, column], self.edges[:, column].tolist(), strict=True
        ):
            apart = all(stop <= other[0] or other[1] <= start for other in chosen)
            if not chosen or (apart and score >= least):
                chosen.append((start, stop))
        return chosen[:MAX_STRETCHES]


def margins(model: StoredModel, logits: Array) -> Array:
    """Each label's logit; where labels exclude each other, its lead over the others."""
    return logits if model.card.multilabel else logits - logits.mean(axis=-1, keepdims=True)


def crop_logits(model: StoredModel, examples: Sequence[Array]) -> tuple[Array, np.ndarray]:
    """Windows x crops x labels, and each crop's start and stop in seconds from its window's start.

    A window's logits are the mean of its crops'. Most networks take a window as their one crop.
    """
    assert isinstance(model.input, RecordInput)
    if not isinstance(model.network, CropNetwork):
        return model.logits(examples)[:, None], np.array([[0, model.input.seconds]])
    size = model.network.crop
    starts = np.arange(0, model.input.samples - size + 1, size // 2)
    logits = model.logits(x[:, start : start + size] for x in examples for start in starts)
    edges = np.column_stack([starts, starts + size]) / model.input.fs
    return logits.reshape(len(examples), len(starts), -1), edges
