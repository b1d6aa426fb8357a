import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch import nn
from torch.nn import functional

from ecgzoo.networks.beat_cnn import BeatCnn, compare
from ecgzoo.networks.cnn_fws import BranchCnn, CnnFws
from ecgzoo.networks.hrank import HrankCnn, HrankResnet
from ecgzoo.networks.layers import ConvNorm, folded_conv, pooled_conv
from ecgzoo.networks.qrs_unet import QrsUnet
from ecgzoo.networks.resnet1d import LeadStem, Resnet1d, members_apart
from ecgzoo.networks.two_level_cnn import TwoLevelCnn
from ecgzoo.networks.wavelet_mlp import WaveletMlp
from ecgzoo.pretrained.inference import scan_batch


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@given(st.integers(1, 5), st.integers(1, 12), st.integers(0, 20))
def test_a_folded_convolution_is_the_plain_one(channels, kernel, extra):
    conv, x = nn.Conv1d(channels, 3, kernel), torch.randn(2, channels, kernel + extra)
    torch.testing.assert_close(folded_conv(x.mT, conv).mT, conv(x))


@given(st.integers(1, 5), st.integers(1, 12), st.integers(0, 20), st.integers(1, 9))
def test_a_pooled_convolution_is_the_plain_one_and_a_pooling(channels, kernel, extra, pool):
    conv, x = nn.Conv1d(channels, 3, kernel), torch.randn(2, channels, kernel + pool - 1 + extra)
    torch.testing.assert_close(pooled_conv(x.mT, conv, pool).mT, nn.MaxPool1d(pool)(conv(x)))


def test_folding_the_normalisation_changes_nothing():
    layer, x = ConvNorm(3, 4, 5, stride=2), torch.randn(8, 3, 1, 40) + 2
    for parameter in layer.norm.parameters():
        nn.init.normal_(parameter)
    layer(x)
    torch.testing.assert_close(layer.eval()(x), layer.norm(layer.conv(x)))


@pytest.mark.parametrize("average", [5, 4])
def test_the_two_level_scan_equals_window_by_window(average):
    network, x = TwoLevelCnn((2, 0), 1, average), torch.randn(1, 2, 400)
    padded, offsets = functional.pad(x[0], (200, 200)), torch.arange(56) - 28
    centres = 200 + torch.arange(400)[:, None]
    low, high = padded[0][centres + offsets], padded[1][centres + average * offsets]
    torch.testing.assert_close(network(x)[0].T, network.classify_windows(low, high))


@pytest.mark.parametrize(
    ("kind", "channels", "chunk"), [(QrsUnet, 1, 320), (TwoLevelCnn, 2, 333), (BeatCnn, 97, 150)]
)
def test_chunks_leave_no_seams(kind, channels, chunk):
    network = kind((channels, 0), 1).double().eval()
    x = torch.rand(channels, 5 * chunk + 7, dtype=torch.double) + 0.3
    network.chunk = chunk
    torch.testing.assert_close(
        scan_batch(network, x[None])[0], network(x[None])[0], atol=1e-11, rtol=0
    )


def test_the_sinus_template_holds_where_early_beats_are_the_majority():
    late = torch.arange(120) % 5 == 0
    sinus_shape, early_shape = torch.randn(2, 96, 1) * 0.1
    shapes = torch.where(late, sinus_shape, early_shape) + 0.05 * torch.randn(96, 120)
    views, _ = compare(torch.cat([torch.where(late, 1.8, 0.7)[None], shapes])[None])
    from_usual, from_sinus = views[0, 1:3].square().mean(dim=1)
    assert from_usual[late].mean() > 2 * from_usual[~late].mean()
    assert from_sinus[~late].mean() > 2 * from_sinus[late].mean()


@pytest.mark.parametrize(("design", "features"), [("a", 420), ("b", 210), ("c", 350)])
def test_branches_have_the_known_number_of_features(design, features):
    network = BranchCnn((12, 5000), 2, design)
    assert network.features(torch.randn(1, 12, 5000)).shape == (1, features)
    assert network.head.weight.shape == (1, 10)


def test_an_eliminated_feature_has_no_say():
    head = CnnFws((12, 5000), 2, "abc").head
    head.mask[::2] = False
    features = torch.randn(1, 980)
    changed = torch.where(head.mask, features, 99.0)
    assert torch.equal(head(features), head(changed))
    assert not torch.equal(head(features), head(features + 1))


def test_resnet1d_averages_its_crops():
    network, x = Resnet1d((12, 1000), 5).eval(), torch.randn(2, 12, 1000)
    crops = torch.stack([network(x[..., start : start + 250]) for start in range(0, 751, 125)])
    torch.testing.assert_close(network(x), crops.mean(dim=0))


def test_the_lead_stem_reads_each_lead_alone_and_then_mixes():
    stem, x = LeadStem(3, 4, 6).eval(), torch.randn(2, 3, 100)
    leads = []
    for lead in x.unbind(dim=1):
        both = torch.stack([lead, torch.asinh(lead / 0.125) / 3], dim=1).unsqueeze(2)
        leads.append(stem.second(stem.first(both).relu()).relu())
    torch.testing.assert_close(stem(x.unsqueeze(2)), stem.mix(torch.cat(leads, dim=1)))


def members_alone(network, **settings):
    """Each of a network's two members as a network of its own."""
    weights = network.state_dict()
    for prefix, head in zip(("", "others.0."), weights["head.weight"].chunk(2, dim=1), strict=True):
        alone = Resnet1d((12, 1000), 5, **settings)
        own = {key: weights[prefix + key] for key in alone.state_dict() if "head" not in key}
        alone.load_state_dict(own | {"head.weight": head, "head.bias": weights["head.bias"]})
        yield alone.train(network.training)


@pytest.mark.parametrize(
    ("training", "batch", "apart"), [(False, 16, False), (True, 16, True), (True, 15, False)]
)
def test_members_learn_from_their_own_shares_and_predict_together(training, batch, apart):
    settings = {"widths": [8], "lead_filters": 2, "dropout": 0.0}
    network = Resnet1d((12, 1000), 5, members=2, **settings).train(training)
    (first, second), x = members_alone(network, **settings), torch.randn(batch, 12, 500)
    expected = torch.cat([first(x[:8]), second(x[8:])]) if apart else (first(x) + second(x)) / 2
    with members_apart(network):
        torch.testing.assert_close(network(x), expected)
    torch.testing.assert_close(network(x), (first(x) + second(x)) / 2)


@pytest.mark.parametrize(
    ("kind", "kernel", "filters", "stages"),
    [
        (HrankCnn, 2, [8, 16, 32], 3),
        (HrankCnn, 3, [8, 16, 32], 3),
        (HrankCnn, 2, [11, 22, 33], 3),
        (HrankCnn, 2, [9, 11, 18], 3),
        (HrankResnet, 2, [16, 32, 64], 2),
        (HrankResnet, 2, [16, 32, 64, 128], 3),
        (HrankResnet, 3, [16, 32, 64, 128], 3),
        (HrankResnet, 4, [16, 32, 64], 2),
    ],
)
def test_every_row_of_the_hrankgram_tables_runs(kind, kernel, filters, stages):
    network = kind((1, 50, 101), 9, filters, kernel)
    assert len(network.body) == stages
    assert network(torch.rand(2, 1, 50, 101)).shape == (2, 9)


def test_the_mlp_scales_the_training_range_to_the_papers():
    network, x, seen = WaveletMlp((9,), 3), torch.randn(40, 9) * 50 + 7, []
    network.fit_scaling(x.split(16))
    network.dense.register_forward_pre_hook(lambda _, inputs: seen.extend(inputs))
    network(x)
    torch.testing.assert_close(seen[0].amin(dim=0), torch.full((9,), 0.1))
    torch.testing.assert_close(seen[0].amax(dim=0), torch.full((9,), 0.9))
