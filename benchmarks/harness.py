"""What the benchmarks share: a size option, a stopwatch, and a place for their figures."""

import argparse
import os
import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ecgzoo.atomic import write_json

RESULTS = Path(__file__).parents[1] / "results" / "benchmarks"
# Names a folder that gets the figures too, with or without --save. `make bench` reads them there.
COPY_TO = "ECGZOO_BENCHMARK_FIGURES"


def options(description: str | None, **sizes: tuple[int, str]) -> argparse.Namespace:
    """Parse --scale, --save, and a whole number for each of `sizes`: its default and its help."""
    parser = argparse.ArgumentParser(description=description)
    for name, (default, text) in sizes.items():
        parser.add_argument(f"--{name}", type=int, default=default, help=f"{text} ({default})")
    parser.add_argument("--scale", type=int, default=1, help="times the usual size")
    parser.add_argument("--save", action="store_true", help="write to results/benchmarks/")
    return parser.parse_args()


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """Seconds of the quickest of several calls, which leaves out warming up."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(name: str, chosen: argparse.Namespace, figures: dict[str, Any]) -> None:
    """Print figures (numbers, or rows of numbers) under their names; with --save, store them."""
    print(f"{name}, scale {chosen.scale}")
    for title, value in figures.items():
        print(f"  {title}: {_shown(value)}")
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    ending = "" if chosen.scale == 1 else f"_x{chosen.scale}"
    for folder in filter(None, (chosen.save and RESULTS, os.environ.get(COPY_TO))):
        write_json(Path(folder, f"{name}{ending}.json"), {"machine": machine, "figures": figures})


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_shown(item)}" for key, item in value.items())
    return f"{value:,.5g}" if isinstance(value, float) else str(value)
