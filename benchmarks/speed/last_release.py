"""The whole reading beside version 0.2.0's, on a two-lead Holter and a folder of 12-lead ECGs.

Times run from the start of `ecgzoo predict` to its end. That version comes from git.
"""

import tempfile
from pathlib import Path

from benchmarks.harness import options, report
from benchmarks.speed.cohort import RECORDS, linked, released
from benchmarks.speed.prediction import FS, tiled
from benchmarks.speed.processes import PREDICT, ROOT, cost

LAST_RELEASE = "2020bf8"


def beside(release: Path, source: Path) -> dict[str, float]:
    before, now = (
        cost(*PREDICT, source, "--json", source=tree).seconds for tree in (release, ROOT)
    )
    return {"0.2.0, s": before, "now, s": now, "ratio": before / now}


def main() -> None:
    chosen = options(__doc__, files=(1000, "12-lead ECGs"), hours=(24, "of the Holter"))
    with tempfile.TemporaryDirectory() as scratch:
        release = released(Path(scratch, "release"), LAST_RELEASE)
        headers = sorted(RECORDS.glob("*/*.hea"))[: chosen.files * chosen.scale]
        beside(release, headers[0].absolute())  # so that neither is timed compiling its modules
        holter = tiled(Path(scratch), chosen.hours * chosen.scale * 3600 * FS)
        figures = {
            "twelve leads": beside(release, linked(Path(scratch, "ecgs"), headers)),
            "two-lead Holter": beside(release, holter),
        }
    report("last_release", chosen, figures)


if __name__ == "__main__":
    main()
