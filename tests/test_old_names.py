"""Imports that worked with a release still do."""

import importlib
import inspect
import pkgutil
from pathlib import Path

import pytest

import ecgzoo
from ecgzoo.old_names import MOVED

# Each list was read off the release itself, so it owes nothing to today's code.
RELEASES = sorted((Path(__file__).parent / "released").glob("*.txt"))


def broken_promise(name, arguments):
    try:
        found = pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return f"{name} is gone"
    if not arguments:
        return None
    parameters = inspect.signature(found).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if [p.name for p in named[: len(arguments)]] != arguments:
        return f"{name} no longer starts with {arguments}"
    if any(p.default is p.empty for p in named[len(arguments) :]):
        return f"{name} has gained an argument without a default"
    return None


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_public_name_of_a_release_takes_the_same_arguments(release):
    rows = [line.split() for line in release.read_text().splitlines()[1:]]
    assert len(rows) > 20
    faults = [broken_promise(name, arguments) for name, *arguments in rows]
    assert not [fault for fault in faults if fault]


def test_a_lost_name_and_a_changed_argument_are_noticed():
    assert broken_promise("ecgzoo.signal.simulator:absent", [])
    assert broken_promise("ecgzoo.signal:resample", ["x", "rate"])
    assert broken_promise("ecgzoo.signal:resample", ["x", "fs"])


def test_no_entry_of_the_table_names_a_module_that_is_gone():
    homes = {home.rpartition("=")[2] for homes in MOVED.values() for home in homes}
    for home in sorted(homes):
        pkgutil.resolve_name(f"ecgzoo.{home}")
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = importlib.import_module("ecgzoo.signal.simulator").no_such_name


def test_old_imports_give_the_objects_of_today():
    from ecgzoo.pretrained.model import QRS, Model

    from ecgzoo.pretrained import predicting
    from ecgzoo.pretrained.sources import load

    assert load is ecgzoo.load
    assert isinstance(load("qrs_unet"), Model) and load("qrs_unet").card.labels == [QRS]
    assert predicting.predict(ecgzoo.signal.simulate(10).recording).beats
