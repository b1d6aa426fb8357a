"""The `settings` cell, which says what made a row and whether a run may add to its table.

It reads `ecgzoo VERSION MODEL WEIGHTS-CHOICE`. WEIGHTS is a digest of all the weights that ran, and
CHOICE is one of what the user asked for. An upgrade changes only the version and WEIGHTS, so a
table outlasts it.
"""

import hashlib
import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ecgzoo import __version__
from ecgzoo.console import printable
from ecgzoo.io.options import Options
from ecgzoo.pretrained.card import Card, read_card
from ecgzoo.pretrained.sources import RECOMMENDED, bundled_names, locate

DIGEST_LENGTH = 8  # hexadecimal digits; stored tables depend on it

# Version 0.2.0 wrote one digest of the weights and options together. Checking a row's options
# therefore takes the checksum, thresholds and calibration of each model that it bundled.
MODELS_OF_0_2_0 = Path(__file__).with_name("models_of_0.2.0.json")
RECOMMENDED_IN_0_2_0 = ("beat_cnn", "cable_net", "qrs_unet", "resnet1d", "rhythm_net", "wave_unet")


@dataclass(frozen=True)
class Settings:
    """What decides the rows of a run.

    Attributes:
        cell: What the run writes into the column `settings`.
        former_cells: What version 0.2.0 wrote there for the same choice of model and options.
    """

    cell: str
    former_cells: tuple[str, ...] = ()

    def accepts(self, cell: str) -> bool:
        """Whether a row with this `cell` was made with the same choices, by any version."""
        same_choice = cell.rpartition("-")[2] == self.cell.rpartition("-")[2]
        return same_choice or cell in self.former_cells


def settings_of(
    model: Card | None, options: Options, embedder: Card | None = None, age: float | None = None
) -> Settings:
    """Describe a run.

    Args:
        model: The model that the user chose, or None for the recommended ones.
        options: What the user said about the files.
        embedder: The model whose embeddings the table has, if any. Its weights count as a choice,
            because the vectors of different weights cannot be compared.
        age: The patients' age in years, if the user gave it.
    """
    cards = [read_card(locate(name)) for name in sorted({*RECOMMENDED} & {*bundled_names()})]
    if model:
        cards.append(model)
    name = printable(model.name) if model else "recommended"
    # Options that are left alone do not count, so that a later version can add some.
    given = {
        field.name: getattr(options, field.name)
        for field in fields(options)
        if getattr(options, field.name) != field.default
    }
    if age is not None:
        given["age"] = float(age)
    own_model = _outputs_depend_on(model) if model and not _is_bundled(model) else None
    weights = _digest(repr([_outputs_depend_on(card) for card in cards]))
    choice = _digest(repr((name, own_model, given, embedder and embedder.sha256)))
    cell = f"ecgzoo {__version__} {name} {weights}-{choice}"
    if not set(given) <= {"fs", "scale", "leads"}:
        return Settings(cell)
    return Settings(cell, _cells_of_0_2_0(name, model, options, embedder))


def _cells_of_0_2_0(
    name: str, model: Card | None, options: Options, embedder: Card | None
) -> tuple[str, ...]:
    stored = json.loads(MODELS_OF_0_2_0.read_text(encoding="utf-8"))
    bundled = {model_name: tuple(values) for model_name, values in stored.items()}
    if embedder and _is_bundled(embedder):
        (checksum, *_) = bundled.get(embedder.name, ("",))
        if checksum != embedder.sha256:
            return ()
    recommended = [bundled[model_name] for model_name in RECOMMENDED_IN_0_2_0]
    candidates = [[*recommended, _outputs_depend_on(model)] if model else recommended]
    if model and _is_bundled(model) and name in bundled:
        candidates.append([*recommended, bundled[name]])
    said = f"Options(fs={options.fs}, scale={options.scale}, leads={options.leads}, overrule=True)"
    digests = [_digest(f"({models}, {said})") for models in candidates]
    return tuple(f"ecgzoo 0.2.0 {name} {digest}" for digest in digests)


def _outputs_depend_on(card: Card) -> tuple[Any, ...]:
    return card.sha256, card.thresholds, card.calibration


def _is_bundled(card: Card) -> bool:
    if card.name not in bundled_names():
        return False
    return _outputs_depend_on(read_card(locate(card.name))) == _outputs_depend_on(card)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:DIGEST_LENGTH]
