"""What a model's card says about its network, its input and the data that it was trained on."""

import json
from dataclasses import asdict
from typing import Any

from ecgzoo.data.datamodule import EcgDataModule
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import INPUTS, Input
from ecgzoo.modules.recipe import CUSTOM
from ecgzoo.modules.task import TASKS, Task, registered_task
from ecgzoo.pretrained.card import Card, pack_patients

# The fields of a card that validation fits, and those that describe its training.
CALIBRATION_FIELDS = ("thresholds", "calibration", "unvalidated")
TRAINING_FIELDS = (
    "leads",
    "descriptions",
    "training",
    "scores",
    "command",
    "seen_patients",
    "vocabulary",
    "lead_sets",
)


def plain_data(content: Any) -> Any:
    """A copy of lists, dictionaries, text and numbers only, as a card or a checkpoint holds."""

    def simpler(value: Any) -> Any:
        if hasattr(value, "tolist"):
            return value.tolist()
        return dict(value) if hasattr(value, "keys") else list(value)

    return json.loads(json.dumps(content, default=simpler))


def input_settings(preprocessing: Input) -> dict[str, Any]:
    """What `INPUTS.build` makes `preprocessing` from. An unregistered class has no name."""
    return plain_data({"name": INPUTS.name_of(type(preprocessing)), **asdict(preprocessing)})


def card_of(module: Task, preprocessing: Input) -> Card:
    """The card of a module whose input is `preprocessing`, with all that training has settled."""
    given = module.hparams
    if given["network"] == CUSTOM or not given["input"]["name"]:
        raise EcgzooError(
            "a model folder rebuilds its network and input by name; register them with "
            'NETWORKS.register and INPUTS.register, and give network={"name": ..., **settings}'
        )
    task = preprocessing.task
    if not isinstance(module, TASKS.find(task)):  # as a regression, on the input of a classifier
        task = registered_task(module) or task
    leads = list(getattr(preprocessing, "leads", None) or ())
    settled = {"leads": leads} | plain_data(module.card_fields)
    return Card(
        name=given["name"] or given["network"]["name"],
        task=task,
        architecture=plain_data(given["network"]),
        preprocessing=plain_data(given["input"]),
        labels=list(module.labels),
        multilabel=bool(given["multilabel"]),
        activation=module.activation,
        **settled,
    )


def trained_on(data: EcgDataModule, seen_before: str = "") -> dict[str, Any]:
    """The card's fields that describe training on `data`.

    Args:
        data: What the module trains and validates on.
        seen_before: The `seen_patients` of the starting weights, which stay listed.
    """
    corpus, sampling = data.corpus, data.sampling
    records = corpus.records_in("train")
    leads = getattr(data.input, "leads", None) or sorted({r.lead for r in records if r.lead})
    splitting = {key: getattr(sampling, key) for key in ("protocol", "class_limits", "every_lead")}
    training = {
        "data": data.database.name,
        "data_options": {},
        "split": sampling.split,
        "seed": sampling.seed,
        "records": len(records),
        **data.origin,
        "model": splitting | data.origin.get("model", {}),
    }
    seen = corpus.patients("train") | corpus.patients("val")
    return plain_data(
        {
            "leads": leads,
            "descriptions": corpus.catalogue.descriptions,
            "training": training,
            "vocabulary": corpus.catalogue.vocabulary,
            "seen_patients": pack_patients(seen, seen_before),
        }
    )
