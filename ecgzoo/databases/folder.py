"""The user's own recordings, with a table of labels or WFDB beat annotations."""

import hashlib
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.annotations import Annotations
from ecgzoo.console import progress
from ecgzoo.databases.base import Catalogue, Database, Need, Record
from ecgzoo.databases.folder_table import Row, Table, patient_key, read_table
from ecgzoo.errors import EcgzooError
from ecgzoo.io.assembly import Options
from ecgzoo.io.files import beside, find_recordings, main_file, recording_files
from ecgzoo.io.reading import read_with
from ecgzoo.io.units import fold
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.leads import rhythm_lead
from ecgzoo.recording import Recording

DEFAULT_TABLE = "labels.csv"
MOST_NOTES = 10

# These come first, since the second of two classes is the positive one.
_NEGATIVE = re.compile(
    r"n|norm|normal.*|n?sr|sinus(?: rhythm)?|healthy|control|neg|negative|false|no|no[nt]?[ _-].*"
)


class Folder(Database):
    name = "folder"
    offers = ("labels", "beats")
    public = False

    def __init__(
        self,
        root: str | os.PathLike[str] | None = None,
        table: str | os.PathLike[str] | None = None,
        fs: float | None = None,
        units: str | None = None,
        leads: Sequence[str] | str | None = None,
        annotator: str = "atr",
    ) -> None:
        if root is None:
            raise EcgzooError("data=folder needs the folder of recordings; pass data.root=DIR")
        self.root = Path(os.path.normpath(Path(str(root)).expanduser().absolute()))
        self.table = None if table is None else Path(str(table)).expanduser()
        self.annotator = str(annotator).lstrip(".")
        if not re.fullmatch(r"\w+", self.annotator):
            raise EcgzooError(f"data.annotator must be an extension such as atr, not {annotator!r}")
        try:
            # Files may differ in rate and unit, so what one of them says always counts.
            self.options = replace(Options.parse(fs, units, leads), overrule=False)
        except EcgzooError as error:
            raise EcgzooError(_as_settings(error)) from None

    def catalogue(self, need: Need) -> Catalogue:
        """Reads every file, so that all faults show at once and before any training."""
        if not self.root.is_dir():
            raise EcgzooError(f"{self.root}: no such folder; check data.root")
        table_path = self._table_path(need)
        found = [path for path in find_recordings(self.root) if path != table_path]
        if table_path:
            table = read_table(table_path, needs_labels=need == "labels")
            paths = self._locate(table, found)
        else:
            rows = [Row(0, "", (), "", None) for _ in found]
            table, paths = Table(rows, frozenset(), [], []), list(found)
        if not paths:
            raise EcgzooError(f"{self.root}: holds no recordings; check data.root")
        where = table_path.name if table_path else ""
        problems = [f"{where} line {line}: {problem}" for line, problem in sorted(table.problems)]
        listed = [(row, path) for row, path in zip(table.rows, paths, strict=True) if path]
        records, notes = self._inspect(listed, need, problems)

        labels = {label for row in table.rows if row.part != "unused" for label in row.labels}
        multilabel = "labels" in table.columns
        if need == "labels" and len(labels) < 2 - multilabel:
            problems.append(f"{where}: has too few different labels to learn from")
        if problems:
            count = f"{len(problems)} problem{'s' * (len(problems) > 1)}"
            lines = [f"{self.root}: {count} to mend first:", *problems, *table.notes]
            raise EcgzooError("\n  ".join(lines))
        if "patient" not in table.columns:
            notes.insert(0, "No patient column: each file is taken as its own patient.")
        if unlisted := len(set(found) - set(paths)):
            notes.append(f"{unlisted} of the folder's recordings are not in {where}, so unused.")
        classes = sorted(labels, key=lambda label: (not _NEGATIVE.fullmatch(fold(label)), label))
        return Catalogue(
            tuple(sorted(records, key=lambda record: record.name)),
            classes=tuple(classes),
            multilabel=multilabel,
            notes=(*table.notes, *notes),
        )

    def read(self, record: Record) -> Recording:
        try:
            return read_with(record.files[0], self.options)
        except EcgzooError as error:
            raise EcgzooError(_as_settings(error)) from None

    def annotations(self, record: Record) -> Annotations:
        return self._annotations(record, self.read(record))

    def identity(self) -> dict[str, Any]:
        fs, scale, leads = self.options.fs, self.options.scale, list(self.options.leads)
        return {"fs": fs, "units": scale, "leads": leads, "annotator": self.annotator}

    def _table_path(self, need: Need) -> Path | None:
        table = self.table or Path(DEFAULT_TABLE)
        for path in (self.root / table, *([table.absolute()] if self.table else [])):
            if path.is_file():
                return path
        if self.table or need == "labels":
            raise EcgzooError(
                f"{self.root / table}: no such table; write one with the columns file, label and "
                "patient, or pass data.table=FILE"
            )
        return None

    def _locate(self, table: Table, found: list[Path]) -> list[Path | None]:
        """Each row's file; None, with a problem added to the table, where there is none."""
        by_name = defaultdict(list)
        for path in found:
            name = unicodedata.normalize("NFC", self._name(path))
            for spelling in {name, re.sub(r"\.\w+(\.gz)?$", "", name)}:
                by_name[spelling].append(path)
        paths: list[Path | None] = []
        lines: dict[Path, int] = {}
        for row in table.rows:
            name = row.file.replace("\\", "/")
            path = Path(os.path.normpath(self.root / name))
            try:
                path = main_file(path)
                matches = [path] if path.is_file() else by_name[name]
            except (OSError, ValueError):  # no file can have that name
                matches = []
            problem = ""
            if len(matches) != 1:
                problem = "fits several files" if matches else "is not in the folder"
            elif (line := lines.setdefault(matches[0].resolve(), row.line)) != row.line:
                problem = f"is also on line {line}"
            if problem and row.file:
                table.problems.append((row.line, f"{row.file!r} {problem}"))
            paths.append(None if problem else matches[0])
        return paths

    def _inspect(
        self, listed: list[tuple[Row, Path]], need: Need, problems: list[str]
    ) -> tuple[list[Record], list[str]]:
        """Records and notes. Files that cannot be used are added to `problems`."""
        listed = [(row, path) for row, path in listed if row.part != "unused"]
        records, copies = [], []
        warnings: Counter[str] = Counter()
        patients: dict[str, str] = {}
        signals: dict[bytes, Record] = {}
        for row, path in progress(listed, "Checking recordings", len(listed)):
            name, files = self._name(path), recording_files(path)
            patient = row.patient and patients.setdefault(patient_key(row.patient), row.patient)
            if need == "beats":
                files.append(beside(path, self.annotator))
            record = Record(name, patient or name, tuple(files), row.labels, part=row.part)
            try:
                recording = self.read(record)
                if need == "beats":
                    self._annotations(record, recording)
            except EcgzooError as error:
                problems.append(str(error).replace(f"{self.root}{os.sep}", ""))
                continue
            records.append(replace(record, lead=rhythm_lead(recording.leads)))
            warnings.update(map(_as_settings, recording.warnings))
            digest = hashlib.sha256(np.ascontiguousarray(recording.signal).data).digest()
            if (twin := signals.setdefault(digest, record)).patient != record.patient:
                copies.append(f"{twin.name} and {name} hold the same signal as two patients.")
        notes = [
            f"In {count} of {len(listed)} files: {text}." for text, count in warnings.most_common()
        ]
        return records, [*_shortened(copies), *_shortened(notes)]

    def _annotations(self, record: Record, recording: Recording) -> Annotations:
        path = beside(record.files[0], self.annotator)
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

    def _name(self, path: Path) -> str:
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()


def _as_settings(message: object) -> str:
    """A reader's message, with the flags of `ecgzoo predict` as their keys in training."""
    return re.sub(r"(?<![\w/\\-])--(fs|units|leads)\b", r"data.\1", str(message))


def _shortened(notes: list[str]) -> list[str]:
    rest = len(notes) - MOST_NOTES
    return notes[:MOST_NOTES] + [f"And {rest} more of that kind."] * (rest > 0)
