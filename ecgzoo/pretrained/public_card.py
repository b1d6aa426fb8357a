"""A model's card as others may see it: without local paths or patients, and as a page."""

import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import yaml

from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.card import Card

LEFT_OUT = "..."
# Settings that name a file or a folder, which need not look like a path: data.root=ward7.
PLACE_KEYS = {
    *("root", "table", "plugin", "resume"),
    *("init", "pretrained", "detector", "branches", "teacher"),
}
GROUPS = {"model", "experiment", "hardware"}  # of the config, whose other settings name no place
PLAIN_DATA_KEYS = {"split", "fs", "units", "leads", "labels", "task", "annotator"}
# A lone slash is the label of a paced beat, and 200/mV is a gain.
NOT_PATHS = re.compile(r"(?<![^\[,'\" ])/(?![^\],'\" ])|\d/[mun]?V\b")
PATH = re.compile(r"[/\\~]|\w\.[A-Za-z]{2,5}\b")
ABSOLUTE_PATH = re.compile(r"(~?/|[A-Za-z]:[/\\]|\\\\)\S")
NUMBERS = re.compile(r"([-+\d.eE,\[\] ]|true|false|null)*", re.IGNORECASE)
MARKUP = re.compile(r"[\\`*_\[\]<>|&#!~$]")


def public_card(card: Card, public_models: list[str]) -> Card:
    """The card without the digests of its patients, and without the paths of this machine.

    Args:
        card: That of a model folder.
        public_models: Names of weights that anyone can load, which may stay in the command.
    """
    for text in _texts([card.architecture, card.preprocessing]):
        if ABSOLUTE_PATH.match(text):
            raise EcgzooError(
                f"{card.name}: its network or input is built from the path {text}, which others "
                "lack; keep what it reads among the weights instead"
            )
    training = _without_paths(card.training)
    data_keys = PLAIN_DATA_KEYS | set(training.get("data_options", ()))
    try:
        words = shlex.split(card.command)
    except ValueError:
        words = []
    settings = [_public_setting(word, data_keys, public_models) for word in words if "=" in word]
    command = shlex.join(["python", "-m", "ecgzoo.train", *settings]) if settings else ""
    return replace(card, seen_patients="", command=command, training=training)


def _texts(content: Any) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    elif isinstance(content, Mapping | list):
        for value in content.values() if isinstance(content, Mapping) else content:
            yield from _texts(value)


def _has_path(text: str) -> bool:
    return bool(PATH.search(NOT_PATHS.sub("", text)))


def _without_paths(settings: Mapping[str, Any]) -> dict[str, Any]:
    kept = {}
    for key, value in settings.items():
        if key in PLACE_KEYS:
            continue
        if isinstance(value, Mapping):
            kept[key] = _without_paths(value)
        elif not any(_has_path(text) for text in _texts(value)):
            kept[key] = value
    return kept


def _public_setting(setting: str, data_keys: set[str], public_models: list[str]) -> str:
    """`KEY=VALUE` if the value is known to name no place, and otherwise `KEY=...`."""
    key, _, value = setting.partition("=")
    group, *inner = key.lstrip("+~").split(".")
    if PLACE_KEYS & {group, *inner, *re.findall(r"(\w+) *:", value)}:
        is_public = value in (*public_models, "null") or value.startswith("hf://")
    elif NUMBERS.fullmatch(value) and not _has_path(value):
        is_public = True
    elif group == "data":
        is_public = (not inner or inner[0] in data_keys) and not _has_path(value)
    else:
        is_public = group in GROUPS and not _has_path(value)
    return setting if is_public else f"{key}={LEFT_OUT}"


def card_page(card: Card, address: str) -> str:
    """The Markdown of a model card for the Hugging Face Hub.

    Args:
        card: What `public_card` gives.
        address: Where the model will be, as in hf://owner/name.
    """
    metadata = {"library_name": "ecgzoo", "tags": ["ecg", "electrocardiogram", "pytorch"]}
    training, leads = card.training, card.preprocessing.get("leads")
    facts = {
        "Task": card.task,
        "Network": card.architecture.get("name"),
        "Leads": ", ".join(card.leads) if leads else "any one lead",
        "Sampling rate in Hz": card.preprocessing.get("fs"),
        "Training data": training.get("data"),
        "Training records": training.get("records"),
        "Split": training.get("split"),
        "Seed": training.get("seed"),
    }
    labels = {label: card.descriptions.get(label, "") for label in card.labels}
    parts = [
        f"---\n{yaml.safe_dump(metadata)}---",
        f"# {_as_text(card.name)}",
        "A model of the electrocardiogram, trained with ecgzoo. **It is research software, not a "
        "medical device.** With ecgzoo and its extra `hub` installed:",
        f'```python\nimport ecgzoo\n\nmodel = ecgzoo.load("{address}")\n```',
        _table("property", "value", facts),
        "## Test scores",
        *_scores(card),
        "## Labels",
        _table("label", "meaning", labels),
    ]
    if card.command:
        note = f"In this command, `{LEFT_OUT}` stands for a private path or setting."
        parts += ["## Training", note, f"    {' '.join(card.command.split())}"]
    return "\n\n".join(parts) + "\n"


def _scores(card: Card) -> list[str]:
    scores = card.scores.get("test")
    if not scores:
        return ["The card holds no test scores."]
    shown = {
        name: f"{value:.3f}" if isinstance(value, float) else value
        for name, value in scores.items()
    }
    if card.scores.get("unseen_patients"):
        note = "None of the test patients was seen in training."
    else:
        note = "Test patients may have been seen in training, which would overstate these scores."
    return [note, _table("score", "value", shown)]


def _table(left: str, right: str, rows: Mapping[str, Any]) -> str:
    lines = [f"| {left} | {right} |", "| --- | --- |"]
    for name, value in rows.items():
        if value is not None:
            lines.append(f"| {_as_text(name)} | {_as_text(value)} |")
    return "\n".join(lines)


def _as_text(value: object) -> str:
    """One line that Markdown shows as it is."""
    return MARKUP.sub(r"\\\g<0>", " ".join(str(value).split()))
