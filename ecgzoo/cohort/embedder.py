"""The embedding of each recording in a table."""

import copy
import threading
from contextvars import Context

import numpy as np

from ecgzoo.analysis.model import Model
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Array
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.pretrained.folding import inference_twin
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording, RecordingLike

SIMULATED_SECONDS = 30  # our choice: enough beats for any model that has no window of its own


class Embedder:
    """Embeds one recording at a time, with a copy of the network of its own.

    `Model.embed` listens at the network's head, where a shared batch would bring other recordings.
    """

    def __init__(self, model: StoredModel, device: str | None = None) -> None:
        self._model = Model(
            model.card, inference_twin(copy.deepcopy(model.network), device), model.input
        )
        self._turn = threading.Lock()  # A Dask worker may have several threads.

    def size(self) -> int:
        """The length of an embedding, found on a simulated recording."""
        from ecgzoo.signal import simulate

        leads, seconds = ("II",), float(SIMULATED_SECONDS)
        given = self._model.input
        if isinstance(given, RecordInput):
            leads, seconds = tuple(given.leads or leads), given.seconds  # type: ignore[assignment]
        probe = simulate(seconds).recording
        return len(self._embed(Recording(np.tile(probe.signal, (len(leads), 1)), probe.fs, leads)))

    def of(self, recording: RecordingLike, prediction: Prediction) -> Array | None:
        """Embed a recording, or give None if `prediction` shows that there was nothing to read."""
        if isinstance(self._model.input, RecordInput):
            was_read = bool(prediction.findings or prediction.estimates)
        else:
            was_read = bool(prediction.beats)
        try:
            return self._embed(recording) if was_read else None
        except EcgzooError:
            return None

    def _embed(self, recording: RecordingLike) -> Array:
        with self._turn:
            return Context().run(self._model.embed, recording)  # An empty context has no Batcher.
