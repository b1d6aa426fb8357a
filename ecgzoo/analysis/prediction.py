"""What models made of one recording. Times are seconds from its start."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgzoo.annotations import AAMI_SYMBOLS
from ecgzoo.pretrained.card import Card
from ecgzoo.recording import RecordingLike
from ecgzoo.spans import Span, Stretch, seconds_in

DECIMALS = 4  # in JSON: a tenth of a millisecond, or of a microvolt
ALSO_DOES = {"marks": ("detection",), "beats_and_rhythm": ("beats", "rhythm")}
"""The further tasks that a model of each of these tasks does."""
# With less than this share readable, and less than these seconds, no rate is given; our choice.
MIN_READABLE_SHARE = 0.25
MIN_READABLE_SECONDS = 120


class Beat(NamedTuple):
    """`label` is an AAMI class. `rr` is the time since the last beat, if that is sure."""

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


class Event(NamedTuple):
    """Something that happened between two beats, or between a beat and an end of the recording.

    `kind` is `complete_block`, `second_degree_block`, `pause`, `ventricular_run` or
    `supraventricular_run`.
    """

    start: float
    stop: float
    kind: str


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """What a reader would measure with callipers. None stands for what cannot be measured.

    Rates are beats a minute, `longest_rr` is in seconds, `axis` is in degrees, and all the others
    are in milliseconds. `sdnn` and `rmssd` come from intervals between sinus beats alone.
    """

    heart_rate: float | None = None
    min_heart_rate: float | None = None
    max_heart_rate: float | None = None
    longest_rr: float | None = None
    sdnn: float | None = None
    rmssd: float | None = None
    pr: float | None = None
    qrs: float | None = None
    qt: float | None = None
    qtc: float | None = None
    axis: float | None = None
    p_axis: float | None = None
    t_axis: float | None = None
    atrial_rate: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class MedianBeat:
    """The dominant beat that the intervals were measured on: leads x samples, in millivolts.

    `boundaries` has those of `p_onset`, `p_offset`, `qrs_onset`, `qrs_offset` and `t_offset` that
    could be told, in seconds from the first sample. `beats` counts the beats in the median.
    """

    signal: NDArray[np.float32]
    fs: float
    leads: tuple[str, ...]
    beats: int
    boundaries: dict[str, float]
    stretch: Stretch = (0.0, 0.0)
    """The part of the recording that the beats come from."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Prediction:
    """One reading of a recording. Times are seconds from its start, and `fs` is in hertz."""

    fs: float
    leads: tuple[str, ...]
    duration: float
    lead: str
    """The lead that is shown, and whose peaks give the `beats` their samples."""
    cards: tuple[Card, ...]
    """Of the models that ran."""
    beats: list[Beat] = field(default_factory=list)
    findings: dict[str, float] = field(default_factory=dict)
    """The probability of every label of a record classifier, called or not."""
    present: list[Finding] = field(default_factory=list)
    """The findings that are called."""
    unusable: list[Stretch] = field(default_factory=list)
    """Where the leads are all missing, flat, in noise or without beats."""
    warnings: list[str] = field(default_factory=list)
    rhythm: list[Span] = field(default_factory=list)
    """Spans that cover the recording: sinus, af, ventricular, paced, other or noise."""
    events: list[Event] = field(default_factory=list)
    measurements: Measurements = field(default_factory=Measurements)
    median_beat: MedianBeat | None = None
    withheld: str | None = None
    """Why no finding is called, and what to do. `findings` still has the probabilities."""
    findings_along_time: list[Span] = field(default_factory=list)
    """In a long recording, the stretches in which each finding is called."""
    source: str | None = None
    """The file that the recording came from, where that is known."""
    grounds: dict[str, str] = field(default_factory=dict)
    """For each finding that a measurement or the rhythm decided, what it rests on."""
    estimates: dict[str, float] = field(default_factory=dict)
    """A regression model's estimate of each quantity, such as age."""
    amplitudes: dict[str, dict[str, float | None]] = field(default_factory=dict)
    """For each lead of the median beat, the signed mV of p, q, r, s, j, st and t."""
    leads_read: tuple[str, ...] = ()
    """The leads that the record classifier read."""
    finding_leads: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each finding that is present, the leads that it rests on."""
    p_waves: list[float] = field(default_factory=list)
    """The time of the middle of each P wave, conducted or not."""

    @cached_property
    def heart_rate(self) -> float | None:
        """Mean beats per minute, if there is an RR interval to tell by."""
        intervals = [beat.rr for beat in self.beats if beat.rr]
        return 60 * len(intervals) / sum(intervals) if intervals and not self.mostly_noise else None

    @cached_property
    def beat_counts(self) -> dict[str, int]:
        """Of the classes that occur, in the order N, S, V, F, Q."""
        counts = Counter(beat.label for beat in self.beats)
        return {label: counts[label] for label in AAMI_SYMBOLS if label in counts}

    @property
    def unusable_seconds(self) -> float:
        """The length of all `unusable` stretches."""
        return seconds_in(self.unusable)

    @property
    def mostly_noise(self) -> bool:
        """Whether so little is readable that the recording may be no ECG at all."""
        readable = self.duration - self.unusable_seconds
        return readable <= min(MIN_READABLE_SHARE * self.duration, MIN_READABLE_SECONDS)

    def card_for(self, task: str) -> Card | None:
        """Look up which model did a task.

        Args:
            task: Such as "detection", "beats", "rhythm" or "records".

        Returns:
            The model's card, or None if no model did that.
        """
        doing = (card for card in self.cards if task in (card.task, *ALSO_DOES.get(card.task, ())))
        return next(doing, None)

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
            "p_waves": [round(time, DECIMALS) for time in self.p_waves],
            "rhythm": [_rounded(span._asdict()) for span in self.rhythm],
            "events": [_rounded(event._asdict()) for event in self.events],
            "unusable": [[round(time, DECIMALS) for time in pair] for pair in self.unusable],
            "measurements": _rounded(asdict(self.measurements)),
            "present": [finding.label for finding in self.present],
            "grounds": dict(self.grounds),
            "amplitudes": {lead: _rounded(waves) for lead, waves in self.amplitudes.items()},
            "leads_read": list(self.leads_read),
            "finding_leads": {label: list(leads) for label, leads in self.finding_leads.items()},
            "estimates": _rounded(self.estimates),
            "withheld": self.withheld,
            "findings_along_time": [_rounded(span._asdict()) for span in self.findings_along_time],
        }

    def __repr__(self) -> str:
        present = [finding.label for finding in self.present]
        return (
            f"<Prediction: beats {self.beat_counts}, present {present}, warnings {self.warnings}>"
        )


def empty_prediction(recording: RecordingLike, lead: str) -> Prediction:
    """A prediction that says nothing yet, with `lead` as its main lead."""
    return Prediction(
        fs=recording.fs, leads=recording.leads, duration=recording.duration, lead=lead, cards=()
    )


def _rounded(values: dict[str, Any]) -> dict[str, Any]:
    return {k: round(v, DECIMALS) if isinstance(v, float) else v for k, v in values.items()}
