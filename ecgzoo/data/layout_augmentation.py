"""Turn 12-lead training examples into what watches, handhelds and printed pages give.

The ranges of the random draws are our choices, with which the bundled `anylead_net` trained.
"""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from ecgzoo.data.augmentation import AUGMENTATIONS, chance, log_uniform, smooth_noise, uniform
from ecgzoo.leads import TWELVE_LEADS

LEAD_I, LEAD_II, LEAD_V1, LEAD_V5 = (TWELVE_LEADS.index(name) for name in ("I", "II", "V1", "V5"))
MAX_SHIFT_SECONDS = 0.32  # the stride of `anylead_net`'s view of the whole signal


@AUGMENTATIONS.register("layouts")
@dataclass
class Layouts:
    """Adds wander and noise to batch x 12 x samples, and sets leads and moments to 0.

    Attributes:
        pages: The share of examples laid out as a 3 x 4 or 6 x 2 page, mostly with a rhythm strip.
        limb_leads: The share that keeps the six limb leads.
        lead_i: The share that keeps lead I.
        lead_ii: The share that keeps lead II.
        subsets: The share that keeps a random set of leads, of any size.
        lost_leads: In the other examples, the chance that a lead is lost.
        shortened: The share that loses up to half of its length.
        gain: The most by which an example is scaled, either way.
        wander: The largest standard deviation of baseline wander, in mV.
        noise: The largest standard deviation of white noise, in mV.
    """

    fs: float
    labels: tuple[str, ...]
    pages: float = 0.12
    limb_leads: float = 0.1
    lead_i: float = 0.12
    lead_ii: float = 0.11
    subsets: float = 0.13
    lost_leads: float = 0.03
    shortened: float = 0.15
    gain: float = 1.05
    wander: float = 0.06
    noise: float = 0.02

    def __call__(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        kept = self._kept(x) & (x.abs().amax(dim=2, keepdim=True) > 0)
        noisy = x * log_uniform(x, 1 / self.gain, self.gain)
        noisy.addcmul_(smooth_noise(x, round(self.fs)), uniform(x, 0, self.wander))
        # One draw of noise serves the whole batch: drawing it is slower than all the rest.
        noisy.addcmul_(torch.randn_like(x[:1]), self.noise * uniform(x, 0, 1) ** 3)
        shift = int(torch.randint(round(MAX_SHIFT_SECONDS * self.fs) + 1, ()))
        return functional.pad(noisy * kept, (-shift, shift)), y

    def _kept(self, x: Tensor) -> Tensor:
        """Whether each sample stays."""
        lead = torch.arange(x.shape[1], device=x.device).view(1, -1, 1)
        time = torch.arange(x.shape[2], device=x.device) / x.shape[2]
        draws = torch.rand_like(x[:, :, :1])
        subset = (draws < uniform(x, 0, 1) ** 1.5) | (draws == draws.amin(dim=1, keepdim=True))
        layouts = [
            (self.limb_leads, lead < LEAD_V1),
            (self.lead_i, lead == LEAD_I),
            (self.lead_ii, lead == LEAD_II),
            (self.subsets, subset),
        ]
        choice, passed = uniform(x, 0, 1), self.pages
        leads = draws >= self.lost_leads
        for share, own in layouts:
            leads = torch.where((choice >= passed) & (choice < passed + share), own, leads)
            passed += share
        is_page = choice < self.pages
        strips = (lead == LEAD_II) & chance(x, 0.75)
        strips = strips | (((lead == LEAD_V1) | (lead == LEAD_V5)) & chance(x, 0.2))
        columns = torch.where(chance(x, 0.85), 4, 2)
        in_column = is_page & ~strips
        length = torch.where(chance(x, self.shortened) & ~is_page, uniform(x, 0.5, 1), 1.0)
        start = torch.where(in_column, (lead * columns // x.shape[1]) / columns, 0.0)
        stop = torch.where(in_column, start + 1 / columns, length) * leads
        return (time >= start) & (time < stop)
