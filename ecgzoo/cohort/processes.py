"""Worker processes on this machine, of one thread each."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from multiprocessing.connection import Connection

import torch

from ecgzoo.cohort.entries import Entry
from ecgzoo.cohort.reader import Outcome, Reader
from ecgzoo.errors import EcgzooError

SECONDS_TO_FINISH_SENDING = 2

# A worker's own state.
_reader: Reader
_reading = threading.Event()


class Processes:
    """`count` workers that end when this process does, however it ends.

    Forked workers start at once and share the parent's memory. Others import ecgzoo anew.
    """

    def __init__(self, reader: Reader, count: int, fork: bool) -> None:
        self.reader, self.count = reader, count
        self._context = multiprocessing.get_context("fork" if fork else "spawn")
        self._start()

    def submit(self, entries: Sequence[Entry]) -> Future[list[Outcome]]:
        """Have a worker read `entries`."""
        try:
            return self._pool.submit(_read, entries)
        except BrokenExecutor as error:
            failed: Future[list[Outcome]] = Future()
            failed.set_exception(error)
            return failed

    def outcomes(self, future: Future[list[Outcome]]) -> list[Outcome] | None:
        """Wait for what was submitted. None means that a worker died before it was done."""
        try:
            return future.result()
        except BrokenExecutor:
            return None

    def recover(self) -> None:
        """Start new workers after one has died."""
        self.close()
        self._start()
        if self.outcomes(self.submit([])) is None:
            raise EcgzooError(
                "worker processes die as they start; pass --jobs 1, or in a script call "
                'ecgzoo.predict under `if __name__ == "__main__":`'
            )

    def close(self, finished: bool = True) -> None:
        """End the workers. Unless they have `finished`, their work is cut short."""
        if not finished:
            self._lifeline.close()
        self._pool.shutdown()
        self._lifeline.close()

    def _start(self) -> None:
        watched, self._lifeline = self._context.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(
            self.count, self._context, _begin, (self.reader, watched, self._lifeline)
        )


def _begin(reader: Reader, watched: Connection, lifeline: Connection) -> None:
    global _reader
    _reader = reader
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all; the parent answers it.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    torch.set_num_threads(1)
    lifeline.close()
    threading.Thread(target=_end_with_parent, args=(watched,), daemon=True).start()


def _end_with_parent(watched: Connection) -> None:
    multiprocessing.connection.wait([watched])
    # A result that is cut off in the pipe would keep the parent waiting for the rest.
    _reading.wait(SECONDS_TO_FINISH_SENDING)
    os._exit(1)


def _read(entries: Sequence[Entry]) -> list[Outcome]:
    _reading.set()
    try:
        return _reader.read(entries)
    finally:
        _reading.clear()
