"""All that differs between tasks. A new task subclasses `EcgModule` and overrides these."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from lightning import LightningModule
from torch import Tensor

from ecgzoo.analysis.model import Model
from ecgzoo.console import progress, warn
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.settings import refuse_unknown
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Array, Input
from ecgzoo.modules.outputs import Output
from ecgzoo.modules.recipe import CUSTOM, Recipe
from ecgzoo.modules.score_tables import Lines
from ecgzoo.registry import Registry
from ecgzoo.scoring.classification import Scores
from ecgzoo.scoring.flattening import flattened

TASKS: Registry["Task"] = Registry("task", "ecgzoo.modules")
"""Module classes, under the `task` of the inputs that they train on."""


@dataclass(frozen=True)
class FinalTest:
    """What a run reports of its test part."""

    scores: Scores
    """Plain numbers for results.json, with `examples` and `accuracy` (None if meaningless)."""
    rows: Iterable[Mapping[str, Any]] = field(default_factory=list)
    """Those of predictions.csv, all with the same keys: record, patient, time, truth and so on."""


class Task(LightningModule):
    """The loss, the scores and the calibration of one kind of answer.

    Attributes:
        labels: The names of the outputs.
        input: The preprocessing. None only for a user's own network on their own loader.
        recipe: The training settings.
        card_fields: The fields of the model's card that training has settled so far.
        inherited: The thresholds and calibration that came with the starting weights.
    """

    activation: ClassVar[str] = ""
    """The card's: "softmax", "sigmoid" or "identity". Without one, a classifier's."""
    losses: ClassVar[tuple[str, ...]] = ()
    """The names that `model.loss` may choose from, where `loss` offers a choice."""
    unused_settings: ClassVar[tuple[str, ...]] = ()
    """Keys of `model.*` that mean nothing to this task. Setting one gives a warning."""
    own_labels: ClassVar[tuple[str, ...]] = ()
    """The labels, for a task that always has the same."""
    recipe_class: ClassVar[type[Recipe]] = Recipe
    """A subclass with more fields gives the task settings of its own, under `model.*`."""
    headline: ClassVar[str] = ""
    """The score that picks the epoch and heads comparisons, if a model's own cannot apply."""

    network: Any
    labels: tuple[str, ...]
    input: Input | None
    recipe: Any
    card_fields: dict[str, Any]
    inherited: dict[str, Any]

    @abstractmethod
    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        """One number from a batch's logits (batch x labels, x steps if dense) and targets."""

    @abstractmethod
    def score(self, outputs: Sequence[Output]) -> Scores:
        """Validation scores, nested as needed. Each number is logged as `val_NAME`."""

    def score_test(self, outputs: Sequence[Output]) -> Scores:
        """What `Trainer.test` logs as `test_NAME`. It may use the calibration in `card_fields`."""
        return self.score(outputs)

    def calibrate(self, outputs: Sequence[Output]) -> dict[str, Any]:
        """Fields of the card that are fitted to validation outputs, such as `thresholds`."""
        return {}

    def adapt(self, targets: Callable[[], np.ndarray], untrained: bool) -> None:
        """See the training targets before fitting, to weigh classes and the like.

        Args:
            targets: Gives a row for each example, or for each step of dense ones.
            untrained: Whether the network has its first, random weights.
        """

    def see_label_sets(self, label_sets: Mapping[str, Sequence[str]]) -> None:
        """Learn of the subsets of labels that the data scores apart."""

    def see_targets(self, y: Tensor) -> None:
        """Look at the first targets of a user's own loader, and refuse them if they do not fit."""

    def check(self, corpus: Corpus) -> None:
        """Raise an EcgzooError if there is nothing to learn from `corpus`."""

    @abstractmethod
    def final_test(
        self, model: Model, corpus: Corpus, plots: Path | None = None, detector: Model | None = None
    ) -> FinalTest:
        """Score the calibrated `model` on the test part, from its examples or its raw records.

        Args:
            model: This module's `to_model()`, or the weights being evaluated.
            corpus: The data.
            plots: A folder for pictures.
            detector: What `model.detector` names, to find beats with.
        """

    def notes(self, corpus: Corpus) -> list[str]:
        """What a reader of the test scores must know."""
        return []

    def closing_lines(self, test: Scores) -> Lines:
        """The lines and tables that show `final_test`'s scores in the terminal."""
        for name, value in flattened(test).items():
            if "." not in name and name != "examples":
                yield f"{name} {value:.4g}"


def registered_task(module: Task) -> str | None:
    """The name in `TASKS` of the module's class, or of its nearest base class that has one."""
    for kind in type(module).__mro__:
        name = TASKS.name_of(kind)
        if name:
            return name
    return None


def checked_recipe(task_class: type[Task], settings: dict[str, Any]) -> Recipe:
    """Build the task's recipe. Refuses unknown settings, and warns of those that it ignores."""
    kind, task = task_class.recipe_class, task_class.__name__
    refuse_unknown(settings, [*(entry.name for entry in fields(kind)), "labels"], task)
    recipe = kind(**settings)
    defaults = {entry.name: entry.default for entry in fields(kind)}
    unused = list(task_class.unused_settings)
    names = (*task_class.losses, defaults["loss"], CUSTOM)
    if not callable(recipe.loss) and recipe.loss not in names:
        if task_class.losses:
            raise EcgzooError(
                f"model.loss must be {' or '.join(task_class.losses)}, or name a class by _target_"
            )
        unused.append("loss")
    for key in unused:
        default = defaults.get(key, MISSING)
        if default not in (MISSING, getattr(recipe, key, None)):
            warn(f"model.{key}={getattr(recipe, key)} is ignored: a {task} has no use for it")
            recipe = replace(recipe, **{key: default})
    return recipe


def logits_on_test(model: Model, corpus: Corpus) -> Array:
    """`model`'s logits for the examples of the test part, or for each step of dense ones."""
    test = corpus.split["test"]
    return model.logits(corpus.store.x(n) for n in progress(test, "testing", len(test)))
