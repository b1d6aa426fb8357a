"""Twelve-lead ECGs whose class is the way that their limb cables were put on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgzoo.databases.base import Catalogue, Database, Record
from ecgzoo.inputs.base import INPUTS, Array, Example
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.signal.resampling import resample
from ecgzoo.signal.wiring import WIRINGS, rewired

DESCRIPTIONS = {
    "correct": "limb cables in their places",
    "arms": "arm cables swapped",
    "right_arm_left_leg": "right arm and left leg cables swapped",
    "left_arm_left_leg": "left arm and left leg cables swapped",
    "clockwise": "three limb cables swapped clockwise",
    "anticlockwise": "three limb cables swapped anticlockwise",
}
# Our choices. `cable_net` trained with them, and with a baseline half a sample off centre.
BASELINE_SECONDS = 0.6  # the running mean that is taken out
LARGEST_LEAD = 3.0  # times the median lead's deviation, to which a larger lead is scaled down
LIMIT = 8.0  # in the same unit, at which samples are clipped


@INPUTS.register("rewired_windows")
@dataclass(frozen=True, kw_only=True)
class RewiredWindows(RecordInput):
    """`leads` without their wander and their common gain. They start with I and II.

    A database's own labels are set aside: its records take the six wirings in turn.
    """

    leads: Sequence[str]

    labels = tuple(WIRINGS)

    def __post_init__(self) -> None:
        super().__post_init__()
        if tuple(self.leads or ())[:2] != ("I", "II"):
            raise ValueError("leads must start with I and II")

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.leads), self.samples)

    def example(self, window: Array, fs: float) -> Array:
        x = resample(window - window[:, :1], fs, self.fs)[:, : self.samples]
        half, steps = round(BASELINE_SECONDS * self.fs / 2), np.arange(x.shape[1])
        first, last = np.maximum(steps - half, 0), np.minimum(steps + half, x.shape[1] - 1)
        sums = x.cumsum(axis=1)
        x = x - (sums[:, last] - sums[:, first]) / np.maximum(last - first, 1).astype(np.float32)
        sizes = x.std(axis=1, keepdims=True)
        typical = np.sort(sizes[:, 0])[len(sizes) // 2] + np.float32(1e-9)
        x = (x / np.maximum(typical, sizes / LARGEST_LEAD)).clip(-LIMIT, LIMIT)
        # A short record repeats: a mirror would put each P wave after its QRS.
        return np.take(x, np.arange(self.samples), axis=1, mode="wrap")

    def catalogue(self, database: Database) -> Catalogue:
        catalogue, classes = super().catalogue(database), tuple(WIRINGS)
        turns: Counter[str | None] = Counter()
        records = []
        for record in catalogue.records:
            records.append(replace(record, labels=(classes[turns[record.part] % len(classes)],)))
            turns[record.part] += 1
        return Catalogue(
            tuple(records),
            catalogue.missing,
            classes,
            descriptions=DESCRIPTIONS,
            notes=(*catalogue.notes, "Records count as rightly wired, and are rewired in turn."),
        )

    def examples(self, database: Database, record: Record, every_lead: bool) -> Iterator[Example]:
        for example in super().examples(database, record, every_lead):
            yield replace(example, x=rewired(example.x, self.leads, record.labels[0]))
