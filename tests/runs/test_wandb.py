"""The real client, offline."""

import json
import struct
from dataclasses import replace

import pytest
import wandb
from commanding import TINY
from running import job, results_of
from wandb.proto.wandb_internal_pb2 import Record

from ecgzoo.errors import EcgzooError
from ecgzoo.runs import training
from ecgzoo.runs.wandb_logging import wandb_mode

FILE_HEADER, CHUNK_HEADER, BLOCK = 7, 7, 32768
WHOLE, LAST = 1, 4


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    for name in ("WANDB_DATA_DIR", "WANDB_CACHE_DIR", "WANDB_CONFIG_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "wandb"))
    monkeypatch.setenv("WANDB__DISABLE_STATS", "true")  # Its monitor probes the machine's network.
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    for name in ("WANDB_API_KEY", "WANDB_IDENTITY_TOKEN_FILE", "WANDB_BASE_URL"):
        monkeypatch.delenv(name, raising=False)
    yield
    wandb.teardown()


def logged(folder):
    """The records of the folder's one run, by kind. The file is in LevelDB's log format."""
    (path,) = folder.rglob("*.wandb")
    content, at, pieces, records = path.read_bytes(), FILE_HEADER, b"", {}
    while at + CHUNK_HEADER <= len(content):
        if (left := BLOCK - at % BLOCK) < CHUNK_HEADER:
            at += left
            continue
        _, size, kind = struct.unpack_from("<IHB", content, at)
        at += CHUNK_HEADER + size
        pieces += content[at - size : at]
        if kind in (WHOLE, LAST):
            record, pieces = Record.FromString(pieces), b""
            name = record.WhichOneof("record_type")
            records.setdefault(name, []).append(getattr(record, name))
    return records


def values(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}


def test_each_job_is_one_run_that_is_closed_even_on_failure(tmp_path):
    def train(name, *overrides):
        one = job(tmp_path / name, *TINY, "logger=wandb", "model.epochs=2", *overrides)
        training.train(replace(one, sweep=tmp_path))

    with pytest.raises(EcgzooError, match="nan"):
        train("failed", "model.optimizer=sgd", "model.lr=1e30")
    train("good")
    wandb.teardown()  # As at exit; until then its service may still be writing.
    failed, good = logged(tmp_path / "failed"), logged(tmp_path / "good")
    assert [records["exit"][0].exit_code for records in (failed, good)] == [1, 0]
    assert failed["run"][0].run_id != good["run"][0].run_id
    assert failed["run"][0].run_group == good["run"][0].run_group == tmp_path.name
    assert values(good["run"][0].config.update)["model"]["epochs"] == 2

    rows = [values(row.item) for row in good["history"]]
    assert [row["epoch"] for row in rows if "val_accuracy" in row] == [1, 2]
    summary = values(item for record in good["summary"] for item in record.update)
    results = results_of(tmp_path / "good")
    assert summary["test/accuracy"] == results["test"]["accuracy"]
    table = json.loads(next((tmp_path / "good").rglob("confusion*.table.json")).read_text())
    assert sum(count for _, _, count in table["data"]) == results["test"]["examples"]
    (model,) = (artifact for artifact in good["artifact"] if artifact.type == "model")
    assert {file.path for file in model.manifest.contents} == {"card.json", "weights.safetensors"}
    assert len(next((tmp_path / "good").rglob("metrics.csv")).read_text().splitlines()) == 3


def test_after_wandb_disabled_a_job_trains_and_wandb_records_nothing(tmp_path, monkeypatch):
    monkeypatch.delenv("WANDB_MODE")
    (tmp_path / "wandb").mkdir()
    (tmp_path / "wandb/settings").write_text("[default]\nmode = disabled\n")
    training.train(job(tmp_path / "run", *TINY, "logger=wandb", "model.epochs=1"))
    assert results_of(tmp_path / "run") and not list(tmp_path.rglob("*.wandb"))


@pytest.mark.parametrize(
    ("settings", "login", "mode"),
    [
        ("", None, "offline"),
        ("", "api.wandb.ai", "online"),
        ("mode = offline", "api.wandb.ai", "offline"),
        ("mode = disabled", "api.wandb.ai", "disabled"),
        ("base_url = http://localhost:8080", "localhost:8080", "online"),
        ("base_url = http://localhost:8080", "api.wandb.ai", "offline"),
    ],
)
def test_the_mode_follows_wandbs_own_settings(settings, login, mode, tmp_path, monkeypatch, capsys):
    """Only the choice is made here; no client starts, and so nothing is contacted."""
    monkeypatch.setattr("wandb.sdk.wandb_setup._WandbSetup.ensure_service", lambda _: None)
    monkeypatch.delenv("WANDB_MODE")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wandb").mkdir()
    # Where `wandb offline`, `wandb disabled` and `wandb login --host` write.
    (tmp_path / "wandb/settings").write_text(f"[default]\n{settings}\n")
    if login:
        (tmp_path / "netrc").write_text(f"machine {login} login user password made-up")
    assert wandb_mode() == mode
    lacks_a_key = mode == "offline" and "mode" not in settings
    assert ("no key" in capsys.readouterr().err) == lacks_a_key
