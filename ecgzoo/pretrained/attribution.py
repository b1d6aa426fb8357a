"""Which samples of a recording a label rests on, by Captum's integrated gradients.

Sundararajan, Taly and Yan, "Axiomatic Attribution for Deep Networks", 2017.
"""

from difflib import get_close_matches

import numpy as np
import torch
from torch import Tensor

from ecgzoo.console import progress, warn
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.any_leads import AnyLeads
from ecgzoo.inputs.base import Array
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.inputs.rewired_windows import RewiredWindows
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.inference import evaluating
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording

STEPS_AT_ONCE = 16  # bounds the memory of the backward pass
# Our choices: a warning needs a gap between the sum and the change that is over both of these.
MAX_UNEXPLAINED_SHARE = 0.25  # of the change in the score
MAX_UNEXPLAINED_SCORE = 0.5  # in logits, or in a regression's unit


def check_explainable(model: StoredModel, label: str) -> RecordInput:
    """The model's input, if its network reads the samples of whole records and has `label`."""
    kind, card = model.input, model.card
    if not isinstance(kind, RecordInput) or kind.shape[1:] != (kind.samples,):
        raise EcgzooError(
            f"{card.name} does not label whole records from their samples, so it cannot explain "
            "them; use a model such as resnet1d, or give Captum its network"
        )
    if label not in card.labels:
        near = [name for name in card.labels if name.lower() == str(label).lower()]
        choices = near or get_close_matches(str(label), card.labels) or card.labels
        raise EcgzooError(f"{card.name} has no label {label!r}; choose from {', '.join(choices)}")
    return kind


def attribute(model: StoredModel, recording: Recording, label: str, steps: int) -> Array:
    """Share out the change in a label's score from a flat line to the recording.

    Only what has a gradient gets a share. `anylead_net` finds its beats without one, so what it
    reads from their timing gets none, and the shares need not add up to the change. A warning
    says when they are far from it.

    Args:
        model: One that `check_explainable` accepts.
        recording: Just the leads that the model reads, in its order.
        label: One of the card's.
        steps: The points at which the gradient is taken, on the way from the flat line.

    Returns:
        Leads x samples, as in `recording`. Samples that the model does not read get 0.
    """
    kind = check_explainable(model, label)
    if steps < 2:
        raise EcgzooError(f"steps={steps} will not do; give 2 or more")
    try:
        from captum.attr import IntegratedGradients
    except ImportError as error:
        raise EcgzooError("explain needs Captum; pip install 'ecgzoo[explain]'") from error

    weights = next(model.network.parameters())
    mixture = _mixture_of_logits(model, label)

    def score(x: Tensor) -> Tensor:
        return model.network(x) @ weights.new_tensor(mixture)

    method, windows = IntegratedGradients(score), list(kind.encode(recording))
    size = round(kind.seconds * recording.fs)
    attributions = np.zeros(recording.signal.shape, np.float32)
    change = 0.0
    with evaluating(model.network), torch.inference_mode(False):
        for x, start in progress(windows, f"Explaining {label}", len(windows)):
            inputs = weights.new_tensor(x[None])
            shares = method.attribute(inputs, n_steps=steps, internal_batch_size=STEPS_AT_ONCE)
            with torch.no_grad():
                change += float(score(inputs) - score(torch.zeros_like(inputs))) / len(windows)
            first = round(start * recording.fs)
            window = attributions[:, first : first + size]
            found = shares[0].detach().cpu().double().numpy()
            if isinstance(kind, AnyLeads):
                found = found[[TWELVE_LEADS.index(name) for name in recording.leads]]
            window[:] = _at_rate(found, kind, recording.fs, window.shape[1])
    # A record's logits are the mean of its windows'.
    attributions /= len(windows)
    explained = float(attributions.sum())
    if abs(change - explained) > max(MAX_UNEXPLAINED_SHARE * abs(change), MAX_UNEXPLAINED_SCORE):
        warn(
            f"the explanation of {label} adds up to {explained:+.1f}, but its score changed by "
            f"{change:+.1f}; unless more steps close the gap, the rest comes from what has no "
            "gradient, such as the timing of beats"
        )
    return attributions


def _mixture_of_logits(model: StoredModel, label: str) -> np.ndarray:
    """The weight of each of the network's outputs in the label's calibrated score."""
    card = model.card
    number, count = card.labels.index(label), len(card.labels)
    mixture = np.zeros(count)
    if card.output_function == "softmax":
        # Only a lead over the other classes matters. With two, this gives the log odds.
        mixture[:] = -1 / (count - 1)
    mixture[number] = 1
    return mixture * np.asarray(card.calibration.get("scale", 1.0))


def _at_rate(shares: np.ndarray, kind: RecordInput, fs: float, length: int) -> Array:
    """From leads x the network's samples to leads x `length` at `fs`, keeping each lead's sum."""
    real = min(kind.samples, int(np.ceil(length * kind.fs / fs)))
    # A short recording was filled up with copies of itself, whose shares go to their originals.
    lacking = (0, kind.samples - real)
    if isinstance(kind, AnyLeads):  # It is filled up with zeros, which have no share.
        originals = np.pad(np.arange(real), lacking, mode="edge")
    elif isinstance(kind, RewiredWindows):
        originals = np.pad(np.arange(real), lacking, mode="wrap")
    else:
        originals = np.pad(np.arange(real), lacking, mode="reflect")
    # A sample stands for the half period on either side of it.
    their_edges = (np.arange(real + 1) - 0.5) / kind.fs
    our_edges = (np.arange(length + 1) - 0.5) / fs
    our_edges[[0, -1]] = -np.inf, np.inf
    rows = []
    for lead in shares:
        running_sum = np.append(0, np.bincount(originals, lead).cumsum())
        rows.append(np.diff(np.interp(our_edges, their_edges, running_sum)))
    return np.array(rows, np.float32)
