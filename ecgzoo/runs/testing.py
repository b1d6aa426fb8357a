"""The final score of a model on a corpus's test part, made by one process."""

from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from ecgzoo.analysis.model import Model
from ecgzoo.atomic import write_text
from ecgzoo.data.corpus import Corpus
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.provenance import plain_data
from ecgzoo.modules.task import TASKS
from ecgzoo.report.text_table import csv_table
from ecgzoo.runs.files import PREDICTIONS
from ecgzoo.scoring.classification import Scores


def task_of(model: Model) -> EcgModule:
    """The module that knows how to test `model`, around the same network."""
    card, kind = model.card, TASKS.find(model.card.task)
    module = kind(model.network, labels=card.labels, input=model.input, multilabel=card.multilabel)
    module.card_fields = plain_data(
        {"thresholds": card.thresholds, "calibration": card.calibration}
    )
    return module.eval()


def score_test_part(model: Model, corpus: Corpus, detector: Model | None, plots: Path) -> Scores:
    """Score a model on the test part.

    Args:
        model: The trained model.
        corpus: The examples and their split.
        detector: Finds the beats for a beat classifier; None for other tasks.
        plots: The folder for pictures. predictions.csv goes beside it.
    """
    test = task_of(model).final_test(model, corpus, plots, detector)
    _write_rows(plots.parent / PREDICTIONS, test.rows)
    return test.scores


def _write_rows(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    rows = iter(rows)
    first = next(rows, None)
    if first:
        cells = ([row[key] for key in first] for row in chain([first], rows))
        write_text(path, csv_table(chain([list(first)], cells)))
