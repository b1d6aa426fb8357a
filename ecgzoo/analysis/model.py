"""The model that users load: stored weights that can read a recording."""

from dataclasses import replace
from pathlib import Path

from ecgzoo.analysis.findings import leads_for
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.reading import predict
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Array, RecordInput
from ecgzoo.pretrained.embedding import head_inputs, mean_of
from ecgzoo.pretrained.sources import locate
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording, RecordingLike


class Model(StoredModel):
    """A trained network (`network`), its description (`card`) and its preprocessing (`input`)."""

    def predict(self, recording: Recording) -> Prediction:
        """Beats from a detector or a beat classifier, findings from a record classifier."""
        return predict(recording, self)

    def embed(self, recording: RecordingLike) -> Array:
        """One vector for the recording: what the network's head sees, averaged over all of it.

        That is over the windows of a model of whole records, and otherwise over the beats or the
        moments of the lead that `predict` reads.

        Example:
            >>> import ecgzoo
            >>> ecg = ecgzoo.signal.simulate(10).recording
            >>> ecgzoo.load("spp").embed(ecg).shape
            (84,)
        """
        with head_inputs(self.network) as seen:
            if isinstance(self.input, RecordInput):
                whole = recording.piece(0, recording.samples)
                if self.input.leads:
                    chosen = whole.select(leads_for(self, recording))
                    whole = replace(chosen, leads=tuple(self.input.leads))
                self.classify_windows(whole)
            else:
                self.predict(recording)
        if not seen:
            raise EcgzooError(f"{self.card.name} finds nothing to read in this recording")
        return mean_of(seen)


def load(source: str | Path) -> Model:
    """Load a model by name, from a run or model folder, or from a URL.

    Args:
        source: One of `list_models(pretrained=True)`, a folder, or the URL of a published model.

    Example:
        >>> import ecgzoo
        >>> ecgzoo.load("beat_cnn").to("cpu").card.task
        'beats'
    """
    return Model.from_folder(locate(source))
