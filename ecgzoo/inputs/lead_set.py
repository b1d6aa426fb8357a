"""Any number of leads side by side, with the beats, P waves and rhythms of each moment."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgzoo.databases.base import Catalogue, Database, Record
from ecgzoo.databases.references import reference_of
from ecgzoo.episodes import AF, DESCRIPTIONS, NOISE, RHYTHMS, SINUS, VENTRICULAR
from ecgzoo.inputs.base import IGNORED, INPUTS, Array, Example, Input
from ecgzoo.inputs.beat_sequence import qrs_centres
from ecgzoo.inputs.rhythm_lead import RAREST_FIRST, UNKNOWN, mask_of, step_targets
from ecgzoo.reference import Reference
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.levelling import level
from ecgzoo.signal.resampling import resample, resampled_rate
from ecgzoo.spans import Stretch

MARKS = {
    "qrs": "the middle of a QRS complex",
    "p": "the middle of a P wave",
    "ventricular_beat": "a QRS complex there arises in the ventricles",
    "blocked_p": "a P wave there is blocked on its way to the ventricles",
}
"""The outputs that come before the rhythms."""
QRS_OUTPUT, P_OUTPUT, VENTRICULAR_BEAT_OUTPUT, BLOCKED_P_OUTPUT = range(len(MARKS))

# The targets of a step. The last is 1 throughout a piece that has the run of a true alarm.
QRS_ROW, P_ROW, RHYTHM_ROW, RUN_ROW = range(4)
# The values of the first two rows, where 0 is no wave.
USUAL = 1  # a beat from above the ventricles, or a conducted P wave
UNUSUAL = 2  # a ventricular beat, or a blocked P wave
EITHER = 3  # the reference does not say which

# Our choices, with which the bundled `mark_net` trained.
LEADS_IN_AN_EXAMPLE = 3
PIECE_SECONDS = 20.48  # of a long record, so that its rare moments can be drawn more often
MAX_WHOLE_SECONDS = 62  # of a record that is not cut up: the longest handheld ECG
ALARM_PIECE_SECONDS = 12.8  # the last piece of a long record
EXAMPLES_OF_A_RARE_STRIP = 4  # each in other leads


@INPUTS.register("lead_set")
@dataclass(frozen=True, kw_only=True)
class LeadSet(Input):
    """Each lead with its offset, gain and sign taken out, and targets every `stride` samples.

    A network takes any number of such leads. A training example has three.
    """

    task = "marks"
    need, need_in_words = "rhythms", "annotated rhythms"
    dense = True
    targets_per_step = 4
    labels = (*MARKS, *RHYTHMS)
    stride: int = 2

    @property
    def shape(self) -> tuple[int, ...]:
        return (LEADS_IN_AN_EXAMPLE, 0)

    def encode(self, signal: Array, fs: float) -> tuple[Array, float]:
        """Prepare the leads of one recording.

        Args:
            signal: Leads x samples in mV, with NaN where they are missing.
            fs: Their rate in Hz.

        Returns:
            The levelled leads x samples, and their exact rate in hertz.
        """
        leads = resample(bridge_gaps(signal), fs, self.fs)
        return level(leads, self.fs, through_arrests=True), resampled_rate(fs, self.fs)

    def catalogue(self, database: Database) -> Catalogue:
        return replace(
            super().catalogue(database),
            classes=self.labels,
            multilabel=False,
            descriptions=MARKS | DESCRIPTIONS,
            label_sets={},
        )

    def examples(self, database: Database, record: Record, every_lead: bool) -> Iterator[Example]:
        recording = database.read(record)
        reference = reference_of(database, record, recording)
        rng = np.random.default_rng(zlib.crc32(record.name.encode()))
        x, fs = self.encode(recording.signal, recording.fs)
        y = self._targets(x, fs, reference)
        source = source_of(database, record)
        for steps in self._pieces(len(y), fs):
            targets = y[steps].copy()
            if reference.holds_run and steps.stop == len(y):
                targets[:, RUN_ROW] = 1
            qrs, holds_run = targets[:, QRS_ROW], bool(targets[-1, RUN_ROW])
            ectopic, has_beats = UNUSUAL in qrs, bool((qrs != IGNORED).any())
            kind = piece_kind(record, targets[:, RHYTHM_ROW], holds_run, ectopic, has_beats)
            if not kind:
                continue
            piece = x[:, steps.start * self.stride : steps.stop * self.stride]
            group, start = f"{source}_{kind}", steps.start * self.stride / fs
            is_rare = len(x) > LEADS_IN_AN_EXAMPLE and kind not in (SINUS, AF)
            for number in range(EXAMPLES_OF_A_RARE_STRIP if is_rare and every_lead else 1):
                leads = some_leads(rng, piece, LEADS_IN_AN_EXAMPLE)
                yield Example(leads, targets, main_lead=number == 0, group=group, times=start)

    def _pieces(self, steps: int, fs: float) -> Iterator[slice]:
        """Cut a record's steps into pieces, starting from the end, where an alarm's event lies."""
        if steps * self.stride / fs <= MAX_WHOLE_SECONDS:
            yield slice(0, steps)
            return
        size = round(PIECE_SECONDS * self.fs / self.stride)
        last = round(ALARM_PIECE_SECONDS * self.fs / self.stride)
        yield slice(steps - last, steps)
        steps -= last
        yield from (slice(stop - size, stop) for stop in range(steps, size - 1, -size))

    def _targets(self, x: Array, fs: float, reference: Reference) -> NDArray[np.int8]:
        steps, step = x.shape[1] // self.stride, self.stride / fs
        y = np.zeros((steps, self.targets_per_step), np.int8)
        centres = qrs_centres(x, fs, reference.beats * fs) / fs
        may_be_ventricular = np.char.find(reference.classes, "V") >= 0
        origins = np.where(may_be_ventricular | (reference.classes == "F"), EITHER, USUAL)
        origins[reference.classes == "V"] = UNUSUAL
        y[:, QRS_ROW] = _marks(centres, origins, reference.beats_known, steps, step)
        fates = np.where(reference.blocked, UNUSUAL, USUAL)
        y[:, P_ROW] = _marks(reference.p_waves, fates, reference.p_known, steps, step)
        y[:, RHYTHM_ROW] = step_targets(reference.episodes, steps, step)
        return y


def source_of(database: Database, record: Record) -> str:
    """The name of the database that a record comes from, within a combination or not."""
    source, separator, _ = record.patient.partition("/")
    return source if separator else database.name


def some_leads(rng: Generator, x: Array, count: int) -> Array:
    """Some of the leads, at random. Where there are too few, blends fill up.

    Args:
        rng: Makes the random choices.
        x: Leads x samples.
        count: The number of leads to give.
    """
    chosen = x[rng.permutation(len(x))[np.arange(count) % len(x)]]
    if 1 < len(x) < count:
        blends = chosen[len(x) :] + np.float32(rng.normal(0, 0.8)) * chosen[1]
        sizes = [np.abs(each).max(axis=1).mean() + 1e-6 for each in (chosen[: len(x)], blends)]
        chosen[len(x) :] = blends * sizes[0] / sizes[1]
    return chosen


def _marks(
    times: np.ndarray, values: np.ndarray, known: Sequence[Stretch], steps: int, step: float
) -> NDArray[np.int8]:
    row = np.full(steps, IGNORED, np.int8)
    for start, stop in known:
        row[round(start / step) : round(stop / step)] = 0
    places = np.round(times / step).astype(np.int64)
    inside = (places >= 0) & (places < steps)
    row[places[inside]] = values[inside]
    return row


def piece_kind(
    record: Record, rhythms: np.ndarray, holds_run: bool, ectopic: bool, has_beats: bool
) -> str | None:
    """Name what is rarest in a piece, for `model.shares`; None if nothing is known of it.

    Args:
        record: What the piece is of.
        rhythms: Its targets for the rhythm.
        holds_run: Whether it has the run of a true alarm.
        ectopic: Whether it has ectopic beats.
        has_beats: Whether any of its beats are known.
    """
    found = set(np.unique(rhythms).tolist())
    if "AFLT" in record.labels:
        return "flutter"
    if holds_run:
        return "true_alarm"
    if UNKNOWN - mask_of([VENTRICULAR]) in found:
        return "false_alarm"
    for rhythm in RAREST_FIRST:
        if mask_of([rhythm]) in found:
            return rhythm
    if ectopic:
        return "ectopic"
    if mask_of([SINUS]) in found and found <= {mask_of([SINUS]), mask_of([SINUS, NOISE]), UNKNOWN}:
        return SINUS
    return "mixed" if has_beats or found != {UNKNOWN} else None
