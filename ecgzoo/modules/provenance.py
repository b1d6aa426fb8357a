"""What a model's card says about its input and the data that it was trained on."""

import json
from dataclasses import asdict
from typing import Any

from ecgzoo.data.datamodule import EcgDataModule
from ecgzoo.inputs.base import INPUTS, Input
from ecgzoo.pretrained.card import pack_patients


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


def trained_on(data: EcgDataModule, seen_before: str = "") -> dict[str, Any]:
    """The card's fields for training on `data`, by weights that had `seen_before` some patients."""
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
