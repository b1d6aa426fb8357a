"""Share entries among workers a chunk at a time, and give their outcomes back in order."""

import multiprocessing
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import cache
from itertools import islice
from typing import Any, Protocol

from ecgzoo.cohort.entries import Entry
from ecgzoo.cohort.reader import Outcome, Reader, one_thread
from ecgzoo.console import warn
from ecgzoo.cores import usable_cores
from ecgzoo.errors import EcgzooError

MAX_CHUNK_SIZE = 64  # entries; four of the batcher's largest batches
# Times the entries done so far; our choice, as the first say little of the rest.
MAX_CHUNK_GROWTH = 4
TARGET_CHUNK_SECONDS = 3.0  # our choice of the most work that a kill should cost a worker
CHUNKS_PER_WORKER = 3  # under way, so that none waits while the next outcome in order is late
WORKER_START_SECONDS = 3.0  # about what importing PyTorch and loading the models takes
MAX_WORKERS_ON_WINDOWS = 60  # It waits on 63 handles at most, and the pool has three of its own.
THREAD_EXIT_SECONDS = 0.02  # for a thread that was just told to stop, such as a progress bar's


class Workers(Protocol):
    """What `Processes` and `Cluster` have in common. Their methods have the docstrings."""

    reader: Reader

    @property
    def count(self) -> int: ...

    def submit(self, entries: Sequence[Entry]) -> Any: ...

    def outcomes(self, future: Any) -> list[Outcome] | None: ...

    def recover(self) -> None: ...

    def close(self, finished: bool = True) -> None: ...


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    """Refuse a choice of workers that cannot be followed."""
    if jobs is not None and jobs < 1:
        raise EcgzooError(f"--jobs must be 1 or more, not {jobs}")
    if jobs is not None and scheduler is not None:
        raise EcgzooError("the cluster's workers decide how much runs at once; leave --jobs out")


def read_all(
    reader: Reader,
    entries: Iterable[Entry],
    total: int | None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Generator[Outcome]:
    """The outcome of each entry, in order. Only a few chunks are in memory at a time.

    Args:
        reader: The models and options.
        entries: What to read.
        total: How many entries there are, if that is known.
        jobs: Worker processes. By default there is one for each usable core, or one for a GPU.
        scheduler: The address of a Dask scheduler, whose workers then do the reading.
    """
    chunks = _Chunks(entries, total)
    workers: Workers
    if scheduler is not None:
        from ecgzoo.cohort.cluster import Cluster  # Both kinds of workers are slow to import.

        workers = Cluster(reader, scheduler)
    else:
        count = _process_count(reader, total, jobs)
        if count <= 1:
            yield from _read_here(reader, chunks, float("inf"))
        elif jobs is None and not can_fork(reader):
            # Workers that start from nothing pay only for a run that outlasts their start.
            yield from _read_here(reader, chunks, WORKER_START_SECONDS)
        if chunks.exhausted:
            return
        from ecgzoo.cohort.processes import Processes

        workers = Processes(reader, count, can_fork)
    finished = False
    try:
        yield from _shared(workers, chunks)
        finished = True
    finally:
        workers.close(finished)


def can_fork(reader: Reader) -> bool:
    """Whether a copy of this process would work.

    A GPU does not survive a fork, and nor do the system libraries of macOS. A lock that another
    thread holds, as it does while it imports, stays locked in the copy for ever.
    """
    if sys.platform != "linux" or not reader.on_cpu:
        return False
    if threading.active_count() > 1:
        time.sleep(THREAD_EXIT_SECONDS)
    return threading.active_count() == 1


def _process_count(reader: Reader, total: int | None, jobs: int | None) -> int:
    count = jobs or (usable_cores() if reader.on_cpu else 1)
    count = count if total is None else min(count, total)
    if multiprocessing.current_process().daemon:
        limit, cause = 1, "a DataLoader's or a pool's worker cannot start processes"
    elif sys.platform == "win32":
        limit, cause = MAX_WORKERS_ON_WINDOWS, "Windows allows no more"
    else:
        return count
    if jobs is not None and count > limit:
        _warn_once(f"using {limit} of the {jobs} jobs, since {cause}")
    return min(count, limit)


_warn_once = cache(warn)


class _Chunks:
    """Cuts entries into chunks: many short recordings to be batched, or one long one.

    Which they are shows only in how fast they come back, so chunks start small.
    """

    def __init__(self, entries: Iterable[Entry], total: int | None) -> None:
        self._entries, self._left = iter(entries), total
        self._started = time.monotonic()
        self.done = 0
        self.exhausted = False

    @property
    def seconds(self) -> float:
        return max(time.monotonic() - self._started, sys.float_info.epsilon)

    def take(self, workers: int) -> list[Entry]:
        rate = self.done / workers / self.seconds
        size = min(MAX_CHUNK_SIZE, MAX_CHUNK_GROWTH * self.done, rate * TARGET_CHUNK_SECONDS)
        if self._left is not None:  # The last ones are small, so that all workers end together.
            size = min(size, self._left / (2 * workers - 1))
        power_of_two = 2 ** max(0, int(size).bit_length() - 1)  # which fills whole batches
        chunk = list(islice(self._entries, power_of_two))
        if self._left is not None:
            self._left -= len(chunk)
        self.exhausted = not chunk or self._left == 0
        return chunk


def _read_here(reader: Reader, chunks: _Chunks, seconds: float) -> Iterator[Outcome]:
    with one_thread(), closing(reader):
        while not chunks.exhausted and chunks.seconds < seconds:
            chunk = chunks.take(1)
            yield from reader.read(chunk)
            chunks.done += len(chunk)


def _shared(workers: Workers, chunks: _Chunks) -> Iterator[Outcome]:
    """Keep all workers busy, and yield their outcomes in order."""
    waiting: deque[tuple[list[Entry], Any]] = deque()
    while True:
        while not chunks.exhausted and len(waiting) < CHUNKS_PER_WORKER * workers.count:
            chunk = chunks.take(workers.count)
            if chunk:
                waiting.append((chunk, workers.submit(chunk)))
        if not waiting:
            return
        chunk, future = waiting.popleft()
        first = workers.outcomes(future)
        results = [(chunk, first)]
        if first is None:
            # Any recording under way may be to blame, so each goes again while nothing else runs.
            results += [(chunk, workers.outcomes(future)) for chunk, future in waiting]
            waiting.clear()
            workers.recover()
        for chunk, outcomes in results:
            yield from outcomes or (_alone(workers, entry) for entry in chunk)
            chunks.done += len(chunk)


def _alone(workers: Workers, entry: Entry) -> Outcome:
    """Read one entry while nothing else runs, to learn whether it is what kills a worker."""
    outcomes = workers.outcomes(workers.submit([entry]))
    if outcomes:
        return outcomes[0]
    workers.recover()
    cause = EcgzooError(
        "the worker that read it died, perhaps for lack of memory; try it alone, with --jobs 1"
    )
    return workers.reader.failure(entry, cause)
