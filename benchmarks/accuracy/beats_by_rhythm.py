"""What qrs_unet and beat_cnn alone make of rhythms whose beats are all of one class.

The sources have no beat marks: leads I and II of the strips in PTB-XL's test fold that have no
statement of ectopic beats, and the first lead of vfdb's test records during ventricular
tachycardia. By convention the beats of fibrillation are N.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

import ecgzoo
from benchmarks.harness import options, report
from ecgzoo.databases.ptbxl import PtbXl
from ecgzoo.databases.strip_choice import DOUBTFUL
from ecgzoo.databases.vfdb import Vfdb
from ecgzoo.io.wfdb.annotations import read_annotations

STATEMENTS = {
    "NORM": "normal ECG",
    "SARRH": "sinus arrhythmia",
    "STACH": "sinus tachycardia",
    "SBRAD": "sinus bradycardia",
    "CLBBB": "left bundle branch block",
    "CRBBB": "right bundle branch block",
    "AFIB": "atrial fibrillation",
}
ECTOPIC = {"PVC", "PAC", "BIGU", "TRIGU"} | DOUBTFUL

Lead = tuple[np.ndarray, float, np.ndarray]
"""Samples, their rate, and which of them count."""


def strips(database: PtbXl, records: Iterable, statement: str) -> Iterator[Lead]:
    for record in records:
        if record.part == "test" and statement in record.labels and not ECTOPIC & {*record.labels}:
            recording = database.read(record)
            for name in ("I", "II"):
                yield recording.lead(name), recording.fs, np.ones(recording.samples, bool)


def tachycardias() -> Iterator[Lead]:
    database = Vfdb()
    for record in database.catalogue("rhythms").records:
        if record.part == "test":
            recording, marks = database.read(record), read_annotations(record.files[-1])
            # The added place answers for the time before the first mark.
            inside = np.array([*(note.startswith("(VT") for note in marks.notes), False])
            latest = np.searchsorted(marks.samples, np.arange(recording.samples), "right") - 1
            yield recording.signal[0], recording.fs, inside[latest]


def shares(leads: Iterable[Lead]) -> dict[str, float]:
    detector, classifier = ecgzoo.load("qrs_unet"), ecgzoo.load("beat_cnn")
    labels, counts, minutes = np.array(classifier.card.labels), Counter(), 0.0
    for x, fs, counted in leads:
        beats, _ = detector.detect(x, fs)
        called = labels[classifier.classify_beats(x, fs, beats).argmax(axis=1)]
        counts.update(called[counted[beats]].tolist())
        minutes += counted.sum() / fs / 60
    total = counts.total()
    return {"beats": total, "per_minute": total / minutes} | {c: counts[c] / total for c in "NSVFQ"}


def main() -> None:
    chosen, database = options(__doc__), PtbXl(labels="all", rate=100)
    records = database.catalogue("labels").records
    figures = {title: shares(strips(database, records, key)) for key, title in STATEMENTS.items()}
    figures["ventricular tachycardia"] = shares(tachycardias())
    report("beats_by_rhythm", chosen, figures)


if __name__ == "__main__":
    main()
