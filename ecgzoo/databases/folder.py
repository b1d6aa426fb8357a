"""The user's own recordings, with a table of labels or WFDB beat annotations."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.annotations import Annotations
from ecgzoo.console import progress
from ecgzoo.databases.base import Catalogue, Database, Need, Record
from ecgzoo.databases.folder_duplicates import join_duplicates, signal_digest
from ecgzoo.databases.folder_files import Finder, Place, place_of
from ecgzoo.databases.folder_table import Row, Table, patient_key, read_table
from ecgzoo.databases.folder_values import TASKS
from ecgzoo.databases.problems import Problem, summarised
from ecgzoo.errors import EcgzooError
from ecgzoo.io.files import beside, recording_files
from ecgzoo.io.folder_walk import FolderWalk
from ecgzoo.io.last_opened import LastOpened
from ecgzoo.io.options import Options
from ecgzoo.io.reading import read_with
from ecgzoo.io.units import fold
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.leads import rhythm_lead
from ecgzoo.recording import Recording

DEFAULT_TABLES = ("labels.csv", "labels.xlsx")
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
MAX_NOTES = 10  # of one kind; our choice, so that they fit a screen
MAX_TABLES_SUGGESTED = 5  # our choice: a folder with more holds recordings as CSV

# These come first, since the second of two classes is the positive one.
_NEGATIVE = re.compile(
    r"n|norm|normal.*|n?sr|sinus(?: rhythm)?|healthy|control|neg|negative|false|no|no[nt]?[ _-].*"
)


class Folder(Database):
    """The recordings in the folder `root` and below, as docs/own-data.md describes.

    Args:
        root: The folder.
        table: A CSV file or workbook with the columns file, label or labels, patient and split.
        fs: The rate in hertz of files that give none.
        units: `V`, `mV`, `uV` or a gain such as `200/mV`, for files that give no unit.
        leads: Selects leads by name, or names the columns of files that do not.
        annotator: The extension of the WFDB beat annotations beside each file.
        labels: The heading of the column to learn, if it is not `label` or `labels`.
        task: "classification" or "regression"; by default the column's cells decide.
        files: The heading of the column that names the recordings, if it is not found by itself.
        patients: The heading of the column of patients, if it is not a usual one.
        skip_missing: Whether to leave out, with a note, the rows whose file is not there.
    """

    name = "folder"
    offers = ("labels", "beats")
    public = False
    not_in_cache_key = ("root", "table", "labels", "task", "files", "patients", "skip_missing")

    def __init__(
        self,
        root: str | os.PathLike[str] | None = None,
        table: str | os.PathLike[str] | None = None,
        fs: float | None = None,
        units: str | None = None,
        leads: Sequence[str] | str | None = None,
        annotator: str = "atr",
        labels: str | None = None,
        task: str | None = None,
        files: str | None = None,
        patients: str | None = None,
        skip_missing: bool = False,
    ) -> None:
        if root is None:
            raise EcgzooError("data=folder needs the folder of recordings; pass data.root=DIR")
        self.root = Path(os.path.normpath(Path(str(root)).expanduser().absolute()))
        self.table = None if table is None else Path(str(table)).expanduser()
        self.annotator = str(annotator).lstrip(".")
        if not re.fullmatch(r"\w+", self.annotator):
            raise EcgzooError(f"data.annotator must be an extension such as atr, not {annotator!r}")
        if task not in (None, *TASKS):
            raise EcgzooError(f"data.task must be {' or '.join(TASKS)}, not {task!r}")
        self.labels, self.task = None if labels is None else str(labels), task
        if not isinstance(skip_missing, bool):
            raise EcgzooError(f"data.skip_missing must be true or false, not {skip_missing!r}")
        self.files = None if files is None else str(files)
        self.patients = None if patients is None else str(patients)
        self.skip_missing = skip_missing
        self._stack = LastOpened()
        try:
            # Files may differ in rate and unit, so what one of them says always counts.
            self.options = replace(Options.parse(fs, units, leads), overrule=False)
        except EcgzooError as error:
            raise EcgzooError(_as_settings(error)) from None

    def catalogue(self, need: Need) -> Catalogue:
        """Reads every file, so that all faults show at once and before any training."""
        if need != "labels" and (self.labels or self.task):
            raise EcgzooError("data.labels and data.task are for models of whole recordings")
        if not self.root.is_dir():
            raise EcgzooError(f"{self.root}: no such folder; check data.root")
        table_path = self._table_path(need)
        walk = FolderWalk(self.root, ignore=lambda path: path == table_path)
        finder = Finder(self.root, list(walk), self._stack)
        if table_path:
            table = read_table(
                table_path,
                need == "labels",
                self.labels,
                self.task,
                files=self.files,
                patients=self.patients,
                names_recording=finder.names_recording,
            )
            places = finder.places_of(table, self.skip_missing)
        else:
            places = list(finder.all_places())
            table = Table([Row(0, "", (), "", None) for _ in places], frozenset(), [], [])
        if not places:
            raise EcgzooError(
                f"{self.root}: holds no recordings; check data.root. {walk.note()}".strip()
            )
        where = table_path.name if table_path else ""
        listed = [(row, place) for row, place in zip(table.rows, places, strict=True) if place]
        problems = sorted(table.problems)
        records, notes = self._inspect(listed, need, problems)
        self._stack.close()
        if problems:
            lines = summarised(problems, where)
            count = "1 problem" if len(lines) == 1 else f"{len(lines)} problems"
            title = f"{self.root}: {count} to mend first:"
            raise EcgzooError("\n  ".join([title, *lines, *table.notes]))

        labels = {label for record in records for label in record.labels}
        multilabel = "labels" in table.columns and not table.quantity
        different = {record.values for record in records} if table.quantity else labels
        if not records or (need == "labels" and len(different) < (1 if multilabel else 2)):
            lacks = "too few different labels to learn from" if records else "no row to use"
            raise EcgzooError("\n  ".join([f"{table_path}: has {lacks}", *table.notes]))
        if "patient" not in table.columns:
            has_stacks = any(place.index is not None for _, place in listed)
            unit = "recording" if has_stacks else "file"
            notes.insert(0, f"No patient column: each {unit} is taken as its own patient.")
        unlisted = finder.count_others([place for _, place in listed])
        if unlisted:
            notes.append(f"{unlisted} of the folder's recordings are not in {where}, so unused.")
        if walk.note():
            notes.append(f"{walk.note()}.")
        classes = sorted(labels, key=lambda label: (not _NEGATIVE.fullmatch(fold(label)), label))
        return Catalogue(
            tuple(sorted(records, key=_file_and_index)),
            classes=(table.quantity,) if table.quantity else tuple(classes),
            multilabel=multilabel,
            notes=(*table.notes, *notes),
            task="regression" if table.quantity else None,
        )

    def read(self, record: Record) -> Recording:
        """The record's signal, read with this folder's `fs`, `units` and `leads`."""
        path, index = place_of(record)
        try:
            if index is None:
                return read_with(path, self.options)
            return self._stack.open(path).read(self.options, index)
        except EcgzooError as error:
            raise EcgzooError(_as_settings(error)) from None

    def annotations(self, record: Record) -> Annotations:
        """The marks in the annotation file beside the record's, at the recording's rate."""
        return self._annotations(record, self.read(record))

    def identity(self) -> dict[str, Any]:
        """The options as they were understood, so that `uV` and `µV` share a cache."""
        fs, scale, leads = self.options.fs, self.options.scale, list(self.options.leads)
        return {"fs": fs, "units": scale, "leads": leads, "annotator": self.annotator}

    def _table_path(self, need: Need) -> Path | None:
        table = self.table or Path(DEFAULT_TABLES[0])
        usual = [self.root / name for name in DEFAULT_TABLES]
        for path in [self.root / table, table.absolute()] if self.table else usual:
            if path.is_file():
                return path
        if self.table or self.files or self.patients or need == "labels":
            others = sorted(f.name for f in self.root.iterdir() if f.suffix in TABLE_SUFFIXES)
            choice = " or ".join(others) if 0 < len(others) <= MAX_TABLES_SUGGESTED else "FILE"
            raise EcgzooError(
                f"{self.root / table}: no such table; write one with the columns file, label and "
                f"patient, or pass data.table={choice}"
            )
        return None

    def _inspect(
        self, listed: list[tuple[Row, Place]], need: Need, problems: list[Problem]
    ) -> tuple[list[Record], list[str]]:
        """Read each file, and give records and notes. An unusable one is added to `problems`."""
        listed = [(row, place) for row, place in listed if row.part != "unused"]
        records, digests = [], []
        warnings: Counter[str] = Counter()
        patients: dict[str, str] = {}
        files_of = lru_cache(maxsize=1)(recording_files)
        # In this order, a file of many recordings is opened once.
        listed.sort(key=lambda pair: () if pair[1].index is None else pair[1])
        for row, place in progress(listed, "Checking recordings", len(listed)):
            name, files = place.name(self.root), list(files_of(place.path))
            patient = row.patient and patients.setdefault(patient_key(row.patient), row.patient)
            if need == "beats":
                files.append(beside(place.path, self.annotator))
            values = () if row.value is None else (row.value,)
            record = Record(name, patient or name, (*files,), row.labels, None, row.part, values)
            try:
                recording = self.read(record)
                if need == "beats":
                    self._annotations(record, recording)
            except EcgzooError as error:
                problem = self._as_problem(error, place)
                if problem not in problems[-1:]:
                    problems.append(problem)
                continue
            records.append(replace(record, lead=rhythm_lead(recording.leads)))
            digests.append(signal_digest(recording))
            warnings.update(map(_as_settings, recording.warnings))
        records, duplicates = join_duplicates(records, digests)
        notes = [
            f"In {count} of {len(listed)} files: {text}." for text, count in warnings.most_common()
        ]
        return records, [*_shortened(duplicates), *_shortened(notes)]

    def _as_problem(self, error: EcgzooError, place: Place) -> Problem:
        file, _, text = str(error).replace(f"{self.root}{os.sep}", "").partition(": ")
        # Digits go first, since the stem of a file may be one of them.
        stem, kind = (re.sub(r"\d+", "", each) for each in (place.path.stem, text))
        return Problem(file, text, re.sub(rf"(?<!\S){re.escape(stem)}(?=\.\w)", "", kind))

    def _annotations(self, record: Record, recording: Recording) -> Annotations:
        path = beside(record.files[0], self.annotator)
        if place_of(record).index is not None:
            raise EcgzooError(
                f"{record.files[0]}: holds many recordings, which beat annotations cannot tell "
                "apart; save each in a file of its own"
            )
        if not path.is_file():
            raise EcgzooError(f"{path}: no such annotation file; add it, or set data.annotator")
        marks = read_annotations(path, otherwise=recording.fs)
        samples = (marks.samples * (recording.fs / marks.fs)).round().astype(np.int64)
        marks = replace(marks, samples=samples, fs=recording.fs)
        beats = marks.beats().samples
        if not len(beats):
            raise EcgzooError(f"{path}: marks no beats; check data.annotator")
        if beats[-1] > recording.signal.shape[1]:
            raise EcgzooError(
                f"{path}: has a beat at {beats[-1] / recording.fs:.1f} s, after the recording's "
                f"{recording.duration:.1f} s; check that the two belong together"
            )
        return marks


def _file_and_index(record: Record) -> tuple[str, int]:
    index = place_of(record).index
    return (record.name, 0) if index is None else (record.name.rpartition("[")[0], index)


def _as_settings(message: object) -> str:
    """A reader's message, with the flags of `ecgzoo predict` as their keys in training."""
    return re.sub(r"(?<![\w/\\-])--(fs|units|leads)\b", r"data.\1", str(message))


def _shortened(notes: list[str]) -> list[str]:
    if len(notes) <= MAX_NOTES:
        return notes
    return [*notes[:MAX_NOTES], f"And {len(notes) - MAX_NOTES} more of that kind."]
