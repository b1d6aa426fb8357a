"""Annotated beats, and pieces remade from them and from short ECGs.

The annotated databases lack much that ordinary recordings have: healthy sinus arrhythmia, fast and
slow rates, pauses, sustained tachycardia, most leads, and noise. See docs/remade-beats.md.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgzoo.annotations import AAMI_CLASS, Annotations
from ecgzoo.databases.base import Catalogue, Database, Need, Record
from ecgzoo.databases.strip_choice import chosen_strips
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.remaking.draws import FS, Lead
from ecgzoo.signal.remaking.marking import Finding, mark_beats
from ecgzoo.signal.remaking.pieces import Piece, at_another_speed, finished
from ecgzoo.signal.remaking.plans import plan
from ecgzoo.signal.remaking.splicing import normal_waves, splice, ventricular_waves
from ecgzoo.signal.resampling import resample

# Raise this when the same settings come to give other pieces.
VERSION = 3
BEATS, SHORT_BEATS, SHORT_SHARE = 96, (7, 30), 0.15
SPLICED_SHARE = 0.35
LONGEST_RR_SECONDS = 3.0
FOCI_OF_A_RECORD = 8
NOTE = "Training and validation add remade pieces with model-made labels; the test is real."


@dataclass(frozen=True)
class _Origin:
    """A real record. Without a `finding`, its beats are annotated."""

    database: Database
    record: Record
    finding: Finding | None = None


@dataclass(frozen=True)
class _Marked:
    signal: Lead
    beats: NDArray[np.int64]
    labels: NDArray[np.str_]

    def stretch(self, rng: Generator, beats: int) -> Piece:
        """So many successive beats, in one of the leads or in a blend of two."""
        first = rng.integers(max(len(self.beats) - beats, 0) + 1)
        at, labels = self.beats[first : first + beats], self.labels[first : first + beats]
        start = max(0, at[0] - FS)
        leads = self.signal[:, start : at[-1] + FS]
        x = leads[rng.integers(len(leads))]
        if len(leads) == 2 and rng.random() < 0.6:
            x = leads[0] + np.float32(rng.normal(0, 0.8)) * leads[1]
        return Piece(x, at - start, labels)


class Remade(Database):
    """The records of `annotated`, which alone test, and pieces that train and validate too.

    Each of its training and validation records gives `pieces` pieces of up to 96 beats. Each of
    `strips` is a database of short ECGs labelled as a whole, PTB-XL or challenge-2017, or None to
    do without; at most `strips_of_a_kind` of its training records are taken for each finding. With
    `mistakes` the pieces have a detector's missed and false beats, which suits a classifier only.
    `motion` is the strongest electrode motion, as a share of the QRS height. `split_by` tells it
    the run's split, since it can serve only the standard one.
    """

    name = "remade"
    offers = ("beats",)

    def __init__(
        self,
        annotated: Database,
        pieces: int = 64,
        strips_of_a_kind: int = 900,
        motion: float = 0.9,
        mistakes: bool = False,
        split_by: str = "patients",
        **strips: Database | None,
    ) -> None:
        for key, count in {"pieces": pieces, "strips_of_a_kind": strips_of_a_kind}.items():
            if not isinstance(count, int) or count < 0:
                raise EcgzooError(f"data.{key}={count} will not do; give a whole number from 0")
        if not isinstance(motion, int | float) or not motion >= 0:
            raise EcgzooError(f"data.motion={motion} will not do; give a number from 0")
        if split_by not in ("patients", "paper"):
            raise EcgzooError(
                f"data.split={split_by} would test on remade pieces, which borrow each other's "
                "beats; use data.split=patients, or data=mitbih_svdb"
            )
        for key, source in strips.items():
            if source is not None and not isinstance(source, Database):
                raise EcgzooError(
                    f"data.{key} is not a database; options go under their source, as in "
                    "data.annotated.mitbih.root= or data.ptbxl.root="
                )
        self.annotated, self.pieces, self.mistakes = annotated, pieces, mistakes
        self.strips = {key: source for key, source in strips.items() if source}
        self.strips_of_a_kind, self.motion = strips_of_a_kind, motion
        self._recipes: dict[str, tuple[_Origin, bool]] = {}
        self._last_marked: tuple[_Origin, _Marked | None] | None = None
        self._last_piece: tuple[str, Piece | None] | None = None

    def catalogue(self, need: Need) -> Catalogue:
        real = self.annotated.catalogue(need)
        made: list[Record] = []
        for origin, spliced, patient in self._orders(real):
            name = f"{origin.record.name}~{len(made)}"
            self._recipes[name] = (origin, spliced)
            made.append(replace(origin.record, name=name, patient=patient, labels=()))
        return replace(real, records=(*real.records, *made), notes=(*real.notes, NOTE))

    def _orders(self, real: Catalogue) -> Iterator[tuple[_Origin, bool, str]]:
        """For each piece: where it comes from, whether it is spliced, and its patient."""
        if not any(record.part == "val" for record in real.records):
            raise EcgzooError(
                "data=remade must know who validates, since training pieces borrow each other's "
                "beats; set data.annotated.mitbih.validation to some records of DS1"
            )
        for record in real.records:
            if record.part in ("train", "val") and record.lead:
                origin = _Origin(self.annotated, record)
                for number in range(self.pieces):
                    yield origin, number < SPLICED_SHARE * self.pieces, record.patient
        for key, source in self.strips.items():
            records = source.catalogue("labels").records
            for record, finding, recipes in chosen_strips(records, self.strips_of_a_kind):
                origin = _Origin(source, record, finding)
                for spliced in recipes:
                    yield origin, spliced, f"{key}/{record.patient}"

    def read(self, record: Record) -> Recording:
        if record.name not in self._recipes:
            return self.annotated.read(record)
        piece = self._piece(record.name)
        x = piece.x if piece else np.zeros(FS, np.float32)
        return Recording(x, FS, (str(record.lead),))

    def annotations(self, record: Record) -> Annotations:
        if record.name not in self._recipes:
            return self.annotated.annotations(record)
        if piece := self._piece(record.name):
            return Annotations(piece.beats, piece.labels, FS)
        # A strip whose beats were in doubt is a second of nothing, with no stretch annotated.
        return Annotations(np.zeros(0, np.int64), np.zeros(0, str), FS, span=(0, 0))

    def identity(self) -> dict[str, Any]:
        return {"version": VERSION}

    def _piece(self, name: str) -> Piece | None:
        if not self._last_piece or self._last_piece[0] != name:
            rng = np.random.default_rng(zlib.crc32(name.encode()))
            self._last_piece = name, self._remake(rng, *self._recipes[name])
        return self._last_piece[1]

    def _remake(self, rng: Generator, origin: _Origin, spliced: bool) -> Piece | None:
        if not self._last_marked or self._last_marked[0] is not origin:
            self._last_marked = origin, _marked(origin)
        if not (marked := self._last_marked[1]):
            return None
        beats = int(rng.integers(*SHORT_BEATS)) if rng.random() < SHORT_SHARE else BEATS
        piece = marked.stretch(rng, BEATS if spliced else beats)
        rr = np.diff(piece.beats) / FS
        # So long an interval is flutter or lost signal, which have no marks.
        if len(rr) < 3 or rr.min() <= 0 or rr.max() > LONGEST_RR_SECONDS:
            return None
        if spliced and self._foci and (waves := normal_waves(piece.x, piece.beats, piece.labels)):
            focus = self._foci[rng.integers(len(self._foci))]
            piece = Piece(*splice(rng, plan(rng, beats), waves, focus))
        return finished(rng, at_another_speed(rng, piece), self.motion, self.mistakes)

    @cached_property
    def _foci(self) -> list[Lead]:
        """Ventricular beats of the training records, as rows of one shape in one lead."""
        rng, foci = np.random.default_rng(0), []
        for origin in {id(origin): origin for origin, _ in self._recipes.values()}.values():
            useful = origin.record.part == "train" and origin.finding in (None, "ventricular")
            if useful and (marked := _marked(origin)):
                for _ in range(FOCI_OF_A_RECORD if origin.finding is None else 2):
                    piece = marked.stretch(rng, 4 * BEATS)
                    rows = ventricular_waves(piece.x, piece.beats, piece.labels)
                    if len(rows) and np.ptp(rows[0]) > 0.5:
                        foci.append(rows[np.atleast_2d(np.corrcoef(rows))[0] > 0.9])
        return foci


def _marked(origin: _Origin) -> _Marked | None:
    recording = origin.database.read(origin.record)
    signal = resample(bridge_gaps(recording.signal), recording.fs, FS)
    if origin.finding:
        marks = mark_beats(signal, origin.finding)
        return _Marked(signal, *marks) if marks else None
    reference = origin.database.annotations(origin.record).beats()
    beats = np.round(reference.samples * FS / recording.fs).astype(np.int64)
    labels = np.array([AAMI_CLASS[symbol] for symbol in reference.symbols])
    return _Marked(signal, beats, labels) if len(beats) else None
