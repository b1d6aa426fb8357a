"""Which short ECGs of PTB-XL and challenge-2017 are remade into training pieces, and how."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ecgzoo.databases.base import Record
from ecgzoo.simulation.remaking.marking import Finding

SPLICED = True
RECORDED = False
SINUS_STATEMENTS = {"SR", "SBRAD", "STACH", "SARRH"}
# With any of these statements of PTB-XL, a rule cannot tell the beats' classes.
DOUBTFUL = {"PACE", "SVARR", "SVTAC", "PSVT", "AFLT", "2AVB", "3AVB", "PRC(S)"}
FINDINGS_OF_STATEMENTS: dict[str, Finding] = {
    "PVC": "ventricular",
    "PAC": "atrial",
    "AFIB": "fibrillation",
}


class _Kind(NamedTuple):
    labels: set[str]
    recipes: tuple[bool, ...]


# A record is of the first kind that it has a label of. Each recipe gives a piece in a random lead.
STRIP_KINDS = (
    _Kind({"PVC"}, (RECORDED, RECORDED, RECORDED)),
    _Kind({"PAC"}, (RECORDED, RECORDED, RECORDED)),
    _Kind({"AFIB"}, (RECORDED,)),
    _Kind({"CLBBB", "CRBBB", "WPW"}, (SPLICED, RECORDED)),
    _Kind({"SARRH"}, (SPLICED, RECORDED, RECORDED)),
    _Kind({"STACH"}, (RECORDED,)),
    _Kind({"NORM"}, (SPLICED,)),
    _Kind(SINUS_STATEMENTS, (SPLICED,)),
    _Kind({"normal"}, (RECORDED, RECORDED)),
)


def _finding(labels: set[str]) -> Finding | None:
    found = [finding for label, finding in FINDINGS_OF_STATEMENTS.items() if label in labels]
    if labels & DOUBTFUL or len(found) > 1:
        return None
    if found:
        return found[0]
    return None if labels & {"BIGU", "TRIGU"} else "sinus"


def chosen_strips(
    records: Sequence[Record], most: int
) -> Iterator[tuple[Record, Finding, tuple[bool, ...]]]:
    """The first `most` training records of each kind, with what they show.

    Each comes with a flag for each piece to make of it: spliced into a new rhythm, or as recorded.
    """
    taken: Counter[int] = Counter()
    for record in records:
        labels = set(record.labels)
        number = next((n for n, kind in enumerate(STRIP_KINDS) if labels & kind.labels), None)
        finding = _finding(labels)
        if record.part == "train" and finding and number is not None and taken[number] < most:
            taken[number] += 1
            yield record, finding, STRIP_KINDS[number].recipes
