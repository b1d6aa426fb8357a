"""The time and memory of Python commands, each in a process of its own as a user would run it."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).parents[2]
PREDICT = ("-m", "ecgzoo.cli", "predict")
SECONDS_BETWEEN_LOOKS = 0.25
TUNING = ("OMP_", "MALLOC_", "PYTHONDONTWRITEBYTECODE")


class Cost(NamedTuple):
    """`megabytes` is the exact peak of the largest process. `all_megabytes` is the peak of the sum
    over the command and its workers, sampled, in which memory that they share counts for each.
    """

    seconds: float
    megabytes: float
    all_megabytes: float


def start(*arguments: str | Path, source: Path = ROOT) -> subprocess.Popen:
    """Start Python with the ecgzoo in `source`, and without any tuning from our own environment."""
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(TUNING) and not name.endswith("_NUM_THREADS")
    }
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=source,
        env=environment | {"PYTHONPATH": str(source)},
        stdout=subprocess.DEVNULL,
    )


def cost(*arguments: str | Path, source: Path = ROOT) -> Cost:
    """Run Python to its end. The benchmark stops if the command fails."""
    started, looked, total = time.perf_counter(), 0.0, 0
    process = start(*arguments, source=source)
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        if time.perf_counter() - looked > SECONDS_BETWEEN_LOOKS:
            looked, total = time.perf_counter(), max(total, _resident(process.pid))
        time.sleep(0.005)
    seconds, (_, process.returncode, usage) = time.perf_counter() - started, ended
    if process.returncode:
        sys.exit(f"python {' '.join(map(str, arguments))} failed")
    largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, largest / 1e6, max(total, largest) / 1e6)


def _resident(pid: int) -> int:
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        return sum(each.memory_info().rss for each in (parent, *parent.children(recursive=True)))
    return 0
