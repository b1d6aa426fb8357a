"""The model that users load: stored weights that can read a recording."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ecgzoo.analysis.cleaning import CleanRecording
from ecgzoo.analysis.embedding_sources import Embeddable, is_recording, named_recordings
from ecgzoo.analysis.findings.windows import lead_names, renamed
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.reading import predict
from ecgzoo.analysis.record_models import lead_to_read
from ecgzoo.console import progress
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Array
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.io.reading import read
from ecgzoo.leads import rhythm_lead
from ecgzoo.pretrained.attribution import attribute, check_explainable
from ecgzoo.pretrained.embedding import head_inputs, mean_of
from ecgzoo.pretrained.sources import locate
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import RecordingLike

WINDOWS_AT_ONCE = 360  # an hour of 10 s windows, which bounds the memory


class Model(StoredModel):
    """A trained network (`network`), its description (`card`) and its preprocessing (`input`)."""

    def predict(self, recording: RecordingLike) -> Prediction:
        """Read one recording with this model.

        Args:
            recording: The ECG.

        Returns:
            What this model finds: beats from a detector or a beat classifier, and findings from a
            model of whole records.
        """
        return predict(recording, self)

    def embed(
        self,
        recording: Embeddable | Iterable[Embeddable],
        *,
        fs: float | None = None,
        units: str | None = None,
        leads: Sequence[str] | str | None = None,
    ) -> Array:
        """What the network's head sees, averaged over all of a recording.

        That is over the windows of a model of whole records, and otherwise over the beats or the
        moments of the lead that `predict` reads.

        Args:
            recording: A `Recording`, a file or a folder, or an iterable of these.
            fs: The files' sampling rate in hertz, as in `ecgzoo.read`.
            units: The files' unit, as in `ecgzoo.read`.
            leads: The leads to take from the files, as in `ecgzoo.read`.

        Returns:
            A vector for one recording. For an iterable, a folder or a file of many, recordings x
            features, in the order of `ecgzoo.predict`.

        Example:
            >>> import ecgzoo
            >>> ecg = ecgzoo.signal.simulate(10).recording
            >>> ecgzoo.load("spp").embed(ecg).shape
            (84,)
        """
        if is_recording(recording):
            return self._embedding(recording)
        rows = []
        named = named_recordings(recording, fs=fs, units=units, leads=leads)
        for name, each in progress(named, "Embedding", None):
            try:
                rows.append(self._embedding(each))
            except EcgzooError as error:
                raise EcgzooError(f"{name}: {error}") from error
        if not rows:
            raise EcgzooError("there is no recording to embed; give at least one")
        is_file = isinstance(recording, str | os.PathLike) and not Path(recording).is_dir()
        return rows[0] if is_file and len(rows) == 1 else np.stack(rows)

    def _embedding(self, recording: RecordingLike) -> Array:
        with head_inputs(self.network) as seen:
            if isinstance(self.input, RecordInput):
                self._read_windows(recording)
            else:
                self.predict(recording)
        if not seen:
            raise EcgzooError(
                f"{self.card.name} finds nothing to embed; the signal is too short or flat"
            )
        return mean_of(seen)

    def explain(self, recording: RecordingLike | str | Path, label: str, steps: int = 32) -> Array:
        """How much each sample speaks for a label, by Captum's integrated gradients.

        It needs the extra `explain`, and a model of whole records that reads their samples.

        Args:
            recording: A `Recording`, or a file that `ecgzoo.read` takes without options.
            label: One of `card.labels`.
            steps: The gradients to take. More are slower, and make the sum below more exact.

        Returns:
            Leads x samples, in the recording's own leads and rate. Positive values speak for the
            label. They add up to about the change in its calibrated logit, or in a regression's
            estimate, from a flat line to the recording. What the model does not read gets 0,
            and so does the timing of the beats in `anylead_net`. A sum far off gets a warning.

        Example:
            >>> import ecgzoo
            >>> ecg = ecgzoo.signal.simulate(10, 500, leads=ecgzoo.load("resnet1d").card.leads)
            >>> ecgzoo.load("resnet1d").explain(ecg.recording, "IMI", steps=4).shape
            (12, 5000)
        """
        check_explainable(self, label)
        if isinstance(recording, str | Path):
            recording = read(recording)
        clean = CleanRecording(recording)  # so that the input is the one that `predict` answers
        names = lead_names(self, clean)
        if not names:
            lead, _ = lead_to_read(clean, self)
            names = {lead: lead}
        taken = renamed(clean.piece(0, clean.samples), names)
        attributions = np.zeros((len(recording.leads), recording.samples), np.float32)
        for name, row in zip(names.values(), attribute(self, taken, label, steps), strict=True):
            attributions[recording.leads.index(name)] += row
        return attributions

    def _read_windows(self, recording: RecordingLike) -> None:
        """Run the network on every window of a recording, a piece at a time."""
        windows = self.input
        assert isinstance(windows, RecordInput)
        lead = rhythm_lead(recording.leads)
        names = lead_names(self, recording) or {lead: lead}
        size = WINDOWS_AT_ONCE * max(1, round(windows.seconds * recording.fs))
        for first in range(0, size if windows.windows else recording.samples, size):
            piece = renamed(recording.piece(first, first + size), names)
            # A last piece that is too short, or one that is all lost, has no window.
            with suppress(EcgzooError):
                if not first or piece.duration >= windows.seconds:
                    self.classify_windows(piece)


def load(source: str | Path) -> Model:
    """Load a model by name, from a run or model folder, or from an address.

    Args:
        source: One of `list_models(pretrained=True)`, a folder, the URL of a published model,
            or hf://owner/name on the Hugging Face Hub, with an optional @revision.

    Returns:
        The model, on the CPU and in evaluation mode.

    Example:
        >>> import ecgzoo
        >>> ecgzoo.load("beat_cnn").to("cpu").card.task
        'beats'
    """
    return Model.from_folder(locate(source))
