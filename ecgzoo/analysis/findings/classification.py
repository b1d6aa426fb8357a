"""Run a record classifier, and call the findings that agree with the rest of the reading."""

from dataclasses import replace

import numpy as np

from ecgzoo.analysis import cautions
from ecgzoo.analysis.findings import finding_warnings, withholding
from ecgzoo.analysis.findings.along_time import findings_along_time
from ecgzoo.analysis.findings.crops import margins
from ecgzoo.analysis.findings.evidence import evidence_of_whole
from ecgzoo.analysis.findings.statements import call, probability_of
from ecgzoo.analysis.findings.vocabulary import describe, knows_statements
from ecgzoo.analysis.findings.windows import Windows, lead_names, read_windows
from ecgzoo.analysis.lead_choice import excerpt, lead_like
from ecgzoo.analysis.prediction import Finding, Prediction
from ecgzoo.inputs.base import Array
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import RecordingLike

MAX_SECONDS_OF_FEWER_LEADS = 310  # a handheld records five minutes at most; more is a Holter


def gets_findings_by_default(recording: RecordingLike) -> bool:
    """True for all 12 leads, and for a short recording that has any standard lead."""
    count = sum(lead_like(name, recording.leads) is not None for name in TWELVE_LEADS)
    is_short = recording.duration <= MAX_SECONDS_OF_FEWER_LEADS
    return count == len(TWELVE_LEADS) or (count > 0 and is_short)


def add_findings(
    prediction: Prediction, recording: RecordingLike, model: StoredModel
) -> Prediction:
    """Add what a record classifier finds.

    Args:
        prediction: With as much as is known of the beats, the rhythm and the measurements.
        recording: What they were read from.
        model: The record classifier.

    Returns:
        A copy with every label's probability in `findings`. It also has either the reason why
        findings are `withheld`, or those that are `present` with their grounds.
    """
    card = model.card
    names = lead_names(model, recording) or {prediction.lead: prediction.lead}
    prediction = replace(prediction, cards=(*prediction.cards, card))
    reason = cautions.why_unreadable(recording)
    if reason:
        return _without_findings(prediction, reason)

    windows = read_windows(model, recording, names)
    prediction = withholding.withhold_if_unfit(prediction, card, windows, recording.age)
    counted = windows.classified if prediction.withheld else windows.usable
    if not counted.any():
        return _without_findings(prediction, windows.refusal)
    logits = windows.logits[counted].mean(axis=0)
    probabilities = model.probabilities(logits)
    if not np.isfinite(probabilities).all():
        reason = f"the samples are too large for {card.name}; check --units"
        return _without_findings(prediction, reason)
    if windows.trim_warning:
        # As released, `findings` is about the untrimmed window. `present` is about the trimmed one.
        whole = read_windows(model, recording, names, trim=False).probabilities[0]
        probabilities = whole if np.isfinite(whole).all() else probabilities

    leads_read = tuple(names[name] for name in windows.usual_leads.names)
    amplitude = cautions.about_amplitude(excerpt(recording), leads_read)
    earlier = prediction.warnings
    if amplitude:  # One unit is wrong for all leads, and one warning says so.
        earlier = [text for text in earlier if not text.startswith(cautions.UNUSUAL_AMPLITUDE)]
    prediction = replace(
        prediction,
        findings=dict(zip(card.labels, probabilities.tolist(), strict=True)),
        leads_read=leads_read,
        warnings=earlier + amplitude + finding_warnings.about_left_out_leads(windows),
    )
    if prediction.withheld:
        return prediction
    prediction = _with_present(prediction, recording, model, windows, logits, names)
    if knows_statements(card) and not windows.usual_leads.are_nearly_twelve:
        return withholding.only_rhythm_if_inverted(prediction)
    return prediction


def _without_findings(prediction: Prediction, reason: str) -> Prediction:
    return replace(prediction, warnings=[*prediction.warnings, f"no findings: {reason}"])


def _with_present(
    prediction: Prediction,
    recording: RecordingLike,
    model: StoredModel,
    windows: Windows,
    logits: Array,
    names: dict[str, str],
) -> Prediction:
    """Call the findings, from the mean `logits` of the usable `windows`."""
    card, leads = model.card, windows.usual_leads
    by_label = dict(zip(card.labels, model.probabilities(logits).tolist(), strict=True))
    called = call(card, by_label, evidence_of_whole(prediction, leads, recording.age))
    present, usual_scores = [], margins(model, logits)
    for label, grounds in called.items():
        stretches = []  # Where a measurement decided, the model's moments explain nothing.
        if not grounds.text:
            column = card.labels.index(label)
            stretches = windows.crops.stretches(column, usual_scores[column])
        probability = probability_of(label, by_label) if label in by_label else 1.0
        present.append(Finding(label, describe(card, label, called), probability, stretches))
    warnings = [
        *finding_warnings.about_windows(model, recording, windows),
        *finding_warnings.about_rare_statements(card, by_label, leads),
        *finding_warnings.about_unmeasured_st(card, prediction, leads),
    ]
    return replace(
        prediction,
        # Whatever is present can be looked up, though the axis is no label of the model's.
        findings=prediction.findings | {label: 1.0 for label in called if label not in by_label},
        present=present,
        grounds={label: grounds.text for label, grounds in called.items() if grounds.text},
        finding_leads={
            label: tuple(names.get(lead, lead) for lead in grounds.leads)
            for label, grounds in called.items()
        },
        findings_along_time=findings_along_time(prediction, recording, card, windows),
        warnings=prediction.warnings + warnings,
    )
