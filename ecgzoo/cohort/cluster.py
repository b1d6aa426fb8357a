"""The workers of a Dask cluster. Dask places the work, and repeats that of a worker which dies.

Dask is given only bytes and a function that stands alone. So the scheduler needs no ecgzoo, and a
worker that lacks it says so instead of dying as it unpacks a task.
"""

import os
import pickle
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import torch

from ecgzoo.cohort.entries import Entry
from ecgzoo.cohort.reader import Outcome, Reader
from ecgzoo.console import say
from ecgzoo.errors import EcgzooError
from ecgzoo.io.files import main_file, recording_files
from ecgzoo.pretrained.sources import bundled_names, locate

if TYPE_CHECKING:
    from distributed import Future

# The three times are our choices.
SECONDS_BETWEEN_WORKER_COUNTS = 2  # each is a request to the scheduler
SECONDS_BETWEEN_REMINDERS = 60  # that the run is waiting for a worker
SECONDS_TO_RELEASE = 2  # given to the workers to drop a run's models and files
SAME_INSTALL = "install the same ecgzoo, Dask and Python on every machine"
RUNS_KEPT_ON_A_WORKER = 2  # with their models loaded; our choice, so that two can share a cluster

_loading = threading.Lock()  # A worker may have several threads.


class Cluster:
    """A connection to the scheduler at `address`, whose workers see our files at our paths."""

    def __init__(self, reader: Reader, address: str) -> None:
        try:
            from cloudpickle import dumps
            from distributed import Client
        except ImportError as error:
            raise EcgzooError("--scheduler needs Dask; pip install 'ecgzoo[cluster]'") from error
        portable = replace(reader, folder=Path.cwd())
        if isinstance(reader.model, str | Path) and reader.model not in bundled_names():
            portable.model = locate(reader.model).absolute()
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise EcgzooError(
                f"{address}: no Dask scheduler answers there; give the address that "
                "`dask scheduler` prints, such as tcp://HOST:8786"
            ) from error
        self.reader, self.address = reader, address
        self._call = _standalone_caller()
        self._threads = 0
        self._counted_at = self._reminded_at = -float("inf")
        # As a task and not as scattered data, so that Dask can make it again when it is lost.
        settings = dumps((portable, reader.fingerprint, uuid.uuid4()))
        self._settings = self._client.submit(bytes, settings, pure=False)

    @property
    def count(self) -> int:
        """How many tasks can run at once. On Slurm, workers come and go."""
        self._count_workers()
        return max(1, self._threads)

    def submit(self, entries: Sequence[Entry]) -> "Future":
        """Have a worker read `entries`."""
        arguments = (self._settings, pickle.dumps(entries))
        with self._connected():
            return self._client.submit(self._call, read_on_worker.__name__, *arguments, pure=False)

    def outcomes(self, future: "Future") -> list[Outcome] | None:
        """Wait for what was submitted. None means that every worker which tried it died."""
        from distributed import KilledWorker

        with self._connected():
            try:
                answer = self._wait_for(future)
            except KilledWorker:
                return None
        host, outcomes, files_seen = pickle.loads(answer)
        for source, seen in files_seen.items():
            if seen < _count_readable_files(source):
                raise EcgzooError(
                    f"{self.address}: the worker on {host} cannot read {source}, which this "
                    "machine can; mount the recordings at the same path on every machine"
                )
        return list(outcomes)

    def recover(self) -> None:
        """Do nothing, since whoever started the workers replaces one that has died."""

    def close(self, finished: bool = True) -> None:
        """Leave the cluster running. Dask drops the tasks of a client that has gone."""
        with suppress(Exception):  # The workers or the scheduler may be gone.
            name = release_on_worker.__name__
            self._client.run(self._call, name, callback_timeout=SECONDS_TO_RELEASE)
        self._client.close()

    def _wait_for(self, future: "Future") -> bytes:
        while True:
            try:
                return bytes(future.result(SECONDS_BETWEEN_WORKER_COUNTS))
            except TimeoutError:
                if future.status == "error":  # The task's own, and not that of our wait.
                    raise
                self._count_workers()

    def _count_workers(self) -> None:
        now = time.monotonic()
        if now - self._counted_at < SECONDS_BETWEEN_WORKER_COUNTS:
            return
        with self._connected():
            before, self._threads = self._threads, sum(self._client.nthreads().values())
        self._counted_at = now
        if not self._threads and (before or now - self._reminded_at > SECONDS_BETWEEN_REMINDERS):
            lost = "All workers have gone. " if before else ""
            say(f"{lost}Waiting for a worker to join {self.address}")
            self._reminded_at = now

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except EcgzooError:
            raise
        except Exception as error:
            if self._client.status != "running" or isinstance(error, CancelledError | OSError):
                problem = "lost the scheduler; start it, and run the same command again"
            else:
                cause = str(error).strip().partition("\n")[0]
                problem = f"{cause or type(error).__name__}; {SAME_INSTALL}"
            raise EcgzooError(f"{self.address}: {problem}") from error


def _standalone_caller() -> Callable[..., Any]:
    """A function that calls one of this module's by name. Being nested, it is sent as code."""
    module = __name__

    def call(name: str, *arguments: Any) -> Any:
        import importlib
        import socket

        try:
            function = getattr(importlib.import_module(module), name)
        except Exception as error:
            host = socket.gethostname()
            raise RuntimeError(f"the worker on {host} cannot import ecgzoo ({error})") from None
        return function(*arguments)

    return call


def read_on_worker(settings: bytes, entries: bytes) -> bytes:
    """Read some entries for a `Cluster`.

    Args:
        settings: Pickled: the `Reader`, its fingerprint where it was sent from, and the run's id.
        entries: A pickled list.

    Returns:
        Pickled: the host's name, the outcomes, and how many of each failed recording's files can
        be read here.
    """
    host = socket.gethostname()
    if torch.get_num_threads() != 1:
        torch.set_num_threads(1)
    try:
        with _loading:
            reader = _checked_reader(settings)
        outcomes = reader.read(pickle.loads(entries))
    except (EcgzooError, OSError) as error:
        raise EcgzooError(f"the worker on {host}: {error}") from None
    failed = [reader.source_of(outcome.entry) for outcome in outcomes if outcome.error]
    files_seen = {path: _count_readable_files(path) for path in failed if isinstance(path, Path)}
    return pickle.dumps((host, outcomes, files_seen))


def release_on_worker() -> None:
    """Drop the models and the open file of a run that has ended."""
    _checked_reader.cache_clear()


@lru_cache(maxsize=RUNS_KEPT_ON_A_WORKER)
def _checked_reader(settings: bytes) -> Reader:
    reader: Reader
    reader, fingerprint, _ = pickle.loads(settings)
    try:
        reader.check()
    except EcgzooError as error:
        raise EcgzooError(f"{error}; every machine must see it at that path") from None
    if reader.fingerprint != fingerprint:
        raise EcgzooError(
            f"has {reader.fingerprint}, and this machine {fingerprint}; {SAME_INSTALL}"
        )
    return reader


def _count_readable_files(source: Path) -> int:
    try:
        files = recording_files(main_file(source))
        return sum(file.is_file() and os.access(file, os.R_OK) for file in files)
    except (OSError, ValueError):
        return 0
