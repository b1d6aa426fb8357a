"""What `ecgzoo predict --out` writes, without ever replacing a file of the user's.

The page ends in a stamp: a digest of the input's path and of all the files written for it. Files
that still match their stamp are ours, untouched, and about the same input, so they may be renewed.
"""

import hashlib
import os
from itertools import count
from pathlib import Path

import numpy as np

from ecgzoo.analysis.prediction import DECIMALS, Prediction
from ecgzoo.annotations import Annotations
from ecgzoo.atomic import write_text
from ecgzoo.console import warn
from ecgzoo.io.files import beside, main_file
from ecgzoo.io.wfdb.annotations import write_annotations
from ecgzoo.recording import Recording
from ecgzoo.report.text_table import csv_table, printable

PAGE, BEATS, FINDINGS, ANNOTATIONS = ".html", ".beats.csv", ".findings.csv", ".ecgzoo"
BESIDE_THE_PAGE = (BEATS, FINDINGS, ANNOTATIONS)
STAMP = "<!-- ecgzoo "


def write_prediction(
    folder: Path, source: Path, recording: Recording, prediction: Prediction
) -> Path:
    """Write the files about `source` into `folder`, and return the page."""
    from ecgzoo.report.page import render_page

    page = render_page(source.name, recording, prediction)
    source = main_file(source)
    base = _free_base(folder, source)
    if prediction.card_for("detection"):
        write_text(Path(base + BEATS), _beats_csv(prediction))
        samples = np.array([beat.sample for beat in prediction.beats], dtype=np.int64)
        labels = np.array([beat.label for beat in prediction.beats], dtype="U1")
        write_annotations(Path(base + ANNOTATIONS), Annotations(samples, labels, prediction.fs))
    else:  # what another model left is not about this prediction
        Path(base + BEATS).unlink(missing_ok=True)
        Path(base + ANNOTATIONS).unlink(missing_ok=True)
    if prediction.card_for("records"):
        write_text(Path(base + FINDINGS), _findings_csv(prediction))
    else:
        Path(base + FINDINGS).unlink(missing_ok=True)
    write_text(Path(base + PAGE), page + _stamp(base, source, page.encode()))
    return Path(base + PAGE)


def _free_base(folder: Path, source: Path) -> str:
    """The path, less its ending, of the files to write: NAME, or else NAME-2 and so on."""
    wanted = base = str(folder / beside(source, "html").stem)
    numbers = count(2)
    while not _may_write(base, source):
        base = f"{wanted}-{next(numbers)}"
    if base != wanted:
        warn(printable(f"{wanted}.* are edited or about another input, so {base}.* are written"))
    return base


def _may_write(base: str, source: Path) -> bool:
    paths = [Path(base + ending) for ending in (PAGE, *BESIDE_THE_PAGE)]
    there = [path for path in paths if os.path.lexists(path)]
    if not there:
        return True
    if paths[0] not in there or any(path.is_symlink() or not path.is_file() for path in there):
        return False
    page, start, rest = paths[0].read_bytes().rpartition(STAMP.encode())
    return start + rest == _stamp(base, source, page).encode()


def _stamp(base: str, source: Path, page: bytes) -> str:
    digest = hashlib.sha256(os.fsencode(source.resolve()) + page)
    for ending in BESIDE_THE_PAGE:
        if (path := Path(base + ending)).exists():
            digest.update(ending.encode() + path.read_bytes())
    return f"{STAMP}{digest.hexdigest()} -->\n"


def _beats_csv(prediction: Prediction) -> str:
    rows = (
        [round(cell, DECIMALS) if isinstance(cell, float) else cell for cell in beat]
        for beat in prediction.beats
    )
    return csv_table([("time", "sample", "label", "probability", "rr"), *rows])


def _findings_csv(prediction: Prediction) -> str:
    card, present = prediction.card_for("records"), {each.label for each in prediction.present}
    assert card
    rows = (
        (label, card.descriptions.get(label), round(probability, DECIMALS), int(label in present))
        for label, probability in sorted(prediction.findings.items(), key=lambda item: -item[1])
    )
    return csv_table([("label", "description", "probability", "present"), *rows])
