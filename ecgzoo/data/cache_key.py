"""A name for prepared examples that changes whenever they would."""

import hashlib
import inspect
import marshal
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import PurePath
from typing import Any

import ecgzoo
from ecgzoo.databases.base import Database, Record
from ecgzoo.inputs.base import Input

# Raise this when reading or signal processing gives other numbers for the same settings.
VERSION = 2


def cache_key(
    database: Database, records: Sequence[Record], preprocessing: Input, every_lead: bool
) -> str:
    """A digest of the database's options, the input's settings, and the state of each file.

    Args:
        database: The source of the records.
        records: Those to prepare.
        preprocessing: The input that turns them into examples.
        every_lead: Whether a single-lead input takes all leads.
    """
    settings = [VERSION, ecgzoo.__version__, database, preprocessing, every_lead]
    digest = hashlib.sha256(repr(_described(settings)).encode())
    for record in records:
        statuses = [(file, file.stat()) for file in record.files]
        states = [(str(file), status.st_size, status.st_mtime_ns) for file, status in statuses]
        digest.update(repr((record.name, record.lead, states)).encode())
    return digest.hexdigest()[:20]


def _described(value: Any) -> Any:
    """Nested lists whose `repr` leaves nothing out."""
    if isinstance(value, Database):
        return _described([type(value), _options_of(value), value.identity()])
    if isinstance(value, Input):
        return _described([type(value), asdict(value)])
    if isinstance(value, Mapping):
        return [(repr(key), _described(value[key])) for key in sorted(value, key=repr)]
    if isinstance(value, list | tuple):
        return [_described(member) for member in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if value is None or isinstance(value, str | int | float | PurePath):
        return value
    if inspect.isclass(value):
        return [_code_of(kind) for kind in value.__mro__]
    if inspect.isfunction(value):
        return _code_of(value)
    try:  # The `repr` of an array or a table shows only its ends.
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    except (pickle.PicklingError, TypeError, AttributeError):
        return repr(value)


def _options_of(database: Database) -> dict[str, Any]:
    """The constructor's arguments, or the attributes of the same names, which may have changed."""
    arguments, options = database.constructed_with
    bound = inspect.signature(type(database).__init__).bind_partial(None, *arguments, **options)
    bound.apply_defaults()
    return {
        name: vars(database).get(name, value)
        for name, value in list(bound.arguments.items())[1:]
        if name not in database.not_in_cache_key
    }


def _code_of(thing: Any) -> Any:
    """Someone's own code has no version to raise, and changes while they work on it."""
    if thing.__module__.partition(".")[0] in ("ecgzoo", "builtins", "abc"):
        return thing.__qualname__
    try:
        return inspect.getsource(thing)
    except (OSError, TypeError):  # It was typed at a prompt, or in a notebook.
        functions = filter(inspect.isfunction, [thing, *vars(thing).values()])
        return [thing.__qualname__, *(marshal.dumps(each.__code__, 2) for each in functions)]
