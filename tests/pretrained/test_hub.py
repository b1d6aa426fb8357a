import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from loopback import checksums, serve
from untrained import untrained

import ecgzoo
from ecgzoo.commands.publish import publish
from ecgzoo.commands.pull import pull
from ecgzoo.download import retrying
from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.card import read_card

WEIGHTS = "hub/mine/weights.safetensors"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folders = [tmp_path_factory.mktemp("run") for _ in range(2)]
    for seed, folder in enumerate(folders):
        untrained("wavelet_mlp", seed=seed)[0].save(folder / "model")
    return [str(folder) for folder in folders]


@pytest.fixture
def hub(runs, tmp_path, monkeypatch):
    monkeypatch.setenv("ECGZOO_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(retrying, "FIRST_PAUSE_SECONDS", 0)
    for run, name in zip(runs, ("mine", "μ 2"), strict=True):
        publish([run], tmp_path / "hub", name)
    return tmp_path / "hub"


@pytest.fixture
def server(hub):
    with serve(hub.parent) as server:
        yield server


def sha256_of(run):
    return read_card(Path(run, "model")).sha256


def change(path, **fields):
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


def test_weights_are_fetched_once_and_then_serve_offline(runs, hub, capsys):
    with serve(hub.parent) as server:
        url = f"{server.url}/hub/mine"
        for spelling in (url, f"{url}/", f"{url}/card.json"):
            assert ecgzoo.load(spelling).card.sha256 == sha256_of(runs[0])
        assert server.requests.count(WEIGHTS) == 1
    assert ecgzoo.load(url).card.sha256 == sha256_of(runs[0])
    assert "fetched earlier" in capsys.readouterr().err
    with pytest.raises(EcgzooError, match="cannot reach"):
        pull([url])
    with pytest.raises(EcgzooError, match="cannot reach"):
        ecgzoo.load(f"{url}2")


@pytest.mark.parametrize("served", [True, False])
def test_names_come_from_the_hub_variable(served, runs, hub, server, monkeypatch, capsys):
    monkeypatch.setenv("ECGZOO_HUB", f"{server.url}/hub/" if served else str(hub))
    capsys.readouterr()
    pull()
    folders = capsys.readouterr().out.splitlines()
    assert [read_card(Path(folder)).sha256 for folder in folders] == list(map(sha256_of, runs))
    assert ecgzoo.load("μ 2").card.sha256 == sha256_of(runs[1])
    with pytest.raises(EcgzooError, match=r"choose from .*mine"):
        ecgzoo.load("mien")
    with pytest.raises(EcgzooError, match="plain folder name"):
        pull(["../hub/mine"])
    change(hub / "mine/card.json", labels=["abnormal", "normal"])
    with pytest.raises(EcgzooError, match=r"card\.json: .*publish"):
        ecgzoo.load("mine")


def test_a_hubs_address_lists_its_models(server):
    with pytest.raises(EcgzooError, match=f"choose from {server.url}/hub/mine"):
        ecgzoo.load(f"{server.url}/hub")


def test_a_model_folder_can_be_served_by_itself(runs):
    with serve(Path(runs[0], "model")) as server:
        assert ecgzoo.load(server.url).card.sha256 == sha256_of(runs[0])


@pytest.mark.parametrize(("fault", "cause"), [("cut", "cut off"), ("wrong", "SHA-256")])
def test_bad_weights_are_never_kept(fault, cause, runs, server, tmp_path):
    server.faults[WEIGHTS] = [fault] * 99
    with pytest.raises(EcgzooError, match=cause):
        ecgzoo.load(f"{server.url}/hub/mine")
    assert not list((tmp_path / "cache").rglob("weights.safetensors"))
    server.faults.clear()
    assert ecgzoo.load(f"{server.url}/hub/mine").card.sha256 == sha256_of(runs[0])


@pytest.mark.parametrize("name", ["weights.safetensors", "card.json"])
def test_a_damaged_cache_is_mended(name, runs, server, tmp_path):
    pull([f"{server.url}/hub/mine"])
    next((tmp_path / "cache").rglob(name)).write_bytes(b"")
    assert ecgzoo.load(f"{server.url}/hub/mine").card.sha256 == sha256_of(runs[0])


def test_a_model_is_replaced_only_when_asked_and_users_then_get_it(runs, hub, server):
    ecgzoo.load(f"{server.url}/hub/mine")
    before = checksums(hub)
    publish(runs[:1], hub, "mine")
    with pytest.raises(EcgzooError, match="--overwrite"):
        publish(runs[1:], hub, "mine")
    with pytest.raises(EcgzooError, match="also called wavelet_mlp"):
        publish(runs, hub)
    assert checksums(hub) == before
    publish(runs[1:], hub, "mine", overwrite=True)
    assert ecgzoo.load(f"{server.url}/hub/mine").card.sha256 == sha256_of(runs[1])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"format": 99}, "upgrade ecgzoo"),
        ({"name": "../outside"}, "plain folder name"),
        ({"sha256": "0" * 64}, "SHA-256"),
    ],
)
def test_a_bad_card_is_neither_published_nor_loaded(fields, cause, hub, server, tmp_path):
    shutil.copytree(hub / "mine", tmp_path / "bad")
    change(tmp_path / "bad/card.json", **fields)
    with pytest.raises(EcgzooError, match=cause):
        publish([str(tmp_path / "bad")], tmp_path / "new", "good")
    assert not (tmp_path / "new").exists()
    with pytest.raises(EcgzooError, match=cause):
        ecgzoo.load(f"{server.url}/bad")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"format": 99}, "upgrade ecgzoo"), ({"models": {"..": {"sha256": ""}}}, "plain folder name")],
)
def test_a_bad_index_is_refused(fields, cause, hub, server):
    change(hub / "index.json", **fields)
    with pytest.raises(EcgzooError, match=cause):
        pull([f"{server.url}/hub"])


def test_publishing_replaces_nothing_that_is_not_a_model(runs, hub):
    (hub / "mine/notes.txt").write_text("keep")
    with pytest.raises(EcgzooError, match="other than a model"):
        publish(runs[:1], hub, "mine", overwrite=True)
    with pytest.raises(EcgzooError, match="own folder"):
        publish(runs[:1], Path(runs[1]))


def test_a_bundled_name_needs_nothing_of_the_network(hub, monkeypatch):
    monkeypatch.setenv("ECGZOO_HUB", "http://127.0.0.1:9")
    script = (
        "import sys, pathlib; from ecgzoo.pretrained import sources;"
        "sources.BUNDLED = pathlib.Path(sys.argv[1]); sources.locate('mine'); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script, hub], text=True).split()
    assert not {"requests", "ecgzoo.download", "ecgzoo.pretrained.hub"} & set(modules)
