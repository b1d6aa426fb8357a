"""What works with any nn.Module works with every network of the zoo."""

import copy
from functools import cache

import pytest
import torch
from torch import nn
from untrained import MODELS, untrained

from ecgzoo import EcgzooError
from ecgzoo.inputs.base import INPUTS
from ecgzoo.networks.cnn_fws import CnnFws
from ecgzoo.networks.resnet1d import Resnet1d
from ecgzoo.networks.rhythm_net import RhythmNet
from ecgzoo.pretrained.folding import inference_twin
from ecgzoo.runs.defaults import default_config
from ecgzoo.runs.job import plain


@cache
def built(name):
    return untrained(name)[0]


def network_and_batch(name):
    model = built(name)
    torch.manual_seed(0)
    shape = model.input.shape
    return copy.deepcopy(model.network), torch.rand(2, *shape[:-1], shape[-1] or 512)


def is_dense(name):
    return INPUTS.build(plain(default_config(name).model.input)).dense


@pytest.mark.parametrize("name", [name for name in MODELS if not is_dense(name)])
def test_the_head_can_be_taken_off_and_replaced(name):
    network, x = network_and_batch(name)
    with torch.no_grad():
        features = network.forward_features(x)
        torch.testing.assert_close(network.head(features), network(x))
        network.reset_head(0)
        torch.testing.assert_close(network(x), features)
        assert features.shape == (2, network.num_features)
        network.reset_head(7)
        assert network(x).shape == (2, 7)


def test_every_member_gives_its_features_in_training():
    network, x = Resnet1d((1, 250), 2, widths=[4], members=3, dropout=0), torch.randn(48, 1, 250)
    features = network.train().forward_features(x)
    torch.testing.assert_close(network(x), network.head(features))
    network.head = nn.Identity()
    assert network(x).count_nonzero() == features.numel()


def test_a_new_head_follows_the_networks_type_and_keeps_the_eliminated_features_out():
    network = CnnFws((2, 1000), 2, "c").double()
    network.head.mask[::2] = False
    mask = network.head.mask.clone()
    network.reset_head(0)
    network.reset_head(3)
    assert torch.equal(network.head.mask, mask)
    assert network(torch.rand(1, 2, 1000).double()).shape == (1, 3)


def test_the_pooled_rhythm_network_has_features_too():
    network, x = RhythmNet((1, 640), 4, pooled=True).eval(), torch.randn(2, 1, 640)
    network.reset_head(0)
    assert network(x).shape == network.forward_features(x).shape == (2, 80)
    network.reset_head(3)
    assert network(x).shape == (2, 3)


@pytest.mark.parametrize("name", MODELS)
def test_subclasses_and_backward_hooks_of_convolutions_are_called(name):
    network, x = network_and_batch(name)
    convolutions = {m for m in network.modules() if type(m) in (nn.Conv1d, nn.Conv2d)}
    forward, backward = [], set()

    def adapted(layer, x):
        forward.append(layer.number)
        return type(layer).__base__.forward(layer, x)

    for number, conv in enumerate(convolutions):
        conv.number, conv.__class__ = number, type("Adapted", (type(conv),), {"forward": adapted})
    for runner in (network, inference_twin(network)):
        forward.clear()
        with torch.no_grad():
            runner(x)
        assert set(forward) == set(range(len(convolutions)))

    for layer in network.modules():
        layer.register_full_backward_hook(lambda layer, *_: backward.add(layer))
    network(x.requires_grad_()).sum().backward()
    assert backward >= convolutions


def test_a_short_input_is_refused():
    with pytest.raises(EcgzooError, match="needs 250 samples or more, and was given 200"):
        Resnet1d((1, 1000), 2, widths=[4])(torch.zeros(2, 1, 200))
