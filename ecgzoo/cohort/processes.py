"""Worker processes on this machine, of one thread each."""

import multiprocessing
import multiprocessing.util
import os
import pickle
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from dataclasses import replace
from multiprocessing.connection import Connection

import torch

from ecgzoo.cohort.entries import Entry
from ecgzoo.cohort.reader import Outcome, Reader
from ecgzoo.errors import EcgzooError

SECONDS_TO_FINISH_SENDING = 2  # ample for the largest result to pass through a pipe

# A worker's own state.
_reader: Reader
_reading = threading.Event()


class Processes:
    """Workers that end when this process does, however it ends.

    Forked workers start at once and share the parent's memory. The others are loky's: they import
    ecgzoo anew, but unlike those of `multiprocessing` they do not run the caller's script again.

    Args:
        reader: The models and options.
        count: The number of workers.
        can_fork: Asked each time that workers are started.
    """

    def __init__(self, reader: Reader, count: int, can_fork: Callable[[Reader], bool]) -> None:
        self.reader, self.count, self._can_fork = reader, count, can_fork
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
        if self.outcomes(self._start()) is None:
            raise EcgzooError("worker processes die as they start; pass --jobs 1")

    def close(self, finished: bool = True) -> None:
        """End the workers. Unless they have `finished`, their work is cut short."""
        if not finished:
            self._lifeline.close()
        self._pool.shutdown()
        self._lifeline.close()

    def _start(self) -> Future[list[Outcome]]:
        """Returns an empty task, which has the pool fork before anything can start a thread."""
        watched, self._lifeline = multiprocessing.Pipe(duplex=False)
        self._pool: Executor
        if self._can_fork(self.reader):
            arguments = (self.reader, watched, self._lifeline)
            context = multiprocessing.get_context("fork")
            self._pool = ProcessPoolExecutor(self.count, context, _begin, arguments)
            return self.submit([])
        from joblib.externals import loky

        # The loaded model takes along any classes that only the caller has registered.
        reader = self.reader
        reader = reader if reader.plugins else replace(reader, model=reader.chosen)
        self._pool = loky.ProcessPoolExecutor(
            self.count, initializer=_begin, initargs=(reader, watched)
        )
        try:
            return self.submit([])
        except (pickle.PicklingError, TypeError) as error:
            raise EcgzooError(f"workers cannot be sent the model ({error}); pass jobs=1") from error


def _begin(reader: Reader, watched: Connection, inherited: Connection | None = None) -> None:
    global _reader
    _reader = reader
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all; the parent answers it.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    torch.set_num_threads(1)
    if inherited is not None:
        inherited.close()
    multiprocessing.util.Finalize(None, reader.close, exitpriority=0)  # A fork skips `atexit`.
    threading.Thread(target=_end_with_parent, args=(watched,), daemon=True).start()


def _end_with_parent(watched: Connection) -> None:
    multiprocessing.connection.wait([watched])
    # A result that is cut off in the pipe would keep the parent waiting for the rest.
    _reading.wait(SECONDS_TO_FINISH_SENDING)
    try:
        _reader.close()
    finally:
        os._exit(1)


def _read(entries: Sequence[Entry]) -> list[Outcome]:
    _reading.set()
    try:
        return _reader.read(entries)
    finally:
        _reading.clear()
