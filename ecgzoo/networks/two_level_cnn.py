"""The two-level CNN QRS detector.

Hurr, Li and Li, "Feature Extraction and Recognition of Human Physiological Signals Based on the
Convolutional Neural Network", 2022, Table 1.

In: batch x 2 x samples at 360 Hz: the first difference, and the difference of averages.
Out: batch x 1 x samples, the logit that each sample is an R peak.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.layers import activation_named, as_row, is_plain, is_plain_conv1d

# From the paper's Table 1.
WINDOW = 56  # values that each level reads around a sample
KERNEL = 6  # taps
POOL = 3  # steps
MAPS = 6  # of each convolution


@NETWORKS.register("two_level_cnn")
class TwoLevelCnn(Network):
    """The QRS detector of Hurr, Li and Li (2022).

    Args:
        shape: That of one example: 2 x 0, for two signals of any length.
        outputs: The logits for each sample, which is 1.
        average: The samples between the values that the high level reads.
        hidden: The units of the MLP.
        activation: A name in `layers.ACTIVATIONS`.
    """

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        average: int = 5,
        hidden: int = 32,
        activation: str = "leaky_relu",
    ) -> None:
        super().__init__()
        self.average, self.reach = average, WINDOW * average
        self.low = nn.ModuleList([nn.Conv1d(1, MAPS, KERNEL)])
        self.high = nn.ModuleList([nn.Conv1d(1, MAPS, KERNEL), nn.Conv1d(MAPS, MAPS, KERNEL)])
        low_steps = (WINDOW - KERNEL + 1) // POOL
        high_steps = (low_steps - KERNEL + 1) // POOL
        self.features = (MAPS * low_steps, MAPS * high_steps)
        self.activation = activation_named(activation)
        self.dense = nn.Linear(sum(self.features), hidden)
        self.head = nn.Linear(hidden, outputs)

    def classify_windows(self, low: Tensor, high: Tensor) -> Tensor:
        """The paper's network on batch x 56 values of each level, with the candidate at 28."""
        features = []
        for x, stages in ((low.unsqueeze(1), self.low), (high.unsqueeze(1), self.high)):
            for conv in stages:
                x = functional.max_pool1d(self.activation(conv(x)), POOL)
            features.append(x.flatten(1))
        return self.head(self.activation(self.dense(torch.cat(features, dim=1))))

    def forward(self, x: Tensor) -> Tensor:
        """`classify_windows` at every sample, computing what windows share only once."""
        convs = [*self.low, *self.high]
        if not is_plain(self.dense, nn.Linear) or not all(map(is_plain_conv1d, convs)):
            return self._window_by_window(x)
        low_weights, high_weights = self.dense.weight.split(self.features, dim=1)
        hidden = self._scan(x[:, :1], self.low, low_weights, 1)
        hidden = hidden + self._scan(x[:, 1:], self.high, high_weights, self.average)
        hidden = hidden.squeeze(2).transpose(1, 2) + self.dense.bias
        return self.head(self.activation(hidden)).transpose(1, 2)

    def _window_by_window(self, x: Tensor) -> Tensor:
        """The slow way, which calls each layer, and so its hooks and adapters."""
        levels = []
        for signal, step in ((x[:, 0], 1), (x[:, 1], self.average)):
            padded = functional.pad(signal, (WINDOW // 2 * step, (WINDOW // 2 - 1) * step))
            levels.append(padded.unfold(1, (WINDOW - 1) * step + 1, 1)[..., ::step].flatten(0, 1))
        return self.classify_windows(*levels).view(len(x), x.shape[2], -1).transpose(1, 2)

    def _scan(self, x: Tensor, stages: nn.ModuleList, dense: Tensor, step: int) -> Tensor:
        # A stride in the windowed network becomes a dilation of all that follows it.
        x = as_row(functional.pad(x, (WINDOW // 2 * step, (WINDOW // 2 - 1) * step)))
        for conv in stages:
            assert isinstance(conv, nn.Conv1d)
            x = functional.conv2d(x, conv.weight.unsqueeze(2), conv.bias, dilation=(1, step))
            x = functional.max_pool2d(self.activation(x), (1, POOL), 1, dilation=(1, step))
            step *= POOL
        return functional.conv2d(x, dense.reshape(len(dense), MAPS, 1, -1), dilation=(1, step))
