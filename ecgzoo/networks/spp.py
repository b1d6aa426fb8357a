"""ECG-SPP-net and its fixed-length baseline.

Li, Si, Lang, Liu and Xu, "A Spatial Pyramid Pooling-Based Deep Convolutional Neural Network for
the Classification of Electrocardiogram Beats", 2018, Table 1.

In: batch x 1 x samples at 360 Hz, in [0, 1], padded on the right. Out: batch x classes.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.layers import activation_named, folded_conv, max_pool

KERNEL = 5  # samples, from the paper's Table 1
MAPS = (6, 12)  # of each convolution, likewise
SHORTEST_BEAT = 3 * KERNEL - 1  # samples that leave one step after both convolutions


def pyramid_pool(maps: Tensor, lengths: Tensor, levels: Sequence[int], bins: str) -> Tensor:
    """Take the maximum of each bin, within each example's own length.

    Args:
        maps: Batch x steps x channels.
        lengths: The steps of each example that are not padding.
        levels: The number of bins at each level.
        bins: "cover" tiles the whole map. "paper" is window ceil(a/n) and stride floor(a/n), which
            can leave out its tail.

    Returns:
        Batch x bins x channels.
    """
    finest = _pool_level(maps, lengths, max(levels), bins)
    batch, most, channels = finest.shape
    pooled = []
    for count in levels:
        # Covering bins nest, so a coarse level needs no second look at the whole map.
        if count == most or (bins == "cover" and most % count == 0):
            pooled.append(finest.view(batch, count, most // count, channels).max(dim=2).values)
        else:
            pooled.append(_pool_level(maps, lengths, count, bins))
    return torch.cat(pooled, dim=1)


def _pool_level(maps: Tensor, lengths: Tensor, count: int, bins: str) -> Tensor:
    batch, steps, channels = maps.shape
    size, number = lengths.unsqueeze(1), torch.arange(count, device=maps.device)
    if bins == "paper":
        start = number * (size // count)
        stop = start + (size + count - 1) // count
    else:
        start, stop = number * size // count, ((number + 1) * size + count - 1) // count
    # A short bin repeats its last step, which leaves the maximum as it is.
    offsets = torch.arange(steps // count + 2, device=maps.device)
    places = torch.minimum(start.unsqueeze(2) + offsets, stop.unsqueeze(2) - 1)
    first_rows = torch.arange(batch, device=maps.device).view(-1, 1, 1) * steps
    values = maps.detach().reshape(-1, channels).index_select(0, (places + first_rows).flatten())
    winners = places.gather(2, values.view(batch, count, -1, channels).max(dim=2).indices)
    # Gradients flow through this one small gather, not through the search above.
    return maps.gather(1, winners)


@NETWORKS.register("spp_net")
class SppNet(Network):
    """The beat classifier of Li, Si, Lang, Liu and Xu (2018).

    Args:
        shape: That of one example: 1 x samples, with 0 for any length.
        outputs: The number of classes.
        pyramid: The number of bins at each level. With None, plain max pooling takes its place, and
            all beats need one length.
        bins: "cover" tiles the whole map. "paper" is window ceil(a/n) and stride floor(a/n), which
            can leave out its tail.
        hidden: The units of the dense layer.
        activation: A name in `layers.ACTIVATIONS`.
        normalise: Whether to centre the input, and put a layer norm after the pooling.
        unit_interval_weights: Whether the first weights come from the paper's [0, 1], which
            saturates every sigmoid.
        centre_weights: Whether that interval is moved to [-0.5, 0.5].
    """

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        pyramid: Sequence[int] | None = (1, 2, 4),
        bins: str = "cover",
        hidden: int = 84,
        activation: str = "leaky_relu",
        normalise: bool = True,
        unit_interval_weights: bool = False,
        centre_weights: bool = False,
    ) -> None:
        super().__init__()
        if bins not in ("cover", "paper"):
            raise ValueError("bins must be cover or paper")
        if pyramid and min(pyramid) < 1:
            raise ValueError("each level of the pyramid needs at least one bin")
        if not pyramid and not shape[-1]:
            raise ValueError("without a pyramid, set model.input.length")
        self.pyramid, self.bins, self.normalise = tuple(pyramid or ()), bins, normalise
        self.first = nn.Conv1d(1, MAPS[0], KERNEL)
        self.second = nn.Conv1d(MAPS[0], MAPS[1], KERNEL)
        self.activation = activation_named(activation)
        pooled = sum(self.pyramid) or ((shape[-1] - KERNEL + 1) // 2 - KERNEL + 1) // 2
        self.norm = nn.LayerNorm(pooled * MAPS[1]) if normalise else nn.Identity()
        self.dense = nn.Linear(pooled * MAPS[1], hidden)
        self.num_features = hidden
        self.head = nn.Linear(hidden, outputs)
        if unit_interval_weights:
            lowest = -0.5 if centre_weights else 0.0
            for layer in (self.first, self.second, self.dense, self.head):
                nn.init.uniform_(layer.weight, lowest, lowest + 1)
                assert layer.bias is not None
                nn.init.zeros_(layer.bias)

    def forward(self, x: Tensor, lengths: Tensor | None = None) -> Tensor:
        """Batch x classes, for beats that are padded on the right beyond their `lengths`."""
        return self.head(self.forward_features(x, lengths))

    def forward_features(self, x: Tensor, lengths: Tensor | None = None) -> Tensor:
        """Batch x hidden units, for the arguments of `forward`."""
        if lengths is None:
            lengths = torch.full((x.shape[0],), x.shape[2], dtype=torch.long, device=x.device)
        inside = torch.arange(x.shape[2], device=x.device) < lengths.view(-1, 1, 1)
        x = torch.where(inside, x, 0)
        if self.normalise:
            mean = x.sum(dim=2, keepdim=True) / lengths.view(-1, 1, 1)
            x = torch.where(inside, 4 * (x - mean), 0)
        if self.pyramid:
            x = functional.pad(x, (0, SHORTEST_BEAT))
        # The activations are monotonic, so they can follow the pooling and do less work.
        maps = max_pool(folded_conv(x.transpose(1, 2), self.first, trim=not self.pyramid), 2)
        maps = folded_conv(self.activation(maps), self.second, trim=not self.pyramid)
        if self.pyramid:
            steps = (lengths.clamp(min=SHORTEST_BEAT) - KERNEL + 1) // 2 - KERNEL + 1
            pooled = pyramid_pool(maps, steps, self.pyramid, self.bins)
        else:
            pooled = max_pool(maps, 2)
        features = self.norm(self.activation(pooled).flatten(1))
        return self.activation(self.dense(features))
