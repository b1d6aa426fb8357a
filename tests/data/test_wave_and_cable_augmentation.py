import numpy as np
import torch

from ecgzoo.data.cable_augmentation import Rewiring
from ecgzoo.data.wave_augmentation import RetimedWaves
from ecgzoo.signal.wave_marks import WAVE_CLASSES
from ecgzoo.signal.wiring import WIRINGS, rewired


def test_the_class_follows_the_cables():
    torch.manual_seed(0)
    leads, labels = ("I", "II", "V1"), tuple(WIRINGS)
    right = np.random.default_rng(0).normal(size=(3, 100)).astype("f4")
    wired = torch.tensor(np.stack([rewired(right, leads, label) for label in labels]))
    y = torch.arange(60) % 6
    x, moved = Rewiring(50, labels, lead_gain=0, noise=0)(wired[y], y)
    assert (moved != y).sum() > 30
    torch.testing.assert_close(x / x[:, 2:, :1], wired[moved] / wired[moved][:, 2:, :1])


def test_the_classes_follow_the_retimed_waves():
    torch.manual_seed(0)
    cycle = torch.tensor([0, 1, 0, 2, 0, 3]).repeat_interleave(
        torch.tensor([80, 25, 15, 25, 25, 45])
    )
    y = cycle.repeat(64, 3)
    x, moved = RetimedWaves(250, WAVE_CLASSES, noisy=0)((y == 2)[:, None].float(), y)
    assert x.shape == (64, 1, 320)
    known = moved >= 0
    assert ((x[:, 0].abs() > 0.4) == (moved == 2))[known].float().mean() > 0.98
    assert len({int(first) for first in (moved == 2).float().argmax(dim=1)}) > 20
