"""Prepare a database's records once for each preprocessing."""

import hashlib
import inspect
import json
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

import ecgzoo
from ecgzoo.annotations import Annotations
from ecgzoo.console import progress, say
from ecgzoo.data.store import Example, Store, write_store
from ecgzoo.databases.base import Database, Record
from ecgzoo.errors import EcgzooError
from ecgzoo.folders import cache_folder
from ecgzoo.inputs.base import IGNORED, BeatInput, DetectionInput, Input, RecordInput

# Raise this when reading or signal processing gives other numbers for the same settings.
VERSION = 1


def cached_store(
    database: Database, records: Sequence[Record], preprocessing: Input, every_lead: bool
) -> Store:
    """The examples of `records`. Of two jobs that want them at once, one waits for the other."""
    key = _key(database, records, preprocessing, every_lead)
    folder = cache_folder() / "examples" / f"{database.name}-{key}"
    if store := _whole_store(folder):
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
            if store := _whole_store(folder):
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


def _key(
    database: Database, records: Sequence[Record], preprocessing: Input, every_lead: bool
) -> str:
    kind = type(preprocessing)
    settings = [VERSION, ecgzoo.__version__, database.identity(), asdict(preprocessing), every_lead]
    digest = hashlib.sha256(json.dumps([kind.__qualname__, settings], sort_keys=True).encode())
    if not kind.__module__.startswith("ecgzoo."):
        # Someone's own input has no version to raise, and changes while they work on it.
        digest.update(inspect.getsource(kind).encode())
    for record in records:
        states = [
            (str(file), (stat := file.stat()).st_size, stat.st_mtime_ns) for file in record.files
        ]
        digest.update(repr((record.name, record.lead, states)).encode())
    return digest.hexdigest()[:20]


def _examples(
    database: Database, records: Sequence[Record], preprocessing: Input, every_lead: bool
) -> Iterator[Example]:
    unusable = []
    for number, record in enumerate(progress(records, f"preparing {database.name}", len(records))):
        recording = database.read(record)
        if isinstance(preprocessing, RecordInput):
            try:
                if not preprocessing.leads and record.lead:
                    recording = recording.select([record.lead])
                for x, _ in preprocessing.encode(recording):
                    yield Example(x, np.zeros(0), number)
            except EcgzooError as error:
                unusable.append(f"\n  {record.name}: {error}")
            continue
        annotations = database.annotations(record)
        for name, lead in zip(recording.leads, recording.signal, strict=True):
            if every_lead or name == record.lead:
                for x, y in _lead_examples(preprocessing, lead, recording.fs, annotations):
                    yield Example(x, y, number, name == record.lead)
    if unusable:
        raise EcgzooError(
            f"these records of {database.name} do not suit the model; leave them out, or change "
            f"model.input:{''.join(unusable)}"
        )


def _lead_examples(
    preprocessing: Input, lead: np.ndarray, fs: float, annotations: Annotations
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    beats = annotations.beats()
    inside = (beats.samples >= 0) & (beats.samples < len(lead))
    samples, symbols = beats.samples[inside], beats.symbols[inside]
    if isinstance(preprocessing, DetectionInput):
        x, stretch = preprocessing.encode(lead, fs)
        y = np.zeros(x.shape[-1], np.int8)
        y[np.minimum(np.round(samples * stretch).astype(int), len(y) - 1)] = 1
        first, last = annotations.span or (0, len(lead))
        for start, stop in [(0, first), *annotations.flutter(), (last, len(lead))]:
            y[round(start * stretch) : round(min(stop, len(lead)) * stretch)] = IGNORED
        yield x, y
    elif len(samples):
        assert isinstance(preprocessing, BeatInput)
        targets = preprocessing.targets(symbols)
        if not preprocessing.dense:
            # They lack a neighbour to be cut against.
            targets[[0, -1]] = IGNORED
        for x, covered in preprocessing.encode(lead, fs, samples):
            if (targets[covered] != IGNORED).any():
                yield x, targets[covered]
