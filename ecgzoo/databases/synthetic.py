"""Simulated patients: every model trains on them in seconds, with nothing to download."""

import math
from typing import Any, NamedTuple

from ecgzoo.annotations import Annotations
from ecgzoo.databases.base import Catalogue, Database, Need, Part, Record
from ecgzoo.databases.ptbxl_tables import SUPERCLASSES
from ecgzoo.episodes import RHYTHMS, Episode
from ecgzoo.errors import EcgzooError
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.recording import Recording
from ecgzoo.signal.wave_marks import Marks
from ecgzoo.simulation.rhythms import simulate_rhythms
from ecgzoo.simulation.simulator import VERSION, Simulation, simulate

NOTE = "The data is simulated: these figures prove the plumbing, not the quality of a model."
LEFT_BLOCK = "left_bundle_branch_block"
RIGHT_BLOCK = "right_bundle_branch_block"


class Size(NamedTuple):
    """How much is simulated by default: `seconds` of each patient, at `fs` hertz."""

    patients: int
    seconds: float
    fs: float
    leads: tuple[str, ...]


class Kind(NamedTuple):
    """A kind of patient."""

    conditions: tuple[str, ...]
    labels: tuple[str, ...] = ()


# Our choice for each need: little enough to train on in seconds.
SIZES = {
    "beats": Size(24, 120, 360, ("II", "V1")),
    "labels": Size(240, 10, 500, TWELVE_LEADS),
    "rhythms": Size(24, 120, 250, ("II", "V1")),
    "waves": Size(24, 30, 250, ("II", "V1")),
}
BEAT_KINDS = (
    Kind(("supraventricular", "ventricular")),
    Kind(("paced", "ventricular")),
    Kind((LEFT_BLOCK, "supraventricular")),
    Kind((RIGHT_BLOCK, "ventricular")),
    Kind(("supraventricular", "ventricular")),
)
SUPERCLASS_KINDS = (
    Kind(("normal",), ("NORM",)),
    Kind(("infarction",), ("MI",)),
    Kind(("st_t_change",), ("STTC",)),
    Kind((LEFT_BLOCK,), ("CD",)),
    Kind(("hypertrophy",), ("HYP",)),
    Kind(("normal",), ("NORM",)),
    Kind(("infarction", RIGHT_BLOCK), ("MI", "CD")),
    Kind(("st_t_change", "hypertrophy"), ("STTC", "HYP")),
)
LABEL_KINDS = {
    "normal_abnormal": tuple(
        kind
        for disease in ("infarction", "st_t_change", LEFT_BLOCK, "hypertrophy")
        for kind in (Kind(("normal",), ("normal",)), Kind((disease,), ("abnormal",)))
    ),
    "infarction": tuple(Kind((name,), (name,)) for name in ("normal", "infarction")),
    "rhythms": tuple(
        Kind((name,), (name,)) for name in ("normal", "supraventricular", "atrial_fibrillation")
    ),
    "superclass": SUPERCLASS_KINDS,
    "superclass_all": SUPERCLASS_KINDS,
}
PART_CYCLE: tuple[Part, ...] = ("train", "val", "test", "train", "train", "train")


class Synthetic(Database):
    """Simulated patients.

    Args:
        labels: The classes for models of whole records: a key of `LABEL_KINDS`.
        patients: How many are simulated. By default, what suits the model's need.
        seconds: The length of each recording, with a default likewise.
        seed: Picks other patients.
    """

    name = "synthetic"
    offers = tuple(SIZES)
    leads = TWELVE_LEADS

    def __init__(
        self,
        labels: str = "rhythms",
        patients: int | None = None,
        seconds: float | None = None,
        seed: int = 0,
    ) -> None:
        if not isinstance(labels, str) or labels not in LABEL_KINDS:
            raise EcgzooError(
                f"data=synthetic has no labels {labels}; set data.labels to one of "
                f"{', '.join(LABEL_KINDS)}"
            )
        if patients is not None and not (type(patients) is int and patients >= 3):
            raise EcgzooError(f"data.patients={patients} must be a whole number, 3 or more")
        if seconds is not None and not (
            isinstance(seconds, int | float) and 2 <= seconds < math.inf
        ):
            raise EcgzooError(f"data.seconds={seconds} must be a number, 2 or more")
        if not (type(seed) is int and seed >= 0):
            raise EcgzooError(f"data.seed={seed} must be a whole number, 0 or more")
        self.labels, self.patients, self.seconds, self.seed = labels, patients, seconds, seed

    def catalogue(self, need: Need) -> Catalogue:
        kinds = self._kinds(need)
        classes = tuple(dict.fromkeys(label for kind in kinds for label in kind.labels))
        count = self.patients or SIZES[need].patients
        if count < 3 * len(classes):
            raise EcgzooError(
                f"data.patients={count} cannot put each of {len(classes)} classes in train, val "
                f"and test; use {3 * len(classes)} or more"
            )
        records = []
        for number in range(count):
            name, (kind, part) = f"{need}-{number:04d}", _place(number, kinds)
            records.append(Record(name, name, labels=kind.labels, lead="II", part=part))
        return Catalogue(
            tuple(records),
            classes=classes,
            multilabel=any(len(kind.labels) > 1 for kind in kinds),
            descriptions={name: SUPERCLASSES[name] for name in classes if name in SUPERCLASSES},
            notes=(NOTE,),
        )

    def read(self, record: Record) -> Recording:
        return self._simulate(record).recording

    def annotations(self, record: Record) -> Annotations:
        return self._simulate(record).annotations

    def episodes(self, record: Record, duration: float) -> list[Episode]:
        """The rhythms that the patient goes through."""
        return list(self._simulate(record).episodes)

    def waves(self, record: Record, lead: str) -> Marks:
        """The simulated boundaries, which all leads share."""
        return self._simulate(record).waves

    def identity(self) -> dict[str, Any]:
        options = ("labels", "patients", "seconds", "seed")
        return {"simulator": VERSION} | {name: getattr(self, name) for name in options}

    def _kinds(self, need: str) -> tuple[Kind, ...]:
        return LABEL_KINDS[self.labels] if need == "labels" else BEAT_KINDS

    def _simulate(self, record: Record) -> Simulation:
        need, number = record.name.split("-")
        size, (kind, _) = SIZES[need], _place(int(number), self._kinds(need))
        seconds, seed = self.seconds or size.seconds, (self.seed << 32) + int(number)
        if need == "rhythms":
            turn = int(number) % len(RHYTHMS)
            course = [(name, seconds / len(RHYTHMS)) for name in RHYTHMS[turn:] + RHYTHMS[:turn]]
            return simulate_rhythms(course, size.fs, seed=seed, leads=size.leads)
        return simulate(seconds, size.fs, seed=seed, leads=size.leads, condition=kind.conditions)


def _place(number: int, kinds: tuple[Kind, ...]) -> tuple[Kind, Part]:
    """Give a patient's kind and part. The first come in threes, to fill all parts early."""
    if number < 3 * len(kinds):
        return kinds[number // 3], PART_CYCLE[number % 3]
    return kinds[number % len(kinds)], PART_CYCLE[number // len(kinds) % len(PART_CYCLE)]
