import json
import shutil
import sys

import pytest

import ecgzoo
from ecgzoo.pretrained.sources import BUNDLED


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(BUNDLED / "qrs_unet", tmp_path / "model")


def edit(folder, **changes):
    path = folder / "card.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_saving_what_was_loaded_gives_the_same_files(folder, tmp_path):
    ecgzoo.load(folder).save(tmp_path / "copy")
    for name in ("card.json", "weights.safetensors"):
        assert (tmp_path / "copy" / name).read_bytes() == (folder / name).read_bytes()


def test_saving_does_not_replace_a_folder_of_other_things(folder, tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(ecgzoo.EcgzooError, match="not a model folder"):
        ecgzoo.load(folder).save(tmp_path)
    assert (tmp_path / "thesis.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "upgrade ecgzoo"),
        ({"sha256": "0" * 64}, "SHA-256"),
        ({"labels": "QRS"}, "labels is not a list"),
        ({"architecture": {"name": "qrs_unet", "fine": 8}}, "does not fit"),
        ({"architecture": {"name": "qrs_unet", "colour": 1}}, "refuses its settings"),
        ({"architecture": {"name": "this", "_target_": "this.s"}}, "no network is called 'this'"),
    ],
)
def test_a_bad_card_is_refused_and_named(folder, changes, message):
    edit(folder, **changes)
    with pytest.raises(ecgzoo.EcgzooError, match=message) as refusal:
        ecgzoo.load(folder)
    assert str(folder) in str(refusal.value)
    assert "this" not in sys.modules


def test_a_cut_off_card_is_refused(folder):
    (folder / "card.json").write_text('{"format": 1, "na')
    with pytest.raises(ecgzoo.EcgzooError, match="not valid JSON"):
        ecgzoo.load(folder)


def test_the_card_knows_whom_training_saw(folder):
    card = ecgzoo.load(folder).card
    assert card.has_seen(["mitbih/101", "mitbih/100", "mitbih/202"]) == {"mitbih/101"}
