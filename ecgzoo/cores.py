"""How many cores this process may use, which on a shared machine is fewer than it has."""

import math
import os
from contextlib import suppress
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUP = Path("/proc/self/cgroup")


def usable_cores() -> int:
    """The cores that `taskset` or a Slurm job leaves us, within any container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min([cores or 1, *map(math.ceil, _quotas())]))


def _quotas() -> list[float]:
    """List the CPU quotas, in cores, of this process's control group and those above it."""
    own = Path()
    with suppress(OSError, IndexError):
        own = Path(OWN_CGROUP.read_text(encoding="utf-8").split("0::/")[1].partition("\n")[0])
    places = [[CGROUPS / group / "cpu.max"] for group in (own, *own.parents)]
    places.append([CGROUPS / "cpu" / f"cpu.cfs_{part}_us" for part in ("quota", "period")])
    quotas = []
    for files in places:
        with suppress(OSError, ValueError):  # No quota is written as "max", or as -1.
            quota, period = map(int, b" ".join(file.read_bytes() for file in files).split())
            if quota > 0:
                quotas.append(quota / period)
    return quotas
