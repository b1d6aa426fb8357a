"""From a recording to a Prediction, with one model or with those that the recording allows."""

from dataclasses import replace

import numpy as np

from ecgzoo.analysis import cautions
from ecgzoo.analysis.findings import read_findings
from ecgzoo.analysis.lead_choice import best_lead, lead_like
from ecgzoo.analysis.prediction import Beat, Prediction, Stretch
from ecgzoo.analysis.recommended import recommended
from ecgzoo.annotations import AAMI_CLASS, AAMI_SYMBOLS
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Array, RecordInput, Samples
from ecgzoo.leads import TWELVE_LEADS, rhythm_lead
from ecgzoo.pretrained.sources import BEAT_CLASSIFIER, DETECTOR, RECORD_CLASSIFIER
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording
from ecgzoo.signal.gaps import LONGEST_RR_SECONDS, SHORTEST_GAP_SECONDS, blank_flat, runs, spans_gap


@np.errstate(over="ignore", invalid="ignore")  # absurd samples get a warning of our own
def predict(recording: Recording, model: StoredModel | None = None) -> Prediction:
    """Without `model`: beats and their classes, and findings too where there are 12 leads."""
    if model is None:
        result = _with_beats(recording, recommended(DETECTOR), recommended(BEAT_CLASSIFIER))
        if set(TWELVE_LEADS) <= set(recording.leads):
            result = _add_findings(result, recording, recommended(RECORD_CLASSIFIER))
    elif model.input.task == "detection":
        result = _with_beats(recording, model, None)
    elif model.input.task == "beats":
        result = _with_beats(recording, recommended(DETECTOR), model)
    else:
        result = _with_findings(recording, model)
    warnings = [*recording.warnings, *cautions.about_rate(recording.fs), *result.warnings]
    return replace(result, warnings=list(dict.fromkeys(warnings)))


def _blank(recording: Recording, lead: str) -> Prediction:
    return Prediction(
        fs=recording.fs, leads=recording.leads, duration=recording.duration, lead=lead, cards=()
    )


def _with_beats(
    recording: Recording, detector: StoredModel, classifier: StoredModel | None
) -> Prediction:
    cards = (detector.card, classifier.card) if classifier else (detector.card,)
    fs, everything = recording.fs, [(0.0, recording.duration)]
    if obstacle := cautions.obstacle(recording):
        blank = _blank(recording, rhythm_lead(recording.leads))
        return replace(blank, cards=cards, unusable=everything, warnings=[f"no beats: {obstacle}"])

    name, warnings = best_lead(recording, detector, cards[-1].leads)
    result, lead = replace(_blank(recording, name), cards=cards), recording.lead(name)
    samples, probabilities = detector.detect(lead, fs)
    dead = _dead_samples(lead, fs)
    if not len(samples):
        warnings.append(f"no beats: {cautions.why_no_beats(name, lead, dead)}")
        return replace(result, unusable=everything, warnings=warnings)

    labels = ["Q"] * len(samples)
    if classifier:
        by_label = classifier.classify_beats(lead, fs, samples)
        labels, probabilities = fold_to_aami(by_label, classifier.card.labels)
    pairs = zip((np.diff(samples) / fs).tolist(), spans_gap(lead, fs, samples), strict=True)
    rr = [None, *(None if broken else interval for interval, broken in pairs)]
    times = (samples / fs).tolist()
    beats = list(map(Beat, times, samples.tolist(), labels, probabilities.tolist(), rr))

    beatless = _beatless(samples, len(lead), fs)
    warnings += cautions.about_lead(name, cards[-1])
    warnings += cautions.about_amplitude(recording, [name])
    warnings += cautions.about_gaps(name, dead, beatless, fs)
    if classifier:
        warnings += cautions.about_cut_beats(beats, recording.duration)
    for start, stop in beatless:
        dead[start:stop] = True
    return replace(result, beats=beats, unusable=_stretches(dead, fs), warnings=warnings)


def fold_to_aami(probabilities: Array, labels: list[str]) -> tuple[list[str], Array]:
    """Each beat's likeliest AAMI class, which has the sum of its labels' probabilities."""
    classes = np.array(list(AAMI_SYMBOLS))
    members = np.array([classes == AAMI_CLASS[label] for label in labels], dtype=np.float32)
    folded = probabilities @ members
    return classes[folded.argmax(axis=1)].tolist(), np.minimum(folded.max(axis=1), 1)


def _dead_samples(lead: Array, fs: float) -> np.ndarray:
    return ~np.isfinite(blank_flat(lead, fs))


def _beatless(samples: Samples, length: int, fs: float) -> Samples:
    """Start and stop of each stretch that goes too long without a beat, as rows."""
    edges = np.concatenate([[0], samples, [length]])
    return np.column_stack([edges[:-1], edges[1:]])[np.diff(edges) > LONGEST_RR_SECONDS * fs]


def _stretches(mask: np.ndarray, fs: float) -> list[Stretch]:
    """Those long enough to hide a beat."""
    edges = runs(mask)
    edges = edges[edges[:, 1] - edges[:, 0] >= SHORTEST_GAP_SECONDS * fs]
    return [(start, stop) for start, stop in (edges / fs).tolist()]


def _with_findings(recording: Recording, model: StoredModel) -> Prediction:
    assert isinstance(model.input, RecordInput)
    name = rhythm_lead(_leads_for(model, recording) or recording.leads)
    warnings: list[str] = []
    if not model.input.leads:
        if len(recording.leads) > 1 and not cautions.obstacle(recording):
            name, warnings = best_lead(recording, recommended(DETECTOR), model.card.leads)
        warnings += cautions.about_lead(name, model.card)
    unusable = _stretches(_dead_samples(recording.lead(name), recording.fs), recording.fs)
    result = replace(_blank(recording, name), unusable=unusable, warnings=warnings)
    return _add_findings(result, recording, model)


def _leads_for(model: StoredModel, recording: Recording) -> list[str]:
    """The recording's names for the leads that a record classifier asks for."""
    assert isinstance(model.input, RecordInput)
    found = {name: lead_like(name, recording.leads) for name in model.input.leads or ()}
    if absent := [name for name, lead in found.items() if not lead]:
        raise EcgzooError(
            f"{model.card.name} needs lead {', '.join(absent)}, and the recording has "
            f"{', '.join(recording.leads)}; name its leads with --leads, or choose another model"
        )
    return [lead for lead in found.values() if lead]


def _add_findings(result: Prediction, recording: Recording, model: StoredModel) -> Prediction:
    assert isinstance(model.input, RecordInput)
    names = _leads_for(model, recording) or [result.lead]
    if model.input.leads is None or not set(model.input.leads) <= set(recording.leads):
        recording = replace(recording.select(names), leads=tuple(model.input.leads or names))
        names = list(recording.leads)
    findings, present, warnings = read_findings(model, recording)
    if findings:
        warnings += cautions.about_amplitude(recording, names)
        warnings += cautions.about_flat_leads(recording, names)
    return replace(
        result,
        cards=(*result.cards, model.card),
        findings=findings,
        present=present,
        warnings=result.warnings + warnings,
    )
