"""Annotated beats, and pieces remade from them and from short ECGs.

The annotated databases lack much that ordinary recordings have: healthy sinus arrhythmia, fast and
slow rates, pauses, sustained tachycardia, most leads, and noise. See docs/remade-beats.md.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ecgzoo.annotations import Annotations
from ecgzoo.databases.base import Catalogue, Database, Need, Record
from ecgzoo.databases.donors import Donor, Marked, Pieces, check_remaking
from ecgzoo.databases.strip_choice import chosen_strips
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording
from ecgzoo.simulation.remaking.draws import FS
from ecgzoo.simulation.remaking.pieces import Piece, at_another_speed, finished
from ecgzoo.simulation.remaking.plans import plan
from ecgzoo.simulation.remaking.splicing import normal_waves, splice

# Raise this when the same settings come to give other pieces.
VERSION = 3
# Our choices, for variety in training.
PIECE_BEATS = 96  # over a minute at a resting rate
SHORT_PIECE_BEATS = (7, 30)  # the range in a short piece, such as a resting ECG
SHORT_SHARE = 0.15  # of the pieces
SPLICED_SHARE = 0.35  # of the pieces, whose beats are put into a planned rhythm
MAX_PIECE_RR_SECONDS = 3.0  # a longer interval is flutter or lost signal, which have no marks
NOTE = "Training and validation add remade pieces with model-made labels; the test is real."


class Remade(Database):
    """The records of `annotated`, which alone test, and pieces that train and validate too.

    Args:
        annotated: A database of annotated beats.
        pieces: How many each of its training and validation records gives.
        strips_of_a_kind: The most short ECGs to take for each finding.
        motion: The strongest electrode motion, in QRS heights.
        mistakes: Whether the pieces have a detector's missed and false beats, which suits a
            classifier only.
        split_by: The run's `data.split`, since only the standard split can be served.
        **strips: Databases of short ECGs labelled as a whole, PTB-XL or challenge-2017, or None to
            do without.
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
        check_remaking(split_by, "mitbih_svdb", pieces=pieces, strips_of_a_kind=strips_of_a_kind)
        if not isinstance(motion, int | float) or not motion >= 0:
            raise EcgzooError(f"data.motion={motion} will not do; give a number from 0")
        for key, source in strips.items():
            if source is not None and not isinstance(source, Database):
                raise EcgzooError(
                    f"data.{key} is not a database; options go under their source, as in "
                    "data.annotated.mitbih.root= or data.ptbxl.root="
                )
        self.annotated, self.pieces, self.mistakes = annotated, pieces, mistakes
        self.strips = {key: source for key, source in strips.items() if source}
        self.strips_of_a_kind, self.motion = strips_of_a_kind, motion
        self._made = Pieces(self._remake)
        self._spliced: set[str] = set()

    def catalogue(self, need: Need) -> Catalogue:
        real = self.annotated.catalogue(need)
        made: list[Record] = []
        for donor, spliced, patient in self._orders(real):
            name = f"{donor.record.name}~{len(made)}"
            self._made.donors[name] = donor
            if spliced:
                self._spliced.add(name)
            made.append(replace(donor.record, name=name, patient=patient, labels=()))
        return replace(real, records=(*real.records, *made), notes=(*real.notes, NOTE))

    def _orders(self, real: Catalogue) -> Iterator[tuple[Donor, bool, str]]:
        """For each piece: where it comes from, whether it is spliced, and its patient."""
        if not any(record.part == "val" for record in real.records):
            raise EcgzooError(
                "data=remade must know who validates, since training pieces borrow each other's "
                "beats; set data.annotated.mitbih.validation to some records of DS1"
            )
        for record in real.records:
            if record.part in ("train", "val") and record.lead:
                donor = Donor(self.annotated, record)
                for number in range(self.pieces):
                    yield donor, number < SPLICED_SHARE * self.pieces, record.patient
        for key, source in self.strips.items():
            records = source.catalogue("labels").records
            for record, finding, recipes in chosen_strips(records, self.strips_of_a_kind):
                donor = Donor(source, record, finding)
                for spliced in recipes:
                    yield donor, spliced, f"{key}/{record.patient}"

    def read(self, record: Record) -> Recording:
        if record.name not in self._made.donors:
            return self.annotated.read(record)
        piece = self._made[record.name]
        x = piece.x if piece else np.zeros(FS, np.float32)
        return Recording(x, FS, (str(record.lead),))

    def annotations(self, record: Record) -> Annotations:
        if record.name not in self._made.donors:
            return self.annotated.annotations(record)
        piece = self._made[record.name]
        if piece:
            return Annotations(piece.beats, piece.labels, FS)
        # A strip whose beats were in doubt is a second of nothing, with no stretch annotated.
        return Annotations(np.zeros(0, np.int64), np.zeros(0, str), FS, span=(0, 0))

    def identity(self) -> dict[str, Any]:
        return {"version": VERSION}

    def _remake(self, rng: Generator, marked: Marked, name: str) -> Piece | None:
        spliced = name in self._spliced
        beats = int(rng.integers(*SHORT_PIECE_BEATS)) if rng.random() < SHORT_SHARE else PIECE_BEATS
        piece = marked.stretch(rng, PIECE_BEATS if spliced else beats)
        rr = np.diff(piece.beats) / FS
        if len(rr) < 3 or rr.min() <= 0 or rr.max() > MAX_PIECE_RR_SECONDS:
            return None
        foci = self._made.foci if spliced else []
        waves = normal_waves(piece.x, piece.beats, piece.labels) if foci else None
        if waves:
            focus = foci[rng.integers(len(foci))]
            piece = Piece(*splice(rng, plan(rng, beats), waves, focus))
        return finished(rng, at_another_speed(rng, piece), self.motion, self.mistakes)
