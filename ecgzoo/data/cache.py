"""Prepare a database's records once for each preprocessing."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from ecgzoo.console import progress, say
from ecgzoo.data.cache_key import cache_key
from ecgzoo.data.store import Store, write_store
from ecgzoo.databases.base import Database, Record
from ecgzoo.databases.problems import Problem, summarised
from ecgzoo.errors import EcgzooError
from ecgzoo.folders import cache_folder
from ecgzoo.inputs.base import Example, Input, UnusableRecord


def cached_store(
    database: Database, records: Sequence[Record], preprocessing: Input, every_lead: bool
) -> Store:
    """The examples of `records`. Of two jobs that want them at once, one waits for the other.

    Args:
        database: The source of the records.
        records: Those to prepare.
        preprocessing: The input that turns them into examples.
        every_lead: Whether a single-lead input takes all leads.
    """
    key = cache_key(database, records, preprocessing, every_lead)
    folder = cache_folder() / "examples" / f"{database.name}-{key}"
    store = _whole_store(folder)
    if store:
        return store
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.with_suffix(".lock"))
        try:
            lock.acquire(timeout=0)
        except Timeout:
            say(f"waiting for another job that is preparing {database.name}")
            lock.acquire()
        try:
            store = _whole_store(folder)
            if store:
                return store
            for left_by_a_kill in folder.parent.glob(f".{folder.name}.*"):
                shutil.rmtree(left_by_a_kill, ignore_errors=True)
            examples = _examples(database, records, preprocessing, every_lead)
            write_store(folder, examples, preprocessing.shape)
        finally:
            lock.release()
    except OSError as error:
        raise EcgzooError(
            f"{folder.parent}: cannot write the cache ({error.strerror}); free some space or set "
            "ECGZOO_CACHE to another folder"
        ) from error
    return Store(folder)


def _whole_store(folder: Path) -> Store | None:
    try:
        return Store(folder)
    except (OSError, ValueError, EOFError):
        return None


def _examples(
    database: Database, records: Sequence[Record], preprocessing: Input, every_lead: bool
) -> Iterator[Example]:
    unusable = []
    for number, record in enumerate(progress(records, f"preparing {database.name}", len(records))):
        try:
            for example in preprocessing.examples(database, record, every_lead):
                yield replace(example, record=number)
        except UnusableRecord as error:
            unusable.append(Problem(record.name, str(error)))
    if unusable:
        lines = "".join(f"\n  {line}" for line in summarised(unusable))
        raise EcgzooError(
            f"these records of {database.name} do not suit the model; leave them out, or change "
            f"model.input:{lines}"
        )
