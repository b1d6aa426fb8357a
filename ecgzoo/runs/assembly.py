"""Objects from config, with every check that can be made before any work."""

import importlib
from dataclasses import fields
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_class, instantiate
from omegaconf import DictConfig, OmegaConf

from ecgzoo.data.corpus import Sampling, need_of
from ecgzoo.databases.base import Database
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import INPUTS, Input, RecordInput
from ecgzoo.modules.learner import Recipe
from ecgzoo.runs.job import CONF, plain

COUNTS = ("epochs", "batch_size", "plateau_epochs", "validate_every", "patience", "crop")
AMOUNTS = ("lr", "weight_decay", "momentum", "class_weighting", "coverage", "loss_goal")
NEEDS_IN_WORDS = {"beats": "annotated beats", "labels": "labels for whole records"}


def check_number(
    config: DictConfig, key: str, kind: Any, least: int, optional: bool = False
) -> None:
    value = OmegaConf.select(config, key)
    if value is None and optional:
        return
    if isinstance(value, bool) or not isinstance(value, kind) or not value >= least:
        wanted = "a whole number" if kind is int else "a number"
        raise EcgzooError(f"{key}={value} will not do; give {wanted} of {least} or more")


def build_input(config: DictConfig) -> Input:
    check_number(config, "seed", int, 0)
    for key in COUNTS:
        check_number(config, f"model.{key}", int, 1, optional=key in ("patience", "crop"))
    check_number(config, "trainer.max_epochs", int, 1)
    for key in AMOUNTS:
        check_number(config, f"model.{key}", int | float, 0)
    if plugin := config.model.plugin:
        try:
            importlib.import_module(plugin)
        except ModuleNotFoundError as error:
            raise EcgzooError(f"model.plugin: {error}; install it or set PYTHONPATH") from error
    return INPUTS.build(plain(config.model.input))


def build_recipe(model: DictConfig) -> Recipe:
    return Recipe(**{entry.name: model[entry.name] for entry in fields(Recipe)})


def build_sampling(config: DictConfig) -> Sampling:
    model = config.model
    return Sampling(
        config.data.split, config.seed, model.protocol, plain(model.class_limits), model.every_lead
    )


def build_database(config: DictConfig, preprocessing: Input) -> Database:
    """The database of `config.data`, unless it cannot feed this model."""
    try:
        database = instantiate(_without_split(plain(config.data)), _convert_="all")
    except InstantiationException as error:
        raise EcgzooError(str(error.__cause__ or error)) from error
    if problem := _misfit(database, preprocessing):
        raise EcgzooError(
            f"{config.model.name} {problem}, which data={database.name} lacks; it runs with data="
            f"{', '.join(_databases_for(preprocessing))}"
        )
    return database


def _without_split(options: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key != "split"}


def _misfit(database: Database | type[Database], preprocessing: Input) -> str | None:
    need = need_of(preprocessing)
    if need not in database.offers:
        return f"needs {NEEDS_IN_WORDS[need]}"
    if isinstance(preprocessing, RecordInput) and preprocessing.leads and database.leads:
        absent = [lead for lead in preprocessing.leads if lead not in database.leads]
        return f"needs lead {', '.join(absent)}" if absent else None
    return None


def _databases_for(preprocessing: Input) -> list[str]:
    names = []
    for path in sorted((CONF / "data").glob("*.yaml")):
        options = OmegaConf.load(path)
        assert isinstance(options, DictConfig)
        if not _misfit(get_class(options._target_), preprocessing):
            names.append(path.stem)
    return names
