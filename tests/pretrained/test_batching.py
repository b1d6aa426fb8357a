from functools import partial

import numpy as np
import pytest
import torch
from torch import nn

import ecgzoo
from ecgzoo.networks.base import Network
from ecgzoo.networks.layers import ConvNorm
from ecgzoo.pretrained import batching
from ecgzoo.pretrained.batching import Batcher
from ecgzoo.pretrained.folding import inference_twin
from ecgzoo.pretrained.inference import Call, logits_of

RNG = np.random.default_rng(0)


class Spy(Network):
    """Applies `function`, and notes the size of each batch."""

    def __init__(self, function=lambda x: 2 * x):
        super().__init__()
        self.head, self.function, self.sizes = nn.Linear(1, 1), function, []

    def forward(self, x):
        self.sizes.append(len(x))
        return self.function(x)


def examples(count, *shape):
    return list(RNG.normal(size=(count, *shape)).astype(np.float32))


def readings(network, inputs, dense=False):
    return [partial(logits_of, network, [x], dense, False) for x in inputs]


def test_calls_of_one_shape_share_a_batch_and_each_gets_its_own_answer():
    network, batcher = Spy(), Batcher()
    inputs = [*examples(4, 3), *examples(1, 5), *examples(18, 3)]
    for _ in range(2):  # The first batch of a shape is run more than once, as a check.
        network.sizes.clear()
        answers = batcher.run(readings(network, inputs))
        assert all(np.array_equal(y, 2 * x[None]) for x, y in zip(inputs, answers, strict=True))
    assert network.sizes == [16, 4, 4, 1]


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x + 1e-6 * x.sum(dim=0),
        lambda x: x + 1e-6 * len(x),
        lambda x: x + 1e-6 * (torch.arange(len(x)) == 3)[:, None],
    ],
    ids=["its neighbours", "the size of the batch", "one place in it"],
)
def test_a_network_whose_answer_depends_on_the_batch_is_called_alone(function):
    network, inputs = Spy(function), examples(24, 3)
    together = Batcher().run(readings(network, inputs))
    assert np.array_equal(together, [alone() for alone in readings(network, inputs)])


@pytest.mark.parametrize(("name", "shape"), [("qrs_unet", (1, 1408)), ("resnet1d", (12, 250))])
def test_a_bundled_network_gives_the_same_bits_in_any_company(name, shape):
    model, inputs, batcher = ecgzoo.load(name), examples(16, *shape), Batcher()
    inputs[9][:], inputs[11][:] = np.nan, 1e30
    each = readings(model.network, inputs, model.input.dense)
    alone = [Batcher().run([reading])[0] for reading in each[8:]]
    assert np.array_equal(batcher.run(each)[8:], alone, equal_nan=True)
    assert alone[0] == pytest.approx(each[8](), abs=1e-4)


def test_a_failure_in_a_batch_reaches_only_the_reading_that_caused_it():
    def fussy(x):
        if x.isnan().any():
            raise RuntimeError("not a number")
        return x

    def caught(reading):
        try:
            return reading().shape
        except RuntimeError as error:
            return str(error)

    inputs = examples(4, 3)
    inputs[2][0] = np.nan
    answers = Batcher().run([partial(caught, each) for each in readings(Spy(fussy), inputs)])
    assert answers == [(1, 3), (1, 3), "not a number", (1, 3)]


def test_batches_for_a_gpu_all_have_one_size():
    network, inputs = Spy(), examples(batching.GPU_BATCH + 3, 3)
    answers = batching._padded([Call(network, [x], False, False, 1) for x in inputs])
    assert network.sizes == [batching.GPU_BATCH] * 2
    assert np.array_equal(np.concatenate(answers), 2 * np.stack(inputs))


def test_a_frozen_twin_answers_as_its_layers_do_and_spares_the_original():
    layer, x = ConvNorm(3, 5, 3, dilation=2), torch.randn(4, 3, 1, 20)
    network = nn.Sequential(layer, nn.Dropout(0.5), nn.Conv2d(5, 2, 1))
    network(3 * x + 1)  # moves the statistics
    twin = inference_twin(network)
    assert all(module.training for module in network.modules())
    expected = network[2](layer.norm.eval()(layer.conv(x)))
    torch.testing.assert_close(twin(x), expected)

    assert inference_twin(network[2], "meta").weight.is_meta and network[2].weight.is_cpu
    seen = []
    layer.conv.register_forward_hook(lambda *_: seen.append(1))
    torch.testing.assert_close(inference_twin(network)(x), expected)
    assert seen
