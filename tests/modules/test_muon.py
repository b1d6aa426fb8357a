import copy

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from ecgzoo.modules.muon import Muon, orthogonalised
from ecgzoo.networks.resnet1d import Resnet1d


@given(st.integers(1, 20), st.integers(1, 20), st.sampled_from([1e-6, 1, 1e4]))
def test_singular_values_come_near_one_and_vectors_stay(rows, columns, scale):
    generator = torch.Generator().manual_seed(rows)
    u, _, v = torch.linalg.svd(torch.randn(rows, columns, generator=generator), False)
    values = scale * torch.logspace(0, -1.5, len(v))
    core = u.T @ orthogonalised(u * values @ v) @ v.T
    assert (core.diag() - 1).abs().max() < 0.35
    torch.testing.assert_close(core, core.diag().diag(), atol=1e-3, rtol=0)


def test_no_gradient_is_no_step():
    assert not orthogonalised(torch.zeros(3, 4)).any()


def stepped(network, optimizer, steps):
    for step in steps:
        generator = torch.Generator().manual_seed(step)
        for weight in network.parameters():
            weight.grad = torch.randn(weight.shape, generator=generator)
        optimizer.step()
    return dict(network.named_parameters())


def test_only_hidden_filters_step_otherwise_than_with_adamw():
    network = Resnet1d((12, 250), 3, widths=[16])
    twin, settings = copy.deepcopy(network), {"lr": 0.01, "weight_decay": 0.1}
    ours = stepped(network, Muon(network, **settings), range(3))
    theirs = stepped(twin, torch.optim.AdamW(twin.parameters(), **settings), range(3))
    differing = {name for name in ours if not torch.equal(ours[name], theirs[name])}
    assert differing == {name for name in ours if name.endswith("conv.weight")}


@pytest.mark.skipif(not hasattr(torch.optim, "Muon"), reason="this PyTorch has no Muon")
def test_filters_move_as_their_matrices_do_under_pytorchs_muon():
    network, settings = Resnet1d((12, 250), 3, widths=[16]), {"lr": 0.01, "weight_decay": 0.5}
    filters = network.body[0].conv.weight
    matrix = filters.detach().flatten(1).clone().requires_grad_()
    before = matrix.detach().clone()
    ours = Muon(network, **settings)
    theirs = torch.optim.Muon([matrix], adjust_lr_fn="match_rms_adamw", **settings)
    for _ in range(4):
        filters.grad = torch.randn_like(filters)
        matrix.grad = filters.grad.flatten(1).clone()
        ours.step()
        theirs.step()
    # PyTorch's rounds to bfloat16.
    assert (filters.flatten(1) - matrix).norm() < 0.03 * (matrix - before).norm()


@pytest.mark.parametrize("fused", [False, True])
def test_a_saved_state_carries_on_exactly(fused):
    network = Resnet1d((12, 250), 3, widths=[8])
    first = Muon(network, lr=0.01, fused=fused)
    stepped(network, first, range(2))
    twin = copy.deepcopy(network)
    second = Muon(twin, lr=0.01, fused=fused)
    second.load_state_dict(copy.deepcopy(first.state_dict()))
    torch.testing.assert_close(
        stepped(twin, second, [2, 3]), stepped(network, first, [2, 3]), atol=0, rtol=0
    )
