"""The input of a beat classifier: examples cut around the beats of one lead."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgzoo.annotations import AAMI_CLASS
from ecgzoo.databases.base import Catalogue, Database, Record
from ecgzoo.inputs.base import IGNORED, Array, Example, Input, Samples, beats_within, leads_of


@dataclass(frozen=True, kw_only=True)
class BeatInput(Input):
    """The beats of one lead.

    Attributes:
        labels: The classes, as WFDB symbols.
        aami: Whether `labels` are AAMI classes instead, each of which takes in several symbols.
    """

    task = "beats"
    unused_settings = ()
    need, need_in_words = "beats", "annotated beats"
    labels: Sequence[str]
    aami: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(set(self.labels)) < 2 or not set(self.labels) <= set(AAMI_CLASS):
            raise ValueError(f"labels must be two or more of {' '.join(AAMI_CLASS)}")

    @abstractmethod
    def encode(self, lead: Array, fs: float, beats: Samples) -> Iterator[tuple[Array, slice]]:
        """Prepare the beats of one lead.

        Args:
            lead: The samples of one lead in mV, with NaN where they are missing.
            fs: Their rate in Hz.
            beats: The sample of each R peak, at that rate.

        Returns:
            Examples that cover `beats` in order, each with the slice of beats that it answers for.
        """

    def targets(self, symbols: NDArray[np.str_]) -> NDArray[np.int8]:
        """Turn annotations into targets.

        Args:
            symbols: The WFDB symbol of each beat.

        Returns:
            Each one's place in `labels`, or `IGNORED`.
        """
        index = {label: number for number, label in enumerate(self.labels)}
        names = [AAMI_CLASS[symbol] for symbol in symbols] if self.aami else symbols
        return np.array([index.get(name, IGNORED) for name in names], dtype=np.int8)

    def catalogue(self, database: Database) -> Catalogue:
        return replace(super().catalogue(database), classes=tuple(self.labels), multilabel=False)

    def examples(self, database: Database, record: Record, every_lead: bool) -> Iterator[Example]:
        recording, annotations = database.read(record), database.annotations(record)
        beats, symbols = beats_within(annotations, recording.signal.shape[-1])
        if not len(beats):
            return
        targets, times = self.targets(symbols), beats / recording.fs
        if not self.dense:
            # The first and the last beat lack a neighbour to be cut against.
            targets[[0, -1]] = IGNORED
        for name, lead, main in leads_of(recording, record, every_lead):
            for x, covered in self.encode(lead, recording.fs, beats):
                if (targets[covered] != IGNORED).any():
                    yield Example(
                        x, targets[covered], main_lead=main, lead=name, times=times[covered]
                    )
