"""What `make bench` runs: every timed benchmark, and then each figure beside its target.

A benchmark that fails does not stop the rest. The exit status is 1 if one failed, or if a target
was missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from benchmarks.harness import COPY_TO
from benchmarks.speed.targets import ABSENT, MISSED, TARGETS
from ecgzoo.report.text_table import text_table

# Each with its scales. Those that have targets come first.
BENCHMARKS = {
    "cohort": (1,),
    "last_release": (1,),
    "prediction": (1, 10),
    "detector_speed": (1, 10),
    "spp_batching": (1, 10),
    "hrankgram": (1, 10),
    "ptbxl_loading": (1, 10),
    "filters": (1,),
    "reading": (1,),
}


def run_each(commands: Iterable[list[str]], figures: Path) -> list[str]:
    """Run each module with its arguments, and return those that failed."""
    failed = []
    for command in commands:
        started = time.monotonic()
        environment = os.environ | {COPY_TO: str(figures)}
        if subprocess.run([sys.executable, "-m", *command], env=environment).returncode:
            failed.append(" ".join(command))
        print(f"  ({time.monotonic() - started:.0f} s)\n", flush=True)
    return failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save", action="store_true", help="write to results/benchmarks/")
    save = ["--save"] if parser.parse_args().save else []
    commands = (
        [f"benchmarks.speed.{name}", "--scale", str(scale), *save]
        for name, scales in BENCHMARKS.items()
        for scale in scales
    )
    with tempfile.TemporaryDirectory() as figures:
        failed = run_each(commands, Path(figures))
        rows = [target.row(Path(figures)) for target in TARGETS]
    print(text_table([("figure", "measured", "target", "verdict"), *rows]))
    for command in failed:
        print(f"failed: python -m {command}")
    if failed or any(verdict in (MISSED, ABSENT) for *_, verdict in rows):
        sys.exit(1)


if __name__ == "__main__":
    main()
