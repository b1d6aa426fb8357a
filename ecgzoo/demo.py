"""Train a model and predict on a recording, both simulated: `python -m ecgzoo.demo [DIR]`."""

import argparse
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

from ecgzoo.atomic import atomic_file
from ecgzoo.cli import main as ecgzoo
from ecgzoo.commands import complain
from ecgzoo.console import escape_what_cannot_be_encoded, say
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.simulation.simulator import simulate

DEMO_SECONDS = 20  # our choice: long enough to show early beats of both kinds
FS = 500  # Hz, as on a cart


def write_simulated_ecg(path: Path) -> None:
    """Write twelve simulated leads with early beats, as a spreadsheet would save them."""
    condition = ("supraventricular", "ventricular")
    signal = simulate(
        DEMO_SECONDS, FS, seed=1, leads=TWELVE_LEADS, condition=condition
    ).recording.signal
    table = np.column_stack([np.arange(signal.shape[1]) / FS, signal.T])
    header = ",".join(["time (s)", *(f"{lead} (mV)" for lead in TWELVE_LEADS)])
    with atomic_file(path) as scratch:
        np.savetxt(scratch, table, "%.3f", ",", header=header, comments="")


def _for_hydra(path: Path) -> str:
    """Quote a path if Hydra would take a comma or a space in it for something else."""
    if re.fullmatch(r"[\w./-]+", str(path), re.ASCII):
        return str(path)
    return "'{}'".format(str(path).replace("'", r"\'").replace("${", r"\${"))


def main() -> None:
    """Run the demo in the folder that the command line names."""
    escape_what_cannot_be_encoded()
    parser = argparse.ArgumentParser("python -m ecgzoo.demo", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("runs/demo"), metavar="DIR")
    folder = parser.parse_args().folder
    recording = folder / "simulated-ecg.csv"
    try:
        write_simulated_ecg(recording)
    except OSError as error:
        complain(error)
        sys.exit(1)

    run = _for_hydra(folder / "spp")
    train = ["model=spp", "data=synthetic", "overwrite=true", f"hydra.run.dir={run}"]
    say(f"$ python -m ecgzoo.train {shlex.join(train)}")
    status = subprocess.call([sys.executable, "-m", "ecgzoo.train", *train])
    if status:
        sys.exit(status)

    predict = ["predict", str(recording), "--out", str(folder)]
    say(f"\n$ ecgzoo {shlex.join(predict)}")
    ecgzoo(predict)


if __name__ == "__main__":
    main()
