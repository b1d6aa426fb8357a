import pytest
import torch

from ecgzoo.episodes import RHYTHMS
from ecgzoo.networks.echo import LAGS, likeness
from ecgzoo.networks.rhythm_net import STRIDE, RhythmNet
from ecgzoo.pretrained.inference import scan_batch


@pytest.fixture
def network():
    torch.manual_seed(0)
    return RhythmNet((1, 0), len(RHYTHMS), echo_dilations=(1, 2, 4)).double().eval()


@pytest.mark.parametrize("steps", [1, 3, 11])
def test_likeness_is_the_sum_of_products_at_each_lag(steps):
    marks = torch.rand(2, 8 * steps, 3)
    expected = torch.zeros(2, LAGS + 1, steps)
    for frame in range(8 * steps):
        for lag in range(min(frame, LAGS) + 1):
            expected[:, LAGS - lag, frame // 8] += (marks[:, frame] * marks[:, frame - lag]).sum(1)
    torch.testing.assert_close(likeness(marks), expected)


def test_chunks_leave_no_seams(network):
    x = torch.randn(1, 200 * STRIDE + 7, dtype=torch.double)
    network.chunk = 40 * STRIDE
    torch.testing.assert_close(
        scan_batch(network, x[None], STRIDE)[0], network(x[None])[0], atol=1e-11, rtol=0
    )


def test_the_echo_sways_every_rhythm_but_the_ventricular(network):
    x = torch.randn(1, 1, 40 * STRIDE, dtype=torch.double)
    before = network(x).softmax(dim=1)[0]
    torch.nn.init.normal_(network.echo.mix.conv.weight)
    swayed = (network(x).softmax(dim=1)[0] - before).abs().amax(dim=1) > 1e-9
    assert swayed.tolist() == [rhythm != "ventricular" for rhythm in RHYTHMS]
