"""`ecgzoo predict` from a cold start against importing torch, and its cost on a day-long record.

It needs MIT-BIH record 100 under ECGZOO_DATA. Longer records are that one, repeated.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import options, report
from ecgzoo.folders import data_folder

RECORD = data_folder() / "mitdb" / "1.0.0" / "100"
SAMPLES, FS, BYTES_PER_FRAME = 650_000, 360, 3
PREDICT = ("-m", "ecgzoo.cli", "predict")
ROUNDS = 3


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost(*arguments: str | Path) -> Cost:
    """The time and peak resident memory of a new Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"python {' '.join(map(str, arguments))} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(time.perf_counter() - start, usage.ru_maxrss * unit / 1e6)


def tiled(folder: Path, samples: int) -> Path:
    """A two-lead WFDB record of that many samples, written without holding it in memory."""
    name, content = f"tiled{samples}", RECORD.with_suffix(".dat").read_bytes()
    with (folder / f"{name}.dat").open("wb") as file:
        for start in range(0, samples, SAMPLES):
            file.write(content[: (samples - start) * BYTES_PER_FRAME])
    signals = [f"{name}.dat 212 200 11 1024 0 0 0 {lead}\n" for lead in ("MLII", "V5")]
    (folder / f"{name}.hea").write_text("".join([f"{name} 2 {FS} {samples}\n", *signals]))
    return folder / f"{name}.hea"


def cold_start(record: Path) -> dict[str, float]:
    # Turn about, so that a busy spell on the machine slows both alike.
    rounds = [(cost("-c", "import torch"), cost(*PREDICT, record)) for _ in range(ROUNDS)]
    torch, predict = (min(costs) for costs in zip(*rounds, strict=True))
    return {
        "import torch, s": torch.seconds,
        "predict, s": predict.seconds,
        "ratio": predict.seconds / torch.seconds,
        "peak MB": predict.megabytes,
    }


def long_records(folder: Path) -> dict[str, dict[str, float]]:
    """With --out. Time is linear if an added hour costs as much late in the day as early."""
    figures, before = {}, None
    for hours in (0.5, 8, 24):
        record = tiled(folder, round(hours * 3600 * FS))
        seconds, megabytes = cost(*PREDICT, record, "--out", folder)
        page = record.with_suffix(".html").stat().st_size / 1000
        row = {"s": seconds, "peak MB": megabytes, "page kB": page}
        if before:
            row["s per added hour"] = (seconds - before[1]) / (hours - before[0])
        figures[f"{hours:g} hours with --out"], before = row, (hours, seconds)
    return figures


def main() -> None:
    chosen = options(__doc__)
    if not RECORD.with_suffix(".dat").is_file():
        sys.exit(f"{RECORD}.dat is missing; run `ecgzoo download mitbih`")
    with tempfile.TemporaryDirectory() as scratch:
        record = RECORD if chosen.scale == 1 else tiled(Path(scratch), chosen.scale * SAMPLES)
        figures = {f"cold start on {30 * chosen.scale} minutes": cold_start(record)}
        if chosen.scale == 1:
            figures |= long_records(Path(scratch))
    report("prediction", chosen, figures)


if __name__ == "__main__":
    main()
