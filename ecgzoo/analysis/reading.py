"""From a recording to a Prediction: one reading, whose steps know what the earlier ones found."""

from dataclasses import replace

import numpy as np

from ecgzoo.analysis import cautions
from ecgzoo.analysis.cleaning import CleanRecording
from ecgzoo.analysis.findings.measurements import add_intervals
from ecgzoo.analysis.findings.reading import add_findings, leads_for, seeks_findings
from ecgzoo.analysis.findings.vocabulary import knows_statements
from ecgzoo.analysis.findings.windows import lead_names
from ecgzoo.analysis.lead_choice import excerpt, main_lead
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.analysis.rhythm.lost_signal import lost_stretches
from ecgzoo.analysis.rhythm.whole import RHYTHM_TASKS, blank, detect_beats, read_rhythm
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.leads import rhythm_lead
from ecgzoo.pretrained.sources import RECORD_CLASSIFIER
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import RecordingLike
from ecgzoo.spans import united

HOUR = 3600


@np.errstate(over="ignore", invalid="ignore")  # absurd samples get a warning of our own
def predict(recording: RecordingLike, model: StoredModel | None = None) -> Prediction:
    """The rhythm, beats and measurements of `recording`, and findings on its standard leads.

    A detector or a model of whole records, given as `model`, answers alone. Any other `model`
    takes the place of the recommended one for its task, and no findings are sought.
    """
    clean = CleanRecording(recording)
    if model and model.card.task == "regression":
        result = _with_estimates(_for_findings(recording, model), recording, model)
    elif model and isinstance(model.input, RecordInput):
        result = _findings_alone(clean, model)
    elif model and model.card.task == "detection":
        result = detect_beats(clean, model)
    else:
        own = model if model and model.card.task in RHYTHM_TASKS else None
        result = add_intervals(read_rhythm(clean, own), clean, None if own else model)
        if model is None and seeks_findings(recording):
            result = add_findings(result, clean, recommended(RECORD_CLASSIFIER))
    warnings = [*recording.warnings, *cautions.about_rate(recording.fs), *result.warnings]
    return replace(result, warnings=list(dict.fromkeys(warnings)))


def _findings_alone(recording: CleanRecording, model: StoredModel) -> Prediction:
    """Only the findings. Those that a measurement defines still follow the measurement."""
    result = _for_findings(recording, model)
    if not knows_statements(model.card):
        return add_findings(result, recording, model)
    read = read_rhythm(recording)
    read = replace(add_intervals(read, recording), lead=result.lead, warnings=result.warnings)
    read = add_findings(read, recording, model)
    kept = (
        "findings",
        "present",
        "grounds",
        "withheld",
        "findings_along_time",
        "warnings",
        "leads_read",
        "finding_leads",
    )
    return replace(result, cards=(model.card,), **{name: getattr(read, name) for name in kept})


def _for_findings(recording: RecordingLike, model: StoredModel) -> Prediction:
    """The lead that a model of whole records is to read, and where that lead is lost."""
    assert isinstance(model.input, RecordInput)
    name, fs = rhythm_lead(leads_for(model, recording) or recording.leads), recording.fs
    warnings: list[str] = []
    if not model.input.leads:
        if len(recording.leads) > 1 and not cautions.obstacle(recording):
            name, warnings = main_lead(excerpt(recording), model.card.leads)
        warnings = warnings + cautions.about_lead(name, model.card)
    size = max(1, round(HOUR * fs))
    dead = [
        (first / fs + start, first / fs + stop)
        for first in range(0, recording.samples, size)
        for start, stop in lost_stretches(recording.piece(first, first + size).lead(name)[None], fs)
    ]
    return replace(blank(recording, name), unusable=united(dead, 1 / fs), warnings=warnings)


def _with_estimates(result: Prediction, recording: RecordingLike, model: StoredModel) -> Prediction:
    """From the first hour at most, which bounds the memory."""
    assert isinstance(model.input, RecordInput)
    names = leads_for(model, recording) or [result.lead]
    piece = recording.piece(0, round(HOUR * recording.fs)).select(names)
    result = replace(result, cards=(model.card,))
    try:
        obstacle = cautions.obstacle(recording)
        if obstacle:
            raise EcgzooError(obstacle)
        estimates = model.estimate(
            replace(piece, leads=tuple(lead_names(model, recording) or names))
        )
        if not np.isfinite(list(estimates.values())).all():
            raise EcgzooError(f"the samples are too large for {model.card.name}; check --units")
    except EcgzooError as error:
        return replace(result, warnings=[*result.warnings, f"no estimate: {error}"])
    warnings = result.warnings + cautions.about_amplitude(piece, names)
    if recording.duration > HOUR:
        warnings.append("estimates are about the first hour only")
    return replace(result, estimates=estimates, warnings=warnings)
