"""`ecgzoo predict` from a cold start beside importing torch, and its cost on up to a week.

It needs MIT-BIH record 100 under ECGZOO_DATA. Longer records are that one, repeated.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.harness import options, report
from benchmarks.speed.processes import PREDICT, cost
from ecgzoo.folders import data_folder

RECORD = data_folder() / "mitdb" / "1.0.0" / "100"
SAMPLES, FS, BYTES_PER_FRAME = 650_000, 360, 3
ROUNDS = 3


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


def long_records(folder: Path, longest: int) -> dict[str, dict[str, float]]:
    """With --out. Time is linear if an added hour costs as much late in the week as early."""
    figures, before = {}, None
    for hours in (0.5, longest / 7, longest):
        record = tiled(folder, round(hours * 3600 * FS))
        seconds, megabytes, _ = cost(*PREDICT, record, "--out", folder)
        page = record.with_suffix(".html").stat().st_size / 1000
        row = {"s": seconds, "peak MB": megabytes, "page kB": page}
        if before:
            row["s per added hour"] = (seconds - before[1]) / (hours - before[0])
        figures[f"{hours:g} hours with --out"], before = row, (hours, seconds)
    return figures


def main() -> None:
    chosen = options(__doc__, hours=(7 * 24, "the length of the longest record"))
    if not RECORD.with_suffix(".dat").is_file():
        sys.exit(f"{RECORD}.dat is missing; run `ecgzoo download mitbih`")
    with tempfile.TemporaryDirectory() as scratch:
        record = RECORD if chosen.scale == 1 else tiled(Path(scratch), chosen.scale * SAMPLES)
        figures = {f"cold start on {30 * chosen.scale} minutes": cold_start(record)}
        if chosen.scale == 1:
            figures |= long_records(Path(scratch), chosen.hours)
    report("prediction", chosen, figures)


if __name__ == "__main__":
    main()
