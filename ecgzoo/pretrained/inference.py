"""Running a network on prepared examples, the same for validation, testing and prediction."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import groupby
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ecgzoo.inputs.base import Array
from ecgzoo.networks.base import Network


class Call(NamedTuple):
    """The arguments of `logits_of`."""

    network: Network
    examples: Sequence[Array]
    dense: bool
    ragged: bool
    stride: int


ANSWERED_BY: ContextVar[Callable[[Call], Array] | None] = ContextVar("answered_by", default=None)
"""Where `logits_of` sends its calls while a `Batcher` gathers those of several recordings."""


def stack_padded(examples: Sequence[np.ndarray], fill: int = 0) -> np.ndarray:
    """One array from examples that differ in their last axis, padded on the right."""
    longest = max(example.shape[-1] for example in examples)
    batch = np.full((len(examples), *examples[0].shape[:-1], longest), fill, examples[0].dtype)
    for row, example in zip(batch, examples, strict=True):
        row[..., : example.shape[-1]] = example
    return batch


def run_batch(network: nn.Module, x: Tensor, lengths: Tensor | None) -> Tensor:
    """Logits of a padded batch.

    Args:
        network: Any network.
        x: Examples, padded on the right.
        lengths: Each one's own samples for a ragged input, and otherwise None.
    """
    return network(x) if lengths is None else network(x, lengths)


def scan_batch(network: Network, x: Tensor, stride: int = 1) -> Tensor:
    """Batch x outputs x steps for dense examples of one length, in bounded memory.

    Chunks overlap by all that the network can see, so the result has no seams.

    Args:
        network: A dense network.
        x: Batch x channels x samples.
        stride: The input samples for each step of a dense network.
    """
    if x.shape[-1] <= network.chunk:
        return network(x)
    pieces = []
    for start in range(0, x.shape[-1], network.chunk):
        first = max(0, start - network.reach)
        scores = network(x[..., first : start + network.chunk + network.reach])
        skipped = (start - first) // stride
        pieces.append(scores[..., skipped : skipped + network.chunk // stride])
    return torch.cat(pieces, dim=-1)


@contextmanager
def evaluating(network: nn.Module) -> Iterator[None]:
    """Switch dropout off and hold batch statistics still, then leave each layer as it was."""
    in_training = [layer for layer in network.modules() if layer.training]
    for layer in in_training:
        layer.training = False
    try:
        yield
    finally:
        for layer in in_training:
            layer.training = True


def logits_of(
    network: Network, examples: Sequence[Array], dense: bool, ragged: bool, stride: int = 1
) -> Array:
    """A row for each example, or if dense for each step of each.

    Args:
        network: Any network, in any mode.
        examples: Prepared examples, which may differ in length.
        dense: Whether the network answers at every step.
        ragged: Whether it is told each example's length.
        stride: The input samples for each step of a dense network.
    """
    call = Call(network, examples, dense, ragged, stride)
    answer = ANSWERED_BY.get()
    if answer:
        return answer(call)
    with evaluating(network):
        return run_call(call)


@torch.inference_mode()
def run_call(call: Call) -> Array:
    """What `logits_of` gives, for a network that is already in evaluation mode."""
    device_type = next(call.network.parameters()).device.type
    if torch.amp.is_autocast_available(device_type) and torch.is_autocast_enabled(device_type):
        # A caller's autocast would move probabilities across their thresholds.
        with torch.autocast(device_type, enabled=False):
            return run_call(call)
    network, weights = call.network, next(call.network.parameters())

    def batch_of(members: Sequence[Array]) -> Tensor:
        return torch.from_numpy(stack_padded(members)).to(weights.device, weights.dtype)

    if not call.dense:
        sizes = [x.shape[-1] for x in call.examples]
        lengths = torch.tensor(sizes, device=weights.device) if call.ragged else None
        return run_batch(network, batch_of(call.examples), lengths).float().cpu().numpy()
    rows = []
    for length, alike in groupby(call.examples, lambda x: x.shape[-1]):
        examples, at_once = list(alike), max(1, network.chunk // max(1, length))
        for start in range(0, len(examples), at_once):
            logits = scan_batch(network, batch_of(examples[start : start + at_once]), call.stride)
            rows.append(logits.transpose(1, 2).flatten(0, 1))
    return torch.cat(rows).float().cpu().numpy()
