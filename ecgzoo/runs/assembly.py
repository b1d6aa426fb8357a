"""Objects from config, with every check that can be made before any work."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_class, instantiate
from omegaconf import DictConfig, OmegaConf

from ecgzoo.data.corpus import SplitSettings
from ecgzoo.data.loader_settings import LoaderSettings
from ecgzoo.data.settings import check_amount, check_count
from ecgzoo.databases.base import Database
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import INPUTS, Input
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.recipe import Recipe
from ecgzoo.modules.task import TASKS
from ecgzoo.networks.base import NETWORKS
from ecgzoo.registry import import_plugin
from ecgzoo.runs.defaults import choices, chosen_file, is_chosen, merged
from ecgzoo.runs.job import Job, plain
from ecgzoo.runs.targets import as_setting

SPLIT_KEYS = ("split", "folds", "fold")
"""The keys of `data` that are no options of the database."""


def check_number(
    config: DictConfig, key: str, kind: Any, least: int, optional: bool = False
) -> None:
    """Raise unless a setting is a number that is large enough.

    Args:
        config: The whole config.
        key: A dotted key in it.
        kind: `int` for a whole number, and anything else for any number.
        least: The smallest value allowed.
        optional: Whether None is allowed too.
    """
    value = OmegaConf.select(config, key)
    if value is not None or not optional:
        (check_count if kind is int else check_amount)(key, value, least)


def import_plugins(config: DictConfig) -> None:
    """Import what `plugin` and `model.plugin` name: each one module or file, or a list."""
    for key in ("plugin", "model.plugin"):
        named = plain(OmegaConf.select(config, key)) or []
        for plugin in named if isinstance(named, list) else [named]:
            import_plugin(str(plugin))


def build_input(config: DictConfig) -> Input:
    """The preprocessing of `config.model`."""
    check_number(config, "seed", int, 0)
    for key in ("epochs", "validate_every", "patience"):
        check_number(config, f"model.{key}", int, 1, optional=key == "patience")
    check_number(config, "trainer.max_epochs", int, 1)
    import_plugins(config)
    return INPUTS.build(plain(config.model.input))


def recipe_settings(model: Mapping[Any, Any], kind: type[Recipe] = Recipe) -> dict[str, Any]:
    """The keys of a model's config that are fields of `kind`, with each `_target_` made."""
    names = (entry.name for entry in fields(kind) if entry.name in model)
    return {name: as_setting(name, plain(model[name])) for name in names}


def build_recipe(model: DictConfig) -> Recipe:
    """The training settings that every task has."""
    return Recipe(**recipe_settings(model))


def suited_to_task(job: Job, task: str) -> Job:
    """The job without those of its model's own settings that belong to another task."""
    kind, changes = TASKS.find(task), {}
    usual = {entry.name: entry.default for entry in fields(kind.recipe_class)}
    if kind.headline:
        changes = {key: kind.headline for key in ("monitor", "metric") if not is_chosen(job, key)}
    changes |= {k: usual[k] for k in kind.unused_settings if k in usual and not is_chosen(job, k)}
    return replace(job, config=merged(job.config, {"model": changes}))


def build_module(
    model: DictConfig, labels: Sequence[str], task: str, network: Any = None, **settings: Any
) -> EcgModule:
    """The module of a model's config.

    Args:
        model: The `model` section of a config.
        labels: The outputs, in order.
        task: A name in `TASKS`.
        network: A network to use in place of the config's.
        **settings: Arguments of the module, which override the config's.
    """
    kind = TASKS.find(task)
    arguments = {key: plain(model[key]) for key in ("name", "input", "augment")}
    arguments |= recipe_settings(model, kind.recipe_class)
    arguments |= {key: as_setting(key, value) for key, value in settings.items()}
    module = kind(plain(model.network) if network is None else network, labels=labels, **arguments)
    if isinstance(network, NETWORKS.find(model.network.name)):
        module.hparams["network"] = plain(model.network)
    return module


def build_sampling(config: DictConfig) -> SplitSettings:
    """The split that a config asks for."""
    model, given = config.model, {key: config.data[key] for key in SPLIT_KEYS}
    limits = plain(model.class_limits)
    return SplitSettings(
        seed=config.seed,
        protocol=model.protocol,
        class_limits=limits,
        every_lead=model.every_lead,
        **given,
    )


def build_loading(model: DictConfig, workers: int = 0, pin_memory: bool = False) -> LoaderSettings:
    """The batches that a model's config asks for.

    Args:
        model: The `model` section of a config.
        workers: The processes that load batches.
        pin_memory: As for a `DataLoader`.
    """
    given = {key: plain(model[key]) for key in ("batch_size", "crop", "coverage", "steps")}
    shares = plain(model.shares) or {}
    return LoaderSettings(workers=workers, pin_memory=pin_memory, shares=shares, **given)


def build_database(config: DictConfig, preprocessing: Input) -> Database:
    """The database of `config.data`, unless it cannot feed this model."""
    options = {key: value for key, value in plain(config.data).items() if key not in SPLIT_KEYS}
    try:
        database = instantiate(options, _convert_="all")
    except InstantiationException as error:
        raise EcgzooError(str(error.__cause__ or error)) from error
    if not isinstance(database, Database):
        raise EcgzooError("data._target_ must name a subclass of ecgzoo.databases.base.Database")
    refuse_misfit(config.model.name, database, preprocessing)
    return database


def refuse_misfit(model: str, database: Database, preprocessing: Input) -> None:
    """Raise, naming the databases that would do, if `database` cannot feed `preprocessing`.

    Args:
        model: The model's name, for the error message.
        database: The chosen database.
        preprocessing: The model's input.
    """
    problem = preprocessing.misfit(database)
    if problem:
        kinds = {name: get_class(chosen_file("data", name)._target_) for name in choices("data")}
        fitting = (name for name, kind in kinds.items() if not preprocessing.misfit(kind))
        raise EcgzooError(
            f"{model} {problem}, which data={database.name} lacks; it runs with data="
            f"{', '.join(fitting)}"
        )
