"""The input of the beat network: each beat that a marking network found, in every lead.

It lives here, and not among the inputs, because making its examples runs that other network.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgzoo.annotations import AAMI_SYMBOLS
from ecgzoo.databases.base import Catalogue, Database, Record
from ecgzoo.databases.references import reference_of
from ecgzoo.episodes import DESCRIPTIONS, NOISE, RHYTHMS
from ecgzoo.inputs.base import IGNORED, INPUTS, Array, Example, Input
from ecgzoo.inputs.beat_sequence import FIRST_INTERVALS, LONE_BEAT_INTERVAL, qrs_centres_by_lead
from ecgzoo.inputs.lead_set import (
    BLOCKED_P_OUTPUT,
    MARKS,
    P_OUTPUT,
    QRS_OUTPUT,
    VENTRICULAR_BEAT_OUTPUT,
    piece_kind,
    source_of,
)
from ecgzoo.inputs.rhythm_lead import UNKNOWN, mask_of
from ecgzoo.networks.beat_net import FEATURES, WIDTH
from ecgzoo.pretrained.folding import inference_twin
from ecgzoo.pretrained.marking import Marks, mark, sigmoid
from ecgzoo.pretrained.sources import MARKER, locate
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.reference import Reference
from ecgzoo.scoring.ec57 import match
from ecgzoo.signal.gaps import SHORTEST_GAP_SECONDS, bridge_gaps
from ecgzoo.signal.resampling import resample
from ecgzoo.signal.rhythm_smoothing import running_mean
from ecgzoo.simulation.remaking.artefacts import noise
from ecgzoo.simulation.remaking.draws import FS
from ecgzoo.spans import Stretch, covered

ARTEFACT = "artefact"
CLASSES = (*AAMI_SYMBOLS, ARTEFACT)
"""The outputs that come before the rhythms. Q is a paced beat, and an artefact is no beat."""
CLASS_ROW, RHYTHM_ROW, RUN_ROW = range(3)

# All are our choices, and `beat_net` trained with them.
PR_SECONDS = (0.06, 0.5)  # in which a beat's own P wave is sought, from middle to middle
WHOLE_SECONDS = 0.15  # either side of a beat, which a lead must have to show it
MATCH_SECONDS = 0.15  # between a detection and its reference beat, as in EC57
LEADS_IN_AN_EXAMPLE = 2  # as a Holter has; the network takes any number
BEATS_IN_A_PIECE = 96  # of a long record, so that its rare beats can be drawn more often
SHORTEST_HOLTER_SECONDS = 1000  # from which a record is long enough for several copies
COPIES_OF_A_HOLTER = 4  # each in other leads and other noise
UNCOMMON_LABELS = {"PACE", "PAC", "PVC", "AFIB", "SVTAC", "PSVT", "false_alarm"}
MAX_MOTION_NOISE = 1.0  # deviation of added noise, as a share of the QRS height
MIN_UNREADABLE_NOISE = 0.25  # from this deviation in every lead, a reader may give up


@INPUTS.register("marked_beats")
@dataclass(frozen=True, kw_only=True)
class MarkedBeats(Input):
    """A column for each beat: its interval, what the marks say of it, and its shape in each lead.

    Attributes:
        marker: The model that finds the beats of the training examples.
    """

    task = "beats_and_rhythm"
    need, need_in_words = "rhythms", "annotated rhythms"
    dense = True
    targets_per_step = 3
    labels = (*CLASSES, *RHYTHMS)
    marker: str = MARKER

    @property
    def shape(self) -> tuple[int, ...]:
        return (FEATURES + LEADS_IN_AN_EXAMPLE * WIDTH, 0)

    def encode(self, marks: Marks, lost: Sequence[Stretch] = ()) -> Array:
        """Prepare the beats that the marker found.

        Args:
            marks: What the marker found, with at least one beat.
            lost: Stretches without a signal, in seconds. An interval that spans one counts as a
                usual one.

        Returns:
            (`FEATURES` + leads * `WIDTH`) x beats. A beat's shape is all zeros in a lead that
            does not show it.
        """
        times = marks.beats
        rr = np.diff(times)
        # The first interval is unknown. A usual one makes the beat neither early nor late.
        rr = np.append(np.median(rr[:FIRST_INTERVALS]) if len(rr) else LONE_BEAT_INTERVAL, rr)
        rr[1:][covered(lost, times[:-1], times[1:]) > 0] = np.median(rr)
        said = np.tanh(marks.at(times) / 6).T
        rows = [rr, *_atrial_features(marks, rr), said[QRS_OUTPUT], said[VENTRICULAR_BEAT_OUTPUT]]
        shapes = _shapes(marks.leads, marks.fs, times)
        for shape, gaps in zip(shapes, marks.missing, strict=False):
            if gaps:
                lacking = covered(gaps, times - WHOLE_SECONDS, times + WHOLE_SECONDS)
                shape[:, lacking > SHORTEST_GAP_SECONDS] = 0
        return np.vstack([*rows, said[len(MARKS) :], *shapes], dtype=np.float32)

    def catalogue(self, database: Database) -> Catalogue:
        return replace(
            super().catalogue(database),
            classes=self.labels,
            multilabel=False,
            descriptions=DESCRIPTIONS,
            label_sets={},
        )

    def examples(self, database: Database, record: Record, every_lead: bool) -> Iterator[Example]:
        """The marked beats of one record.

        Args:
            database: The source of the record.
            record: One of its records.
            every_lead: Whether to add copies in other leads and in noise.

        Yields:
            Runs of beats, with the targets of each.
        """
        recording = database.read(record)
        reference = reference_of(database, record, recording)
        rng = np.random.default_rng(zlib.crc32(record.name.encode()))
        source = source_of(database, record)
        signal = resample(bridge_gaps(recording.signal), recording.fs, self.fs)
        copies = _copies(record, reference, recording.duration) if every_lead else 1
        for number in range(copies):
            order = rng.permutation(len(signal)) if len(signal) > 2 else np.arange(len(signal))
            leads, strength = signal[order[:LEADS_IN_AN_EXAMPLE]], np.zeros(signal.shape[1])
            if every_lead and (number or (source == "respliced" and rng.random() < 0.8)):
                leads, strength = _varied(rng, signal, self.fs)
            marks = mark(_marker(self.marker), leads, self.fs)
            if len(marks.beats) < 2:
                continue
            x = self.encode(marks)
            if len(leads) == 1:  # Pooling a lead with itself gives that lead.
                x = np.vstack([x, x[FEATURES:]])
            y = _targets(
                marks.beats,
                reference,
                strength.take((marks.beats * self.fs).astype(int), mode="clip"),
            )
            for stop in range(len(y), 0, -BEATS_IN_A_PIECE):
                piece = slice(max(0, stop - BEATS_IN_A_PIECE), stop)
                if piece.start == 0 and stop < min(len(y), BEATS_IN_A_PIECE // 2):
                    break
                kind = _kind(y[piece], record)
                if kind:
                    group, times = f"{source}_{kind}", marks.beats[piece]
                    yield Example(x[:, piece], y[piece], 0, not number, group=group, times=times)


@cache
def _marker(name: str) -> StoredModel:
    model = StoredModel.from_folder(locate(name))
    return replace(model, network=inference_twin(model.network))


def _shapes(leads: Array, fs: float, times: np.ndarray) -> Array:
    """Leads x `WIDTH` x beats, each centred on the steep part of its complex in that lead."""
    centres = qrs_centres_by_lead(leads, fs, times * fs)[..., None]
    whole = np.floor(centres).astype(np.int64)
    places = (whole + np.arange(-WIDTH // 2, WIDTH // 2 + 1)).clip(0, leads.shape[1] - 1)
    rows = leads.take(places + leads.shape[1] * np.arange(len(leads))[:, None, None])
    shapes: Array = rows[..., :-1] + np.diff(rows) * (centres - whole).astype(np.float32)
    return shapes.transpose(0, 2, 1)


def _atrial_features(marks: Marks, rr: np.ndarray) -> list[np.ndarray]:
    """The probability and delay of each beat's P wave, and how many came and were blocked."""
    times = marks.beats
    nearest, farthest = (round(seconds / marks.step) for seconds in PR_SECONDS)
    leads = np.arange(nearest, farthest + 1)
    steps = np.rint(times / marks.step).astype(np.int64)[:, None] - leads
    before = sigmoid(marks.log_odds[:, P_OUTPUT].take(steps, mode="clip"))
    before *= (steps >= 0) & (leads * marks.step < rr[:, None])
    peaks = leads[before.argmax(axis=1), None]
    weights = before * (np.abs(leads - peaks) <= 3) + 1e-6
    pr = times - (weights * steps).sum(axis=1) / weights.sum(axis=1) * marks.step
    said = sigmoid(marks.at(marks.p_waves))
    owners = np.searchsorted(times, marks.p_waves)
    every = np.bincount(owners, said[:, P_OUTPUT], len(times) + 1)[:-1]
    unconducted = said[:, P_OUTPUT] * said[:, BLOCKED_P_OUTPUT]
    blocked = np.bincount(owners, unconducted, len(times) + 1)[:-1]
    return [before.max(axis=1), pr, np.minimum(every, 3), np.minimum(blocked, 2)]


def _copies(record: Record, reference: Reference, duration: float) -> int:
    """More of a record that is long or rare."""
    if record.part != "train":
        return 1
    if duration > SHORTEST_HOLTER_SECONDS or reference.holds_run or "AFLT" in record.labels:
        return COPIES_OF_A_HOLTER
    return 2 if UNCOMMON_LABELS & set(record.labels) else 1


def _varied(rng: Generator, signal: Array, fs: float) -> tuple[Array, np.ndarray]:
    """One or two leads, blended and in noise; and that noise's size in the clearest of them."""
    leads = signal[rng.permutation(len(signal))[: rng.integers(1, LEADS_IN_AN_EXAMPLE + 1)]]
    if len(signal) > 1 and rng.random() < 0.3:
        leads[0] += np.float32(rng.normal(0, 0.7)) * signal[rng.integers(len(signal))] * 0.7
    length, block = leads.shape[1], round(2 * fs)
    heights = np.ptp(leads[:, : length // block * block].reshape(len(leads), -1, block), axis=2)
    # New noise for every minute, so that a long record meets many kinds.
    minute, strengths = 60 * FS, []
    for lead, height in zip(leads, np.median(heights, axis=1), strict=True):
        wanted = round(length * FS / fs) + FS
        parts = [
            noise(rng, min(minute, wanted), MAX_MOTION_NOISE) for _ in range(0, wanted, minute)
        ]
        added = resample(np.concatenate(parts), FS, fs)[:length]
        lead += height * added
        strengths.append(np.sqrt(running_mean(np.square(added), 2 * fs)))
    return leads, np.min(strengths, axis=0)


def _targets(times: np.ndarray, reference: Reference, strength: np.ndarray) -> NDArray[np.int8]:
    """Detections x targets, for detections at `times` in noise of that `strength`."""
    y = np.zeros((len(times), MarkedBeats.targets_per_step), np.int8)
    known = covered(reference.beats_known, times - 0.1, times + 0.1) > 0.19
    y[:, CLASS_ROW] = np.where(known, 1 << CLASSES.index(ARTEFACT), IGNORED)
    true, found = (np.round(1000 * each).astype(np.int64) for each in (reference.beats, times))
    partners = match(true, found, round(1000 * MATCH_SECONDS))
    masks = sum((np.char.find(reference.classes, c) >= 0) << n for n, c in enumerate(AAMI_SYMBOLS))
    y[partners[partners >= 0], CLASS_ROW] = np.asarray(masks)[partners >= 0]
    y[:, RHYTHM_ROW] = UNKNOWN
    for start, stop, rhythms in reference.episodes:
        y[slice(*np.searchsorted(times, [start, stop])), RHYTHM_ROW] = mask_of(rhythms)
    y[strength > MIN_UNREADABLE_NOISE, RHYTHM_ROW] |= mask_of([NOISE])
    if reference.holds_run:
        y[times >= reference.holds_run[0], RUN_ROW] = 1
    return y


def _kind(y: NDArray[np.int8], record: Record) -> str | None:
    classes = y[:, CLASS_ROW]
    ectopic = np.isin(classes, [1 << CLASSES.index(label) for label in "SV"]).any()
    holds_run, has_beats = y[:, RUN_ROW].any(), (classes != IGNORED).any()
    return piece_kind(record, y[:, RHYTHM_ROW], bool(holds_run), bool(ectopic), bool(has_beats))
