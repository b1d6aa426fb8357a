"""Imports that worked with a release still do."""

import importlib

import pytest

import ecgzoo
from ecgzoo.old_names import MOVED


@pytest.mark.parametrize("module", MOVED)
def test_every_entry_leads_somewhere(module):
    old = importlib.import_module(f"ecgzoo.{module}")
    for home in MOVED[module]:
        name, _, place = home.rpartition("=")
        path, _, new = place.partition(":")
        found = importlib.import_module(f"ecgzoo.{path}")
        if name:
            assert getattr(old, name) is getattr(found, new)
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = old.no_such_name


def test_old_imports_give_the_objects_of_today():
    from ecgzoo.pretrained.model import QRS, Model

    from ecgzoo.pretrained import predicting
    from ecgzoo.pretrained.sources import load

    assert load is ecgzoo.load
    assert isinstance(load("qrs_unet"), Model) and load("qrs_unet").card.labels == [QRS]
    assert predicting.predict(ecgzoo.signal.simulate(10).recording).beats
