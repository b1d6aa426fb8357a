"""What the wave segmenter scans."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np

from ecgzoo.databases.base import Catalogue, Database, Record
from ecgzoo.databases.marked_waves import MarkedWaves
from ecgzoo.inputs.base import IGNORED, INPUTS, Array, Example, Input, leads_of
from ecgzoo.signal.wave_marks import WAVE_CLASSES, sample_classes

# Our choices, with which the bundled `wave_unet` trained.
BLOCK_SECONDS = 1.28  # as long as a median beat, which is thus centred and scaled as a whole
CONTEXT_SECONDS = 0.3  # that an example keeps before its first mark and after its last


@INPUTS.register("wave_lead")
@dataclass(frozen=True, kw_only=True)
class WaveLead(Input):
    """Any one lead, without its wander and with peaks near 1. Its ST and T keep their shape."""

    task = "waves"
    need, need_in_words = "waves", "marked P, QRS and T waves"
    dense = True
    labels: ClassVar[tuple[str, ...]] = WAVE_CLASSES

    @property
    def shape(self) -> tuple[int, ...]:
        return (1, 0)

    def scaled(self, x: Array) -> Array:
        """Take the wander and the gain out of each lead.

        Args:
            x: Finite leads x samples at `self.fs`.

        Returns:
            The same shape, with peaks near 1.
        """
        leads, length = x.shape
        count = max(1, round(length / (BLOCK_SECONDS * self.fs)))
        size = length // count

        def blocks(values: Array) -> Array:
            return values[:, : count * size].reshape(leads, count, size)

        def lines(knots: Array) -> Array:
            if count == 1:
                return knots
            centres = (np.arange(count) + 0.5) * size
            return np.array([np.interp(np.arange(length), centres, row) for row in knots], "f4")

        centred = x - lines(np.sort(blocks(x))[:, :, size // 2])
        peaks = np.abs(blocks(centred)).max(axis=2)
        # At a slow rate, a block can fall between two beats.
        peaks[:, 1:] = np.maximum(peaks[:, 1:], peaks[:, :-1])
        return centred / lines(np.maximum(peaks, np.float32(1e-6)))

    def encode(self, lead: Array, fs: float) -> tuple[Array, float]:
        """Prepare one lead.

        Args:
            lead: The samples of one lead, with NaN where they are missing.
            fs: Their rate in Hz.

        Returns:
            1 x samples at `self.fs`, and the number of new samples for each old one.
        """
        x, stretch = self.at_own_rate(lead, fs)
        return self.scaled(x[None]), stretch

    def catalogue(self, database: Database) -> Catalogue:
        return replace(super().catalogue(database), classes=WAVE_CLASSES, multilabel=False)

    def examples(self, database: Database, record: Record, every_lead: bool) -> Iterator[Example]:
        """Prepare the examples of one record.

        Args:
            database: One that offers waves.
            record: One of its records.
            every_lead: Whether to take all leads, and not only `record.lead`.

        Returns:
            Each lead from its first mark to its last, with a class for every sample.
        """
        recording, context = database.read(record), round(CONTEXT_SECONDS * self.fs)
        for name, lead, main in leads_of(recording, record, every_lead):
            x, stretch = self.encode(lead, recording.fs)
            marks = cast(MarkedWaves, database).waves(record, name)
            y = sample_classes(marks, recording.fs, x.shape[1], stretch * recording.fs)
            known = np.flatnonzero(y != IGNORED)
            if len(known):
                kept = slice(max(0, known[0] - context), known[-1] + context)
                start = kept.start / self.fs
                yield Example(x[:, kept], y[kept], main_lead=main, lead=name, times=start)
