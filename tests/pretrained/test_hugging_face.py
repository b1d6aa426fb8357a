"""hf:// addresses, through the real huggingface_hub and a server on this machine."""

import json
import shlex
from dataclasses import replace

import pytest
import yaml
from hugging_face_server import TOKEN, serve_hub
from huggingface_hub import constants
from running import evaluate, train
from untrained import untrained

import ecgzoo
from ecgzoo import EcgzooError
from ecgzoo.cli import main
from ecgzoo.commands.publish import publish
from ecgzoo.commands.pull import pull
from ecgzoo.pretrained.card import pack_patients, read_card
from ecgzoo.pretrained.public_card import card_page, public_card
from ecgzoo.pretrained.sources import BUNDLED, locate

NAME = "ward/mlp"
ADDRESS = f"hf://{NAME}"
CARD = read_card(BUNDLED / "wavelet_mlp")


@pytest.fixture
def server(tmp_path, monkeypatch):
    with serve_hub() as server:
        # The library reads its environment once, on import.
        settings = {
            "ENDPOINT": server.url,
            "HUGGINGFACE_CO_URL_TEMPLATE": server.url + "/{repo_id}/resolve/{revision}/{filename}",
            "HF_HUB_CACHE": str(tmp_path / "hub"),
            "HF_TOKEN_PATH": str(tmp_path / "token"),
            "HF_HUB_OFFLINE": False,
            "HF_HUB_DISABLE_XET": True,
            "HF_HUB_DISABLE_TELEMETRY": True,
        }
        for name, value in settings.items():
            monkeypatch.setattr(constants, name, value)
        monkeypatch.setenv("HF_TOKEN", TOKEN)
        yield server


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folders = [tmp_path_factory.mktemp("run") for _ in range(2)]
    for seed, folder in enumerate(folders):
        model = untrained("wavelet_mlp", seed=seed)[0]
        card = replace(
            model.card,
            command="python -m ecgzoo.train model=wavelet_mlp data=folder data.root=/home/ann/ecgs",
            seen_patients=pack_patients(["folder/ann"]),
        )
        replace(model, card=card).save(folder)
    return folders


def sha256_at(source):
    return ecgzoo.load(source).card.sha256


def test_a_published_model_is_private_and_loads_without_paths_or_patients(server, runs, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["publish", str(runs[0]), ADDRESS])
    assert capsys.readouterr().out == f"{ADDRESS} (private)\n"
    repository = server.repositories[NAME]
    assert repository.private
    assert repository.files.keys() >= {"README.md", "card.json", "weights.safetensors"}
    for secret in ("/home/ann", read_card(runs[0]).seen_patients):
        assert not any(secret.encode() in content for content in repository.files.values())
    assert ADDRESS in repository.files["README.md"].decode()
    assert sha256_at(ADDRESS) == sha256_at(runs[0])


def test_nothing_becomes_public_unless_asked(server, runs, monkeypatch):
    publish([runs[0]], ADDRESS)
    with monkeypatch.context() as stranger:
        stranger.delenv("HF_TOKEN")
        with pytest.raises(EcgzooError, match=r"not found, or private; .*HF_TOKEN"):
            ecgzoo.load(ADDRESS)
        with pytest.raises(EcgzooError, match=r"status 401; log in"):
            publish([runs[0]], "hf://ward/other")
    publish([runs[0]], ADDRESS, public=True)
    with pytest.raises(EcgzooError, match="anyone can see it; pass --public"):
        publish([runs[1]], ADDRESS, overwrite=True)
    monkeypatch.delenv("HF_TOKEN")
    assert sha256_at(ADDRESS) == sha256_at(runs[0])


def test_replacing_needs_overwrite_and_revisions_keep_their_own_weights(server, runs):
    publish([runs[0]], ADDRESS)
    repository = server.repositories[NAME]
    first = repository.add({"README.md": b"Edited by its owner."})
    publish([runs[0]], ADDRESS)
    assert repository.branches["main"] == first
    with pytest.raises(EcgzooError, match="pass --overwrite"):
        publish([runs[1]], ADDRESS)
    publish([runs[1]], f"{ADDRESS}@trial/2")
    assert sha256_at(ADDRESS) == sha256_at(runs[0])
    assert sha256_at(f"{ADDRESS}@trial/2") == sha256_at(runs[1])
    publish([runs[1]], ADDRESS, overwrite=True)
    assert sha256_at(ADDRESS) == sha256_at(runs[1])
    server.requests.clear()
    assert sha256_at(f"{ADDRESS}@{first}") == sha256_at(runs[0])
    assert not server.requests


def test_the_cached_copy_outlives_a_bad_update_and_the_server(server, runs, capsys):
    publish([runs[0]], ADDRESS)
    pull([ADDRESS])
    server.repositories[NAME].add({"weights.safetensors": b"other"})
    with pytest.raises(EcgzooError, match="SHA-256 is not the one on the card"):
        ecgzoo.load(ADDRESS)
    server.down = True
    assert sha256_at(ADDRESS) == sha256_at(runs[0])
    assert "using the copy that was fetched earlier" in capsys.readouterr().err
    with pytest.raises(EcgzooError, match="status 503"):
        pull([ADDRESS])


def test_a_damaged_cache_is_mended(server, runs):
    publish([runs[0]], ADDRESS)
    (locate(ADDRESS) / "weights.safetensors").write_bytes(b"damaged")
    assert sha256_at(ADDRESS) == sha256_at(runs[0])


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("hf://mlp", "write it as hf://owner/name"),
        (f"{ADDRESS}@", "write it as hf://owner/name"),
        ("hf://ward/a--b", "does not allow this name"),
        ("hf://ward/absent", "not found, or private"),
        (f"{ADDRESS}@v9", "no such revision"),
        (f"{ADDRESS}@empty", "lacks card.json"),
    ],
)
def test_a_wrong_address_gets_one_line(server, runs, address, cause):
    publish([runs[0]], ADDRESS)
    server.repositories[NAME].add({}, "empty")
    with pytest.raises(EcgzooError, match=cause) as raised:
        ecgzoo.load(address)
    assert str(raised.value).startswith(address) and "\n" not in str(raised.value)


def test_options_that_would_do_nothing_are_refused(server, runs, tmp_path):
    with pytest.raises(EcgzooError, match="takes one run"):
        publish(runs, ADDRESS)
    with pytest.raises(EcgzooError, match="without --name"):
        publish(runs[:1], ADDRESS, name="other")
    with pytest.raises(EcgzooError, match="--public is for hf://"):
        publish(runs[:1], tmp_path, public=True)
    assert not server.requests


def test_runs_from_the_hub_do_not_claim_that_their_patients_are_new(server, tmp_path, no_plots):
    data = ("data=synthetic", "data.patients=36")
    settings = ("model=wavelet_mlp", "model.epochs=1", *data)
    first = train(tmp_path / "first", *settings)
    assert "was seen in training" in first["notes"][-1]
    publish([tmp_path / "first"], ADDRESS)
    scored = evaluate(tmp_path / "scored", f"weights={ADDRESS}@main", *data)
    assert scored["test"] == first["test"]
    tuned = train(tmp_path / "tuned", *settings, f"model.init={ADDRESS}")
    for results in (scored, tuned):
        assert "nothing shows that the test patients are new" in results["notes"][-1]
    assert not read_card(tmp_path / "tuned/model").scores["unseen_patients"]


@pytest.mark.parametrize(
    "setting",
    [
        "data.root=secret",
        "data.table=secret",
        "+data.archive=secret",
        "data.sources.first.root=secret",
        "model.init=secret",
        "model.distillation.teacher=secret",
        "model.distillation={teacher: secret}",
        "model.branches={a: secret}",
        "model.augment={noise: /mnt/secret}",
        r"model.augment.noise=C:\secret",
        "model.augment.noise=secret.npy",
        "+trainer.default_root_dir=secret",
        "model.init=http://127.0.0.1/secret",
    ],
)
def test_a_place_is_left_out_of_the_command(setting):
    card = replace(CARD, command=shlex.join(["python", "-m", "ecgzoo.train", "seed=3", setting]))
    key = setting.partition("=")[0]
    assert public_card(card, []).command == f"python -m ecgzoo.train seed=3 {key}=..."


def test_all_else_stays_in_the_command():
    settings = "model=spp data=folder model.lr=1e-3 data.units=200/mV model.input.labels=[N,/,V]"
    starts = "model.init=spp model.detector=hf://ward/qrs +trainer.max_steps=9"
    starts += " model.distillation.teacher=spp model.detector=null"
    command = shlex.join(f"python -m ecgzoo.train {settings} {starts}".split())
    assert public_card(replace(CARD, command=command), ["spp"]).command == command


def test_paths_are_left_out_of_the_training_and_refused_in_the_network():
    options = {"labels": "all", "table": "secret", "parts": [{"file": "/mnt/secret"}]}
    card = replace(CARD, training={"data_options": options})
    assert public_card(card, []).training == {"data_options": {"labels": "all"}}
    with pytest.raises(EcgzooError, match="built from the path /mnt/secret"):
        public_card(replace(CARD, architecture={"name": "own", "filters": "/mnt/secret"}), [])


def test_the_page_shows_the_cards_scores_and_keeps_labels_as_text():
    page = card_page(replace(CARD, labels=["<b>a|b</b>\n# c"]), ADDRESS)
    assert yaml.safe_load(page.split("---")[1])["library_name"] == "ecgzoo"
    stored = json.loads((BUNDLED / "wavelet_mlp/card.json").read_text())
    assert f"| auc | {stored['scores']['test']['auc']:.3f} |" in page
    assert r"| \<b\>a\|b\</b\> \# c |" in page
