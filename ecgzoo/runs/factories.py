"""Modules and data by name, with the defaults that the command line has."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from ecgzoo.analysis.model import Model, load
from ecgzoo.annotations import AAMI_CLASS
from ecgzoo.data.datamodule import EcgDataModule
from ecgzoo.data.labels import Labels
from ecgzoo.data.settings import nearest, refuse_unknown
from ecgzoo.databases.base import Database
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import INPUTS
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.provenance import plain_data
from ecgzoo.modules.recipe import Recipe
from ecgzoo.modules.task import TASKS
from ecgzoo.networks.crops import CropNetwork
from ecgzoo.runs import assembly
from ecgzoo.runs.cards import origin_of
from ecgzoo.runs.defaults import choices, default_config, merged
from ecgzoo.runs.fine_tuning import fitted_to, gentle_settings
from ecgzoo.runs.job import Job, plain
from ecgzoo.runs.unread_keys import idle_in_recipe, warn_if_given, warn_of_idle_settings

# The keys of `model.*`, by what takes them from Python.
BATCH_KEYS = ("batch_size", "crop", "coverage", "steps", "shares")
DATA_KEYS = (*BATCH_KEYS, "protocol", "class_limits", "every_lead", "input")
MODULE_KEYS = ("network", "input", "augment", "multilabel")
TRAINER_KEYS = {"epochs": "max_epochs", "validate_every": "check_val_every_n_epoch"}

Weights = bool | str | Path | Model


def create_module(
    name: str,
    labels: Sequence[str] | None = None,
    pretrained: Weights = False,
    task: str | None = None,
    **settings: Any,
) -> EcgModule:
    """A LightningModule for one of `list_models()`, ready for any `lightning.Trainer`.

    Args:
        name: The model, as in `model=`.
        labels: The names of the outputs, usually `data.labels`. By default they are those of the
            pretrained weights, or the beat classes of the model's input.
        pretrained: True starts from the bundled weights, and a folder, URL or `Model` from those.
            The recipe is then the gentle one of `model.fine_tuning`, and the head keeps its rows
            for the labels that it already has. The data of `create_datamodule` takes on that
            recipe's batch size as a fit starts, unless you gave it one.
        task: "regression" to learn numbers from your own loader. `data.labels` knows its task.
        settings: Any field of `ecgzoo.modules.recipe.Recipe`, such as `lr`, `loss` or `freeze`;
            `multilabel`; `augment`; and changes to `network` or `input`, as dictionaries.

    Returns:
        The module of the labels' task, such as a `Classifier`.

    Example:
        >>> import ecgzoo, torch
        >>> module = ecgzoo.create_module("resnet1d", labels=["normal", "abnormal"], lr=1e-3)
        >>> module(torch.zeros(4, *module.input.shape)).shape
        torch.Size([4, 2])
    """
    if isinstance(labels, int | str):
        raise EcgzooError(f'labels={labels!r} will not do; give names, as in ["no", "yes"]')
    start = _loaded(pretrained, name)
    if labels is None and start:
        labels = Labels(start.card.labels, start.card.task, start.card.multilabel)
    config = default_config(name)
    parts = {k: settings.pop(k) for k in ("network", "input", "augment") if _changes(settings, k)}
    if labels and "labels" in config.model.input and set(labels) <= set(AAMI_CLASS):
        parts["input"] = {"labels": list(labels), **parts.get("input", {})}
    asked = _job(config, "", {"model": parts})
    job = fitted_to(asked, start)
    preprocessing = INPUTS.build(plain(job.config.model.input))
    task = task or getattr(labels, "task", None) or preprocessing.task
    kind = TASKS.find(task)
    known = [*_names(kind.recipe_class), *MODULE_KEYS, "labels", "pretrained"]
    _refuse_misplaced(settings, known, "create_module")
    labels = labels or getattr(preprocessing, "labels", None) or kind.own_labels
    if not labels:
        raise EcgzooError(f"{name} needs labels=, such as data.labels; or give pretrained=True")
    model = assembly.suited_to_task(job, task).config.model
    gentle = gentle_settings(asked) if start else {}
    loading = {key: value for key, value in gentle.items() if key in BATCH_KEYS}
    module = assembly.build_module(model, labels, task, loading=loading, **settings)
    warn_if_given(idle_in_recipe(vars(module.recipe)), (f"model.{key}" for key in settings))
    if isinstance(module.network, CropNetwork) and config.model.crop not in (
        None,
        module.network.crop,
    ):
        module.hparams["loading"]["crop"] = module.network.crop
    return module.start_from(start) if start else module


def _loaded(pretrained: Weights, name: str) -> Model | None:
    if not pretrained:
        return None
    source = name if pretrained is True else pretrained
    return load(source) if isinstance(source, str | Path) else source


def _names(recipe: type[Recipe]) -> list[str]:
    return [entry.name for entry in fields(recipe)]


def _refuse_misplaced(settings: Iterable[str], known: Sequence[str], taker: str) -> None:
    """Raise for a setting that `taker` does not know, and say so if another function does."""
    homes = dict.fromkeys([*_names(Recipe), *MODULE_KEYS], "create_module")
    homes |= dict.fromkeys([*DATA_KEYS, *assembly.SPLIT_KEYS, "num_workers"], "create_datamodule")
    homes |= {key: f"the Trainer, as {name}" for key, name in TRAINER_KEYS.items()}
    for key in settings:
        meant = nearest(key, [*known, *homes])
        if meant not in known:
            raise EcgzooError(f"give {meant} to {homes[meant]}, not to {taker}")
    refuse_unknown(settings, known, taker)


def _changes(settings: Mapping[str, Any], key: str) -> bool:
    """Whether a setting changes the config's, rather than replacing it with another kind."""
    return isinstance(settings.get(key), Mapping) and "name" not in settings[key]


def create_datamodule(
    name: str | Database,
    model: str | EcgModule | Model,
    *,
    seed: int = 0,
    num_workers: int = 0,
    pin_memory: bool = False,
    **settings: Any,
) -> EcgDataModule:
    """A LightningDataModule that serves a database in the form that a model takes.

    Args:
        name: The database, as in `data=`; or a `Database` of your own.
        model: A model's name, whose input, batch size and usual split are then the defaults. A
            module or a loaded model gives its own input.
        seed: Of the split, and of the order of the batches.
        num_workers: Loader processes.
        pin_memory: As `DataLoader`'s.
        settings: `split`, `folds` and `fold`; `batch_size`, `crop`, `coverage`, `steps` and
            `shares`; `protocol`, `class_limits` and `every_lead`; changes to `input`, as a
            dictionary; and the database's own options, such as `root` or `labels`. Also
            `pretrained`, as in `create_module`, for the input of those weights and the batches of
            fine-tuning. A loaded `model` stands for its own weights.

    Returns:
        The DataModule, which reads nothing until it is used.

    Example:
        >>> import ecgzoo
        >>> data = ecgzoo.create_datamodule("synthetic", model="spp", patients=6, seconds=20)
        >>> data.labels
        ('N', '/', 'A', 'V', 'L', 'R')
    """
    pretrained = settings.pop("pretrained", False)
    own = name if isinstance(name, Database) else None
    config = _config_of(model, None if own else str(name))
    known = [*DATA_KEYS, *(str(key) for key in config.data if key != "_target_")]
    known += ["seed", "num_workers", "pretrained"]
    _refuse_misplaced(settings, known, f"create_datamodule({getattr(own, 'name', name)!r})")
    given = {key: settings.pop(key) for key in DATA_KEYS if key in settings}
    if "name" in given.get("input", {}):
        config.model.input = {}
    settings = {k: str(v) if isinstance(v, Path) else v for k, v in settings.items()}
    changes = {"seed": seed, "model": given, "data": settings}
    job = _job(config, own.name if own else str(name), changes)
    start = _loaded(pretrained, config.model.name)
    start = start or (model if isinstance(model, Model) else None)
    config = job.config
    if start and isinstance(model, str):
        config = fitted_to(job, start).config
    elif start:
        config = merged(config, {"model": gentle_settings(job)})
    preprocessing = INPUTS.build(plain(config.model.input))
    if own:
        assembly.refuse_misfit(config.model.name, own, preprocessing)
    database = own or assembly.build_database(config, preprocessing)
    loading = assembly.build_loading(config.model, num_workers, pin_memory)
    data = EcgDataModule(database, preprocessing, assembly.build_sampling(config), loading)
    data.open_settings = {k: getattr(loading, k) for k in BATCH_KEYS if k not in given}
    data.check_settings = partial(warn_of_idle_settings, job)
    if isinstance(model, EcgModule):
        data.adopt(model.hparams["loading"])
    data.card = model.card if isinstance(model, Model) else None
    data.origin = origin_of(job, database)
    # Which test score heads comparisons depends on the task, which only the data can tell.
    del data.origin["model"]["metric"]
    return data


def _config_of(model: str | EcgModule | Model, data: str | None) -> DictConfig:
    if isinstance(model, str):
        return default_config(model, data)
    if isinstance(model, Model):
        name, preprocessing = model.card.name, model.card.preprocessing
    else:
        name, preprocessing = model.hparams["name"], model.hparams["input"]
    if not preprocessing or "${" in repr((name, preprocessing)):
        raise EcgzooError("this model names no plain input; give a model's name and input={...}")
    config = default_config(name if name in choices("model") else None, data)
    config.model.name, config.model.input = name, preprocessing
    if isinstance(model, Model) and isinstance(model.network, CropNetwork):
        config.model.network.crop = model.network.crop
    return config


def _job(config: DictConfig, data_name: str, changes: dict[str, Any]) -> Job:
    """A job whose config has `changes`, as if they had been typed on the command line."""
    typed = [f"data.{key}" for key in changes.get("data", ())]
    for part, new in changes["model"].items():
        keys = [f"{part}.{key}" for key in new] if isinstance(new, Mapping) else [part]
        typed += [f"model.{key}" for key in keys]
    job = Job(config, Path(), data_name, tuple(typed))
    return replace(job, config=merged(config, plain_data(changes)))
