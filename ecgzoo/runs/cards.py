"""The model card of a run, but for its test scores."""

from dataclasses import replace
from typing import Any

from ecgzoo.data.corpus import Corpus
from ecgzoo.databases.base import Database
from ecgzoo.modules.provenance import plain_data
from ecgzoo.pretrained.card import Card
from ecgzoo.runs.fitting import Fit
from ecgzoo.runs.job import Job, plain

KEPT_FOR_EVALUATION = ("protocol", "class_limits", "every_lead", "metric", "prefers")


def origin_of(job: Job, database: Database) -> dict[str, Any]:
    """What a card's `training` keeps of a config, so that evaluation can make the same split."""
    config, options = job.config, plain(job.config.data) if database.public else {}
    if config.data.split != "kfold":
        options = {key: value for key, value in options.items() if key not in ("folds", "fold")}
    return {
        "data": job.data_name,
        "data_options": _portable(options),
        "model": {key: plain(config.model[key]) for key in KEPT_FOR_EVALUATION},
        "on_detected_beats": bool(config.model.detector),
    }


def card_for(job: Job, corpus: Corpus, fit: Fit) -> Card:
    """The card of the module that `fit` trained, which itself knows what it started from.

    Args:
        job: The run's config and folder.
        corpus: The examples and their split.
        fit: The finished training.
    """
    card = fit.module.to_model().card
    training = card.training | origin_of(job, corpus.database) | {"epoch": fit.epoch}
    return replace(card, training=plain_data(training), command=job.command("train"))


def _portable(options: dict[str, Any]) -> dict[str, Any]:
    """Without the class and the folders, which belong to one machine."""
    return {
        key: _portable(value) if isinstance(value, dict) else value
        for key, value in options.items()
        if key not in ("_target_", "root")
    }
