"""Reading the predictions.csv of a run, or those of all folds of a cross-validation."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgzoo.console import inert, warn
from ecgzoo.runs.files import PREDICTIONS, RESULTS
from ecgzoo.runs.run_search import Run
from ecgzoo.scoring.bootstrap import Predictions, can_resample

# Between a score in results.json and the same one from the rounded text of predictions.csv.
# Our choice, as both a relative and an absolute limit.
SCORE_TOLERANCE = 1e-3


def with_predictions(run: Run, metric: str) -> Run:
    """`run` with its pooled predictions, and `metric` from them, if they can give it.

    Each file must give the score that its own run reported. Otherwise `run` stays as it is.
    """
    metric = metric.removeprefix("test.")
    members = run.folds or (run,)
    is_known = run.value(metric) is not None or metric.endswith("auprc")
    has_files = all((each.folder / PREDICTIONS).is_file() for each in members)
    if not (can_resample(metric) and is_known and has_files):
        return run
    if metric.startswith("qrs.") and "classes" in run.test:
        return run  # The rows of a beat classifier are the annotated beats, not the detected ones.
    parts = [_checked(each, metric) for each in members]
    found = [part for part in parts if part is not None]
    if len(found) < len(parts) or len({part.labels for part in found}) > 1:
        return run
    pooled = replace(
        found[0],
        patients=np.concatenate([part.patients for part in found]),
        truth=np.concatenate([part.truth for part in found]),
        predicted=np.concatenate([part.predicted for part in found]),
        probabilities=np.concatenate([part.probabilities for part in found]),
    )
    value = pooled.score(metric)
    if not np.isfinite(value):
        return run
    return replace(run, predictions=pooled, pooled_scores={metric: value})


def _checked(run: Run, metric: str) -> Predictions | None:
    path = run.folder / PREDICTIONS
    try:
        predictions = read_predictions(path, exclusive="confusion" in run.test)
    except (OSError, ValueError, KeyError, csv.Error) as error:
        warn(f"{path}: no interval, as it is damaged ({error}); evaluate the run's weights again")
        return None
    reported, again = run.value(metric), predictions.score(metric)
    if reported is None or np.isclose(again, reported, SCORE_TOLERANCE, SCORE_TOLERANCE):
        return predictions
    if np.isfinite(again):
        warn(f"{path}: no interval, as it does not give the {metric} of {RESULTS} again")
    return None


def read_predictions(path: Path, exclusive: bool) -> Predictions:
    """A run's predictions.csv. With `exclusive`, each row has one class."""
    with path.open(encoding="utf-8", newline="") as file:
        heading, *rows = csv.reader(file)
    columns = dict(zip(heading, zip(*rows, strict=True), strict=True))
    patients = np.array(columns["patient"])
    labels = tuple(name.removeprefix("p_") for name in heading if name.startswith("p_"))
    if not labels:
        truth, predicted = _numbers(columns, "truth"), _numbers(columns, "predicted")
        return Predictions(patients, (), truth, predicted, np.zeros((len(rows), 0)))
    truth, predicted = (_classes(columns[key], labels, exclusive) for key in ("truth", "predicted"))
    return Predictions(patients, labels, truth, predicted, _numbers(columns, "p_"), exclusive)


def _numbers(columns: Mapping[str, Sequence[str]], prefix: str) -> np.ndarray:
    chosen = [cells for name, cells in columns.items() if name.startswith(prefix)]
    return np.array([[cell or "nan" for cell in cells] for cells in chosen], float).T


def _classes(cells: Sequence[str], labels: Sequence[str], exclusive: bool) -> np.ndarray:
    kinds, places = np.unique(cells, return_inverse=True)
    named = [[cell] if exclusive else cell.split(";") for cell in kinds.tolist()]
    # A cell that starts like a formula was written with an apostrophe before it.
    rows = [[label in names or inert(label) in names for label in labels] for names in named]
    return np.array(rows, bool)[places]
