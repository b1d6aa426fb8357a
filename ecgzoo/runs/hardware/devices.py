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
from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from torch import distributed

from ecgzoo.console import say
from ecgzoo.errors import EcgzooError
from ecgzoo.folders import cache_folder
from ecgzoo.runs.assembly import check_number
from ecgzoo.runs.hardware.ranks import LONGEST_WAIT, run_ranks
from ecgzoo.runs.job import Job, plain

GPU_LOADER_WORKERS = 2
SECONDS_BETWEEN_TRIES = 1


@dataclass(frozen=True)
class Hardware:
    trainer_arguments: dict[str, Any]
    workers: int
    device: torch.device
    """This process's own."""
    delegate: Callable[[Callable[[], Any]], Any] | None = None
    """Set if the job's processes have yet to be started. It calls its argument in each."""

    @property
    def pin_memory(self) -> bool:
        return self.device.type == "cuda"


@contextmanager
def claim_hardware(job: Job, one_process: bool = False) -> Iterator[Hardware]:
    """Hold the job's GPUs against other jobs, and join its other processes if there are any."""
    wanted, on_gpu = job.config.hardware, _on_gpu(job)
    candidates, count = _devices(job, on_gpu)
    cluster = None if one_process else _cluster()
    count, nodes = (1, 1) if one_process else (count, wanted.nodes)
    backend = "nccl" if on_gpu else "gloo"
    with ExitStack() as stack:
        # A rank's GPUs are held by its parent, or were given to it by a scheduler.
        started = cluster is not None or distributed.is_initialized()
        devices = candidates[:count]
        if on_gpu and not started:
            devices = stack.enter_context(_free_gpus(candidates, count))
        if nodes > 1 or cluster:
            _check_cluster(cluster, count, nodes)
        environment = cluster or LightningEnvironment()
        device = torch.device("cpu")
        if on_gpu:
            device = torch.device("cuda", devices[environment.local_rank() if started else 0])
        if count > 1 and not started:
            threads = wanted.threads or max(1, torch.get_num_threads() // count)
            variables = {"OMP_NUM_THREADS": str(threads), "MKL_NUM_THREADS": str(threads)}
            if on_gpu and not isinstance(plain(wanted.devices), list):
                variables["CUDA_VISIBLE_DEVICES"] = _as_the_driver_names_them(devices)
            yield Hardware({}, 0, device, partial(run_ranks, count, backend, variables))
            return
        if on_gpu:
            torch.cuda.set_device(device)
            stack.callback(torch.cuda.empty_cache)  # A sweep's worker outlives the job.
        if wanted.threads:
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(wanted.threads)
        if cluster and not distributed.is_initialized():
            stack.enter_context(_joined(cluster, backend))
        arguments = {
            "accelerator": device.type,
            "devices": devices if on_gpu else count,
            "num_nodes": nodes,
            "strategy": "ddp" if count * nodes > 1 else "auto",
            "precision": _precision(wanted.precision, on_gpu),
            "deterministic": "warn" if on_gpu else None,
            "plugins": [environment],
        }
        workers = GPU_LOADER_WORKERS * on_gpu if wanted.workers == "auto" else wanted.workers
        yield Hardware(arguments, workers, device)


def _on_gpu(job: Job) -> bool:
    config, accelerator = job.config, job.config.hardware.accelerator
    check_number(config, "hardware.threads", int, 1, optional=True)
    check_number(config, "hardware.nodes", int, 1)
    if config.hardware.workers != "auto":
        check_number(config, "hardware.workers", int, 0)
    if accelerator not in ("auto", "cpu", "cuda"):
        raise EcgzooError("hardware.accelerator must be auto, cpu or cuda")
    if accelerator == "cuda" and not torch.cuda.is_available():
        raise EcgzooError(
            "PyTorch sees no CUDA GPU on this machine; use hardware=cpu, or install a CUDA build "
            "of PyTorch and check the driver"
        )
    return accelerator != "cpu" and torch.cuda.is_available()


def _devices(job: Job, on_gpu: bool) -> tuple[list[int], int]:
    """The GPUs that the job may take, and its number of processes on this machine."""
    wanted = plain(job.config.hardware.devices)
    present = list(range(torch.cuda.device_count())) if on_gpu else []
    if wanted == "auto":
        return present, len(present) or 1
    if on_gpu and isinstance(wanted, list):
        chosen = [gpu for gpu in present if gpu in wanted]
        fits, count = 0 < len(chosen) == len(wanted), len(wanted)
    else:
        check_number(job.config, "hardware.devices", int, 1)
        chosen, fits, count = present, not on_gpu or wanted <= len(present), wanted
    if not fits:
        raise EcgzooError(
            f"hardware.devices={wanted} will not do, as PyTorch sees the GPUs {present}; give how "
            "many of them to use, or a list of them"
        )
    return chosen, count


def _precision(wanted: Any, on_gpu: bool) -> Any:
    if wanted != "auto":
        return wanted
    if not on_gpu:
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


def _cluster() -> ClusterEnvironment | None:
    """The launcher that has started all of the job's processes, if one has."""
    if TorchElasticEnvironment.detect():
        return TorchElasticEnvironment()
    if int(os.environ.get("SLURM_STEP_NUM_TASKS") or 1) > 1:
        return SLURMEnvironment(auto_requeue=False)
    return None


def _check_cluster(cluster: ClusterEnvironment | None, count: int, nodes: int) -> None:
    found = cluster.world_size() if cluster else 1
    if found != count * nodes:
        raise EcgzooError(
            f"hardware.devices={count} and hardware.nodes={nodes} need {count * nodes} processes, "
            f"but the job was started as {found}; start one for each device, with torchrun or srun"
        )


@contextmanager
def _joined(cluster: ClusterEnvironment, backend: str) -> Iterator[None]:
    # Lightning would join them only in `fit`, too late to settle who prepares the run folder.
    os.environ |= {"MASTER_ADDR": cluster.main_address, "MASTER_PORT": str(cluster.main_port)}
    size, rank = cluster.world_size(), cluster.global_rank()
    distributed.init_process_group(backend, "env://", LONGEST_WAIT, size, rank)
    yield
    distributed.barrier()
    distributed.destroy_process_group()
