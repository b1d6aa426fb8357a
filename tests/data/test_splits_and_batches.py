import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from ecgzoo import EcgzooError
from ecgzoo.data import splits
from ecgzoo.data.batches import Gatherer, Shuffled, by_length
from ecgzoo.data.corpus import Corpus, SplitSettings
from ecgzoo.data.store import Store, write_store
from ecgzoo.databases.base import Record
from ecgzoo.databases.mitbih import DS2, MitBih
from ecgzoo.inputs.base import Example
from ecgzoo.inputs.whole_lead import LevelledLead


def rng(seed=0):
    return np.random.default_rng(seed)


@given(
    st.lists(st.tuples(st.integers(0, 30), st.sampled_from("abc")), min_size=1), st.integers(0, 9)
)
def test_drawn_splits_use_every_record_once_and_keep_patients_whole(rows, seed):
    records = [Record(str(n), str(who), labels=(label,)) for n, (who, label) in enumerate(rows)]
    split = splits.by_patient(records, rng(seed))
    assert sorted(np.concatenate(list(split.values()))) == list(range(len(records)))
    patients = [{records[n].patient for n in part} for part in split.values()]
    assert sum(map(len, patients)) == len(set().union(*patients))


def test_a_rare_class_reaches_every_part_and_the_seed_decides():
    records = [Record(str(n), str(n), labels=("rare" if n < 3 else "usual",)) for n in range(40)]
    drawn = [splits.by_patient(records, rng(seed)) for seed in (0, 0, 1)]
    assert all(part.min() < 3 for split in drawn for part in split.values())
    assert drawn[0]["test"].tolist() == drawn[1]["test"].tolist() != drawn[2]["test"].tolist()


def test_standard_parts_hold_and_validation_is_carved_from_training():
    parts = ["train"] * 10 + ["test"] * 2 + ["unused"]
    split = splits.by_patient([Record(str(n), str(n), part=p) for n, p in enumerate(parts)], rng())
    assert split["test"].tolist() == [10, 11]
    assert len(split["val"]) == 2
    assert sorted([*split["train"], *split["val"]]) == list(range(10))


def test_a_patient_on_two_sides_is_refused():
    with pytest.raises(EcgzooError, match="patient b is in both train and test"):
        splits.assert_patients_apart({"train": {"a", "b"}, "val": {"c"}, "test": {"b"}})


def test_the_papers_split_is_70_30_in_each_class():
    classes = np.repeat([0, 1], [1000, 100])
    counts = {
        p: np.bincount(classes[n]).tolist() for p, n in splits.at_random(classes, rng()).items()
    }
    assert counts == {"train": [630, 63], "val": [70, 7], "test": [300, 30]}


@given(st.integers(4, 300), st.integers(1, 40), st.integers(1, 4))
def test_processes_get_equal_shares_and_no_example_twice(count, batch_size, world_size):
    lengths = rng().integers(50, 500, count)
    shards = [
        Shuffled(np.arange(count), lengths, batch_size, 0, lambda: 3, rank=r, world_size=world_size)
        for r in range(world_size)
    ]
    batches = [[numbers for numbers, _ in shard] for shard in shards]
    assert {len(mine) for mine in batches} == {len(shards[0])}
    assert len({len(numbers) for mine in batches for numbers in mine}) == 1
    used = np.concatenate([numbers for mine in batches for numbers in mine])
    assert len(set(used)) == len(used) > count - batch_size * world_size


def test_batches_group_like_lengths_and_change_with_the_epoch():
    lengths = rng().integers(100, 500, 4096)
    first, again, second = (
        np.array([n for n, _ in Shuffled(np.arange(4096), lengths, 64, 0, lambda e=epoch: e)])
        for epoch in (0, 0, 1)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, second)
    assert lengths[first].max(axis=1).mean() < 1.25 * lengths.mean()


def test_crops_lie_inside_their_examples():
    lengths = np.array([1000, 5000, 30])
    plans = list(Shuffled(np.arange(3), lengths, 4, 0, lambda: 0, crop=100, dense=True))
    assert len(plans) == 61 // 4
    for numbers, stretches in plans:
        for number, stretch in zip(numbers, stretches, strict=True):
            assert 0 <= stretch.start <= max(0, lengths[number] - 100)


def test_real_patient_split_tests_on_ds2_and_leaves_201_out(real_data):
    real_data("mitdb")
    corpus = Corpus(MitBih(paced="train"), LevelledLead(fs=128), SplitSettings("patients", 0))
    names = {part: {r.name for r in corpus.records_in(part)} for part in splits.PARTS}
    assert names["test"] == set(map(str, DS2))
    assert "201" not in names["train"] | names["val"]
    assert (corpus.targets_of(corpus.split["test"]) == 1).sum() == 49_712


@pytest.mark.parametrize("given", [["train"] * 8 + ["test"] * 2, ["train"] * 6 + ["val", "test"]])
def test_blank_rows_never_join_a_test_set_that_is_given(given):
    records = [Record(str(n), str(n), part=part) for n, part in enumerate([*given, None, None])]
    split = splits.by_patient(records, rng())
    assert [records[n].part for n in split["test"]] == ["test"] * given.count("test")
    assert len(split["val"]) == (given.count("val") or 2)


@given(
    st.lists(st.tuples(st.integers(0, 30), st.sampled_from("ab")), min_size=12), st.integers(2, 4)
)
def test_folds_test_every_record_once_and_keep_patients_whole(rows, folds):
    records = [Record(str(n), str(who), labels=(label,)) for n, (who, label) in enumerate(rows)]
    assume(len({record.patient for record in records}) >= folds)
    found = [splits.by_folds(records, folds, fold, rng()) for fold in range(folds)]
    assert sorted(n for split in found for n in split["test"]) == list(range(len(records)))
    for split in found:
        assert sum(map(len, split.values())) == len(records)
        splits.assert_patients_apart({p: {records[n].patient for n in split[p]} for p in split})


def test_every_batch_holds_the_groups_in_their_shares():
    groups, lengths = np.array(["common"] * 98 + ["rare"] * 2), np.full(100, 640)
    shares = {"common": 1, "rare": 3, "absent": 5}
    options = {"crop": 64, "dense": True, "stride": 32, "steps": 7, "groups": groups}
    plans = list(Shuffled(np.arange(100), lengths, 8, 0, lambda: 0, shares=shares, **options))
    assert [sum(groups[numbers] == "rare") for numbers, _ in plans] == [6] * 7
    assert {stretch.start % 32 for _, stretches in plans for stretch in stretches} == {0}


def test_a_crop_takes_the_targets_of_its_own_steps(tmp_path):
    x = np.repeat(np.arange(10, dtype=np.float32), 4)[None]
    write_store(tmp_path / "store", [Example(x, np.arange(10))], (1, 0))
    batch = Gatherer(Store(tmp_path / "store"), None, False, 4)[np.array([0]), [slice(8, 20)]]
    assert batch["y"].tolist() == batch["x"][:, 0, ::4].tolist() == [[2, 3, 4]]


def test_dense_examples_are_scored_together_only_if_none_needs_padding():
    plans = by_length(np.arange(5), np.array([100, 7, 100, 1 << 20, 1 << 20]))
    assert [numbers.tolist() for numbers, _ in plans] == [[0, 2], [1], [3], [4]]
