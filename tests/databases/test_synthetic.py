import numpy as np
import pytest

from ecgzoo.databases.synthetic import LABEL_KINDS, Synthetic
from ecgzoo.errors import EcgzooError
from ecgzoo.leads import TWELVE_LEADS

PARTS = ("train", "val", "test")


@pytest.mark.parametrize("patients", [None, 12])
def test_every_part_has_every_kind_of_beat(patients):
    database = Synthetic(patients=patients, seconds=30)
    records = database.catalogue("beats").records
    for part in PARTS:
        found = [database.annotations(each).symbols for each in records if each.part == part]
        assert set(np.concatenate(found)) >= set("N/AVLR")


@pytest.mark.parametrize("patients", [None, 15])
@pytest.mark.parametrize("labels", LABEL_KINDS)
def test_every_part_has_every_class(labels, patients):
    catalogue = Synthetic(labels, patients).catalogue("labels")
    assert catalogue.multilabel == labels.startswith("superclass")
    for part in PARTS:
        found = {name for each in catalogue.records if each.part == part for name in each.labels}
        assert found == set(catalogue.classes)


def test_labels_describe_the_signal():
    database = Synthetic("rhythms", patients=30)
    for record in database.catalogue("labels").records:
        marks = database.annotations(record)
        rr = np.diff(marks.samples)
        assert ("A" in marks.symbols) == (record.labels == ("supraventricular",))
        assert (rr.std() / rr.mean() < 0.06) == (record.labels == ("normal",))


def test_a_record_depends_on_the_options_alone():
    record = Synthetic().catalogue("labels").records[5]
    first, again, other = (Synthetic(seed=seed).read(record) for seed in (0, 0, 1))
    assert (first.leads, first.duration) == (TWELVE_LEADS, 10)
    assert np.array_equal(first.signal, again.signal)
    assert not np.array_equal(first.signal, other.signal)
    assert Synthetic().identity() != Synthetic(seed=1).identity()


@pytest.mark.parametrize(
    "options",
    [{"labels": "x"}, {"patients": 0}, {"patients": 8}, {"seconds": "long"}, {"seed": -1}],
)
def test_bad_options_are_named(options):
    with pytest.raises(EcgzooError, match=f"data.{next(iter(options))}"):
        Synthetic(**options).catalogue("labels")
