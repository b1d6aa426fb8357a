"""Which examples train, validate and test. Every draw comes from the seed."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ecgzoo.databases.base import Record
from ecgzoo.errors import EcgzooError

Indices = NDArray[np.int64]
Split = dict[str, Indices]
"""Indices under each of `PARTS`."""

PARTS = ("train", "val", "test")
TEST_SHARE = 0.25  # of the patients, where a database has no standard split; our choice
VAL_SHARE = 0.15  # of the patients who may train; our choice
PAPER_TEST_SHARE = 0.3  # of each class, as in the SPP-net and Hrankgram papers
PAPER_VAL_SHARE = 0.07  # a tenth of those papers' training share


def by_patient(records: Sequence[Record], rng: np.random.Generator) -> Split:
    """Records in their standard parts. A part that is not given is drawn, class by class."""
    given = {record.part for record in records}
    wanted = {"test": TEST_SHARE, "val": VAL_SHARE}
    shares = {part: share for part, share in wanted.items() if part not in given}
    placed = {record.patient: record.part for record in records if record.part in PARTS}
    # Training patients may validate, and may test only if there is nobody else.
    open_parts = (None, "train") if "test" in given or None not in given else (None,)
    free = [r for r in records if r.part != "unused" and placed.get(r.patient) in open_parts]
    drawn = _draw_patients(free, shares, rng)

    def part_of(record: Record) -> str | None:
        if record.part == "unused":
            return "unused"
        return drawn.get(record.patient) or record.part or placed[record.patient]

    parts = np.array([part_of(record) for record in records])
    return {part: np.flatnonzero(parts == part) for part in PARTS}


def by_folds(records: Sequence[Record], folds: int, fold: int, rng: np.random.Generator) -> Split:
    """Deal patients into folds, class by class. One fold tests, and some others validate.

    Args:
        records: All records.
        folds: The number of folds.
        fold: The one that tests, counted from 0.
        rng: Makes the random choices.
    """
    used = [record for record in records if record.part != "unused"]
    dealt = [
        members[place] for members in _strata(used, 1) for place in rng.permutation(len(members))
    ]
    if len(dealt) < folds:
        raise EcgzooError(f"data.folds={folds} is more than the {len(dealt)} patients; lower it")
    parts = dict.fromkeys(dealt[fold::folds], "test")
    parts |= _draw_patients([r for r in used if r.patient not in parts], {"val": VAL_SHARE}, rng)
    placed = np.array([parts[r.patient] if r.part != "unused" else "unused" for r in records])
    return {part: np.flatnonzero(placed == part) for part in PARTS}


def _strata(records: Sequence[Record], too_few: int) -> list[list[str]]:
    """Patients by their rarest label. Labels of `too_few` patients or fewer count as none."""
    labels: dict[str, set[str]] = defaultdict(set)
    for record in records:
        labels[record.patient].update(record.labels)
    frequency = Counter(label for found in labels.values() for label in found)
    strata = defaultdict(list)
    for patient, found in sorted(labels.items()):
        rarest = min(found, key=lambda label: (frequency[label], label), default="")
        strata[rarest if frequency[rarest] > too_few else ""].append(patient)
    return [members for _, members in sorted(strata.items())]


def _draw_patients(
    records: Sequence[Record], shares: Mapping[str, float], rng: np.random.Generator
) -> dict[str, str]:
    drawn = {}
    for members in _strata(records, len(shares)):
        waiting = [members[place] for place in rng.permutation(len(members))]
        for part, share in shares.items():
            wanted = max(1, round(share * len(members)))
            for _ in range(min(wanted, len(waiting) - 1)):  # At least one patient trains.
                drawn[waiting.pop()] = part
        drawn.update(dict.fromkeys(waiting, "train"))
    return drawn


def at_random(classes: Indices, rng: np.random.Generator) -> Split:
    """The papers' 70/30 within each class, blind to patients. A tenth of the 70 validates."""
    sizes: dict[str, dict[int, int]] = {part: {} for part in PARTS}
    for label, count in Counter(classes.tolist()).items():
        test, val = round(PAPER_TEST_SHARE * count), round(PAPER_VAL_SHARE * count)
        if count > 2:
            val = max(val, 1)
        for part, size in zip(PARTS, (count - val - test, val, test), strict=True):
            sizes[part][label] = size
    return by_counts(classes, sizes, rng)


def by_counts(
    classes: Indices, sizes: Mapping[str, Mapping[int, int]], rng: np.random.Generator
) -> Split:
    """So many of each class in each part, blind to patients.

    Args:
        classes: The class of each example.
        sizes: For each part, how many of each class it gets.
        rng: Makes the random choices.
    """
    chosen: dict[str, list[Indices]] = {part: [] for part in PARTS}
    for label in np.unique(classes):
        members = rng.permutation(np.flatnonzero(classes == label))
        ends = np.cumsum([sizes[part].get(label, 0) for part in PARTS])
        for part, piece in zip(PARTS, np.split(members, ends), strict=False):
            chosen[part].append(piece)
    return {part: np.sort(np.concatenate(pieces)) for part, pieces in chosen.items()}


def thinned(
    indices: Indices, classes: Indices, limits: Mapping[int, int], rng: np.random.Generator
) -> Indices:
    """`indices` with some of the commonest classes left out.

    Args:
        indices: Places in `classes`.
        classes: The class of each example.
        limits: The most examples to keep of each class.
        rng: Makes the random choices.
    """
    keep = np.ones(len(indices), dtype=bool)
    for label, limit in limits.items():
        keep[rng.permutation(np.flatnonzero(classes[indices] == label))[limit:]] = False
    return indices[keep]


def assert_patients_apart(patients: Mapping[str, set[str]]) -> None:
    """Raise if two of the parts share a patient."""
    for first, second in (("train", "val"), ("train", "test"), ("val", "test")):
        both = patients[first] & patients[second]
        if both:
            raise EcgzooError(
                f"patient {min(both)} is in both {first} and {second}; data.split=patients needs "
                "all of a patient's records in one part"
            )
