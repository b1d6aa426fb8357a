"""From a recording to a Prediction: one reading, whose steps know what the earlier ones found."""

from dataclasses import replace

import numpy as np

from ecgzoo.analysis import cautions
from ecgzoo.analysis.events import with_events_and_rates
from ecgzoo.analysis.findings.measurements import add_intervals
from ecgzoo.analysis.findings.reading import add_findings, leads_for
from ecgzoo.analysis.findings.vocabulary import knows_statements
from ecgzoo.analysis.findings.windows import lead_names
from ecgzoo.analysis.lead_choice import choose_leads, excerpt
from ecgzoo.analysis.one_lead import Models, dead_stretches
from ecgzoo.analysis.pieces import read_in_pieces
from ecgzoo.analysis.prediction import Beat, Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.analysis.track import Track
from ecgzoo.episodes import NOISE
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import RecordInput
from ecgzoo.leads import TWELVE_LEADS, rhythm_lead
from ecgzoo.pretrained.sources import BEAT_CLASSIFIER, DETECTOR, RECORD_CLASSIFIER, RHYTHM_MODEL
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import RecordingLike
from ecgzoo.spans import Span, stretches_of, united

HOUR = 3600
_FOR_TASK = {"detection": DETECTOR, "beats": BEAT_CLASSIFIER, "rhythm": RHYTHM_MODEL}


@np.errstate(over="ignore", invalid="ignore")  # absurd samples get a warning of our own
def predict(recording: RecordingLike, model: StoredModel | None = None) -> Prediction:
    """The rhythm, beats and measurements of `recording`, and findings where it has 12 leads.

    A detector or a model of whole records, given as `model`, answers alone. Any other `model`
    takes the place of the recommended one for its task, and no findings are sought.
    """
    if model and model.card.task == "regression":
        result = _with_estimates(_for_findings(recording, model), recording, model)
    elif model and isinstance(model.input, RecordInput):
        result = _findings_alone(recording, model)
    elif model and model.card.task == "detection":
        result = _with_beats(recording, Models(model))
    else:
        own = {model.card.task: model} if model else {}
        models = Models(*(own.pop(t) if t in own else recommended(n) for t, n in _FOR_TASK.items()))
        result = add_intervals(_with_beats(recording, models), recording, *own.values())
        if model is None and set(TWELVE_LEADS) <= set(recording.leads):
            result = add_findings(result, recording, recommended(RECORD_CLASSIFIER))
    warnings = [*recording.warnings, *cautions.about_rate(recording.fs), *result.warnings]
    return replace(result, warnings=list(dict.fromkeys(warnings)))


def _blank(recording: RecordingLike, lead: str) -> Prediction:
    return Prediction(
        fs=recording.fs, leads=recording.leads, duration=recording.duration, lead=lead, cards=()
    )


def _with_beats(recording: RecordingLike, models: Models) -> Prediction:
    cards, duration = tuple(model.card for model in models if model), recording.duration
    if obstacle := cautions.obstacle(recording):
        return replace(
            _blank(recording, rhythm_lead(recording.leads)),
            cards=cards,
            rhythm=[Span(0.0, duration, NOISE)] if models.rhythm else [],
            unusable=[(0.0, duration)],
            warnings=[f"no beats: {obstacle}"],
        )
    sample, card = excerpt(recording), (models.classifier or models.detector).card
    choice = choose_leads(sample, models.detector, card.leads)
    found = choice.found if sample.samples == recording.samples else None
    track, name = read_in_pieces(recording, choice, models, found), choice.leads[0]
    result = replace(
        _blank(recording, name),
        cards=cards,
        beats=_beats(track),
        rhythm=track.rhythm,
        unusable=united([*track.dead, *track.beatless, *stretches_of(track.rhythm, NOISE)]),
    )
    if not result.beats and result.mostly_noise:
        warnings = [f"no beats: {cautions.why_no_beats(name, sample.lead(name), track, duration)}"]
    else:
        warnings = cautions.about_lead(name, card) + cautions.about_amplitude(sample, [name])
        warnings += cautions.about_gaps(name, track) + cautions.about_noise(name, result, track)
    return with_events_and_rates(replace(result, warnings=choice.warnings + warnings))


def _beats(track: Track) -> list[Beat]:
    rr = track.rr.astype(object)
    rr[np.isnan(track.rr)] = None
    columns = (track.samples / track.fs, track.samples, track.labels, track.probabilities, rr)
    return list(map(Beat._make, zip(*(column.tolist() for column in columns), strict=True)))


def _findings_alone(recording: RecordingLike, model: StoredModel) -> Prediction:
    """Only the findings. Those that a measurement defines still follow the measurement."""
    result = _for_findings(recording, model)
    if not knows_statements(model.card):
        return add_findings(result, recording, model)
    read = _with_beats(recording, Models(*map(recommended, _FOR_TASK.values())))
    read = replace(add_intervals(read, recording), lead=result.lead, warnings=result.warnings)
    read = add_findings(read, recording, model)
    kept: tuple[str, ...] = (
        "findings",
        "present",
        "grounds",
        "withheld",
        "findings_along_time",
        "warnings",
    )
    kept += ("leads_read", "finding_leads")
    return replace(result, cards=(model.card,), **{name: getattr(read, name) for name in kept})


def _for_findings(recording: RecordingLike, model: StoredModel) -> Prediction:
    """The lead that a model of whole records is to read, and where that lead is lost."""
    assert isinstance(model.input, RecordInput)
    name, fs = rhythm_lead(leads_for(model, recording) or recording.leads), recording.fs
    warnings: list[str] = []
    if not model.input.leads:
        if len(recording.leads) > 1 and not cautions.obstacle(recording):
            choice = choose_leads(excerpt(recording), recommended(DETECTOR), model.card.leads)
            name, warnings = choice.leads[0], choice.warnings
        warnings = warnings + cautions.about_lead(name, model.card)
    size = max(1, round(HOUR * fs))
    dead = [
        (first / fs + start, first / fs + stop)
        for first in range(0, recording.samples, size)
        for start, stop in dead_stretches(recording.piece(first, first + size).lead(name), fs)
    ]
    return replace(_blank(recording, name), unusable=united(dead, 1 / fs), warnings=warnings)


def _with_estimates(result: Prediction, recording: RecordingLike, model: StoredModel) -> Prediction:
    """From the first hour at most, which bounds the memory."""
    assert isinstance(model.input, RecordInput)
    names = leads_for(model, recording) or [result.lead]
    piece = recording.piece(0, round(HOUR * recording.fs)).select(names)
    result = replace(result, cards=(model.card,))
    try:
        if obstacle := cautions.obstacle(recording):
            raise EcgzooError(obstacle)
        estimates = model.estimate(
            replace(piece, leads=tuple(lead_names(model, recording) or names))
        )
        if not np.isfinite(list(estimates.values())).all():
            raise EcgzooError(f"the samples are too large for {model.card.name}; check --units")
    except EcgzooError as error:
        return replace(result, warnings=[*result.warnings, f"no estimate: {error}"])
    warnings = result.warnings + cautions.about_amplitude(piece, names)
    warnings += ["estimates are about the first hour only"] * (recording.duration > HOUR)
    return replace(result, estimates=estimates, warnings=warnings)
