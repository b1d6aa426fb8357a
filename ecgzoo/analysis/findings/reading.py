"""The findings of a record classifier, in agreement with the rest of the reading.

The steps are `windows` (with `withholding` and `cables`), `evidence`,
`statements` (with `criteria` and `lead_sets`) and `along_time`. `measurements` comes before them.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from ecgzoo.analysis.cautions import about_amplitude, obstacle
from ecgzoo.analysis.findings.along_time import findings_along_time
from ecgzoo.analysis.findings.cables import INVERTED, upside_down
from ecgzoo.analysis.findings.crops import margins
from ecgzoo.analysis.findings.evidence import evidence_of_whole
from ecgzoo.analysis.findings.lead_sets import LIMB_LEADS, LeadsRead
from ecgzoo.analysis.findings.statements import TACHYCARDIA_PER_MINUTE, call, probability_of
from ecgzoo.analysis.findings.vocabulary import (
    ABOUT_THE_ATRIA_OR_RHYTHM,
    BLOCK_STATEMENTS,
    RHYTHM_STATEMENTS,
    describe,
    knows_statements,
)
from ecgzoo.analysis.findings.windows import Windows, lead_names, read_windows
from ecgzoo.analysis.findings.withholding import Trouble, faults_in_words, verdict
from ecgzoo.analysis.lead_choice import excerpt, lead_like
from ecgzoo.analysis.prediction import Finding, Prediction
from ecgzoo.episodes import AF, VENTRICULAR
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.leads import TWELVE_LEADS, rhythm_lead
from ecgzoo.pretrained.card import Card
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording, RecordingLike
from ecgzoo.spans import seconds_in, stretches_of

ADULT_YEARS = 16  # the age from which the AHA's limits for adults hold
MAX_SECONDS_OF_FEWER_LEADS = 310  # a handheld records five minutes at most; more is a Holter
LONG_SECONDS = 60  # beyond which a model that reads only the first windows says so
MIN_VENTRICULAR_SHARE = 0.75  # of the beats, for a fast rhythm to count as ventricular
LIKELY = 0.5  # the probability at which a statement that cannot be called gets a warning
IN_VENTRICULAR_RHYTHM = (
    "the rhythm looks ventricular, which the model never learnt; look at the trace at once"
)
OF_A_CHILD = (
    f"the patient's age is under {ADULT_YEARS}, and the findings and their limits are those of "
    "adults; judge the measurements by the limits for a child of that age"
)


def seeks_findings(recording: RecordingLike) -> bool:
    """Whether the default reading does: on 12 leads, and on a short recording of any of them."""
    count = sum(lead_like(name, recording.leads) is not None for name in TWELVE_LEADS)
    is_short = recording.duration <= MAX_SECONDS_OF_FEWER_LEADS
    return count == len(TWELVE_LEADS) or (count > 0 and is_short)


def leads_for(model: StoredModel, recording: RecordingLike) -> list[str]:
    """The recording's names for the leads that a record classifier reads, if it names any."""
    return list(lead_names(model, recording).values())


def read_findings(
    model: StoredModel, recording: Recording
) -> tuple[dict[str, float], list[Finding], list[str]]:
    """Every label's probability, the labels that are present, and warnings, from `model` alone."""
    lead = rhythm_lead(recording.leads)
    blank = Prediction(
        fs=recording.fs, leads=recording.leads, duration=recording.duration, lead=lead, cards=()
    )
    result = add_findings(blank, recording, model)
    withheld = [f"findings are withheld: {result.withheld}"] if result.withheld else []
    return result.findings, result.present, result.warnings + withheld


def add_findings(
    prediction: Prediction, recording: RecordingLike, model: StoredModel
) -> Prediction:
    """Add what a record classifier finds.

    Args:
        prediction: With as much as is known of the beats, the rhythm and the measurements.
        recording: What they were read from.
        model: The record classifier.

    Returns:
        A copy with `findings`, and with either `withheld` or else `present` and what goes with it.
    """
    card = model.card
    names = lead_names(model, recording) or {prediction.lead: prediction.lead}
    prediction = replace(prediction, cards=(*prediction.cards, card))
    reason = obstacle(recording)
    if reason:
        return _warned(prediction, f"no findings: {reason}")
    windows = read_windows(model, recording, names)
    leads = windows.usual_leads
    prediction = _with_verdict(prediction, card, windows, leads, recording.age)
    counted = windows.read if prediction.withheld else windows.sound
    if not counted.any():
        return _warned(prediction, f"no findings: {windows.refusal}")
    logits = windows.logits[counted].mean(axis=0)
    probabilities = shown = model.probabilities(logits)
    if not np.isfinite(probabilities).all():
        reason = f"the samples are too large for {card.name}; check --units"
        return _warned(prediction, f"no findings: {reason}")
    if windows.trimmed:
        # What is called comes from the steady part. The probabilities stay those of the whole.
        whole = read_windows(model, recording, names, trim=False).probabilities[0]
        shown = whole if np.isfinite(whole).all() else shown
    own_names = [names[name] for name in leads.names]
    warnings = about_amplitude(excerpt(recording), own_names) + _about_left_out(windows)
    prediction = replace(
        prediction,
        findings=dict(zip(card.labels, shown.tolist(), strict=True)),
        leads_read=tuple(own_names),
        warnings=prediction.warnings + warnings,
    )
    if prediction.withheld:
        return prediction

    by_label = dict(zip(card.labels, probabilities.tolist(), strict=True))
    called = call(card, by_label, evidence_of_whole(prediction, leads, recording.age))
    present, usual = [], margins(model, logits)
    for label, grounds in called.items():
        stretches = []  # Where a measurement decided, the model's moments explain nothing.
        if not grounds.text:
            column = card.labels.index(label)
            stretches = windows.crops.stretches(column, usual[column])
        probability = probability_of(label, by_label) if label in by_label else 1.0
        present.append(Finding(label, describe(card, label, called), probability, stretches))
    warnings = _about_windows(model, recording, windows) + _about_rare(card, by_label, leads)
    prediction = replace(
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
    if knows_statements(card) and not leads.are_nearly_twelve:
        return _without_shapes_if_inverted(prediction)
    return prediction


def _warned(prediction: Prediction, warning: str) -> Prediction:
    return replace(prediction, warnings=[*prediction.warnings, warning])


def _with_verdict(
    prediction: Prediction, card: Card, windows: Windows, leads: LeadsRead, age: float | None
) -> Prediction:
    """With the reason to call no finding, if there is one, and without what bad leads spoilt."""
    trouble, reasons = verdict(windows.checks), []
    if trouble is None and knows_statements(card):
        trouble = _trouble_in_few_leads(prediction, leads)
    if _is_ventricular(prediction):
        reasons.append(IN_VENTRICULAR_RHYTHM)
    if trouble:
        reasons.append(trouble.reason)
    if knows_statements(card) and age is not None and age < ADULT_YEARS:
        reasons.append(OF_A_CHILD)
    left_out = {name for check in windows.checks for name in check.left_out} - set(leads.names)
    if not reasons and not left_out:
        return prediction
    measurements, spoilt = prediction.measurements, left_out & set(prediction.amplitudes)
    if (trouble and trouble.limb) or spoilt & set(LIMB_LEADS):
        measurements = replace(measurements, axis=None, p_axis=None, t_axis=None)
    return replace(
        prediction,
        withheld=". Also, ".join(reasons) or None,
        measurements=measurements,
        amplitudes={name: own for name, own in prediction.amplitudes.items() if name not in spoilt},
    )


def _trouble_in_few_leads(prediction: Prediction, leads: LeadsRead) -> Trouble | None:
    """Where few leads were recorded together, the beats and their waves have to vouch for them."""
    if leads.are_nearly_twelve and not leads.in_columns:
        return None
    is_noisy = prediction.rhythm and prediction.unusable_seconds > prediction.duration / 2
    if is_noisy and not leads.in_columns:
        return Trouble(f"most of lead {prediction.lead} is unusable; keep still, and record again")
    lead = upside_down(prediction.amplitudes, "p")
    reason = f"lead {lead} is upside down, {INVERTED}; check that, and record again"
    return Trouble(reason, swapped=True, limb=True) if lead else None


def _without_shapes_if_inverted(prediction: Prediction) -> Prediction:
    """Without a P wave to tell by, a lead that may be upside down still shows the rhythm."""
    lead, kept = upside_down(prediction.amplitudes, "t"), ABOUT_THE_ATRIA_OR_RHYTHM
    if not lead:
        return prediction
    return replace(
        _warned(
            prediction, f"lead {lead} may be upside down, {INVERTED}, so only its rhythm is read"
        ),
        present=[finding for finding in prediction.present if finding.label in kept],
        grounds={k: v for k, v in prediction.grounds.items() if k in kept},
        finding_leads={k: v for k, v in prediction.finding_leads.items() if k in kept},
        findings_along_time=[span for span in prediction.findings_along_time if span.label in kept],
    )


def _is_ventricular(prediction: Prediction) -> bool:
    """Whether most of the time is in a ventricular rhythm, or nearly all beats are fast V beats."""
    if seconds_in(stretches_of(prediction.rhythm, VENTRICULAR)) > prediction.duration / 2:
        return True
    is_fast = (prediction.heart_rate or 0) > TACHYCARDIA_PER_MINUTE
    ventricular = prediction.beat_counts.get("V", 0)
    return is_fast and ventricular > MIN_VENTRICULAR_SHARE * len(prediction.beats)


def _about_left_out(windows: Windows) -> list[str]:
    faults = [check.left_out for check in windows.checks if check.left_out and not check.trouble]
    warnings = []
    for words, count in Counter(map(faults_in_words, faults)).most_common(3):
        total = len(windows.checks)
        part = f" in {count:,} of {total:,} windows" if count < total else ""
        warnings.append(f"{words}{part}, and so left out of the findings")
    return warnings


def _about_windows(model: StoredModel, recording: RecordingLike, windows: Windows) -> list[str]:
    assert isinstance(model.input, RecordInput)
    seconds, duration, warnings = model.input.seconds, recording.duration, []
    if duration < 0.95 * seconds:
        warnings = [
            f"findings are less sure on {duration:.1f} s: the model learnt from {seconds:g} s"
        ]
    elif duration > max(LONG_SECONDS, 2 * seconds) and windows.read.sum() == model.input.windows:
        warnings = [f"findings are about the first usable {windows.read.sum() * seconds:g} s only"]
    troubles = [check.trouble for check in windows.checks if check.trouble]
    if troubles:
        warnings.append(
            f"findings leave out {len(troubles):,} of {len(windows.edges):,} windows of "
            f"{seconds:g} s; in the first, {troubles[0].cause}"
        )
    return [*warnings, windows.trimmed] if windows.trimmed else warnings


def _about_rare(card: Card, probabilities: dict[str, float], leads: LeadsRead) -> list[str]:
    """A statement that cannot be called must not pass for one that was ruled out."""
    if not knows_statements(card) or not leads.are_nearly_twelve:
        return []
    ruled = {"STE_", *BLOCK_STATEMENTS.values(), *RHYTHM_STATEMENTS[AF]}
    if "SVTAC" not in card.unvalidated:
        ruled.add("PSVT")
    rare = [
        describe(card, label)
        for label in card.unvalidated
        if label not in ruled and probabilities.get(label, 0) >= LIKELY
    ]
    if not rare:
        return []
    return [
        f"{card.name} leans to {' and '.join(rare)}, which it had too few examples to validate and "
        "so never calls; look at the trace"
    ]
