"""`ecgzoo predict --table` on a folder of PTB-XL's 10 s 12-lead ECGs, beside the first release.

Times run from the start of the command to its end, with its default number of workers. The first
release has no table and prints JSON; it finds no rhythm and measures no interval. It comes from
this clone's history.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from benchmarks.harness import options, report
from benchmarks.speed.processes import PREDICT, ROOT, Cost, cost, start
from ecgzoo.cores import usable_cores
from ecgzoo.folders import data_folder

RELEASE = "cfa238b"
RECORDS = data_folder() / "ptb-xl" / "1.0.3" / "records100"


def released(folder: Path, commit: str = RELEASE) -> Path:
    """The package as it was released, unpacked into `folder`."""
    archive = subprocess.run(["git", "archive", commit, "ecgzoo"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"commit {commit} is not in this clone; run `git fetch --unshallow`")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
    return folder


def linked(folder: Path, headers: list[Path]) -> Path:
    """A folder of links to these records, which have been read once so that the disk is no part."""
    folder.mkdir()
    for header in headers:
        for file in (header, header.with_suffix(".dat")):
            (folder / file.name).symlink_to(file.absolute())
            file.read_bytes()
    return folder


def tabled(folder: Path, files: int) -> Cost:
    table = folder.with_suffix(".csv")
    spent = cost(*PREDICT, folder, "--table", table)
    if (rows := len(table.read_bytes().splitlines()) - 1) != files:
        sys.exit(f"the table has {rows} rows for {files} files")
    return spent


def described(spent: Cost, files: int) -> dict[str, float]:
    return {
        "files": files,
        "s": spent.seconds,
        "files a s": files / spent.seconds,
        "peak MB": spent.all_megabytes,
        "largest process MB": spent.megabytes,
    }


def seconds_at_once(folder: Path, jobs: int) -> float:
    """Until the last of that many commands has ended. Each takes every core for its own."""
    started = time.perf_counter()
    running = [start(*PREDICT, folder, "--json") for _ in range(jobs)]
    if any([process.wait() for process in running]):  # noqa: C419 (all are waited for)
        sys.exit("a job failed")
    return time.perf_counter() - started


def share_in_networks(folder: Path) -> float:
    """Of one worker's time from opening the files to their rows, once its models are loaded."""
    from ecgzoo.cohort.entries import entries_of
    from ecgzoo.cohort.reader import Reader
    from ecgzoo.cohort.sharing import read_all

    entries, reader = list(entries_of([folder]))[:128], Reader()
    reader.layout = reader.table_layout(embeddings=False)
    for _ in range(2):
        reader.batcher.network_seconds, started = 0.0, time.perf_counter()
        list(read_all(reader, entries, len(entries), jobs=1))
    return reader.batcher.network_seconds / (time.perf_counter() - started)


def main() -> None:
    chosen = options(__doc__, files=(1000, "the usual number of files"))
    files = chosen.files * chosen.scale
    headers = sorted(RECORDS.glob("*/*.hea"))
    if len(headers) < 10 * files:
        sys.exit(f"{RECORDS} has under {10 * files:,} records; run `ecgzoo download ptbxl`")
    with tempfile.TemporaryDirectory() as scratch:
        sizes = {"few": max(2, files // 4), "usual": files, "many": 10 * files}
        few, usual, many = (linked(Path(scratch, name), headers[:n]) for name, n in sizes.items())
        release = released(Path(scratch, "release"))
        for source in (release, ROOT):  # so that neither is timed compiling its modules
            cost(*PREDICT, headers[0].absolute(), "--json", source=source)
        before = cost(*PREDICT, usual, "--json", source=release)
        now, tenfold = tabled(usual, files), tabled(many, 10 * files)
        alone, together = seconds_at_once(few, 1), seconds_at_once(few, 2)
        figures = {
            "cores": usable_cores(),
            "released": described(before, files),
            "usual": described(now, files),
            "ten times": described(tenfold, 10 * files),
            "rate over the release's": before.seconds / now.seconds,
            "time at ten times": tenfold.seconds / now.seconds,
            "memory at ten times": tenfold.all_megabytes / now.all_megabytes,
            "two jobs": {"files": sizes["few"], "one, s": alone, "ratio": together / alone},
            "% of the time in networks": 100 * share_in_networks(few),
        }
    report("cohort", chosen, figures)


if __name__ == "__main__":
    main()
