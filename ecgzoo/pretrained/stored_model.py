"""A trained network with its card and preprocessing."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np
import safetensors.torch
import torch
from torch import Tensor

from ecgzoo.atomic import atomic_folder
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import INPUTS, QRS, Array, Input, Samples
from ecgzoo.inputs.beat_input import BeatInput
from ecgzoo.inputs.detection_input import DetectionInput
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.compiled import with_uncompiled_names
from ecgzoo.pretrained.card import CARD_FILE, WEIGHTS_FILE, Card, read_card, write_card
from ecgzoo.pretrained.detection import detect_beats
from ecgzoo.pretrained.inference import logits_of
from ecgzoo.recording import Recording

BATCH = 64  # examples run at once, which bounds the memory
MAX_LABELS_SHOWN = 6  # by repr; more are only counted


@dataclass(frozen=True, eq=False)
class StoredModel:
    """A trained network, with all that is needed to run it.

    Attributes:
        card: The model's description.
        network: A plain `nn.Module`.
        input: The preprocessing that turns ECGs into the network's examples.
    """

    card: Card
    network: Network
    input: Input

    def __repr__(self) -> str:
        card = self.card
        labels = repr(card.labels) if len(card.labels) <= MAX_LABELS_SHOWN else len(card.labels)
        parameters = sum(weights.numel() for weights in self.network.parameters())
        return (
            f"{type(self).__name__}({card.name!r}, task={card.task!r}, fs={self.input.fs:g}, "
            f"leads={card.leads}, labels={labels}, parameters={parameters:,})"
        )

    @classmethod
    def from_folder(cls, folder: Path) -> Self:
        """Load a model folder. Nothing in it is unpickled, imported or run.

        Args:
            folder: It holds `card.json` and `weights.safetensors`.

        Returns:
            The model, on the CPU and in evaluation mode.
        """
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
        """Write a model folder, whole or not at all.

        Args:
            folder: A new or empty folder, or a model folder to replace.
        """
        folder = Path(folder)
        if {path.name for path in folder.glob("*")} - {CARD_FILE, WEIGHTS_FILE}:
            raise EcgzooError(f"{folder}: not a model folder, and not empty; save to a new one")
        state = with_uncompiled_names(self.network.state_dict())
        self._check_loadable(state, folder)
        weights = safetensors.torch.save({k: v.cpu().contiguous() for k, v in state.items()})
        with atomic_folder(folder) as scratch:
            (scratch / WEIGHTS_FILE).write_bytes(weights)
            write_card(replace(self.card, sha256=hashlib.sha256(weights).hexdigest()), scratch)

    def _check_loadable(self, state: Mapping[str, Tensor], folder: Path) -> None:
        try:
            with torch.random.fork_rng(devices=[]):
                rebuilt = NETWORKS.build(
                    self.card.architecture, self.input.shape, len(self.card.labels)
                )
        except EcgzooError:  # Its class may be registered only where the folder is loaded.
            return
        try:
            rebuilt.load_state_dict(state)
        except RuntimeError as error:
            raise EcgzooError(
                f"{folder}: not written, as the network is no longer the one that its card "
                "describes and could not be loaded; merge any adapters into the weights, and for "
                "other labels use create_module(name, labels, pretrained=model)"
            ) from error

    def detect(self, lead: Array, fs: float) -> tuple[Samples, Array]:
        """Find the beats of one lead, with a detector.

        Args:
            lead: The samples of one lead in mV, with NaN where they are missing.
            fs: Their rate in Hz.

        Returns:
            The sample of each R peak at `fs`, and its probability.
        """
        assert isinstance(self.input, DetectionInput)
        return detect_beats(
            lead,
            fs,
            self.input,
            lambda x: self.probabilities(self.logits([x]))[:, 0],
            self.card.thresholds[QRS],
        )

    def classify_beats(self, lead: Array, fs: float, beats: Samples) -> Array:
        """Class the beats of one lead, with a beat classifier.

        Args:
            lead: The samples of one lead in mV, with NaN where they are missing.
            fs: Their rate in Hz.
            beats: The sample of each R peak, in rising order.

        Returns:
            Probabilities, beats x labels.
        """
        assert isinstance(self.input, BeatInput)
        if not len(beats):
            return np.zeros((0, len(self.card.labels)), np.float32)
        return self.probabilities(self.logits(x for x, _ in self.input.encode(lead, fs, beats)))

    def classify_windows(self, recording: Recording) -> tuple[Array, list[float]]:
        """Run a model of whole records on each usable window.

        Args:
            recording: It must have the card's leads.

        Returns:
            Logits, windows x labels, and each window's start in seconds. The whole record's answer
            is `probabilities` of their mean.
        """
        assert isinstance(self.input, RecordInput)
        windows, starts = self.input.encode(recording), []

        def examples() -> Iterable[Array]:
            for x, start in windows:
                starts.append(start)
                yield x

        return self.logits(examples()), starts

    def logits(self, examples: Iterable[Array]) -> Array:
        """Run the network on prepared examples.

        Args:
            examples: What `input.encode` gives, each of `input.shape`.

        Returns:
            Rows x labels: a row for each example, or for each step of a dense one.
        """
        remaining, rows = iter(examples), []
        kind, stride = self.input, self.input.samples_per_target
        batch: Sequence[Array]
        while batch := list(islice(remaining, BATCH)):
            rows.append(logits_of(self.network, batch, kind.dense, kind.ragged, stride))
        return np.concatenate(rows)

    def probabilities(self, logits: Array) -> Array:
        """Apply the card's calibration and activation.

        Args:
            logits: With labels along the last axis.

        Returns:
            Probabilities of the same shape, or a regression's estimates.
        """
        scores = torch.from_numpy(logits)
        return answers(scores, self.card.calibration, self.card.output_function).numpy()

    def estimate(self, recording: Recording) -> dict[str, float]:
        """Run a regression model.

        Args:
            recording: It must have the card's leads.

        Returns:
            The estimate of each quantity, in the unit that it was trained on.
        """
        if self.card.output_function != "identity":
            raise EcgzooError(f"{self.card.name} estimates no quantity; call its predict instead")
        values = self.probabilities(self.classify_windows(recording)[0].mean(axis=0))
        return dict(zip(self.card.labels, values.tolist(), strict=True))

    def to(self, device: str | torch.device) -> Self:
        """Move the network to a device.

        Args:
            device: Such as "cpu" or "cuda:1".

        Returns:
            This model.
        """
        try:
            self.network.to(torch.device(device))
        except (RuntimeError, AssertionError) as error:  # PyTorch asserts that it has CUDA.
            cause = str(error).partition("\n")[0]
            raise EcgzooError(f"cannot use the device {device} ({cause}); use cpu") from error
        return self


def answers(logits: Tensor, calibration: Mapping[str, Any], output_function: str) -> Tensor:
    """Turn logits into probabilities or estimates.

    Args:
        logits: With labels along the last axis.
        calibration: A card's `scale` and `offsets`, or empty.
        output_function: "softmax", "sigmoid" or "identity".
    """
    if calibration:
        scale, offsets = (logits.new_tensor(calibration[key]) for key in ("scale", "offsets"))
        logits = logits * scale + offsets
    if output_function == "identity":
        return logits
    if output_function == "sigmoid":
        return logits.sigmoid()
    # PyTorch's softmax is several times slower along a short last axis than along the first.
    return logits.transpose(0, -1).softmax(dim=0).transpose(0, -1)
