"""What models made of one recording. Times are seconds from its start."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from ecgzoo.annotations import AAMI_SYMBOLS
from ecgzoo.pretrained.card import Card

DECIMALS = 4

Stretch = tuple[float, float]


class Beat(NamedTuple):
    """`label` is an AAMI class. `rr` is the time since the last beat, unless a gap lies between."""

    time: float
    sample: int
    label: str
    probability: float
    rr: float | None


class Finding(NamedTuple):
    """A label that the model holds present, and the stretches that drove it, strongest first."""

    label: str
    description: str
    probability: float
    stretches: list[Stretch]


@dataclass(frozen=True, kw_only=True, repr=False)
class Prediction:
    fs: float
    leads: tuple[str, ...]
    duration: float
    lead: str
    """The lead that `beats` and `unusable` are about."""
    cards: tuple[Card, ...]
    """Of the models that ran."""
    beats: list[Beat] = field(default_factory=list)
    findings: dict[str, float] = field(default_factory=dict)
    """The probability of every label of a record classifier."""
    present: list[Finding] = field(default_factory=list)
    unusable: list[Stretch] = field(default_factory=list)
    """Where the lead is missing, flat or without beats."""
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def heart_rate(self) -> float | None:
        """Mean beats per minute, if there is an RR interval to tell by."""
        intervals = [beat.rr for beat in self.beats if beat.rr]
        return 60 * len(intervals) / sum(intervals) if intervals else None

    @cached_property
    def beat_counts(self) -> dict[str, int]:
        """Of the classes that occur, in the order N, S, V, F, Q."""
        counts = Counter(beat.label for beat in self.beats)
        return {label: counts[label] for label in AAMI_SYMBOLS if label in counts}

    @property
    def unusable_seconds(self) -> float:
        return sum(stop - start for start, stop in self.unusable)

    def card_for(self, task: str) -> Card | None:
        """The card of the model that did `task`: detection, beats or records."""
        return next((card for card in self.cards if card.task == task), None)

    def as_dict(self) -> dict[str, Any]:
        """What `ecgzoo predict --json` prints, without `file`."""
        return {
            "fs": self.fs,
            "leads": list(self.leads),
            "beats": [
                {
                    "time": round(beat.time, DECIMALS),
                    "label": beat.label,
                    "probability": round(beat.probability, DECIMALS),
                }
                for beat in self.beats
            ],
            "findings": {label: round(value, DECIMALS) for label, value in self.findings.items()},
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        present = [finding.label for finding in self.present]
        return (
            f"<Prediction: beats {self.beat_counts}, present {present}, warnings {self.warnings}>"
        )
