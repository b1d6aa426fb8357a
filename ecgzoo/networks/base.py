"""What training and prediction ask of a network."""

from collections.abc import Iterable

from torch import Tensor, nn

from ecgzoo.errors import EcgzooError
from ecgzoo.registry import Registry


class Network(nn.Module):
    """Built as `cls(shape, outputs, **arguments)`, where `shape` is that of one example.

    A network of whole records or of single beats defines `forward_features` and a linear `head`.
    A dense network, which answers at every step, defines `forward` instead.
    """

    head: nn.Module
    """All that depends on `outputs`; fine-tuning to other labels replaces it."""
    num_features = 0
    """The length of a row of `forward_features`."""
    needed_fs: float | None = None
    """The sampling rate in Hz, for a network whose fixed steps work at no other."""

    reach = 0
    """Dense networks: the input samples either side that can sway an output."""
    chunk = 1 << 15
    """Dense networks: the samples scored at once. It and `reach` are multiples of any stride."""

    def forward(self, x: Tensor) -> Tensor:
        """Compute the logits.

        Args:
            x: Prepared examples, batch x `shape`.

        Returns:
            Batch x outputs, or if dense batch x outputs x steps.
        """
        return self.head(self.forward_features(x))

    def forward_features(self, x: Tensor) -> Tensor:
        """What the head sees, in training too.

        Args:
            x: Prepared examples, batch x `shape`.

        Returns:
            Batch x `num_features`.
        """
        raise NotImplementedError(
            f"{type(self).__name__} defines no forward_features; Model.embed works with any network"
        )

    def reset_head(self, outputs: int) -> None:
        """Replace the head with an untrained one, on the device and in the type of the rest.

        Args:
            outputs: The number of logits. With 0 there is no head, and calling the network gives
                its features.
        """
        if outputs < 0:
            raise EcgzooError(f"a head cannot have {outputs} outputs; give 0 or more")
        self.num_features = self.num_features or getattr(self.head, "in_features", 0)
        if not self.num_features:
            raise NotImplementedError(f"{type(self).__name__} does not say its num_features")
        head = self.new_head(outputs) if outputs else nn.Identity()
        self.head = head.to(next(self.parameters())).train(self.training)

    def new_head(self, outputs: int) -> nn.Module:
        """Make an untrained head, for `reset_head`.

        Args:
            outputs: The number of logits.

        Returns:
            A layer from batch x `num_features` to batch x `outputs`.
        """
        return nn.Linear(self.num_features, outputs)

    def fit_scaling(self, batches: Iterable[Tensor]) -> None:
        """See the training examples once before training. Most networks have no use for it.

        Args:
            batches: Prepared examples, each batch x `shape`.
        """


NETWORKS: Registry[Network] = Registry("network", "ecgzoo.networks")
