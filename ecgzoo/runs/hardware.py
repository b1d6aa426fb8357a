"""From `hardware=` to the devices that one job uses."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import torch

from ecgzoo.errors import EcgzooError
from ecgzoo.runs.assembly import check_number
from ecgzoo.runs.job import Job, plain

GPU_LOADER_WORKERS = 2


@dataclass(frozen=True)
class Hardware:
    trainer_arguments: dict[str, Any]
    workers: int
    device: torch.device
    """Where a single process scores."""

    @property
    def pin_memory(self) -> bool:
        return self.device.type == "cuda"


@contextmanager
def claim_hardware(job: Job) -> Iterator[Hardware]:
    wanted = job.config.hardware
    check_number(job.config, "hardware.threads", int, 1, optional=True)
    if wanted.accelerator not in ("auto", "cpu", "cuda"):
        raise EcgzooError("hardware.accelerator must be auto, cpu or cuda")
    if wanted.accelerator == "cuda" and not torch.cuda.is_available():
        raise EcgzooError(
            "PyTorch sees no CUDA GPU on this machine; use hardware=cpu, or install a CUDA build "
            "of PyTorch and check the driver"
        )
    on_gpu = wanted.accelerator != "cpu" and torch.cuda.is_available()
    precision = wanted.precision
    if precision == "auto":
        mixed = "bf16-mixed" if on_gpu and torch.cuda.is_bf16_supported(False) else "16-mixed"
        precision = mixed if on_gpu else "32-true"
    if wanted.threads:
        torch.set_num_threads(wanted.threads)
    arguments = {
        "accelerator": "cuda" if on_gpu else "cpu",
        "devices": plain(wanted.devices),
        "num_nodes": wanted.nodes,
        "strategy": wanted.strategy,
        "precision": precision,
        "deterministic": "warn" if on_gpu else None,
    }
    workers = GPU_LOADER_WORKERS * on_gpu if wanted.workers == "auto" else wanted.workers
    yield Hardware(arguments, workers, torch.device("cuda" if on_gpu else "cpu"))
