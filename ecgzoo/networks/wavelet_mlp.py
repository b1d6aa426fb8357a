"""The 9-15-3 network on wavelet features.

Agrawal, Arun and Basu, "Artificial Neural Network Based ECG Feature Extraction Using Wavelet
Transform".

In: batch x features, in their own units. Out: batch x classes.
"""

from collections.abc import Iterable, Sequence

import torch
from torch import Tensor, nn

from ecgzoo.networks.base import NETWORKS, Network


@NETWORKS.register("wavelet_mlp")
class WaveletMlp(Network):
    """The MLP of Agrawal, Arun and Basu, on features scaled to the training set's range.

    Args:
        shape: That of one example: the number of features.
        outputs: The number of classes.
        hidden: The number of sigmoid units.
    """

    low: Tensor
    span: Tensor

    def __init__(self, shape: Sequence[int], outputs: int, hidden: int = 15) -> None:
        super().__init__()
        self.register_buffer("low", torch.zeros(shape[0]))
        self.register_buffer("span", torch.ones(shape[0]))
        self.dense = nn.Linear(shape[0], hidden)
        self.num_features = hidden
        self.head = nn.Linear(hidden, outputs)

    def fit_scaling(self, batches: Iterable[Tensor]) -> None:
        """The paper's equation 5: the training set's range of each feature becomes 0.1 to 0.9."""
        ends = torch.cat([torch.stack(batch.aminmax(dim=0)) for batch in batches])
        low, high = ends.aminmax(dim=0)
        self.low.copy_(low)
        self.span.copy_(torch.where(high > low, high - low, 1))

    def forward_features(self, x: Tensor) -> Tensor:
        """Batch x hidden units."""
        return self.dense(0.1 + 0.8 * (x - self.low) / self.span).sigmoid()
