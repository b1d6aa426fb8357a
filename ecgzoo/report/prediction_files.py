"""What `ecgzoo predict --out` writes, without ever replacing a file of the user's.

The page ends in a stamp: a digest of the input's path and of all the files written for it. Files
that still match their stamp are ours, untouched, and about the same input, so they may be renewed.
A recording's files are all written to a hidden folder first, so a full disk leaves no half of them.
"""

import hashlib
import os
import tempfile
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from ecgzoo.analysis.prediction import Prediction
from ecgzoo.annotations import Annotations
from ecgzoo.atomic import replace_file, write_text
from ecgzoo.console import printable, warn
from ecgzoo.errors import EcgzooError
from ecgzoo.io.files import beside, main_file
from ecgzoo.io.wfdb.annotations import write_annotations
from ecgzoo.report import prediction_csv
from ecgzoo.report.text_table import write_csv

PAGE_ENDING = ".html"
BEATS_ENDING = ".beats.csv"
FINDINGS_ENDING = ".findings.csv"
ANNOTATIONS_ENDING = ".ecgzoo"
RHYTHM_ENDING = ".rhythm.csv"
EVENTS_ENDING = ".events.csv"
MEASUREMENTS_ENDING = ".measurements.csv"
ALONG_TIME_ENDING = ".findings_along_time.csv"
P_WAVES_ENDING = ".p_waves.csv"
# In the order of the stamp's digest, so a new ending goes last.
BESIDE_THE_PAGE = (
    BEATS_ENDING,
    FINDINGS_ENDING,
    ANNOTATIONS_ENDING,
    RHYTHM_ENDING,
    EVENTS_ENDING,
    MEASUREMENTS_ENDING,
    ALONG_TIME_ENDING,
    P_WAVES_ENDING,
)
STAMP = "<!-- ecgzoo "
BLOCK_BYTES = 2**20  # read at a time, since a month's beats fill 100 MB


def write_files(
    folder: Path, source: Path, page: str, prediction: Prediction, index: int | None = None
) -> Path:
    """Write the page, the CSV files and the annotations of one recording.

    Args:
        folder: Where the files go. It is made if need be.
        source: The recording's file, which gives them their name.
        page: The HTML.
        prediction: What the other files hold.
        index: Which recording of `source` this is, if it holds many. It goes into the name.

    Returns:
        The path of the page.
    """
    source = main_file(source)
    name = beside(source, "html").stem + ("" if index is None else f"-{index:04}")
    try:
        base = _free_base(folder / name, source)
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".ecgzoo-", dir=folder) as scratch:
            staged = str(Path(scratch, "new"))
            _write_all(staged, source, page, prediction)
            _move_into_place(staged, base, source)
    except OSError as error:
        raise EcgzooError(
            f"{folder / name}.*: {error.strerror or error}; mend that, and run the command again"
        ) from error
    return Path(base + PAGE_ENDING)


def _write_all(base: str, source: Path, page: str, prediction: Prediction) -> None:
    has_beats = prediction.card_for("detection")
    tables = (
        (BEATS_ENDING, prediction_csv.beats, has_beats),
        (P_WAVES_ENDING, prediction_csv.p_waves, prediction.card_for("marks")),
        (FINDINGS_ENDING, prediction_csv.findings, prediction.card_for("records")),
        (RHYTHM_ENDING, prediction_csv.rhythm, prediction.rhythm),
        (EVENTS_ENDING, prediction_csv.events, has_beats),
        (MEASUREMENTS_ENDING, prediction_csv.measurements, has_beats or prediction.estimates),
        (ALONG_TIME_ENDING, prediction_csv.findings_along_time, prediction.findings_along_time),
    )
    for ending, rows, wanted in tables:
        if wanted:
            write_csv(Path(base + ending), rows(prediction))
    if has_beats:
        write_annotations(Path(base + ANNOTATIONS_ENDING), _annotations(prediction))
    write_text(Path(base + PAGE_ENDING), page + _stamp(base, source, page.encode()))


def _move_into_place(staged: str, base: str, source: Path) -> None:
    marker = _moving_marker(base, source)
    marker.touch()
    for ending in (*BESIDE_THE_PAGE, PAGE_ENDING):
        if Path(staged + ending).exists():
            replace_file(Path(staged + ending), Path(base + ending))
        else:  # What another model left is not about this prediction.
            Path(base + ending).unlink(missing_ok=True)
    marker.unlink()


def _moving_marker(base: str, source: Path) -> Path:
    """An empty file that says, after a kill, that files which miss their stamp are still ours."""
    digest = hashlib.sha256(os.fsencode(source.resolve() / Path(base).name)).hexdigest()
    return Path(base).with_name(f".ecgzoo-{digest[:16]}")


def _annotations(prediction: Prediction) -> Annotations:
    """The beats alone, since programs count on one mark for each."""
    marks = np.fromiter(
        ((beat.sample, beat.label) for beat in prediction.beats),
        [("sample", np.int64), ("symbol", "U1")],
    )
    return Annotations(marks["sample"], marks["symbol"], prediction.fs)


def _free_base(path: Path, source: Path) -> str:
    """The path, less its ending, of the files to write: NAME, or else NAME-2 and so on."""
    wanted = base = str(path)
    numbers = count(2)
    while not _may_write(base, source):
        base = f"{wanted}-{next(numbers)}"
    if base != wanted:
        warn(printable(f"{wanted}.* are edited or about another input, so {base}.* are written"))
    return base


def _may_write(base: str, source: Path) -> bool:
    paths = [Path(base + ending) for ending in (PAGE_ENDING, *BESIDE_THE_PAGE)]
    there = [path for path in paths if os.path.lexists(path)]
    if not there:
        return True
    if any(path.is_symlink() or not path.is_file() for path in there):
        return False
    if _moving_marker(base, source).exists():
        return True
    if paths[0] not in there:
        return False
    page, start, rest = paths[0].read_bytes().rpartition(STAMP.encode())
    return start + rest == _stamp(base, source, page).encode()


def _stamp(base: str, source: Path, page: bytes) -> str:
    digest = hashlib.sha256(os.fsencode(source.resolve()) + page)
    for ending in BESIDE_THE_PAGE:
        path = Path(base + ending)
        if path.exists():
            digest.update(ending.encode())
            with path.open("rb") as file:
                for block in iter(partial(file.read, BLOCK_BYTES), b""):
                    digest.update(block)
    return f"{STAMP}{digest.hexdigest()} -->\n"
