"""Running a network on prepared examples, the same for validation, testing and prediction."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from ecgzoo.inputs.base import Array
from ecgzoo.networks.base import Network


def stack_padded(examples: Sequence[np.ndarray], fill: int = 0) -> np.ndarray:
    """One array from examples that differ in their last axis, padded on the right."""
    longest = max(example.shape[-1] for example in examples)
    batch = np.full((len(examples), *examples[0].shape[:-1], longest), fill, examples[0].dtype)
    for row, example in zip(batch, examples, strict=True):
        row[..., : example.shape[-1]] = example
    return batch


def run_batch(network: Network, x: Tensor, lengths: Tensor | None) -> Tensor:
    return network(x) if lengths is None else network(x, lengths)


def scan(network: Network, x: Tensor) -> Tensor:
    """A dense network's outputs x steps for one example of any length, in bounded memory.

    Chunks overlap by all that the network can see, so the result has no seams.
    """
    pieces = []
    for start in range(0, x.shape[-1], network.chunk):
        first = max(0, start - network.reach)
        scores = network(x[None, ..., first : start + network.chunk + network.reach])[0]
        pieces.append(scores[:, start - first : start - first + network.chunk])
    return torch.cat(pieces, dim=1)


@torch.inference_mode()
def logits_of(network: Network, examples: Sequence[Array], dense: bool, ragged: bool) -> Array:
    """A row for each example, or with `dense` for each step of each."""
    device = next(network.parameters()).device
    if dense:
        rows = torch.cat([scan(network, torch.tensor(x, device=device)).T for x in examples])
    else:
        lengths = torch.tensor([x.shape[-1] for x in examples], device=device) if ragged else None
        rows = run_batch(network, torch.from_numpy(stack_padded(examples)).to(device), lengths)
    return rows.float().cpu().numpy()
