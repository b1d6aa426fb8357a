"""xresnet1d, inception1d and s4d beside their papers."""

import numpy as np
import pytest
import torch
from torch import nn
from torch.nn import functional

from ecgzoo import EcgzooError
from ecgzoo.modules.muon import Muon
from ecgzoo.networks.base import NETWORKS
from ecgzoo.networks.inception1d import InceptionModule
from ecgzoo.networks.s4d import StateSpace
from ecgzoo.networks.xresnet1d import XResnet1d

SMALL = [
    {"name": "xresnet1d", "depth": 18, "width": 8},
    {"name": "inception1d", "depth": 3, "filters": 4},
    {"name": "s4d", "depth": 2, "width": 8},
]


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def test_the_state_space_layer_is_its_recurrence_in_both_directions():
    layer, u = StateSpace(3, 8, stride=2).double(), torch.randn(3, 1, 30).double()
    for parameter in layer.parameters():
        nn.init.normal_(parameter)
    values = {name: value.numpy() for name, value in layer.state_dict().items()}
    step = (values["first_step"] * np.exp(values["log_step_change"]))[:, None]
    frequencies = np.pi * np.arange(4) + values["frequency_change"].reshape(3, 4)
    a = -0.5 * np.exp(values["log_decay_change"]).reshape(3, 4) + 1j * frequencies
    c = (values["c_real"] + 1j * values["c_imaginary"]).reshape(2, 3, 4)
    signal = u[:, 0].numpy()
    expected = values["d"][:, None] * signal
    for outputs, times in zip(c, (range(30), reversed(range(30))), strict=True):
        state = np.zeros((3, 4), complex)
        for time in times:
            state = np.exp(step * a) * state + np.expm1(step * a) / a * signal[:, time, None]
            expected[:, time] += 2 * (outputs * state).sum(axis=1).real
    np.testing.assert_allclose(layer(u)[:, 0].detach(), expected, atol=1e-10)


@pytest.mark.parametrize("depth", [18, 34, 50, 101, 152])
def test_xresnet1d_has_as_many_layers_as_its_name_says(depth):
    network = XResnet1d((1, 250), 2, depth=depth, width=1)
    inside = [m for b in network.body for m in b.residual.modules() if isinstance(m, nn.Conv2d)]
    assert len(inside) + 2 == depth  # ResNet counts its stem and its head as one layer each.


def test_an_inception_module_sees_as_far_as_each_of_its_filters():
    module, x = InceptionModule(2, 16, (39, 19, 9)).eval(), torch.randn(1, 2, 1, 101)
    changed = x.clone()
    changed[..., 50] += 100
    moved = (module(changed) - module(x)).abs().view(4, 16, 101).amax(dim=1) > 1e-4
    assert moved.sum(dim=1).tolist() == [39, 19, 9, 3]


@pytest.mark.parametrize("settings", SMALL, ids=lambda settings: settings["name"])
def test_each_learns_from_crops_and_averages_them(settings):
    network = NETWORKS.build({**settings, "crop": 64}, (2, 128), 2)
    optimizer, y = Muon(network, lr=0.02), torch.arange(16) % 2

    def ripples(length):
        """The class is whether a ripple is slow or quick."""
        phases = (0.3 + 0.5 * y.view(-1, 1, 1)) * torch.arange(length) + 7 * torch.rand(16, 2, 1)
        return phases.sin()

    for step in range(40):
        for group in optimizer.param_groups:
            group["lr"] = 0.03 * max(0, 1 - step / 30)  # so that the running statistics catch up
        optimizer.zero_grad()
        functional.cross_entropy(network(ripples(64)), y).backward()
        optimizer.step()
    x = ripples(128)
    logits = network.eval()(x)
    assert functional.cross_entropy(logits, y) < 0.2
    crops = torch.stack([network(x[..., start : start + 64]) for start in (0, 32, 64)])
    torch.testing.assert_close(logits, crops.mean(dim=0), atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("xresnet1d", "depth", 20),
        ("xresnet1d", "kernel", 4),
        ("inception1d", "depth", 4),
        ("inception1d", "kernels", [40]),
        ("s4d", "state", 7),
        ("s4d", "stride", 4),
        ("s4d", "crop", 2000),
    ],
)
def test_a_size_that_cannot_be_built_is_refused(name, key, value):
    with pytest.raises(EcgzooError, match=key):
        NETWORKS.build({"name": name, key: value}, (12, 1000), 2)
