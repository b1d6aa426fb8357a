"""Score stored weights on a database's test part."""

from dataclasses import replace
from typing import Any

from omegaconf import DictConfig, OmegaConf

from ecgzoo.analysis.model import load
from ecgzoo.atomic import write_json
from ecgzoo.data.corpus import Corpus
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.task import TASKS
from ecgzoo.pretrained.card import Card
from ecgzoo.runs.assembly import build_database, build_sampling, import_plugins
from ecgzoo.runs.cards import KEPT_FOR_EVALUATION
from ecgzoo.runs.defaults import choices, default_config
from ecgzoo.runs.files import MODEL, RESULTS
from ecgzoo.runs.hardware.devices import claim_hardware
from ecgzoo.runs.job import Job, override_key, plain
from ecgzoo.runs.summary import describe_split, show_results
from ecgzoo.runs.testing import score_test_part, task_of
from ecgzoo.runs.unread_keys import warn_of_idle_settings, warn_of_unread_keys

MAX_LABELS_NAMED = 6  # in an error message; our choice, to keep it to a line


def evaluate(job: Job) -> None:
    """Score `weights=` on the test part of `data=`, and write the run folder."""
    if not job.config.weights or "_target_" not in job.config.data:
        raise EcgzooError("say what to score, as in weights=qrs_unet data=mitbih")
    if "model" in job.config:
        raise EcgzooError("the weights' card decides model.*; to import a module, give plugin=")
    if (job.folder / MODEL).exists():
        raise EcgzooError(f"{job.folder}: holds a trained model; choose another hydra.run.dir")
    import_plugins(job.config)
    model = load(str(job.config.weights))
    job = replace(job, config=_with_training_settings(job, model.card))
    config = job.config
    warn_of_unread_keys(job, "evaluate", model.input)
    database, sampling = build_database(config, model.input), build_sampling(config)
    on_detected_beats = config.detector and model.card.training.get("on_detected_beats")
    detector = load(str(config.detector)) if on_detected_beats else None
    with claim_hardware(job, one_process=True) as hardware, job.claim_folder():
        corpus = Corpus(database, model.input, sampling, model.card)
        corpus.require(["test"])
        warn_of_idle_settings(job, corpus)
        if corpus.labels != tuple(model.card.labels) or corpus.labels.task != model.card.task:
            raise EcgzooError(
                f"{config.weights} answers {_few(model.card.labels)}, but data={job.data_name} has "
                f"{_few(corpus.labels)}; use data with those labels, or fine-tune with model.init"
            )
        test = score_test_part(model.to(hardware.device), corpus, detector, job.folder / "plots")
        results = describe_split(job, model, corpus) | {"test": test}
        write_json(job.folder / RESULTS, results)
        show_results(results, job.folder, task_of(model).closing_lines(test))


def _few(labels: Any) -> str:
    named = ", ".join(labels[:MAX_LABELS_NAMED])
    others = len(labels) - MAX_LABELS_NAMED
    return f"{named} and {others} more" if others > 0 else named


def _with_training_settings(job: Job, card: Card) -> DictConfig:
    """The config, with the data options and seed of the training run wherever none is given."""
    training, config = card.training, job.config.copy()
    # A model that was trained from Python may say little about its training.
    usual = default_config(card.name if card.name in choices("model") else None).model
    usual.metric = TASKS.find(card.task).headline or usual.metric
    model = {key: plain(usual[key]) for key in KEPT_FOR_EVALUATION}
    model |= {"name": card.name, "input": card.preprocessing, **training.get("model", {})}
    options = training.get("data_options", {})
    if "${" in repr((model, options, training.get("seed"))):
        raise EcgzooError(
            f"{config.weights}: its card holds a config expression; use other weights"
        )
    OmegaConf.set_struct(config, False)
    config.model = model
    # On other data, only a split by patients is a fair test. The same data restores its own below.
    config.model.prefers.split = "patients"
    if config.seed is None:
        config.seed = training.get("seed", 0)
    if training.get("data") == job.data_name:
        _restore(config.data, options, "data", {override_key(o) for o in job.overrides})
    return config


def _restore(node: DictConfig, options: dict[str, Any], path: str, given: set[str]) -> None:
    for key, value in options.items():
        # A card may choose among a database's options, but never its class or its folder.
        if key.startswith("_") or key == "root" or key not in node or f"{path}.{key}" in given:
            continue
        if isinstance(value, dict) and isinstance(node[key], DictConfig):
            _restore(node[key], value, f"{path}.{key}", given)
        elif "{" not in repr(value):
            node[key] = value
