"""Where a reading starts: `predict` runs the steps that turn a recording into a `Prediction`."""

from dataclasses import replace

import numpy as np

from ecgzoo.analysis import cautions
from ecgzoo.analysis.cleaning import CleanRecording
from ecgzoo.analysis.findings.classification import add_findings, gets_findings_by_default
from ecgzoo.analysis.findings.measurements import add_measurements
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.analysis.record_models import classify_record, estimate_from_record
from ecgzoo.analysis.rhythm.whole_recording import RHYTHM_TASKS, detect_beats, read_rhythm
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.pretrained.sources import RECORD_CLASSIFIER
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import RecordingLike


@np.errstate(over="ignore", invalid="ignore")  # absurd samples get a warning of our own
def predict(recording: RecordingLike, model: StoredModel | None = None) -> Prediction:
    """Read the rhythm, beats, measurements and findings of one recording.

    Args:
        recording: The ECG.
        model: None runs all the recommended models. A QRS detector or a model of whole records
            answers alone. Any other model takes the place of the recommended one for its task,
            and no findings are then sought.
    """
    clean = CleanRecording(recording)
    if model is None:
        result = add_measurements(read_rhythm(clean), clean)
        if gets_findings_by_default(recording):
            result = add_findings(result, clean, recommended(RECORD_CLASSIFIER))
    elif model.card.task == "regression":
        result = estimate_from_record(recording, model)
    elif isinstance(model.input, RecordInput):
        result = classify_record(clean, model)
    elif model.card.task == "detection":
        result = detect_beats(clean, model)
    elif model.card.task in RHYTHM_TASKS:
        result = add_measurements(read_rhythm(clean, model), clean)
    else:
        result = add_measurements(read_rhythm(clean), clean, wave_model=model)
    warnings = [*recording.warnings, *cautions.about_rate(recording.fs), *result.warnings]
    return replace(result, warnings=list(dict.fromkeys(warnings)))
