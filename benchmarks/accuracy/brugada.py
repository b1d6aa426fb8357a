"""Run the tutorial on the Brugada set, for its tables and its picture. It takes about 15 minutes.

The set must be in brugada-huca/1.0.0 under ECGZOO_DATA. The work is kept in runs/brugada, where
finished runs of the command line are not trained again.
"""

import csv
import hashlib
import json
import os
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from typing import Any

from benchmarks import harness
from benchmarks.notebook import TUTORIAL, blocks_of

WORK = Path("runs/brugada")
PICTURE = TUTORIAL.parent / "figures/brugada_leads.png"
NAMES = {"runs/tuned/0": "command line", "runs/python/0": "Python", "runs/scratch/0": "scratch"}
# To the command that writes each folder. Mixed precision shortens the longest of the trainings.
ADDED = {"runs/python": "overwrite=true", "runs/scratch": "hardware.precision=bf16-mixed"}


def lay_out(source: Path, folder: Path) -> None:
    """Copy the recordings, and write labels.csv. Identical recordings count as one patient."""
    folder.mkdir(parents=True)
    rows, patients = [("file", "label", "patient")], {}
    for row in csv.DictReader((source / "metadata.csv").read_text().splitlines()):
        name = row["patient_id"]
        for ending in ("hea", "dat"):
            shutil.copy(source / name / f"{name}.{ending}", folder)
        digest = hashlib.sha256((folder / f"{name}.dat").read_bytes()).digest()
        label = "brugada" if int(row["brugada"]) else "control"
        rows.append((f"{name}.hea", label, patients.setdefault(digest, name)))
    with (folder / "labels.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def command(line: str) -> str:
    """The output of a line that starts with `ecgzoo`."""
    arguments = [sys.executable, "-m", "ecgzoo.cli", *shlex.split(line)[1:]]
    return subprocess.run(arguments, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    chosen = harness.options(__doc__)
    if not (WORK / "ecgs").exists():
        lay_out(Path(os.environ["ECGZOO_DATA"], "brugada-huca/1.0.0").expanduser(), WORK / "ecgs")
    names: dict[str, Any] = {"__name__": "tutorial"}
    with chdir(WORK):
        exec("\n".join(blocks_of("python")), names)
        lines = "".join(blocks_of("bash")).replace("\\\n", "").splitlines()
        *runs, comparison = (line for line in lines if line.startswith("ecgzoo"))
        for line in runs:
            command(f"{line} {ADDED.get(line.rpartition('=')[2], '')}")
        print(command(comparison))
        groups = json.loads(command(f"{comparison} --json"))["groups"]
        both = json.loads(command("ecgzoo compare runs/python --baseline runs/tuned --json"))
    kept = ("patients", "fold_mean", "mean", "interval", "auprc", "auprc_interval", "difference")
    kept += ("difference_interval",)
    figures: dict[str, Any] = {NAMES[g["runs"][0]]: {k: g[k] for k in kept} for g in groups}
    python = next(group for group in both["groups"] if not group["baseline"])
    figures["Python less command line"] = {key: python[key] for key in kept[-2:]}
    figures["probe"] = {"mean": names["probe_auc"]}
    figures["lead shares"] = dict(zip(names["leads"], names["shares"].tolist(), strict=True))
    harness.report("brugada", chosen, figures)
    if chosen.save:
        names["figure"].savefig(PICTURE, dpi=80)


if __name__ == "__main__":
    main()
