"""A record classifier's answer, and where in the recording it came from."""

from dataclasses import replace

import numpy as np

from ecgzoo.analysis.cautions import about_amplitude, about_flat_leads, obstacle
from ecgzoo.analysis.lead_choice import lead_like
from ecgzoo.analysis.prediction import Finding, Prediction, Stretch
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Array, RecordInput
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording, RecordingLike

USUAL_THRESHOLD = 0.5
MOST_STRETCHES = 3
LONG_SECONDS = 60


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


def add_findings(
    prediction: Prediction, recording: RecordingLike, model: StoredModel
) -> Prediction:
    """`prediction` with what the record classifier `model` finds in `recording`."""
    assert isinstance(model.input, RecordInput)
    names = leads_for(model, recording) or [prediction.lead]
    whole = recording.piece(0, recording.samples).select(names)
    whole = replace(whole, leads=tuple(model.input.leads or names))
    findings, present, warnings = read_findings(model, whole)
    if findings:
        warnings += about_amplitude(whole, whole.leads) + about_flat_leads(whole, whole.leads)
    return replace(
        prediction,
        cards=(*prediction.cards, model.card),
        findings=findings,
        present=present,
        warnings=prediction.warnings + warnings,
    )


def read_findings(
    model: StoredModel, recording: Recording
) -> tuple[dict[str, float], list[Finding], list[str]]:
    """Every label's probability, the labels that are present, and warnings."""
    assert isinstance(model.input, RecordInput)
    if reason := obstacle(recording):
        return {}, [], [f"no findings: {reason}"]
    try:
        logits, starts = model.classify_windows(recording)
    except EcgzooError as error:
        return {}, [], [f"no findings: {error}"]
    card, probabilities = model.card, model.probabilities(logits.mean(axis=0))
    if not np.isfinite(probabilities).all():
        return {}, [], [f"no findings: the samples are too large for {card.name}; check --units"]

    findings = dict(zip(card.labels, probabilities.tolist(), strict=True))
    ranked = sorted(findings, key=findings.__getitem__, reverse=True)
    labels = ranked[:1]
    if card.multilabel:
        labels = [n for n in ranked if findings[n] >= card.thresholds.get(n, USUAL_THRESHOLD)]
    present = [
        Finding(
            label,
            card.descriptions.get(label, label.replace("_", " ")),
            findings[label],
            _strongest(model, recording, logits, starts, card.labels.index(label)),
        )
        for label in labels
    ]
    return findings, present, _about_length(model.input, recording.duration, len(starts))


def _about_length(preprocessing: RecordInput, duration: float, windows: int) -> list[str]:
    seconds = preprocessing.seconds
    if duration < 0.95 * seconds:
        return [f"findings are less sure on {duration:.1f} s: the model learnt from {seconds:g} s"]
    if duration <= max(LONG_SECONDS, 2 * seconds):
        return []
    if windows == preprocessing.windows:
        return [f"findings are about the first usable {windows * seconds:g} s only"]
    return [f"findings are a mean over {windows:,} windows, so a passing change may not show"]


def _strongest(
    model: StoredModel, recording: Recording, logits: Array, starts: list[float], column: int
) -> list[Stretch]:
    """The stretches that score a label above the recording's mean, none overlapping another."""
    rivalry = _margin(model, logits, column)
    scored = [
        piece
        for window in np.argsort(-rivalry)[:MOST_STRETCHES]
        for piece in _pieces(model, recording, starts[window], float(rivalry[window]), column)
    ]
    chosen: list[Stretch] = []
    for score, (start, stop) in sorted(scored, reverse=True):
        apart = all(stop <= other[0] or other[1] <= start for other in chosen)
        if not chosen or (apart and score >= rivalry.mean()):
            chosen.append((start, stop))
    return chosen[:MOST_STRETCHES]


def _margin(model: StoredModel, logits: Array, column: int) -> Array:
    """A label's logit in each row; where labels exclude each other, its lead over the others."""
    own: Array = logits[:, column]
    return own if model.card.multilabel else own - logits.mean(axis=1)


def _pieces(
    model: StoredModel, recording: Recording, start: float, score: float, column: int
) -> list[tuple[float, Stretch]]:
    """A window's crops with their scores, or the window itself if the network takes no crops."""
    import torch

    from ecgzoo.networks.resnet1d import Resnet1d

    assert isinstance(model.input, RecordInput)
    network, stop = model.network, min(start + model.input.seconds, recording.duration)
    if not isinstance(network, Resnet1d):
        return [(score, (start, stop))]
    samples = recording.signal[:, round(start * recording.fs) : round(stop * recording.fs)]
    x, _ = next(model.input.encode(replace(recording, signal=samples)))
    with torch.inference_mode():
        batch = torch.tensor(x[None], device=next(network.parameters()).device)
        scores = _margin(model, network.crop_logits(batch)[0].cpu().numpy(), column)
    length, hop = network.crop / model.input.fs, network.crop // 2 / model.input.fs
    # A short recording is mirrored to fill its window; crops from there show nothing real.
    return [
        (score, (start + number * hop, min(start + number * hop + length, stop)))
        for number, score in enumerate(scores.tolist())
        if not number or start + number * hop + length <= stop + 1 / recording.fs
    ]
