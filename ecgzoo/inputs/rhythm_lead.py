"""One lead, with the rhythms that a reference allows at each step of it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgzoo.databases.base import Catalogue, Database, Record
from ecgzoo.databases.rhythm_mix import RhythmMix, episodes_of
from ecgzoo.episodes import AF, DESCRIPTIONS, NOISE, OTHER, PACED, RHYTHMS, VENTRICULAR, Episode
from ecgzoo.inputs.base import INPUTS, Array, Example, Input, leads_of
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.signal.levelling import level
from ecgzoo.signal.resampling import resample

UNKNOWN = (1 << len(RHYTHMS)) - 1
"""The target that allows every rhythm. Bit n of a target allows `RHYTHMS[n]`."""
# Our choices, with which the bundled `rhythm_net` trained.
# A long record is cut up, so that its rare minutes can be drawn more often than the rest.
STEPS_IN_A_PIECE = 64
# Records of like length come from like recorders, so length and rhythm together name a group.
MAX_SECONDS_BY_KIND = {"strip": 12, "minute": 90, "holter": float("inf")}
RAREST_FIRST = (VENTRICULAR, OTHER, PACED, NOISE, AF)


def mask_of(rhythms: Iterable[str]) -> int:
    """The target that allows these rhythms."""
    return sum(1 << RHYTHMS.index(rhythm) for rhythm in rhythms)


def step_targets(episodes: Iterable[Episode], steps: int, step: float) -> NDArray[np.int8]:
    """A target for each of so many `steps`, which last `step` seconds.

    Args:
        episodes: The reference rhythms, in seconds.
        steps: The number of steps.
        step: The seconds of each.
    """
    targets = np.full(steps, UNKNOWN, np.int8)
    for start, stop, rhythms in episodes:
        last = steps if stop >= (steps - 1) * step else round(stop / step)
        targets[round(start / step) : last] = mask_of(rhythms)
    return targets


@INPUTS.register("rhythm_lead")
@dataclass(frozen=True, kw_only=True)
class RhythmLead(Input):
    """A lead with its offset, gain and sign taken out, and a target for every `stride` samples."""

    task = "rhythm"
    need, need_in_words = "rhythms", "annotated rhythms"
    dense = True
    labels = RHYTHMS
    stride: int = 32

    @property
    def shape(self) -> tuple[int, ...]:
        return (1, 0)

    def encode(self, lead: Array, fs: float) -> tuple[Array, float]:
        """Prepare one lead.

        Args:
            lead: The samples of one lead, with NaN where they are missing.
            fs: Their rate in Hz.

        Returns:
            1 x samples at `self.fs`, and the seconds of one step.
        """
        x, stretch = self.at_own_rate(lead, fs)
        return level(x, self.fs)[None], self.stride / (stretch * fs)

    def catalogue(self, database: Database) -> Catalogue:
        return replace(
            super().catalogue(database),
            classes=RHYTHMS,
            multilabel=False,
            descriptions=DESCRIPTIONS,
            label_sets={},
        )

    def examples(self, database: Database, record: Record, every_lead: bool) -> Iterator[Example]:
        recording = database.read(record)
        source, episodes = episodes_of(database, record, recording.duration)
        limits = MAX_SECONDS_BY_KIND.items()
        length = next(name for name, limit in limits if recording.duration <= limit)
        for name, lead, main in leads_of(recording, record, every_lead):
            x, step = self.encode(lead, recording.fs)
            steps = x.shape[1] // self.stride
            y = step_targets(episodes, steps, step)
            size = STEPS_IN_A_PIECE if length == "holter" else max(steps, 1)
            for first in range(0, steps - size + 1, size):
                targets = y[first : first + size]
                if (targets != UNKNOWN).any():
                    piece = x[:, first * self.stride : (first + size) * self.stride]
                    group, start = f"{length}_{_kind(targets)}", first * step
                    if isinstance(database, RhythmMix):
                        group = database.group_of(source, group)
                    yield Example(
                        piece, targets, main_lead=main, lead=name, group=group, times=start
                    )


def _kind(targets: NDArray[np.int8]) -> str:
    """The rarest rhythm that is sure in `targets`, or else "sinus" if all is, or else "mixed"."""
    found = set(targets.tolist())
    plain = "sinus" if found == {mask_of(["sinus"])} else "mixed"
    return next((rhythm for rhythm in RAREST_FIRST if mask_of([rhythm]) in found), plain)


@INPUTS.register("levelled_window")
@dataclass(frozen=True, kw_only=True)
class LevelledWindow(RecordInput):
    """A window of one lead as `rhythm_lead` prepares it. A short record repeats to fill it."""

    SMALLEST_USABLE_SHARE = 0.1  # our choice: lower than usual, since a short record repeats

    @property
    def shape(self) -> tuple[int, ...]:
        return (1, self.samples)

    def example(self, window: Array, fs: float) -> Array:
        return np.resize(level(resample(window[0], fs, self.fs), self.fs), self.shape)
