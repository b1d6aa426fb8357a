"""The tables that close a run in the terminal."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from rich import box
from rich.table import Table

MAX_CLASSES_SHOWN = 12  # rows; our choice, so that the table fits a terminal

Lines = Iterator[str | Table]


def percent(value: float | None) -> str:
    """A fraction as "97.25%", or a dash if it is undefined."""
    return "-" if value is None else f"{value:.2%}"


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> Table:
    """A name on the left of each row, and figures to the right."""
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, heading in enumerate(headings):
        drawn.add_column(heading, justify="right" if number else "left")
    for row in rows:
        drawn.add_row(*row)
    return drawn


def _auc(scores: Mapping[str, Any]) -> str:
    if scores["auc"] is None:
        return "-"
    interval = scores.get("auc_interval")
    return f"{scores['auc']:.3f}" + (" ({:.3f} to {:.3f})".format(*interval) if interval else "")


def class_lines(test: Mapping[str, Any]) -> Lines:
    """A classifier's scores on its commonest classes and over all, beside a constant answer's."""
    classes, keys = test["classes"], ("sensitivity", "specificity", "precision", "f1")
    commonest = sorted(classes, key=lambda label: -classes[label]["examples"])[:MAX_CLASSES_SHOWN]
    rows = (
        [label, f"{scores['examples']:,}", *(percent(scores[key]) for key in keys)]
        for label, scores in classes.items()
        if label in commonest
    )
    yield from (table(["class", "examples", *keys], rows), "")
    if "largest_class" in test:
        yield (
            f"accuracy {percent(test['accuracy'])}, balanced accuracy "
            f"{percent(test['balanced_accuracy'])}, macro AUC {_auc(test)}"
        )
        if len(classes) == 2 and test.get("auprc") is not None:
            yield f"AUPRC of {list(classes)[1]} {test['auprc']:.3f}"
        yield f"always answering the largest class would score {percent(test['largest_class'])}"
        return
    sets: dict[str, Any] = {k: v for k, v in test.items() if isinstance(v, dict) and k != "classes"}
    for name, scores in (sets or {"all labels": test}).items():
        yield f"{name}: macro AUC {_auc(scores)}, macro F1 {percent(scores['f1'])}"
    yield "always giving one answer would score an AUC of 0.5"


def beat_lines(test: Mapping[str, Any]) -> Lines:
    """EC57's counts and rates."""
    keys = ("sensitivity", "precision", "f1", "error_rate")
    rows = (
        [name.upper(), *(f"{test[name][key]:,}" for key in ("tp", "fp", "fn"))]
        + [percent(test[name].get(key)) for key in keys]
        for name in ("qrs", "veb", "sveb")
        if name in test
    )
    yield "EC57 on detected beats, over whole records"
    yield table(["", "TP", "FP", "FN", "Se", "+P", "F1", "error rate"], rows)
    if "mapping" in test:
        yield f"classes: {test['mapping']}"
