"""What training and prediction ask of a network."""

from collections.abc import Iterable

from torch import Tensor, nn

from ecgzoo.registry import Registry


class Network(nn.Module):
    """Built as `cls(shape, outputs, **arguments)`, where `shape` is that of one example.

    `forward` gives logits: batch x outputs, or batch x outputs x steps for a dense input.
    """

    head: nn.Module
    """All that depends on `outputs`; fine-tuning to other labels replaces it."""

    reach = 0
    """Dense networks: the input samples either side that can sway an output."""
    chunk = 1 << 15
    """Dense networks: the samples scored at once. It and `reach` are multiples of any stride."""

    def fit_scaling(self, batches: Iterable[Tensor]) -> None:
        """See the training examples once before training. Most networks have no use for it."""


NETWORKS: Registry[Network] = Registry("network", "ecgzoo.networks")
