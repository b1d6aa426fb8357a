"""Warnings about settings that would otherwise be ignored in silence."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import fields
from typing import Any

from omegaconf import DictConfig, OmegaConf

from ecgzoo.console import warn
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.settings import suggestion
from ecgzoo.inputs.base import Input
from ecgzoo.modules.task import TASKS
from ecgzoo.runs.defaults import choices, chosen_file, default_config
from ecgzoo.runs.job import CONF, Job, is_main_process, override_key
from ecgzoo.runs.procedures import PROCEDURES, procedure_for

GROUPS = ("model", "data", "hardware", "logger", "hydra")
PREFERENCES = ("split", "labels", "selection", "paced")


def warn_of_unread_keys(job: Job, program: str, preprocessing: Input) -> None:
    """Name each key that nothing reads, with the real key nearest to it.

    Keys under `data`, `trainer`, `model.input` and the like go to constructors, which refuse them.

    Args:
        job: The run's config and folder.
        program: "train" or "evaluate".
        preprocessing: The model's input, which names the settings that it has no use for.
    """
    if not is_main_process():
        return
    config = job.config
    known = _known_keys(config, program, preprocessing)
    sections = {key.rpartition(".")[0] for key in known}
    everywhere = {*known, "trainer.callbacks", "data.labels", *(f"data.{k}" for k in config.data)}
    # A key of the user's own is read if another refers to it.
    referred = re.findall(r"\$\{(?:oc\.select:)?([\w.]+)", OmegaConf.to_yaml(config))
    for key in _keys(config, sections):
        name = key.rpartition(".")[2]
        # A reference may lead into the key, or be relative to its own place.
        read = any(
            f"{each}.".startswith(f"{key}.") or each.lstrip(".") == name for each in referred
        )
        if key not in known and not read:
            warn(f"nothing reads {key}, so it is ignored; {suggestion(key, everywhere)}")


def _keys(node: DictConfig, sections: Collection[str], prefix: str = "") -> Iterator[str]:
    for name in map(str, node):
        yield prefix + name
        if prefix + name in sections and isinstance(node[name], DictConfig):
            yield from _keys(node[name], sections, f"{prefix}{name}.")


def _known_keys(config: DictConfig, program: str, preprocessing: Input) -> set[str]:
    known = {*GROUPS, *map(str, OmegaConf.load(CONF / f"{program}.yaml"))}
    known |= {f"hardware.{key!s}" for key in chosen_file("hardware", "auto")}
    if program != "train":
        return known
    model = config.model
    usual = default_config(model.name if model.name in choices("model") else None).model
    recipe = TASKS.find(preprocessing.task).recipe_class
    names = {*usual, *(entry.name for entry in fields(recipe)), *PROCEDURES.names()}
    names |= {f"head.{key}" for key in usual.get("head", ())}
    names |= {f"prefers.{key}" for key in (*PREFERENCES, *usual.prefers)}
    if config.logger.get("name") == "csv" and "_target_" not in config.logger:
        known.add("logger.name")
    return known | {f"model.{name!s}" for name in names}


def warn_of_idle_settings(job: Job, corpus: Corpus) -> None:
    """Name each setting that was typed, but that this data or another setting leaves idle."""
    config, idle = job.config, dict[str, str]()
    if config.data.split != "kfold":
        idle |= dict.fromkeys(["data.folds", "data.fold"], "data.split is not kfold")
    if "trainer" in config:
        model = config.model
        reason = f"the input {model.input.name} has no use for it"
        idle |= {f"model.{key}": reason for key in corpus.input.unused_settings}
        idle |= idle_in_recipe(model) | procedure_for(model).idle_settings(config, corpus)
        if "branches" in model and not model.branches:
            idle["model.head"] = "model.branches is null"
        if config.data.split != "paper":
            idle["model.protocol"] = "data.split is not paper"
        if model.steps:
            idle["model.coverage"] = "model.steps fixes the length of an epoch"
        if not model.init:
            idle["model.fine_tuning"] = "model.init names no weights"
        if corpus.targets is None or corpus.targets.ndim != 1:
            idle["model.class_limits"] = "these examples are not of one class each"
        for label in set(model.class_limits) - set(corpus.labels):
            idle[f"model.class_limits.{label}"] = f"the labels are {', '.join(corpus.labels)}"
    warn_if_given(idle, map(override_key, job.overrides))


def idle_in_recipe(recipe: Mapping[Any, Any]) -> dict[str, str]:
    """The keys that the rest of a recipe leaves idle, each with the reason."""
    idle = {}
    if recipe["schedule"] != "plateau":
        idle["model.plateau_epochs"] = "model.schedule is not plateau"
    if not isinstance(recipe["loss"], str):
        idle["model.class_weighting"] = "model.loss names a loss of its own"
    return idle


def warn_if_given(idle: Mapping[str, str], given: Iterable[str]) -> None:
    """Warn of those idle settings that the user gave, on the command line or in Python.

    Args:
        idle: Dotted keys, each with the reason why it has no effect.
        given: The dotted keys that the user set.
    """
    typed = [f"{key}." for key in given]
    # Choosing a group types none of its keys.
    typed = [each for each in typed if each.count(".") > 1]
    for key, reason in idle.items():
        was_typed = any(each.startswith(f"{key}.") or key.startswith(each) for each in typed)
        if was_typed and is_main_process():
            warn(f"{key} is ignored, as {reason}")
