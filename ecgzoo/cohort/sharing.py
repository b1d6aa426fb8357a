"""Share entries among workers a handful at a time, and give their outcomes back in order."""

import sys
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Protocol

from ecgzoo.cohort.entries import Entry
from ecgzoo.cohort.reader import Outcome, Reader, one_thread
from ecgzoo.cores import usable_cores
from ecgzoo.errors import EcgzooError

LARGEST_HANDFUL = 64
SECONDS_A_HANDFUL = 3.0
# Enough in hand that no worker waits while the next outcome in order is late.
HANDFULS_A_WORKER = 3


class Workers(Protocol):
    """`Processes` or a `Cluster`, which describe these."""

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
    """The outcome of each entry, in order. Only a few handfuls are in memory at a time.

    Args:
        reader: The models and options.
        entries: What to read.
        total: How many entries there are, if that is known.
        jobs: Worker processes. By default there is one for each usable core, or one for a GPU.
        scheduler: The address of a Dask scheduler, whose workers then do the reading.
    """
    workers = _workers(reader, total, jobs, scheduler)
    handfuls = _Handfuls(entries, total)
    if workers is None:
        with one_thread():
            while handful := handfuls.take(1):
                yield from reader.read(handful)
                handfuls.done += len(handful)
        return
    finished = False
    try:
        yield from _shared(workers, handfuls)
        finished = True
    finally:
        workers.close(finished)


def _workers(
    reader: Reader, total: int | None, jobs: int | None, scheduler: str | None
) -> Workers | None:
    """None if this process does the reading. Both kinds are slow to import."""
    if scheduler is not None:
        from ecgzoo.cohort.cluster import Cluster

        return Cluster(reader, scheduler)
    count = jobs or (usable_cores() if reader.on_cpu else 1)
    count = count if total is None else min(count, total)
    if count <= 1:
        return None
    from ecgzoo.cohort.processes import Processes

    # A GPU does not survive a fork, and nor do the system libraries of macOS.
    return Processes(reader, count, fork=sys.platform == "linux" and reader.on_cpu)


class _Handfuls:
    """Short recordings go many at a time, to be batched. Long ones go singly, to be shared fairly.

    Which they are shows only in how fast they come back, so handfuls start small.
    """

    def __init__(self, entries: Iterable[Entry], total: int | None) -> None:
        self._entries, self._left = iter(entries), total
        self._started = time.monotonic()
        self.done = 0

    def take(self, workers: int) -> list[Entry]:
        rate = self.done / workers / max(time.monotonic() - self._started, 1e-9)
        size = min(LARGEST_HANDFUL, 4 * self.done, rate * SECONDS_A_HANDFUL)
        if self._left is not None:  # The last ones are small, so that all workers end together.
            size = min(size, self._left / (2 * workers - 1))
        handful = list(islice(self._entries, 1 << max(0, int(size).bit_length() - 1)))
        if self._left is not None:
            self._left -= len(handful)
        return handful


def _shared(workers: Workers, handfuls: _Handfuls) -> Iterator[Outcome]:
    waiting: deque[tuple[list[Entry], Any]] = deque()
    while True:
        while len(waiting) < HANDFULS_A_WORKER * workers.count:
            if not (handful := handfuls.take(workers.count)):
                break
            waiting.append((handful, workers.submit(handful)))
        if not waiting:
            return
        handful, future = waiting.popleft()
        results = [(handful, workers.outcomes(future))]
        if results[0][1] is None:
            # Any recording in hand may be to blame, so each goes again while nothing else runs.
            results += [(handful, workers.outcomes(future)) for handful, future in waiting]
            waiting.clear()
            workers.recover()
        for handful, outcomes in results:
            yield from outcomes or (_alone(workers, entry) for entry in handful)
            handfuls.done += len(handful)


def _alone(workers: Workers, entry: Entry) -> Outcome:
    if outcomes := workers.outcomes(workers.submit([entry])):
        return outcomes[0]
    workers.recover()
    cause = EcgzooError(
        "the worker that read it died, perhaps for lack of memory; try it alone, with --jobs 1"
    )
    return workers.reader.failure(entry, cause)
