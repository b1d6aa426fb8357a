"""Jobs whose processes were started by torchrun or by Slurm's srun."""

import os
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta

from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from torch import distributed

from ecgzoo.console import duration, say
from ecgzoo.errors import EcgzooError
from ecgzoo.runs.hardware.ranks import MAX_WAIT

TIME_TO_JOIN = timedelta(minutes=5)  # our choice, for a scheduler to start all processes


def find_cluster() -> ClusterEnvironment | None:
    """The launcher that has started all of the job's processes, if one has."""
    if TorchElasticEnvironment.detect():
        return TorchElasticEnvironment()
    if int(os.environ.get("SLURM_STEP_NUM_TASKS") or 1) == 1 or _typed_into_a_slurm_shell():
        return None
    try:
        return SLURMEnvironment(auto_requeue=False)
    except RuntimeError as error:
        raise EcgzooError(
            "srun was given --ntasks alone; give it --ntasks-per-node, equal to hardware.devices"
        ) from error


def _typed_into_a_slurm_shell() -> bool:
    """After `srun -n4 --pty bash`, a command inherits the shell's four tasks, and yet is alone."""
    # Lightning goes by the job's name, which is also "interactive" for a true srun within salloc.
    with warnings.catch_warnings(action="ignore"):
        in_a_shell = not SLURMEnvironment.detect() or "SLURM_PTY_PORT" in os.environ
    is_a_task = os.environ.get("SLURM_TASK_PID") == str(os.getpid())
    return in_a_shell and not is_a_task and not int(os.environ.get("SLURM_PROCID") or 0)


def check_size(cluster: ClusterEnvironment | None, count: int, nodes: int) -> None:
    """Refuse a job that was started with another number of processes than it asks for.

    Args:
        cluster: What started the processes, or None for a single one.
        count: The processes that each machine should have.
        nodes: The number of machines.
    """
    found = cluster.world_size() if cluster else 1
    if found != count * nodes:
        raise EcgzooError(
            f"hardware.devices={count} and hardware.nodes={nodes} need {count * nodes} processes, "
            f"but the job was started as {found}; start one for each device, with torchrun or srun"
        )


@contextmanager
def joined(cluster: ClusterEnvironment, backend: str) -> Iterator[None]:
    """Be in one process group with the job's other processes, or fail within `TIME_TO_JOIN`."""
    # Lightning would join them only in `fit`, too late to settle who prepares the run folder.
    address, port = cluster.main_address, cluster.main_port
    os.environ |= {"MASTER_ADDR": address, "MASTER_PORT": str(port)}
    size, rank = cluster.world_size(), cluster.global_rank()
    limit = duration(TIME_TO_JOIN.total_seconds())
    with _ended_by_signals():
        if not rank:
            say(f"waiting up to {limit} for the job's {size} processes to meet at {address}:{port}")
        try:
            store = _roll_call(rank, size)
        except RuntimeError as error:
            cause = str(error).strip().partition("\n")[0]
            raise EcgzooError(
                f"the job's {size} processes did not meet at {address}:{port} ({cause}); start all "
                "of them with one torchrun or srun, and check MASTER_ADDR and MASTER_PORT"
            ) from error
        distributed.init_process_group(backend, None, MAX_WAIT, size, rank, store)
    yield
    distributed.barrier()
    distributed.destroy_process_group()


def _roll_call(rank: int, size: int) -> distributed.Store:
    """The store that the processes share, once all of them have reached it."""
    store, _, _ = next(distributed.rendezvous("env://", rank, size, timeout=TIME_TO_JOIN))
    # torchrun's store outlives a restart of the processes.
    store = distributed.PrefixStore(f"ecgzoo{os.getenv('TORCHELASTIC_RESTART_COUNT', '')}", store)
    store.set(f"present{rank}", "")
    store.wait([f"present{other}" for other in range(size)], TIME_TO_JOIN)
    store.set_timeout(MAX_WAIT)
    return store


@contextmanager
def _ended_by_signals() -> Iterator[None]:
    """Python runs no handler while torch waits. Nothing is written yet, so dying is safe."""
    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGINT):
                handlers.callback(signal.signal, number, signal.signal(number, signal.SIG_DFL))
        yield
