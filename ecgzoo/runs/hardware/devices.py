"""From `hardware=` to the devices and processes that one job uses."""

import itertools
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from filelock import FileLock, Timeout
from lightning.pytorch.accelerators import MPSAccelerator
from lightning.pytorch.plugins.environments import LightningEnvironment
from torch import distributed

from ecgzoo.console import say
from ecgzoo.errors import EcgzooError
from ecgzoo.folders import cache_folder
from ecgzoo.runs.assembly import check_number
from ecgzoo.runs.hardware.clusters import check_size, find_cluster, joined
from ecgzoo.runs.hardware.ranks import run_ranks
from ecgzoo.runs.job import Job, plain

GPU_LOADER_WORKERS = 2  # processes; our choice, since batches are only copied from the cache
SECONDS_BETWEEN_TRIES = 1  # to claim a GPU that is in use; our choice


@dataclass(frozen=True)
class Hardware:
    """What a job has claimed: arguments for its Trainer, and its number of loader processes."""

    trainer_arguments: dict[str, Any]
    workers: int
    device: torch.device
    """This process's own."""
    delegate: Callable[[Callable[[], Any]], Any] | None = None
    """Set if the job's processes have yet to be started. It calls its argument in each."""

    @property
    def pin_memory(self) -> bool:
        """Whether loaders should put batches in page-locked memory."""
        return self.device.type == "cuda"


@contextmanager
def claim_hardware(job: Job, one_process: bool = False) -> Iterator[Hardware]:
    """Hold the job's GPUs against other jobs, and join its other processes if there are any."""
    wanted, on_cuda = job.config.hardware, _on_cuda(job)
    candidates, count = _devices(job, on_cuda)
    cluster = None if one_process else find_cluster()
    count, nodes = (1, 1) if one_process else (count, wanted.nodes)
    backend = "nccl" if on_cuda and distributed.is_nccl_available() else "gloo"  # Windows has none
    with ExitStack() as stack:
        # A rank's GPUs are held by its parent, or were given to it by a scheduler.
        started = cluster is not None or distributed.is_initialized()
        devices = candidates[:count]
        if on_cuda and not started:
            devices = stack.enter_context(_free_gpus(candidates, count))
        if nodes > 1 or cluster:
            check_size(cluster, count, nodes)
        environment = cluster or LightningEnvironment()
        if on_cuda:
            device = torch.device("cuda", devices[environment.local_rank() if started else 0])
        else:
            device = torch.device("mps" if _on_apple_gpu(job, count * nodes) else "cpu")
        if count > 1 and not started:
            threads = wanted.threads or max(1, torch.get_num_threads() // count)
            variables = {"OMP_NUM_THREADS": str(threads), "MKL_NUM_THREADS": str(threads)}
            if on_cuda and not isinstance(plain(wanted.devices), list):
                variables["CUDA_VISIBLE_DEVICES"] = _as_the_driver_names_them(devices)
            yield Hardware({}, 0, device, partial(run_ranks, count, backend, variables))
            return
        if on_cuda:
            torch.cuda.set_device(device)
            stack.callback(torch.cuda.empty_cache)  # A sweep's worker outlives the job.
        if wanted.threads:
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(wanted.threads)
        if cluster and not distributed.is_initialized():
            stack.enter_context(joined(cluster, backend))
        arguments = {
            "accelerator": device.type,
            "devices": devices if on_cuda else count,
            "num_nodes": nodes,
            "strategy": "ddp" if count * nodes > 1 else "auto",
            "precision": _precision(wanted.precision, on_cuda),
            "deterministic": "warn" if on_cuda else None,
            "plugins": [environment],
        }
        workers = wanted.workers
        if workers == "auto":
            workers = GPU_LOADER_WORKERS if on_cuda else 0
        yield Hardware(arguments, workers, device)


def _on_cuda(job: Job) -> bool:
    config, accelerator = job.config, job.config.hardware.accelerator
    check_number(config, "hardware.threads", int, 1, optional=True)
    check_number(config, "hardware.nodes", int, 1)
    if config.hardware.workers != "auto":
        check_number(config, "hardware.workers", int, 0)
    if accelerator not in ("auto", "cpu", "cuda", "mps"):
        raise EcgzooError("hardware.accelerator must be auto, cpu, cuda or mps")
    if accelerator == "cuda" and not torch.cuda.is_available():
        raise EcgzooError(
            "PyTorch sees no CUDA GPU on this machine; use hardware=cpu, or install a CUDA build "
            "of PyTorch and check the driver"
        )
    return accelerator in ("auto", "cuda") and torch.cuda.is_available()


def _on_apple_gpu(job: Job, processes: int) -> bool:
    wanted = job.config.hardware
    suits = processes == 1 and not str(wanted.precision).startswith("64")
    if wanted.accelerator == "mps" and not MPSAccelerator.is_available():
        raise EcgzooError("PyTorch sees no Apple GPU on this machine; use hardware=cpu")
    if wanted.accelerator == "mps" and not suits:
        raise EcgzooError(
            "Apple's GPU serves one process, and has no 64-bit floats; use hardware=cpu, or leave "
            "out hardware.devices and hardware.precision"
        )
    return wanted.accelerator != "cpu" and suits and MPSAccelerator.is_available()


def _devices(job: Job, on_cuda: bool) -> tuple[list[int], int]:
    """The GPUs that the job may take, and its number of processes on this machine."""
    wanted = plain(job.config.hardware.devices)
    present = list(range(torch.cuda.device_count())) if on_cuda else []
    if wanted == "auto":
        return present, len(present) or 1
    if on_cuda and isinstance(wanted, list):
        chosen = [gpu for gpu in present if gpu in wanted]
        fits, count = 0 < len(chosen) == len(wanted), len(wanted)
    else:
        check_number(job.config, "hardware.devices", int, 1)
        chosen, count = present, wanted
        fits = not on_cuda or wanted <= len(present)
    if not fits:
        raise EcgzooError(
            f"hardware.devices={wanted} will not do, as PyTorch sees the GPUs {present}; give how "
            "many of them to use, or a list of them"
        )
    return chosen, count


def _precision(wanted: Any, on_cuda: bool) -> Any:
    if wanted != "auto":
        return wanted
    if not on_cuda:
        return "32-true"
    return "bf16-mixed" if torch.cuda.is_bf16_supported(including_emulation=False) else "16-mixed"


@contextmanager
def _free_gpus(candidates: Sequence[int], count: int) -> Iterator[list[int]]:
    """All at once or none, so that two waiting jobs cannot each hold what the other lacks."""
    folder = cache_folder() / "gpus"
    folder.mkdir(parents=True, exist_ok=True)
    # By UUID, as a GPU's number depends on CUDA_VISIBLE_DEVICES and on the machine.
    paths = {n: folder / f"{torch.cuda.get_device_properties(n).uuid}.lock" for n in candidates}
    for attempt in itertools.count():
        with ExitStack() as held:
            taken: list[int] = []
            for gpu, path in paths.items():
                with suppress(Timeout):
                    held.enter_context(FileLock(path, timeout=0))
                    taken.append(gpu)
                if len(taken) == count:
                    yield taken
                    return
        if not attempt:
            say("waiting for a GPU that another job is using; hardware=cpu needs none")
        time.sleep(SECONDS_BETWEEN_TRIES)


def _as_the_driver_names_them(gpus: Sequence[int]) -> str:
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    return ",".join(visible.split(",")[gpu].strip() if visible else str(gpu) for gpu in gpus)
