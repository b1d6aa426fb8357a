"""The model that users load: stored weights that can read a recording."""

from pathlib import Path

from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.reading import predict
from ecgzoo.pretrained.sources import locate
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording


class Model(StoredModel):
    """A trained network (`network`), its description (`card`) and its preprocessing (`input`)."""

    def predict(self, recording: Recording) -> Prediction:
        """Beats from a detector or a beat classifier, findings from a record classifier."""
        return predict(recording, self)


def load(source: str | Path) -> Model:
    """Load a model by name, from a run or model folder, or from a URL."""
    return Model.from_folder(locate(source))
