"""mark_net and beat_net take any set of leads, and their training keeps marks on their waves."""

import numpy as np
import pytest
import torch

from ecgzoo.data.lead_set_distortion import DistortedLeads
from ecgzoo.inputs.lead_set import QRS_ROW, RHYTHM_ROW, LeadSet
from ecgzoo.modules.marker import Marker
from ecgzoo.modules.partial_labels import f1_scores, partial_loss, run_logit
from ecgzoo.networks.beat_net import FEATURES, WIDTH, BeatNet
from ecgzoo.networks.lead_pooling import exclusive_log_odds
from ecgzoo.networks.mark_net import MarkNet
from ecgzoo.pretrained.inference import scan_batch


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@torch.no_grad()
def test_neither_the_order_of_the_leads_nor_a_copy_of_the_only_one_matters():
    marker, x = MarkNet((3, 0), 10).eval(), torch.randn(1, 5, 400)
    torch.testing.assert_close(marker(x), marker(x.flip(1)), atol=1e-4, rtol=0)
    torch.testing.assert_close(marker(x[:, :1]), marker(x[:, [0, 0, 0]]), atol=1e-4, rtol=0)
    assert not torch.allclose(marker(x), marker(x[:, :4]), atol=1e-4)
    reader, features, leads = (
        BeatNet((0, 0), 12).eval(),
        torch.rand(1, FEATURES, 30),
        torch.randn(3, 1, WIDTH, 30),
    )
    forwards, backwards = (
        reader(torch.cat([features, *each], 1)) for each in (leads, leads.flip(0))
    )
    torch.testing.assert_close(forwards, backwards, atol=1e-5, rtol=0)


@torch.no_grad()
def test_chunks_leave_no_seam():
    for network, x, stride in (
        (MarkNet((3, 0), 10), torch.randn(2, 5000), 2),
        (BeatNet((0, 0), 12), torch.rand(FEATURES + WIDTH, 700) + 0.3, 1),
    ):
        whole = network.eval()(x[None])[0]
        network.chunk = 256 * stride**2
        torch.testing.assert_close(
            scan_batch(network, x[None], stride)[0], whole, atol=2e-4, rtol=0
        )


def batch():
    x, y = torch.zeros(8, 3, 1280), torch.zeros(8, 4, 640, dtype=torch.int64)
    y[:, RHYTHM_ROW] = 1
    for row in range(8):
        steps = torch.arange(20 + row, 620, 35 + 3 * row)
        y[row, QRS_ROW, steps] = 1
        for offset, height in ((-1, 0.6), (0, 1.0), (1, 0.6)):
            x[row, :, 2 * steps + offset] = height
    return x, y


def test_distortion_keeps_each_mark_on_its_beat():
    distort = DistortedLeads(100, LeadSet.labels, reshaped=0, noisy=0, heartless=0)
    x, y = distort(*batch())
    near = torch.nn.functional.max_pool1d(x[:, 0].abs(), 5, 2, 2)
    marked = y[:, QRS_ROW] > 0
    assert marked.sum() > 60 and (near / near.amax(dim=1, keepdim=True))[marked].median() > 0.5
    assert near[~marked].mean() < 0.3 * near[marked].mean()


def test_training_lowers_the_markers_loss():
    module = Marker(
        {"name": "mark_net", "fine": 16, "lead_coarse": 16, "coarse": 16}, input=LeadSet(fs=100)
    )
    optimizer, (x, y), losses = torch.optim.Adam(module.parameters(), 0.01), batch(), []
    for _ in range(12):
        losses.append(module.loss(module(x[:2]), y[:2]))
        optimizer.zero_grad()
        losses[-1].backward()
        optimizer.step()
    assert losses[-1] < 0.5 * losses[0]


def test_a_target_that_allows_two_classes_asks_only_that_they_share_the_probability():
    log_odds = exclusive_log_odds(torch.tensor([0.2, 0.3, 0.5]).log().view(1, 3, 1).repeat(1, 1, 2))
    assert log_odds[0, :, 0].sigmoid().tolist() == pytest.approx([0.2, 0.3, 0.5], abs=1e-5)
    assert partial_loss(log_odds, torch.tensor([[0b101, -1]])) == pytest.approx(
        -np.log(0.7), abs=1e-4
    )
    assert f1_scores([(log_odds, torch.tensor([[0b100, 0b001]]))], "abc") == pytest.approx(
        {"a_f1": 0, "c_f1": 2 / 3}
    )


def test_a_run_is_as_sure_as_its_least_sure_step():
    assert run_logit(torch.tensor([[9.0, -5, 2, 3, 4, -1]]), 3).tolist() == [2]
