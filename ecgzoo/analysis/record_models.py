"""The reading by a classifier or a regression model of whole records, when a user names one."""

from dataclasses import replace

import numpy as np

from ecgzoo.analysis import cautions
from ecgzoo.analysis.cleaning import CleanRecording
from ecgzoo.analysis.findings.classification import add_findings
from ecgzoo.analysis.findings.measurements import add_measurements
from ecgzoo.analysis.findings.vocabulary import knows_statements
from ecgzoo.analysis.findings.windows import lead_names, renamed
from ecgzoo.analysis.lead_choice import excerpt, main_lead
from ecgzoo.analysis.prediction import Prediction, empty_prediction
from ecgzoo.analysis.rhythm.lost_signal import lost_stretches
from ecgzoo.analysis.rhythm.whole_recording import read_rhythm
from ecgzoo.errors import EcgzooError
from ecgzoo.leads import rhythm_lead
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import RecordingLike
from ecgzoo.spans import united

MAX_SECONDS_IN_MEMORY = 3600  # our choice: an hour of 12 leads at 500 Hz takes 86 MB
FIELDS_ABOUT_FINDINGS = (
    "findings",
    "present",
    "grounds",
    "withheld",
    "findings_along_time",
    "warnings",
    "leads_read",
    "finding_leads",
)


def classify_record(recording: CleanRecording, model: StoredModel) -> Prediction:
    """A prediction that has only the findings of a record classifier."""
    result = _with_lead_and_gaps(recording, model)
    if not knows_statements(model.card):
        return add_findings(result, recording, model)
    # The rhythm and the measurements are not reported here, but some statements follow them.
    whole = add_measurements(read_rhythm(recording), recording)
    whole = replace(whole, lead=result.lead, warnings=result.warnings)
    whole = add_findings(whole, recording, model)
    findings = {name: getattr(whole, name) for name in FIELDS_ABOUT_FINDINGS}
    return replace(result, cards=(model.card,), **findings)


def estimate_from_record(recording: RecordingLike, model: StoredModel) -> Prediction:
    """A prediction that has only the estimates of a regression model, from the first hour."""
    result = replace(_with_lead_and_gaps(recording, model), cards=(model.card,))
    names = lead_names(model, recording) or {result.lead: result.lead}
    piece = recording.piece(0, round(MAX_SECONDS_IN_MEMORY * recording.fs))
    try:
        reason = cautions.why_unreadable(recording)
        if reason:
            raise EcgzooError(reason)
        estimates = model.estimate(renamed(piece, names))
        if not np.isfinite(list(estimates.values())).all():
            raise EcgzooError(f"the samples are too large for {model.card.name}; check --units")
    except EcgzooError as error:
        return replace(result, warnings=[*result.warnings, f"no estimate: {error}"])
    warnings = result.warnings + cautions.about_amplitude(piece, list(names.values()))
    if recording.duration > MAX_SECONDS_IN_MEMORY:
        warnings.append("estimates are about the first hour only")
    return replace(result, estimates=estimates, warnings=warnings)


def lead_to_read(recording: RecordingLike, model: StoredModel) -> tuple[str, list[str]]:
    """The lead for a model of whole records that takes any one lead, and warnings about it."""
    name, warnings = rhythm_lead(recording.leads), list[str]()
    if len(recording.leads) > 1 and not cautions.why_unreadable(recording):
        name, warnings = main_lead(excerpt(recording), model.card.leads)
    return name, warnings + cautions.about_lead(name, model.card)


def _with_lead_and_gaps(recording: RecordingLike, model: StoredModel) -> Prediction:
    """A prediction that so far names a lead of the model's, and where that lead is lost."""
    names, fs = lead_names(model, recording), recording.fs
    if names:
        name, warnings = rhythm_lead(list(names.values())), list[str]()
    else:
        name, warnings = lead_to_read(recording, model)
    size, lost = max(1, round(MAX_SECONDS_IN_MEMORY * fs)), []
    for first in range(0, recording.samples, size):
        lead = recording.piece(first, first + size).lead(name)
        for start, stop in lost_stretches(lead[None], fs):
            lost.append((first / fs + start, first / fs + stop))
    result = empty_prediction(recording, name)
    return replace(result, unusable=united(lost, 1 / fs), warnings=warnings)
