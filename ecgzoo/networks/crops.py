"""What the networks share that learn from short crops of a record, and average over them."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ecgzoo.errors import EcgzooError
from ecgzoo.networks.base import Network

HIDDEN_UNITS = 128  # between the pooling and the output, in the benchmark of Strodthoff et al.


class CropNetwork(Network):
    """Averages its features, and so its logits, over crops that overlap by half.

    A subclass gives `encode`, `num_features` and a linear `head`.

    Args:
        shape: Leads x samples of one window.
        crop: The samples in a crop.
    """

    def __init__(self, shape: Sequence[int], crop: int) -> None:
        super().__init__()
        if not 2 <= crop <= shape[1]:
            raise ValueError("crop must be 2 or more, and fit in the input's window")
        self.crop = crop

    def encode(self, crops: Tensor) -> Tensor:
        """From crops x leads x `crop` samples to crops x features."""
        raise NotImplementedError

    def cut(self, x: Tensor) -> Tensor:
        """From batch x leads x samples to crops x leads x `crop`, each example's crops in a row."""
        _, leads, length = x.shape
        if length < self.crop:
            raise EcgzooError(
                f"the network needs {self.crop} samples or more, and was given {length}; give "
                "longer examples, or lower model.network.crop"
            )
        hop = self.crop // 2
        starts = torch.arange((length - self.crop) // hop + 1, device=x.device) * hop
        places = (starts.unsqueeze(1) + torch.arange(self.crop, device=x.device)).flatten()
        crops = x.transpose(1, 2).index_select(1, places).reshape(-1, self.crop, leads)
        return crops.transpose(1, 2)

    def crop_features(self, x: Tensor) -> Tensor:
        """From batch x leads x samples in millivolts to batch x crops x features."""
        features = self.encode(self.cut(x))
        return features.reshape(x.shape[0], -1, features.shape[1])

    def crop_logits(self, x: Tensor) -> Tensor:
        """From batch x leads x samples in millivolts to batch x crops x labels."""
        return self.head(self.crop_features(x))

    def forward_features(self, x: Tensor) -> Tensor:
        """From batch x leads x samples in millivolts to batch x features, the mean over crops."""
        return self.crop_features(x).mean(dim=1)


class ConcatPooling(nn.Module):
    """The mean and the maximum over time, and then one hidden layer of `HIDDEN_UNITS`.

    Args:
        channels: Of the maps that are pooled.
        dropout: After the hidden layer. Half as much comes before it.
    """

    def __init__(self, channels: int, dropout: float) -> None:
        super().__init__()
        self.hidden = nn.Sequential(
            nn.BatchNorm1d(2 * channels),
            nn.Dropout(dropout / 2),
            nn.Linear(2 * channels, HIDDEN_UNITS),
            nn.ReLU(),
            nn.BatchNorm1d(HIDDEN_UNITS),
            nn.Dropout(dropout),
        )

    def forward(self, maps: Tensor) -> Tensor:
        """From crops x channels x 1 x time to crops x `HIDDEN_UNITS`."""
        if self.hidden[0].training and len(maps) == 1:
            raise EcgzooError(
                "batch normalisation needs two examples a step; raise model.batch_size or add data"
            )
        steps = maps.squeeze(2).transpose(1, 2)
        return self.hidden(torch.cat([steps.mean(dim=1), steps.amax(dim=1)], dim=1))
