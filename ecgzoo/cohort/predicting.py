"""`ecgzoo.predict`: what the command does, for one recording or many."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecgzoo.analysis.prediction import Prediction
from ecgzoo.cohort.entries import Source
from ecgzoo.cohort.reader import Outcome, Reader
from ecgzoo.cohort.run import outcomes_of
from ecgzoo.io.options import Options
from ecgzoo.pretrained.card import Card
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording


def predict(
    recordings: Source | Iterable[Source],
    model: str | Path | StoredModel | None = None,
    *,
    fs: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | str | None = None,
    table: str | os.PathLike[str] | None = None,
    embeddings: bool = False,
    jobs: int | None = None,
    device: str | None = None,
    scheduler: str | None = None,
    age: float | None = None,
) -> Any:
    """Read the rhythm, beats, measurements and findings of ECGs, as `ecgzoo predict` does.

    Args:
        recordings: A file, a folder, a `Recording`, or an iterable of any of these.
        model: A loaded model, or what `ecgzoo.load` takes. By default the recommended ones run.
        fs: The files' sampling rate in hertz, as in `ecgzoo.read`.
        units: The files' unit, as in `ecgzoo.read`.
        leads: The leads to take from the files, as in `ecgzoo.read`.
        table: A `.csv` or `.parquet` file that gets a row for each recording, with the error of
            one that fails. If the table is begun already, it is carried on.
        embeddings: Whether the table has each recording's embedding.
        jobs: Worker processes. The default is one for each usable core on Linux. It is 1 elsewhere,
            and in a thread or a worker process of your own.
        device: Where the networks run, such as "cuda".
        scheduler: The address of a Dask scheduler whose workers do the reading.
        age: The patient's age in years, in place of the file's. Under 16, the findings, which
            are those of adults, are withheld.

    Returns:
        A `Prediction` for one recording. For a folder, an iterable or a file of many recordings, a
        list of them in order, in which `source` names each one's file. With `table`, its path.

    Raises:
        EcgzooError: If a recording cannot be read and there is no `table`. To go on past such
            files, and to keep few predictions in memory, see `predict_each`.

    Example:
        >>> import ecgzoo
        >>> recordings = [ecgzoo.signal.simulate(10, seed=seed).recording for seed in (1, 2)]
        >>> [len(prediction.beats) > 5 for prediction in ecgzoo.predict(recordings)]
        [True, True]
    """
    reader = Reader(model=model, options=Options.parse(fs, units, leads), age=age, device=device)
    reader.keep_predictions = table is None
    path = None if table is None else Path(table)
    predictions, cards = [], dict[tuple[str, str], Card]()
    with closing(_outcomes(recordings, reader, jobs, scheduler, path, embeddings)) as outcomes:
        for outcome in outcomes:
            if outcome.error and path is None:
                raise outcome.error
            found = outcome.prediction
            if found:
                # Workers send a copy of each card with every chunk. One is enough to keep.
                shared = [cards.setdefault((card.name, card.sha256), card) for card in found.cards]
                predictions.append(replace(found, cards=tuple(shared)))
    if path is not None:
        return path
    return predictions[0] if _is_one(recordings, predictions) else predictions


def predict_each(
    recordings: Source | Iterable[Source],
    model: str | Path | StoredModel | None = None,
    *,
    fs: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | str | None = None,
    jobs: int | None = None,
    device: str | None = None,
    scheduler: str | None = None,
    age: float | None = None,
) -> Generator[Outcome]:
    """Like `predict`, but memory stays flat and a recording that fails stops nothing.

    Args:
        recordings: A file, a folder, a `Recording`, or an iterable of any of these.
        model: A loaded model, or what `ecgzoo.load` takes. By default the recommended ones run.
        fs: The files' sampling rate in hertz, as in `ecgzoo.read`.
        units: The files' unit, as in `ecgzoo.read`.
        leads: The leads to take from the files, as in `ecgzoo.read`.
        jobs: Worker processes, as in `predict`.
        device: Where the networks run, such as "cuda".
        scheduler: The address of a Dask scheduler whose workers do the reading.
        age: The patient's age in years, as in `predict`.

    Returns:
        A generator with an outcome for each recording, in order. That has the recording's `name`,
        and its `prediction` or else an `error`.

    Example:
        >>> import ecgzoo
        >>> sources = [ecgzoo.signal.simulate(10).recording, "absent.edf"]
        >>> [outcome.error is None for outcome in ecgzoo.predict_each(sources, jobs=1)]
        [True, False]
    """
    reader = Reader(model=model, options=Options.parse(fs, units, leads), age=age, device=device)
    return _outcomes(recordings, reader, jobs, scheduler)


def _outcomes(
    recordings: Source | Iterable[Source],
    reader: Reader,
    jobs: int | None,
    scheduler: str | None,
    table: Path | None = None,
    embeddings: bool = False,
) -> Generator[Outcome]:
    # Whoever calls from a thread or a process of their own shares out the cores already.
    in_thread = threading.current_thread() is not threading.main_thread()
    in_worker = in_thread or multiprocessing.parent_process() is not None
    if jobs is None and scheduler is None and (sys.platform != "linux" or in_worker):
        jobs = 1
    several = isinstance(recordings, Iterable) and not isinstance(recordings, str)
    sources: Any = recordings if several else [recordings]
    return outcomes_of(
        sources, reader, table=table, embeddings=embeddings, jobs=jobs, scheduler=scheduler
    )


def _is_one(recordings: Source | Iterable[Source], predictions: list[Prediction]) -> bool:
    """Whether the caller named one recording. A folder gives a list even if it holds one."""
    if isinstance(recordings, str | os.PathLike):
        return len(predictions) == 1 and predictions[0].source == str(Path(recordings))
    return isinstance(recordings, Recording)
