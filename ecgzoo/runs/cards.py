"""The model card of a run, but for its test scores."""

from typing import Any

from ecgzoo.analysis.model import Model
from ecgzoo.data.corpus import Corpus
from ecgzoo.inputs.base import RecordInput
from ecgzoo.pretrained.card import Card, pack_patients
from ecgzoo.runs.fitting import Fit
from ecgzoo.runs.job import Job, plain

KEPT_FOR_EVALUATION = ("protocol", "class_limits", "every_lead", "metric", "prefers")


def card_for(job: Job, corpus: Corpus, fit: Fit, start: Model | None) -> Card:
    config, preprocessing = job.config, corpus.input
    leads = sorted({record.lead for record in corpus.records_in("train") if record.lead})
    if isinstance(preprocessing, RecordInput) and preprocessing.leads:
        leads = list(preprocessing.leads)
    seen = corpus.patients("train") | corpus.patients("val")
    return Card(
        name=config.model.name,
        task=preprocessing.task,
        architecture=plain(config.model.network),
        preprocessing=plain(config.model.input),
        leads=leads,
        labels=list(corpus.labels),
        multilabel=corpus.multilabel,
        descriptions=dict(corpus.catalogue.descriptions),
        training={
            "data": job.data_name,
            "data_options": _portable(plain(config.data)) if corpus.database.public else {},
            "split": config.data.split,
            "seed": config.seed,
            "records": len(corpus.records_in("train")),
            "epoch": fit.epoch,
            "model": {key: plain(config.model[key]) for key in KEPT_FOR_EVALUATION},
            "on_detected_beats": bool(config.model.detector),
        },
        command=job.command("train"),
        seen_patients=pack_patients(seen, start.card.seen_patients if start else ""),
        **fit.card,
    )


def _portable(options: dict[str, Any]) -> dict[str, Any]:
    """Without the class and the folders, which belong to one machine."""
    return {
        key: _portable(value) if isinstance(value, dict) else value
        for key, value in options.items()
        if key not in ("_target_", "root")
    }
