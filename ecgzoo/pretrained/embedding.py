"""What a network's head is fed, as one vector."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from ecgzoo.inputs.base import Array
from ecgzoo.networks.base import Network


@contextmanager
def head_inputs(network: Network) -> Iterator[list[tuple[Tensor, int]]]:
    """A list that gains the sum and the number of the feature vectors in each call of the head."""
    seen, thread = [], threading.get_ident()
    first = next((layer for layer in network.head.modules() if list(layer.parameters(False))), None)
    axis = 1 if isinstance(first, nn.Conv1d | nn.Conv2d) else -1

    def note(head: nn.Module, inputs: tuple[Tensor, ...]) -> None:
        if threading.get_ident() == thread:  # Another thread may be reading another recording.
            rows = inputs[0].movedim(axis, -1).flatten(0, -2)
            seen.append((rows.sum(dim=0, dtype=torch.float32).cpu(), len(rows)))

    with network.head.register_forward_pre_hook(note):
        yield seen


def mean_of(seen: Sequence[tuple[Tensor, int]]) -> Array:
    """The mean feature vector of all that `head_inputs` noted."""
    sums, counts = zip(*seen, strict=True)
    return (torch.stack(sums).sum(dim=0) / sum(counts)).numpy()
