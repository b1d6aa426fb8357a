"""The findings of a record classifier, in agreement with the rest of the reading."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ecgzoo.analysis.cautions import about_amplitude, obstacle
from ecgzoo.analysis.findings.evidence import evidence_along_time, evidence_of_whole
from ecgzoo.analysis.findings.measurements import add_intervals
from ecgzoo.analysis.findings.second_opinion import with_second_opinion
from ecgzoo.analysis.findings.statements import (
    FAST,
    UNREMARKABLE,
    call,
    describe,
    is_validated,
    knows_statements,
)
from ecgzoo.analysis.findings.windows import Windows, margins, read_windows
from ecgzoo.analysis.findings.withholding import verdict
from ecgzoo.analysis.lead_choice import excerpt, lead_like
from ecgzoo.analysis.prediction import Finding, Prediction
from ecgzoo.episodes import VENTRICULAR
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import RecordInput
from ecgzoo.leads import rhythm_lead
from ecgzoo.pretrained.card import USUAL_THRESHOLD, Card
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording, RecordingLike
from ecgzoo.signal.gaps import runs
from ecgzoo.spans import Span, seconds_in, stretches_of

LONG_SECONDS = 60
FEWEST_WINDOWS_ALONG_TIME = 3
SURE_IN_ONE_WINDOW = 0.9
NEARLY_ALL = 0.75
IN_VENTRICULAR_RHYTHM = (
    "the rhythm looks ventricular, which the model never learnt; look at the trace at once"
)


def leads_for(model: StoredModel, recording: RecordingLike) -> list[str]:
    """The recording's names for the leads that a record classifier asks for."""
    assert isinstance(model.input, RecordInput)
    found = {name: lead_like(name, recording.leads) for name in model.input.leads or ()}
    if absent := [name for name, lead in found.items() if not lead]:
        raise EcgzooError(
            f"{model.card.name} needs lead {', '.join(absent)}, and the recording has "
            f"{', '.join(recording.leads)}; name its leads with --leads, or choose another model"
        )
    return [lead for lead in found.values() if lead]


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
    """`prediction` with what the record classifier `model` finds in `recording`.

    It fills `findings`, and either `withheld` or else `present`, `grounds` and
    `findings_along_time`. Twelve leads may also correct the rhythm, and all that follows from it.
    """
    card, names = model.card, leads_for(model, recording) or [prediction.lead]
    prediction = replace(prediction, cards=(*prediction.cards, card))
    if reason := obstacle(recording):
        return _warned(prediction, f"no findings: {reason}")
    windows = read_windows(model, recording, names)
    prediction = _with_verdict(prediction, windows)
    counted = windows.read if prediction.withheld else windows.sound
    if not counted.any():
        return _warned(prediction, f"no findings: {windows.refusal}")
    logits = windows.logits[counted].mean(axis=0)
    probabilities = model.probabilities(logits)
    if not np.isfinite(probabilities).all():
        reason = f"the samples are too large for {card.name}; check --units"
        return _warned(prediction, f"no findings: {reason}")
    findings = dict(zip(card.labels, probabilities.tolist(), strict=True))
    prediction = replace(prediction, findings=findings)
    if windows.trimmed:
        # What is called comes from the steady part. The probabilities stay those of the whole.
        whole = model.probabilities(read_windows(model, recording, names, trim=False).logits[0])
        if np.isfinite(whole).all():
            prediction = replace(
                prediction, findings=dict(zip(card.labels, whole.tolist(), strict=True))
            )
    prediction = _warned(prediction, *about_amplitude(excerpt(recording), names))
    if prediction.withheld:
        return prediction

    by_window = model.probabilities(windows.logits) * counted[:, None]
    if knows_statements(card):
        agreed = with_second_opinion(prediction, card.labels, windows.edges, by_window)
        prediction = prediction if agreed is prediction else add_intervals(agreed, recording)
    called, usual = call(card, findings, evidence_of_whole(prediction)), margins(model, logits)
    present = []
    for label, grounds in called.items():
        column = card.labels.index(label)
        # Where a measurement decided, the model's favourite moments explain nothing.
        stretches = [] if grounds else windows.crops.stretches(column, usual[column])
        present.append(Finding(label, describe(card, label, called), findings[label], stretches))
    prediction = replace(
        prediction,
        present=present,
        grounds={label: grounds for label, grounds in called.items() if grounds},
        findings_along_time=_along_time(prediction, recording, card, windows, by_window),
    )
    return _warned(
        prediction, *_about_windows(model, recording, windows), *_about_rare(card, findings)
    )


def _warned(prediction: Prediction, *warnings: str) -> Prediction:
    if not warnings:
        return prediction
    return replace(prediction, warnings=[*prediction.warnings, *warnings])


def _with_verdict(prediction: Prediction, windows: Windows) -> Prediction:
    """With the reason to call no finding, if there is one. Bad limb leads also void the axis."""
    trouble = verdict(windows.troubles)
    reasons = [IN_VENTRICULAR_RHYTHM] if _is_ventricular(prediction) else []
    reasons += [trouble.reason] if trouble else []
    if not reasons:
        return prediction
    measurements = prediction.measurements
    if trouble and trouble.limb:
        measurements = replace(measurements, axis=None)
    return replace(prediction, withheld=". Also, ".join(reasons), measurements=measurements)


def _is_ventricular(prediction: Prediction) -> bool:
    """Whether most of the time is in a ventricular rhythm, or nearly all beats are fast V beats."""
    if seconds_in(stretches_of(prediction.rhythm, VENTRICULAR)) > prediction.duration / 2:
        return True
    fast = (prediction.heart_rate or 0) > FAST
    return fast and prediction.beat_counts.get("V", 0) > NEARLY_ALL * len(prediction.beats)


def _along_time(
    prediction: Prediction,
    recording: RecordingLike,
    card: Card,
    windows: Windows,
    probabilities: np.ndarray,
) -> list[Span]:
    """Where each finding holds in two windows in a row, or the model is very sure in one."""
    edges = windows.edges
    if len(edges) < FEWEST_WINDOWS_ALONG_TIME:
        return []
    holds: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(edges), bool))
    for place, evidence in enumerate(evidence_along_time(prediction, recording, edges)):
        if not probabilities[place].any() or VENTRICULAR in evidence.rhythms:
            continue
        own = dict(zip(card.labels, probabilities[place].tolist(), strict=True))
        for label, grounds in call(card, own, evidence).items():
            holds[label][place] = grounds or own[label] >= USUAL_THRESHOLD or not card.multilabel
    spans = []
    for label, mask in holds.items():
        if label in UNREMARKABLE and knows_statements(card):
            continue
        sure = probabilities[:, card.labels.index(label)] >= SURE_IN_ONE_WINDOW
        kept = mask & (sure | np.append(mask[1:], False) | np.append(False, mask[:-1]))
        # One window in which a finding falls just short does not end it.
        kept[1:-1] |= kept[:-2] & kept[2:] & card.multilabel
        spans += [Span(float(edges[a, 0]), float(edges[b - 1, 1]), label) for a, b in runs(kept)]
    return sorted(spans)


def _about_windows(model: StoredModel, recording: RecordingLike, windows: Windows) -> list[str]:
    assert isinstance(model.input, RecordInput)
    seconds, duration, warnings = model.input.seconds, recording.duration, []
    if duration < 0.95 * seconds:
        warnings = [
            f"findings are less sure on {duration:.1f} s: the model learnt from {seconds:g} s"
        ]
    elif duration > max(LONG_SECONDS, 2 * seconds) and windows.read.sum() == model.input.windows:
        warnings = [f"findings are about the first usable {windows.read.sum() * seconds:g} s only"]
    if troubles := [trouble for trouble in windows.troubles if trouble]:
        warnings.append(
            f"findings leave out {len(troubles):,} of {len(windows.edges):,} windows of "
            f"{seconds:g} s; in the first, {troubles[0].cause}"
        )
    return [*warnings, windows.trimmed] if windows.trimmed else warnings


def _about_rare(card: Card, findings: dict[str, float]) -> list[str]:
    """A statement that cannot be called must not pass for one that was ruled out."""
    rare = [
        describe(card, label)
        for label, probability in findings.items()
        if probability >= USUAL_THRESHOLD and label != "AFLT" and not is_validated(card, label)
    ]
    if not rare or not knows_statements(card):
        return []
    return [
        f"{card.name} leans to {' and '.join(rare)}, which it had too few examples to validate and "
        "so never calls; look at the trace"
    ]
