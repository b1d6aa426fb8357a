"""The input of a QRS detector: a whole lead, with a target for each sample."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ecgzoo.databases.base import Catalogue, Database, Record
from ecgzoo.inputs.base import IGNORED, QRS, Array, Example, Input, beats_within, leads_of


@dataclass(frozen=True, kw_only=True)
class DetectionInput(Input):
    """One whole lead, whose every sample the network scores."""

    task = "detection"
    need, need_in_words = "beats", "annotated beats"
    dense = True

    @abstractmethod
    def channels(self, x: Array) -> Array:
        """Turn a lead into what the network scans.

        Args:
            x: One finite lead in mV at `self.fs`.

        Returns:
            Channels x samples.
        """

    def encode(self, lead: Array, fs: float) -> tuple[Array, float]:
        """Prepare one lead.

        Args:
            lead: The samples of one lead in mV, with NaN where they are missing.
            fs: Their rate in Hz.

        Returns:
            Channels x samples at `self.fs`, and the number of new samples for each old one.
        """
        x, stretch = self.at_own_rate(lead, fs)
        return self.channels(x), stretch

    def catalogue(self, database: Database) -> Catalogue:
        return replace(super().catalogue(database), classes=(QRS,), multilabel=False)

    def examples(self, database: Database, record: Record, every_lead: bool) -> Iterator[Example]:
        recording, annotations = database.read(record), database.annotations(record)
        for name, lead, main in leads_of(recording, record, every_lead):
            x, stretch = self.encode(lead, recording.fs)
            beats, _ = beats_within(annotations, len(lead))
            y = np.zeros(x.shape[-1], np.int8)
            y[np.minimum(np.round(beats * stretch).astype(int), len(y) - 1)] = 1
            first, last = annotations.span or (0, len(lead))
            for start, stop in [(0, first), *annotations.flutter(), (last, len(lead))]:
                y[round(start * stretch) : round(min(stop, len(lead)) * stretch)] = IGNORED
            yield Example(x, y, main_lead=main, lead=name)
