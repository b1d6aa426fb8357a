import json

import pytest
from filelock import FileLock
from in_process import ecgzoo_command
from loopback import serve
from running import train

from ecgzoo.pretrained import hub
from ecgzoo.pretrained.sources import BUNDLED

KEY = f"ptbxl-{'a' * 20}"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """Holds examples of PTB-XL, a downloaded model, and files of the user's own."""
    folder = tmp_path / "cache"
    monkeypatch.setenv("ECGZOO_CACHE", str(folder))
    for path in (f"examples/{KEY}/x.bin", "examples/mine/notes.txt", "models/mine/notes.txt"):
        (folder / path).parent.mkdir(parents=True)
        (folder / path).write_bytes(bytes(2_500_000))
    with serve(BUNDLED) as server:
        hub.fetch(f"{server.url}/wavelet_mlp")
    return folder


def names():
    return [row["name"] for row in json.loads(ecgzoo_command("cache", "--json")[1])["entries"]]


def test_showing_deletes_nothing(cache):
    status, output, _ = ecgzoo_command("cache")
    assert status == 0 and "2.5 MB" in output and str(cache) in output
    assert names() == ["ptbxl", "wavelet_mlp"]


def test_clearing_takes_what_is_named_and_never_what_is_the_users(cache, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (cache / "models" / ("b" * 20)).symlink_to(tmp_path / "elsewhere")
    (cache / f"examples/.{KEY}.0123abcd.partial").mkdir()
    assert ecgzoo_command("cache", "--clear", "ptbxl", "typo")[0] == 1
    assert ecgzoo_command("cache", "--clear", "ptbxl")[0] == 0
    assert names() == ["wavelet_mlp"]
    assert ecgzoo_command("cache", "--clear")[0] == 0
    assert "Nothing is cached" in ecgzoo_command("cache")[1]
    assert len(list(cache.rglob("notes.txt"))) == 2 and (tmp_path / "elsewhere").exists()


def test_what_a_job_is_writing_stays(cache):
    with FileLock(cache / f"examples/{KEY}.lock"):
        status, _, errors = ecgzoo_command("cache", "--clear")
    assert status == 1 and "another job" in errors
    assert names() == ["ptbxl"]


def test_it_knows_what_training_leaves(tmp_path, monkeypatch):
    monkeypatch.setenv("ECGZOO_CACHE", str(tmp_path / "cache"))
    train(tmp_path / "run", "data.patients=6", "data.seconds=20", "model.epochs=1")
    assert names() == ["synthetic"]
    ecgzoo_command("cache", "--clear")
    assert not any(path.stat().st_size > 100 for path in tmp_path.glob("cache/**/*.*"))
