"""The workers of a Dask cluster. Dask places the work, and repeats that of a worker which dies."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import torch

from ecgzoo.cohort.entries import Entry
from ecgzoo.cohort.reader import Outcome, Reader
from ecgzoo.console import say
from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.sources import bundled_names, locate

if TYPE_CHECKING:
    from distributed import Future

SECONDS_BETWEEN_HEAD_COUNTS = 2


class Cluster:
    """A connection to the scheduler at `address`, whose workers see our files at our paths."""

    def __init__(self, reader: Reader, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise EcgzooError("--scheduler needs Dask; pip install 'ecgzoo[cluster]'") from error
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise EcgzooError(
                f"{address}: no Dask scheduler answers there; give the address that "
                "`dask scheduler` prints, such as tcp://HOST:8786"
            ) from error
        self.reader, self.address = reader, address
        self._threads, self._counted = 0, -float("inf")
        portable = replace(reader, folder=Path.cwd())
        if isinstance(reader.model, str | Path) and reader.model not in bundled_names():
            portable.model = locate(reader.model).absolute()
        # As a task and not as scattered data, so that Dask can make it again when it is lost.
        self._reader = self._client.submit(_arrived, portable, reader.fingerprint, pure=False)
        if not self._client.nthreads():
            say(f"Waiting for a worker to join {address}")

    @property
    def count(self) -> int:
        """How many tasks can run at once. On Slurm, workers come and go."""
        if time.monotonic() - self._counted > SECONDS_BETWEEN_HEAD_COUNTS:
            with self._connected():
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return max(1, self._threads)

    def submit(self, entries: Sequence[Entry]) -> "Future":
        """Have a worker read `entries`."""
        with self._connected():
            return self._client.submit(_read, self._reader, _Parcel(entries), pure=False)

    def outcomes(self, future: "Future") -> list[Outcome] | None:
        """Wait for what was submitted. None means that every worker which tried it died."""
        from distributed import KilledWorker

        try:
            with self._connected():
                outcomes: list[Outcome] = future.result()
        except KilledWorker:
            return None
        return outcomes

    def recover(self) -> None:
        """Nothing is needed: whoever started the workers replaces them."""

    def close(self, finished: bool = True) -> None:
        """Leave the cluster running. Dask drops the tasks of a client that has gone."""
        self._client.close()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise EcgzooError(
                f"{self.address}: lost the scheduler; start it, and run the same command again"
            ) from error


class _Parcel:
    """Dask searches lists and tuples for the names of tasks. It leaves this alone."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = entries


def _arrived(reader: Reader, fingerprint: str) -> tuple[Reader, str]:
    return reader, fingerprint


def _read(settings: tuple[Reader, str], parcel: _Parcel) -> list[Outcome]:
    reader, fingerprint = settings
    if torch.get_num_threads() != 1:
        torch.set_num_threads(1)
    if reader.fingerprint != fingerprint:
        raise EcgzooError(
            f"a worker has {reader.fingerprint}, and this machine {fingerprint}; install the "
            "same ecgzoo on both"
        )
    return reader.read(parcel.entries)
