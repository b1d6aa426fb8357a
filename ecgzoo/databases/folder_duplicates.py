"""Keep recordings that hold the same signal on one side of every split."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecgzoo.databases.base import Record
from ecgzoo.recording import Recording

PARTS_BY_PRECEDENCE = ("test", "val", "train")  # A duplicate is dropped from training first.


def signal_digest(recording: Recording) -> bytes | None:
    """Hash a recording's samples. A flat one gives None, since any patient may have it."""
    signal = np.nan_to_num(recording.signal)
    if not np.ptp(signal, axis=1).any():
        return None
    return hashlib.sha256(signal.tobytes()).digest()


def join_duplicates(
    records: Sequence[Record], digests: Sequence[bytes | None]
) -> tuple[list[Record], list[str]]:
    """Make one patient of all who share a signal.

    If the table puts them in different parts, only their records in the most held-out part stay.

    Args:
        records: Each with the patient and part that the table gives it.
        digests: The `signal_digest` of each.

    Returns:
        The records that stay, and notes.
    """
    joined_to: dict[str, str] = {}

    def final(patient: str) -> str:
        while patient in joined_to:
            patient = joined_to[patient]
        return patient

    notes, first_with = [], dict[bytes, Record]()
    for record, digest in zip(records, digests, strict=True):
        first = record if digest is None else first_with.setdefault(digest, record)
        if first.patient != record.patient:
            differ = (set(first.labels), first.values) != (set(record.labels), record.values)
            notes.append(
                f"{first.name} and {record.name} hold the same signal"
                f"{' with different labels' if differ else ''}, so count as one patient."
            )
        kept, other = sorted((final(first.patient), final(record.patient)))
        if kept != other:
            joined_to[other] = kept

    parts = defaultdict(set)
    for record in records:
        parts[final(record.patient)].add(record.part)
    staying, dropped = [], []
    for record in records:
        patient = final(record.patient)
        part = next((part for part in PARTS_BY_PRECEDENCE if part in parts[patient]), None)
        if record.part in (None, part):
            staying.append(replace(record, patient=patient))
        else:
            dropped.append(f"{record.name} is unused, since its patient has a duplicate in {part}.")
    return staying, [*dropped, *notes]
