import math
from collections import Counter

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.nn import functional

from ecgzoo.data.corpus import Corpus, SplitSettings
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.inputs.midpoint_beats import MidpointBeats
from ecgzoo.networks.spp import SppNet, pyramid_pool
from ecgzoo.signal import simulate

LABELS = ["N", "/", "A", "V", "L", "R"]
PYRAMIDS = st.sampled_from([(1, 2, 4), (1, 2, 4, 8), (3,), (2, 3, 5)])
BINS = st.sampled_from(["cover", "paper"])


@given(
    st.lists(st.integers(1, 400), min_size=1, max_size=5),
    st.sampled_from([0.0, 1e6, math.nan]),
    st.integers(0, 9),
    PYRAMIDS,
    BINS,
)
def test_a_beat_in_a_batch_gives_what_it_gives_alone(lengths, padding, extra, pyramid, bins):
    torch.manual_seed(0)
    network = SppNet((1, 0), 6, pyramid, bins).double().train()
    beats = [torch.rand(1, length, dtype=torch.double) for length in lengths]
    size = max(lengths) + extra
    batch = torch.stack([functional.pad(b, (0, size - b.shape[1]), value=padding) for b in beats])

    together = network(batch, torch.tensor(lengths))
    alone = torch.cat([network(beat[None]) for beat in beats])

    torch.testing.assert_close(together, alone)
    weights = torch.randn_like(alone)
    gradients = [
        torch.autograd.grad((logits * weights).sum(), list(network.parameters()))
        for logits in (together, alone)
    ]
    torch.testing.assert_close(*gradients)


@given(st.integers(8, 60), PYRAMIDS)
def test_pooling_equals_pytorchs_own(length, pyramid):
    maps = torch.randn(1, 64, 3, generator=torch.Generator().manual_seed(length))
    own, lengths = maps[:, :length].transpose(1, 2), torch.tensor([length])
    cover = [functional.adaptive_max_pool1d(own, n) for n in pyramid]
    paper = [
        functional.max_pool1d(own, math.ceil(length / n), length // n)[..., :n] for n in pyramid
    ]
    for bins, levels in (("cover", cover), ("paper", paper)):
        assert torch.equal(pyramid_pool(maps, lengths, pyramid, bins).mT, torch.cat(levels, dim=2))


@pytest.mark.parametrize("pyramid", [(1, 2, 4), None])
def test_the_layers_are_those_of_table_1(pyramid):
    torch.manual_seed(0)
    network = SppNet((1, 300), 6, pyramid, activation="sigmoid", normalise=False)
    x = torch.rand(2, 1, 300)
    maps = network.second(functional.max_pool1d(network.first(x).sigmoid(), 2)).sigmoid()
    pooled = functional.max_pool1d(maps, 2)
    if pyramid:
        pooled = torch.cat([functional.adaptive_max_pool1d(maps, n) for n in pyramid], dim=2)
        assert pooled.shape[1:] == (12, 7)
    expected = network.head(network.dense(pooled.mT.flatten(1)).sigmoid())
    torch.testing.assert_close(network(x), expected)


def test_beats_are_cut_halfway_to_their_neighbours_within_reach_and_scaled():
    lead = simulate(10).recording.signal[0]
    cut = MidpointBeats(fs=360, labels=LABELS).encode(lead, 360, np.array([100, 400, 600, 3000]))
    beats = [x for x, _ in cut]
    assert [x.shape[1] for x in beats] == [250, 250, 100 + 252, 2 * 252]
    assert {(x.min(), x.max()) for x in beats} == {(0, 1)}


@pytest.mark.parametrize("centred", [False, True])
def test_only_centred_weights_give_the_papers_recipe_a_gradient(centred):
    torch.manual_seed(0)
    recipe = {"activation": "sigmoid", "normalise": False, "unit_interval_weights": True}
    network = SppNet((1, 0), 6, centre_weights=centred, **recipe)
    (network(torch.rand(1, 1, 300)).sigmoid() - torch.eye(6)[0]).square().sum().backward()
    assert any(weights.grad.any() for weights in network.parameters()) == centred


def test_real_beat_counts_are_the_known_ones(real_data):
    real_data("mitdb")
    beats = MidpointBeats(fs=360, labels=LABELS)
    corpus = Corpus(MitBih(), beats, SplitSettings("paper", 0, "random", {"N": 6000}))
    known = [74_722, 3_616, 2_544, 7_122, 8_069, 7_250]
    assert np.bincount(corpus.targets).tolist() == known
    used = Counter(corpus.targets[np.concatenate(list(corpus.split.values()))].tolist())
    assert [used[number] for number in range(6)] == [6000, *known[1:]]
