"""Modules and data by name, with the defaults that the command line has."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from ecgzoo.analysis.model import Model, load
from ecgzoo.annotations import AAMI_CLASS
from ecgzoo.data.datamodule import EcgDataModule
from ecgzoo.data.labels import Labels
from ecgzoo.data.settings import refuse_unknown
from ecgzoo.databases.base import Database
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import INPUTS
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.provenance import plain_data
from ecgzoo.modules.task import TASKS
from ecgzoo.runs import assembly
from ecgzoo.runs.cards import origin_of
from ecgzoo.runs.defaults import choices, default_config, merged
from ecgzoo.runs.fine_tuning import fitted_to, start_from
from ecgzoo.runs.job import Job, plain

OF_THE_DATA = (
    *("batch_size", "crop", "coverage", "steps", "shares"),
    *("protocol", "class_limits", "every_lead", "input"),
)
OF_THE_TRAINER = {"epochs": "max_epochs", "validate_every": "check_val_every_n_epoch"}


def create_module(
    name: str,
    labels: Sequence[str] | None = None,
    pretrained: bool | str | Path | Model = False,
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
            for the labels that it already has.
        task: "regression" to learn numbers from your own loader. `data.labels` knows its task.
        settings: Any field of `ecgzoo.modules.recipe.Recipe`, such as `lr`, `loss` or `freeze`;
            `multilabel`; `augment`; and changes to `network` or `input`, as dictionaries.

    Example:
        >>> import ecgzoo, torch
        >>> module = ecgzoo.create_module("resnet1d", labels=["normal", "abnormal"], lr=1e-3)
        >>> module(torch.zeros(4, *module.input.shape)).shape
        torch.Size([4, 2])
    """
    for key in settings.keys() & {*OF_THE_DATA, *OF_THE_TRAINER} - {"input"}:
        taker = f"the Trainer, as {OF_THE_TRAINER[key]}" if key in OF_THE_TRAINER else None
        raise EcgzooError(f"give {key} to {taker or 'create_datamodule'}, not to create_module")
    source = name if pretrained is True else pretrained or None
    start = load(source) if isinstance(source, str | Path) else source
    if labels is None and start:
        labels = Labels(start.card.labels, start.card.task, start.card.multilabel)
    config = default_config(name)
    parts = {k: settings.pop(k) for k in ("network", "input", "augment") if _changes(settings, k)}
    if labels and "labels" in config.model.input and set(labels) <= set(AAMI_CLASS):
        parts["input"] = {"labels": list(labels), **parts.get("input", {})}
    job = _job(config, "", {"model": parts})
    job = fitted_to(job, start)
    preprocessing = INPUTS.build(plain(job.config.model.input))
    task = task or getattr(labels, "task", None) or preprocessing.task
    kind = TASKS.find(task)
    known = [entry.name for entry in fields(kind.recipe_class)]
    refuse_unknown(settings, [*known, "network", "input", "augment", "multilabel"], "create_module")
    labels = labels or getattr(preprocessing, "labels", None) or kind.own_labels
    if not labels:
        raise EcgzooError(f"{name} needs labels=, such as data.labels; or give pretrained=True")
    model = assembly.suited_to_task(job, task).config.model
    module = assembly.build_module(model, labels, task, **settings)
    return start_from(start, module) if start else module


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
    """A LightningDataModule that serves a database as a model eats it.

    Args:
        name: The database, as in `data=`; or a `Database` of your own.
        model: A model's name, whose input, batch size and usual split are then the defaults. A
            module or a loaded model gives its own input.
        seed: Of the split, and of the order of the batches.
        num_workers: Loader processes.
        pin_memory: As `DataLoader`'s.
        settings: `split`, `folds` and `fold`; `batch_size`, `crop`, `coverage`, `steps` and
            `shares`; `protocol`, `class_limits` and `every_lead`; changes to `input`, as a
            dictionary; and the database's own options, such as `root` or `labels`.

    Example:
        >>> import ecgzoo
        >>> data = ecgzoo.create_datamodule("synthetic", model="spp", patients=6, seconds=20)
        >>> data.labels
        ('N', '/', 'A', 'V', 'L', 'R')
    """
    own = name if isinstance(name, Database) else None
    config = _config_of(model, None if own else str(name))
    known = [*OF_THE_DATA, *(str(key) for key in config.data if key != "_target_"), "num_workers"]
    refuse_unknown(settings, known, f"create_datamodule({getattr(own, 'name', name)!r})")
    given = {key: settings.pop(key) for key in OF_THE_DATA if key in settings}
    if "name" in given.get("input", {}):
        config.model.input = {}
    settings = {k: str(v) if isinstance(v, Path) else v for k, v in settings.items()}
    changes = {"seed": seed, "model": given, "data": settings}
    job = _job(config, own.name if own else str(name), changes)
    config = job.config
    preprocessing = INPUTS.build(plain(config.model.input))
    if own:
        assembly.refuse_misfit(config.model.name, own, preprocessing)
    database = own or assembly.build_database(config, preprocessing)
    loading = assembly.build_loading(config.model, num_workers, pin_memory)
    data = EcgDataModule(database, preprocessing, assembly.build_sampling(config), loading)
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
    return config


def _job(config: DictConfig, data_name: str, changes: dict[str, Any]) -> Job:
    """As if `changes` had been typed."""
    typed = [
        f"model.{part}.{key}"
        for part, new in changes["model"].items()
        if isinstance(new, Mapping)
        for key in new
    ]
    job = Job(config, Path(), data_name, tuple(typed))
    return replace(job, config=merged(config, plain_data(changes)))
