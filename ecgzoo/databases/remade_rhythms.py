"""Databases of rhythms, and training pieces that put their beats into other rhythms.

One patient's beats in ectopy, in fibrillation and beside a tachycardia show a network that the
rhythm is not in the patient's shapes. See docs/remade-beats.md.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ecgzoo.databases.base import Catalogue, Database, Need, Record
from ecgzoo.databases.donors import Donor, Marked, Pieces, check_remaking
from ecgzoo.databases.rhythm_mix import RhythmMix, episodes_of
from ecgzoo.databases.strip_choice import chosen_strips
from ecgzoo.episodes import AF, MIN_RUN_BEATS, OTHER, SINUS, VENTRICULAR, Episode
from ecgzoo.recording import Recording
from ecgzoo.signal.gaps import runs
from ecgzoo.simulation.remaking.draws import FS, Lead
from ecgzoo.simulation.remaking.pieces import Piece, finished
from ecgzoo.simulation.remaking.plans import plan
from ecgzoo.simulation.remaking.splicing import normal_waves, splice

# Raise this when the same settings come to give other pieces.
VERSION = 2
REMADE = "remade"
# The numbers below are our choices, for variety in training.
PIECE_BEATS = 48  # over half a minute at a resting rate
PIECES_OF_A_STRIP = 2  # few, since a short ECG has few beats to give
MOTION = 0.2  # the strongest electrode motion, in QRS heights
# Each planned rhythm's share of the pieces, and what it may be called.
PLANS = {
    "ectopy": (0.30, (SINUS,)),
    "atrial_runs": (0.10, (SINUS, OTHER)),
    "sick_sinus": (0.03, (SINUS, OTHER)),
    "blocks": (0.04, (SINUS, OTHER)),
    "sinus": (0.08, (SINUS,)),
    "pauses": (0.02, (SINUS,)),
    "fast": (0.04, (SINUS,)),
    "slow": (0.04, (SINUS,)),
    "fibrillation": (0.23, (AF,)),
    "tachycardia": (0.12, (SINUS,)),
}
# Any slower, and one lead cannot tell a tachycardia from a wide QRS that is conducted.
MAX_SURE_VT_RR_SECONDS = 0.42  # 143 a minute
# Seconds before a run's first beat and after its last: where it surely is, and where it may be.
RUN_MARGIN_SECONDS = (0.1, 0.25)
DOUBTFUL_MARGIN_SECONDS = (0.35, 0.55)
_Made = tuple[Lead, list[Episode]]
# A donor without steady, normal beats gives a second of nothing, in no known rhythm.
_NOTHING: _Made = np.zeros(FS, np.float32), []


class RemadeRhythms(RhythmMix):
    """A `RhythmMix` whose training records also give pieces in planned rhythms.

    Args:
        pieces: How many each record with annotated beats gives.
        strips_of_a_kind: The most short ECGs to take for each finding. Each gives two pieces.
        split_by: The run's `data.split`, since only the standard split can be served.
        **sources: The databases to mix.
    """

    def __init__(
        self,
        pieces: int = 30,
        strips_of_a_kind: int = 700,
        split_by: str = "patients",
        **sources: Database,
    ) -> None:
        check_remaking(split_by, "rhythm_mix", pieces=pieces, strips_of_a_kind=strips_of_a_kind)
        super().__init__(**sources)
        self.name = "remade_rhythms"
        self.sources = sources | {REMADE: _Pieces(sources, pieces, strips_of_a_kind)}

    def note(self) -> str:
        real = ", ".join(name for name in self.sources if name != REMADE)
        return f"Each of {real} gives its own test records. Training adds model-labelled pieces."

    def group_of(self, source: str, usual: str) -> str:
        # Between their attacks, vfdb's patients are the likest to one, yet few among all Holters.
        if (source, usual) == ("vfdb", "holter_sinus"):
            return "vfdb_sinus"
        return REMADE if source == REMADE else usual


class _Pieces(Database):
    name = REMADE
    offers = ("rhythms",)

    def __init__(self, sources: dict[str, Database], pieces: int, strips_of_a_kind: int) -> None:
        self.sources, self.pieces, self.strips_of_a_kind = sources, pieces, strips_of_a_kind
        self._made = Pieces(self._remake)

    def catalogue(self, need: Need) -> Catalogue:
        wanted = [donor for donor, count in self._orders(need) for _ in range(count)]
        self._made.donors = {f"{donor.record.name}~{n}": donor for n, donor in enumerate(wanted)}
        return Catalogue(
            tuple(
                replace(donor.record, name=name, patient="pieces", labels=())
                for name, donor in self._made.donors.items()
            )
        )

    def _orders(self, need: Need) -> Iterator[tuple[Donor, int]]:
        """Each donor and its number of pieces. Fibrillating atria have no P wave to give."""
        for source in self.sources.values():
            records = [r for r in source.catalogue(need).records if r.part == "train" and r.lead]
            if "beats" in source.offers:
                for record in records:
                    if not any(e.rhythms == (AF,) for e in episodes_of(source, record, np.inf)[1]):
                        yield Donor(source, record), self.pieces
                continue
            for record, finding, _ in chosen_strips(records, self.strips_of_a_kind):
                if finding != "fibrillation":
                    yield Donor(source, record, finding), PIECES_OF_A_STRIP

    def read(self, record: Record) -> Recording:
        return Recording((self._made[record.name] or _NOTHING)[0], FS, (str(record.lead),))

    def episodes(self, record: Record, duration: float) -> list[Episode]:
        return (self._made[record.name] or _NOTHING)[1]

    def identity(self) -> dict[str, Any]:
        return {"version": VERSION}

    def _remake(self, rng: Generator, marked: Marked, name: str) -> _Made | None:
        foci = self._made.foci
        if not foci:
            return None
        real = marked.stretch(rng, 2 * PIECE_BEATS)
        waves = normal_waves(real.x, real.beats, real.labels)
        if not waves:
            return None
        rhythm = rng.choice(list(PLANS), p=[share for share, _ in PLANS.values()])
        focus = foci[rng.integers(len(foci))]
        piece = Piece(*splice(rng, plan(rng, PIECE_BEATS, rhythm), waves, focus))
        piece = finished(rng, piece, MOTION, mistakes=False)
        return piece.x, planned_episodes(piece, PLANS[rhythm][1])


def planned_episodes(piece: Piece, allowed: tuple[str, ...]) -> list[Episode]:
    """`allowed` throughout, but for runs of V beats. Their edges and slow runs stay unknown."""
    times, episodes, reached = (piece.beats / FS).tolist(), [], 0.0
    for first, stop in runs(piece.labels == "V").tolist():
        if stop - first >= MIN_RUN_BEATS:
            start, end = times[first], times[stop - 1]
            episodes.append(Episode(reached, start - DOUBTFUL_MARGIN_SECONDS[0], allowed))
            if end - start < MAX_SURE_VT_RR_SECONDS * (stop - first - 1):
                before, after = RUN_MARGIN_SECONDS
                episodes.append(Episode(max(start - before, 0), end + after, (VENTRICULAR,)))
            reached = end + DOUBTFUL_MARGIN_SECONDS[1]
    episodes.append(Episode(reached, len(piece.x) / FS, allowed))
    return [episode for episode in episodes if episode.stop > episode.start]
