"""Folders of small simulated recordings, and the tables that are written about them."""

import csv
import time
from contextlib import contextmanager
from functools import cache

import pyarrow.parquet
from tiny_databases import write_record

from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.signal import simulate

PATIENCE_SECONDS = 120


@cache
def simulated(seed, leads=("II",)):
    return simulate(10, 100, seed=seed, leads=leads).recording


def write_cohort(folder, count, twelve=0):
    """Headers of `count` recordings, of which the first `twelve` have all leads."""
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(count):
        recording = simulated(number % 5, TWELVE_LEADS if number < twelve else ("II",))
        write_record(folder / f"r{number:03}", recording.leads, 100, recording.signal)
    return sorted(folder.glob("*.hea"))


def rows_of(table):
    if table.suffix == ".parquet":
        return pyarrow.parquet.read_table(table).to_pylist()
    with table.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@contextmanager
def disk_full_at(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "it hangs"
        time.sleep(0.01)
