"""The names of a model's outputs, with what kind of answer they are."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Self

from ecgzoo.databases.base import Catalogue
from ecgzoo.pretrained.card import Card


class Labels(tuple[str, ...]):
    """A tuple of names, from which a module can also tell its task.

    Attributes:
        task: The name of the module that learns them, such as "beats" or "regression".
        multilabel: Whether an example may have several of them, or none.
    """

    task: str
    multilabel: bool

    def __new__(cls, names: Iterable[str], task: str = "", multilabel: bool = False) -> Self:
        labels = super().__new__(cls, names)
        labels.task, labels.multilabel = task, multilabel
        return labels


def in_terms_of(card: Card, catalogue: Catalogue) -> Catalogue:
    """The catalogue with its classes where `card` has them, if it has them all."""
    given, known = set(catalogue.classes), set(card.labels)
    if not given or not given <= known or catalogue.task:
        return catalogue
    if catalogue.multilabel and not card.multilabel:
        return catalogue
    label_sets = catalogue.label_sets
    if card.multilabel and given < known and not label_sets:
        label_sets = {"given": catalogue.classes}
    labels = tuple(card.labels)
    return replace(catalogue, classes=labels, multilabel=card.multilabel, label_sets=label_sets)
