"""The data in a training loop of the user's own, with no Trainer."""

import numpy as np
import pytest
import torch
from torch.utils.data import DataLoader, Subset, WeightedRandomSampler

from ecgzoo import EcgzooError, create_datamodule


def examples_of(loader):
    return torch.cat([batch["example"] for batch in loader]).tolist()


def test_each_pass_is_another_and_in_time_sees_every_example():
    data = create_datamodule("synthetic", model="resnet1d", patients=36, batch_size=8)
    loader, everyone = data.train_dataloader(), set(data.corpus.split["train"].tolist())
    passes = [examples_of(loader) for _ in range(4)]
    passes += [examples_of(data.train_dataloader()) for _ in range(4)]
    assert len({tuple(each) for each in passes}) == 8
    assert set(passes[0]) < everyone == set().union(*passes)
    loader.sampler.set_epoch(2)
    assert examples_of(loader) == passes[2]


def test_a_loader_that_was_made_before_the_processes_joined_is_still_shared_out(monkeypatch):
    data = create_datamodule("synthetic", model="resnet1d", patients=36, batch_size=4)
    loader, shares = data.train_dataloader(), []
    steps_alone = len(loader)
    monkeypatch.setattr(torch.distributed, "is_initialized", lambda: True)
    monkeypatch.setattr(torch.distributed, "get_world_size", lambda: 2)
    for rank in range(2):
        monkeypatch.setattr(torch.distributed, "get_rank", lambda rank=rank: rank)
        loader.sampler.set_epoch(0)
        shares.append(set(examples_of(loader)))
    assert len(loader) == steps_alone // 2 and not shares[0] & shares[1]
    assert len(shares[0]) == len(shares[1]) == 4 * len(loader)


def test_a_dataset_serves_any_sampler_and_subset():
    data = create_datamodule("synthetic", model="wavelet_mlp", patients=36)
    train = data.dataset("train")
    assert not set(train.patients) & set(data.dataset("test").patients)
    only_class_1 = WeightedRandomSampler((train.targets == 1).astype(float), 6)
    x, y = next(iter(DataLoader(train, 6, sampler=only_class_1)))
    assert x.shape == (6, 9) and y.tolist() == [1] * 6
    assert torch.equal(Subset(train, np.array([len(train) - 1]))[0][0], train[-1][0])
    assert len(list(train)) == len(train)
    with pytest.raises(EcgzooError, match="train, val, test"):
        data.dataset("validation")


@pytest.mark.parametrize(
    ("model", "size"),
    [
        ("resnet1d", {"patients": 36}),
        ("spp", {"patients": 6, "seconds": 20}),
        ("beat_cnn", {"patients": 6, "seconds": 20}),
    ],
)
def test_a_dataset_has_what_the_loaders_give(model, size):
    data = create_datamodule("synthetic", model=model, **size)
    batch, dataset = next(iter(data.test_dataloader())), data.dataset("test")
    places = np.searchsorted(data.corpus.split["test"], batch["example"].numpy())
    collated = dataset.collate([dataset[place] for place in places])
    expected = [batch[key].tolist() for key in ("x", "y", "lengths") if key in batch]
    assert [each.tolist() for each in collated] == expected
