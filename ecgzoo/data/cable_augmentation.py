"""Random changes to ECGs whose class is their wiring.

The ranges of the random draws are our choices, with which the bundled `cable_net` trained.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from ecgzoo.data.augmentation import AUGMENTATIONS, chance, log_uniform, smooth_noise
from ecgzoo.signal.wiring import WIRINGS


@AUGMENTATIONS.register("rewiring")
@dataclass
class Rewiring:
    """Moves the limb cables once more, and the class with them; then gain and noise by lead.

    Leads I and II come first. `lead_gain` is the deviation of each lead's logarithmic gain.
    """

    fs: float
    labels: tuple[str, ...]
    lead_gain: float = 0.2
    noise: float = 0.6

    def __call__(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        orders = torch.tensor([WIRINGS[label] for label in self.labels], device=x.device)
        moves = orders[torch.randint(len(orders), y.shape, device=x.device)]
        cables = torch.cat([torch.zeros_like(x[:, :1]), x[:, :2]], dim=1)
        cables = cables.gather(1, moves[:, :, None].expand_as(cables))
        x = torch.cat([cables[:, 1:] - cables[:, :1], x[:, 2:]], dim=1)
        new_orders = orders[y].gather(1, moves)
        y = (new_orders[:, None] == orders).all(dim=2).long().argmax(dim=1)

        of_each_lead = x[:, :, :1]
        x = x * log_uniform(x, 0.7, 1.4) * (self.lead_gain * torch.randn_like(of_each_lead)).exp()
        strength = self.noise * torch.rand_like(of_each_lead) ** 2 * chance(x, 0.4)
        return x + strength * (smooth_noise(x, 2) + 2 * smooth_noise(x, round(self.fs / 4))), y
