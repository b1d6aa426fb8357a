"""A trained network with its card and preprocessing."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Self

import numpy as np
import safetensors.torch
import torch

from ecgzoo.atomic import atomic_folder
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import (
    INPUTS,
    Array,
    BeatInput,
    DetectionInput,
    Input,
    RecordInput,
    Samples,
)
from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.pretrained.card import CARD_FILE, WEIGHTS_FILE, Card, read_card, write_card
from ecgzoo.pretrained.detection import detect_beats
from ecgzoo.pretrained.inference import logits_of
from ecgzoo.recording import Recording

QRS = "QRS"
BATCH = 64


@dataclass(frozen=True, eq=False)
class StoredModel:
    card: Card
    network: Network
    input: Input

    @classmethod
    def from_folder(cls, folder: Path) -> Self:
        """Load a model folder. Nothing in it is unpickled, imported or run."""
        card, path = read_card(folder), folder / WEIGHTS_FILE
        mend = "get an undamaged copy of the model folder"
        try:
            weights = path.read_bytes()
        except OSError as error:
            raise EcgzooError(f"{path}: {error.strerror}; {mend}") from error
        if hashlib.sha256(weights).hexdigest() != card.sha256:
            raise EcgzooError(f"{path}: its SHA-256 is not the one on the card; {mend}")
        try:
            preprocessing = INPUTS.build(card.preprocessing)
            # Loading a model must not move the caller's random numbers on.
            with torch.random.fork_rng(devices=[]):
                network = NETWORKS.build(card.architecture, preprocessing.shape, len(card.labels))
            network.load_state_dict(safetensors.torch.load(weights))
        except EcgzooError as error:
            raise EcgzooError(f"{folder / CARD_FILE}: {error}") from error
        except (RuntimeError, safetensors.SafetensorError) as error:
            raise EcgzooError(f"{path}: does not fit the card's architecture; {mend}") from error
        return cls(card, network.eval(), preprocessing)

    def save(self, folder: str | Path) -> None:
        """Write a model folder, whole or not at all."""
        folder = Path(folder)
        if {path.name for path in folder.glob("*")} - {CARD_FILE, WEIGHTS_FILE}:
            raise EcgzooError(f"{folder}: not a model folder, and not empty; save to a new one")
        state = self.network.state_dict()
        weights = safetensors.torch.save({k: v.cpu().contiguous() for k, v in state.items()})
        with atomic_folder(folder) as scratch:
            (scratch / WEIGHTS_FILE).write_bytes(weights)
            write_card(replace(self.card, sha256=hashlib.sha256(weights).hexdigest()), scratch)

    def detect(self, lead: Array, fs: float) -> tuple[Samples, Array]:
        """A detector's R peaks in one lead, as samples at `fs`, and the probability of each."""
        assert isinstance(self.input, DetectionInput)
        return detect_beats(
            lead,
            fs,
            self.input,
            lambda x: self.probabilities(self.logits([x]))[:, 0],
            self.card.thresholds[QRS],
        )

    def classify_beats(self, lead: Array, fs: float, beats: Samples) -> Array:
        """A beat classifier's probabilities, beats x labels, for R peaks in one lead."""
        assert isinstance(self.input, BeatInput)
        if not len(beats):
            return np.zeros((0, len(self.card.labels)), np.float32)
        return self.probabilities(self.logits(x for x, _ in self.input.encode(lead, fs, beats)))

    def classify_windows(self, recording: Recording) -> tuple[Array, list[float]]:
        """A record classifier's logits, windows x labels, and each window's start in seconds.

        The whole record's answer is `probabilities` of their mean.
        """
        assert isinstance(self.input, RecordInput)
        windows, starts = self.input.encode(recording), []

        def examples() -> Iterable[Array]:
            for x, start in windows:
                starts.append(start)
                yield x

        return self.logits(examples()), starts

    def logits(self, examples: Iterable[Array]) -> Array:
        """A row for each prepared example, or for each step of a dense one."""
        remaining, rows = iter(examples), []
        batch: Sequence[Array]
        while batch := list(islice(remaining, BATCH)):
            rows.append(logits_of(self.network, batch, self.input.dense, self.input.ragged))
        return np.concatenate(rows)

    def probabilities(self, logits: Array) -> Array:
        """Calibrated, with labels along the last axis."""
        scores = torch.from_numpy(logits)
        if calibration := self.card.calibration:
            scores = scores * calibration["scale"] + torch.tensor(calibration["offsets"])
        independent = self.card.multilabel or self.input.task == "detection"
        return (scores.sigmoid() if independent else scores.softmax(dim=-1)).numpy()
