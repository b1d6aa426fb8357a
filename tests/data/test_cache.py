import os
import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from own_classes import Sines

from ecgzoo import EcgzooError, Recording
from ecgzoo.data.cache import cached_store
from ecgzoo.data.cache_key import cache_key
from ecgzoo.databases.base import Catalogue, Database, Record
from ecgzoo.inputs.lead_windows import LeadWindows

WINDOWS = LeadWindows(fs=100, seconds=2)


class Arrays(Database):
    name, offers = "arrays", ("labels",)

    def __init__(self, folder):
        self.records = tuple(Record(str(n), str(n), (folder / f"{n}.npy",)) for n in range(3))
        self.reads, self.failing = 0, None
        for number, record in enumerate(self.records):
            np.save(record.files[0], np.tile([-1.0, 1.0], 100 * (number + 1)) * (number + 1))

    def catalogue(self, need):
        return Catalogue(self.records)

    def read(self, record):
        self.reads += 1
        time.sleep(0.01)
        if record.name == self.failing:
            raise OSError(28, "No space left on device")
        return Recording(np.load(record.files[0]), 100, ("II",))

    def store(self, preprocessing=WINDOWS):
        return cached_store(self, self.records, preprocessing, every_lead=False)


@pytest.fixture
def database(tmp_path, monkeypatch):
    monkeypatch.setenv("ECGZOO_CACHE", str(tmp_path / "cache"))
    return Arrays(tmp_path)


def test_examples_come_back_mapped_and_are_prepared_once(database):
    database.store()
    store = database.store()
    assert database.reads == 3
    assert store.record.tolist() == [0, 1, 1, 2, 2, 2]
    assert [store.x(n).max() for n in range(6)] == [1, 2, 2, 3, 3, 3]
    assert not store.x(0).flags.writeable
    assert len(pickle.dumps(store)) < 600


def test_other_settings_or_a_changed_file_are_prepared_anew(database):
    database.store()
    assert database.store(LeadWindows(fs=100, seconds=1)).x(0).shape == (1, 100)
    file = database.records[0].files[0]
    np.save(file, 7 * np.load(file))
    os.utime(file, ns=(1, 1))
    assert database.store().x(0).max() == 7


@pytest.mark.parametrize("name", ["x.bin", "index.npy", "shape.json"])
def test_a_damaged_cache_is_rebuilt(database, name):
    file = database.store().folder / name
    file.write_bytes(file.read_bytes()[:2])
    assert database.store().x(5).max() == 3


def test_a_full_disk_leaves_nothing_behind(database, tmp_path):
    database.failing = "2"
    with pytest.raises(EcgzooError, match=r"No space left.*ECGZOO_CACHE"):
        database.store()
    assert not list((tmp_path / "cache").rglob("*.bin"))


def test_jobs_that_start_together_prepare_once(database):
    with ThreadPoolExecutor(3) as pool:
        assert [len(store) for store in pool.map(lambda _: database.store(), range(3))] == [6] * 3
    assert database.reads == 3


def test_all_unusable_records_are_named_together(database):
    with pytest.raises(EcgzooError, match=r"0: no usable window.*\n  1: no usable window"):
        database.store(LeadWindows(fs=100, seconds=10))


def test_a_databases_options_are_in_the_key_even_if_they_print_alike():
    def key(gain):
        return cache_key(Sines(gain), (), WINDOWS, False)

    flat = np.zeros(5000)
    assert key(flat) == key(flat.copy()) != key(flat + (np.arange(5000) == 2500))
