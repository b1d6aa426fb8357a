"""A record classifier's answer for each window of a recording, read a piece at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.findings.withholding import Trouble, troubles_in
from ecgzoo.console import progress
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Array, RecordInput
from ecgzoo.networks.crops import CropNetwork
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording, RecordingLike
from ecgzoo.spans import Stretch

WINDOWS_IN_A_PIECE = 36
PIECES_WITHOUT_PROGRESS = 4
# Seconds. Trouble in the limb leads reaches every lead, and is allowed the shorter trim only.
TRIMS, SHORTEST_TO_TRIM = (2.0, 4.5), 9.5
MOST_STRETCHES, CROPS_KEPT = 3, 12


class StrongestCrops:
    """For each label, the crops of a recording that scored it highest so far."""

    def __init__(self, labels: int) -> None:
        self.scores, self.edges = np.zeros((0, labels)), np.zeros((0, labels, 2))

    def add(self, scores: Array, within: np.ndarray, window: Stretch) -> None:
        """Take in crops x labels of scores, with each crop's start and stop `within` a window."""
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
        return chosen[:MOST_STRETCHES]


@dataclass(frozen=True, eq=False)
class Windows:
    """A row for each window, from the start: its start and stop in seconds, logits and trouble.

    `read` marks the windows that the model could read at all; `refusal` says why another was not.
    `trimmed` is a warning if the only window lost an end.
    """

    edges: NDArray[np.float64]
    logits: Array
    read: NDArray[np.bool_]
    troubles: list[Trouble | None]
    crops: StrongestCrops
    refusal: str
    trimmed: str

    @property
    def sound(self) -> NDArray[np.bool_]:
        """The windows that were read, and that have no trouble."""
        return self.read & np.array([trouble is None for trouble in self.troubles])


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


def read_windows(
    model: StoredModel, recording: RecordingLike, names: Sequence[str], trim: bool = True
) -> Windows:
    """Run `model` on the leads `names`, which are the recording's names for those that it reads.

    With `trim`, a recording of one window may lose an end that holds all its trouble.
    """
    assert isinstance(model.input, RecordInput)
    labels, size = len(model.card.labels), round(model.input.seconds * recording.fs)
    edges: list[Stretch] = []
    logits, read, troubles = [], [], []
    crops, refusal, given, trimmed = StrongestCrops(labels), "", 0, ""
    for starts, windows in _pieces(recording, size, names, model.input.leads or names):
        found = troubles_in(windows)
        if trim and recording.samples < 2 * size and (steady := _steady_part(windows[0], found[0])):
            (starts[0], windows[0], trimmed), found = steady, [None]
        examples, first = {}, len(edges)
        for place, (start, window) in enumerate(zip(starts, windows, strict=True)):
            if given == model.input.windows:
                break
            try:
                examples[place] = next(model.input.encode(window))[0]
                given += 1
            except EcgzooError as error:
                refusal = str(error)
            edges.append((start, start + window.duration))
            read.append(place in examples)
            troubles.append(found[place])
        logits.append(np.zeros((len(edges) - first, labels), np.float32))
        if examples:
            by_crop, within = crop_logits(model, list(examples.values()))
            logits[-1][list(examples)] = by_crop.mean(axis=1)
            for place, rows in zip(examples, by_crop, strict=True):
                if found[place] is None:
                    crops.add(margins(model, rows), within, edges[first + place])
        if given == model.input.windows:
            break
    arrays = np.array(edges), np.concatenate(logits), np.array(read)
    return Windows(*arrays, troubles, crops, refusal, trimmed)


def _steady_part(window: Recording, trouble: Trouble | None) -> tuple[float, Recording, str] | None:
    """A window without the end that holds all its trouble, as when an electrode is settling.

    The result is the part's start in seconds, the part, and a warning.
    """
    if trouble is None or trouble.swapped or window.duration < SHORTEST_TO_TRIM:
        return None
    for seconds, end in product(TRIMS[:1] if trouble.limb else TRIMS, ("first", "last")):
        cut = round(seconds * window.fs)
        start = cut if end == "first" else 0
        part = window.piece(start, start + window.samples - cut)
        if troubles_in([part]) == [None]:
            warning = f"findings leave out the {end} {seconds:g} s, where {trouble.cause}"
            return start / window.fs, part, warning
    return None


def _pieces(
    recording: RecordingLike, size: int, names: Sequence[str], renamed: Sequence[str]
) -> Iterator[tuple[list[float], list[Recording]]]:
    """The starts and leads of whole windows of `size` samples, or of the one short window."""
    starts = range(0, max(1, recording.samples - size + 1), size)
    groups = [starts[n : n + WINDOWS_IN_A_PIECE] for n in range(0, len(starts), WINDOWS_IN_A_PIECE)]
    long = len(groups) > PIECES_WITHOUT_PROGRESS
    for group in progress(groups, "Reading findings", len(groups)) if long else groups:
        piece = recording.piece(group[0], group[-1] + size)
        if not piece.leads == tuple(names) == tuple(renamed):
            piece = replace(piece.select(names), leads=tuple(renamed))
        windows = [piece.piece(start - group[0], start - group[0] + size) for start in group]
        yield [start / recording.fs for start in group], windows
