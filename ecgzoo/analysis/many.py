"""`ecgzoo.predict`: what the command does, for one recording or many."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from ecgzoo.analysis import reading
from ecgzoo.analysis.model import load
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.io.failures import naming
from ecgzoo.io.reading import find_recordings, read
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording

Source = str | os.PathLike[str] | Recording


def predict(
    recordings: Source | Iterable[Source],
    model: str | Path | StoredModel | None = None,
    *,
    fs: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | str | None = None,
) -> Prediction | list[Prediction]:
    """Read a file or a Recording into a Prediction; a folder or several of them into a list."""
    chosen = load(model) if isinstance(model, str | Path) else model

    def one(source: Source) -> Prediction:
        if isinstance(source, Recording):
            return reading.predict(source, chosen)
        recording = read(source, fs=fs, units=units, leads=leads)
        with naming(Path(source)):
            return reading.predict(recording, chosen)

    if isinstance(recordings, str | os.PathLike) and Path(recordings).is_dir():
        recordings = find_recordings(recordings)
    if isinstance(recordings, str | os.PathLike | Recording):
        return one(recordings)
    return [one(source) for source in recordings]
