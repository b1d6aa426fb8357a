"""Start the processes of a distributed job on this machine, and watch over them.

Lightning's own launcher repeats the command line, which restarts a sweep in every process, and it
answers one process's error by killing the rest unheard.
"""

import os
import pickle
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from ecgzoo.console import escape_what_cannot_be_encoded
from ecgzoo.errors import EcgzooError

Value = TypeVar("Value")

# The others wait while the first prepares data or scores. A dead process is noticed by other means.
MAX_WAIT = timedelta(days=1)  # our choice
SECONDS_TO_CLOSE = 10  # that a process gets to stop by itself; our choice
TERMINATED = 128 + signal.SIGTERM  # the shell's status after that signal
PARENT_LOCK = "parent.lock"


def exit_on_sigterm() -> None:
    """Unwind as for Ctrl-C, so that loggers close and other processes stop."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))


def from_first_rank(value: Value) -> Value:
    """The `value` that the job's first process passed, in each of its processes."""
    from torch import distributed

    values = [value]
    if distributed.is_initialized():
        distributed.broadcast_object_list(values)
    return values[0]


@contextmanager
def first_rank_first() -> Iterator[None]:
    """The others enter when the first process has left, and so find what it wrote."""
    from torch import distributed

    rank = distributed.get_rank() if distributed.is_initialized() else None
    if rank:
        distributed.barrier()
    yield
    if rank == 0:
        distributed.barrier()


def run_ranks(
    count: int, backend: str, environment: Mapping[str, str], work: Callable[[], Value]
) -> Value:
    """Call `work` in `count` joined processes. Gives the first one's result, or the first error.

    Args:
        count: The number of processes.
        backend: That of `torch.distributed`, such as "gloo".
        environment: Further variables for each process.
        work: What each one runs. It must pickle.
    """
    shared = {**os.environ, **environment, "PYTHONPATH": os.pathsep.join(sys.path)}
    shared |= {"WORLD_SIZE": str(count), "NODE_RANK": "0"} | _on_loopback()
    with (
        tempfile.TemporaryDirectory(prefix="ecgzoo-") as scratch,
        FileLock(Path(scratch, PARENT_LOCK)),
    ):
        folder, ranks = Path(scratch), []
        (folder / "work").write_bytes(pickle.dumps(work))
        try:
            for rank in map(str, range(count)):
                command = [sys.executable, "-m", __name__, scratch, backend]
                variables = shared | {"RANK": rank, "LOCAL_RANK": rank}
                ranks.append(subprocess.Popen(command, stdin=subprocess.DEVNULL, env=variables))
            codes = [process.poll() for process in ranks]
            while not any(codes) and None in codes:
                time.sleep(0.05)
                codes = [process.poll() for process in ranks]
        finally:
            _stop(ranks)
        if TERMINATED in codes:
            sys.exit(TERMINATED)
        # A process that is killed makes the others fail, with errors that hide the cause.
        killed = [rank for rank, code in enumerate(codes) if code and code < 0]
        if not killed and (folder / "error").exists():
            raise pickle.loads((folder / "error").read_bytes())
        if any(codes):
            dead = killed[0] if killed else next(n for n, code in enumerate(codes) if code)
            raise EcgzooError(
                f"process {dead} of {count} died with status {codes[dead]}, perhaps for want of "
                "memory; carry on with resume=, or lower model.batch_size"
            )
        return pickle.loads((folder / "result").read_bytes())


def _on_loopback() -> dict[str, str]:
    """Keeps gloo off the network. On Windows, gloo knows no interface by Python's name for it."""
    names = [name for _, name in socket.if_nameindex() if name in ("lo", "lo0")]
    return {"GLOO_SOCKET_IFNAME": names[0]} if names else {}


def _stop(ranks: list[subprocess.Popen[bytes]]) -> None:
    try:
        for process in ranks:
            process.terminate()
        deadline = time.monotonic() + SECONDS_TO_CLOSE
        for process in ranks:
            with suppress(subprocess.TimeoutExpired):
                process.wait(deadline - time.monotonic())
    finally:
        for process in ranks:
            process.kill()
            process.wait()


def _end_with_parent(folder: Path) -> None:
    # The lock comes free however the parent dies. Waiting on a pipe instead would, on Windows,
    # block the import of NumPy.
    with FileLock(folder / PARENT_LOCK).acquire(poll_interval=0.2):
        os._exit(TERMINATED)


def _report_if_first(error: Exception, rank: int, folder: Path) -> None:
    if not isinstance(error, EcgzooError):
        error = RuntimeError(f"in process {rank}: {error!r}\n{traceback.format_exc()}")
    own = folder / f"error{rank}"
    own.write_bytes(pickle.dumps(error))
    with suppress(FileExistsError):
        (folder / "error").hardlink_to(own)


def _be_a_rank(folder: Path, backend: str) -> int:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent gets Ctrl-C too, and acts on it.
    exit_on_sigterm()
    threading.Thread(target=_end_with_parent, args=(folder,), daemon=True).start()
    escape_what_cannot_be_encoded()
    rank, count = int(os.environ["RANK"]), int(os.environ["WORLD_SIZE"])
    if rank:
        sys.stdout = sys.stderr = Path(os.devnull).open("w", errors="replace")  # noqa: SIM115
    try:
        from torch import distributed

        work = pickle.loads((folder / "work").read_bytes())
        # They meet in a file, as a TCP store would listen on every interface.
        store = distributed.FileStore(str(folder / "store"), count)
        store.set_timeout(MAX_WAIT)
        distributed.init_process_group(backend, None, MAX_WAIT, count, rank, store)
        result = work()
        if not rank:
            (folder / "result").write_bytes(pickle.dumps(result))
        distributed.barrier()
        distributed.destroy_process_group()
    except Exception as error:
        _report_if_first(error, rank, folder)
        return 1
    finally:
        # It is ending anyway, and an exit raised inside an exit handler prints a traceback.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
    return 0


if __name__ == "__main__":
    sys.exit(_be_a_rank(Path(sys.argv[1]), sys.argv[2]))
