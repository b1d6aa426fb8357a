"""Two CPU processes stand in for several GPUs."""

import json
from functools import partial

import pytest
import torch
from commanding import TINY
from in_ranks import fail_in_the_second, train_all
from running import evaluate, job, results_of

from ecgzoo.errors import EcgzooError
from ecgzoo.runs.hardware.devices import claim_hardware
from ecgzoo.runs.hardware.ranks import run_ranks

RECORDS = ("data.patients=24", "model.batch_size=4")
SETTINGS = {
    "spp": TINY,
    "qrs_unet": (*TINY, "model.crop=512", "model.batch_size=4"),
    "beat_cnn": (*TINY, "model.crop=8", "model.batch_size=4", "model.detector=null"),
    "resnet1d": (*RECORDS, "model.network.widths=[8,8]"),
    "cnn_fws": (*RECORDS, "model.input.seconds=2", "model.network.design=c", "model.head.epochs=2"),
}


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """One pair of processes trains every model, to pay for its imports once."""
    folder = tmp_path_factory.mktemp("ddp")
    jobs = [
        job(folder / name, f"model={name}", "hardware=ddp_cpu", "model.epochs=2", *settings)
        for name, settings in SETTINGS.items()
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ECGZOO_CACHE", str(folder / "cache"))
        patch.setattr(torch, "get_num_threads", lambda: 3)
        with claim_hardware(job(folder, "hardware=ddp_cpu", "hardware.threads=null")) as hardware:
            hardware.delegate(partial(train_all, jobs, folder))
    return folder, *(json.loads((folder / f"{rank}.json").read_text()) for rank in (0, 1))


@pytest.mark.parametrize("name", SETTINGS)
def test_the_test_scores_are_those_of_one_process(name, trained, tmp_path, monkeypatch):
    folder = trained[0] / name
    monkeypatch.setenv("ECGZOO_CACHE", str(trained[0] / "cache"))
    alone = evaluate(tmp_path, f"weights={folder}", "data=synthetic", "hardware=ddp_cpu")
    assert alone["test"] == results_of(folder)["test"]


def test_the_processes_end_with_the_same_weights_and_masks(trained):
    _, first, second = trained
    assert len(first["weights"]) > len(SETTINGS)
    assert first["weights"] == second["weights"]


def test_batches_are_shared_out_evenly(trained):
    _, first, second = trained
    for name in SETTINGS:
        assert list(map(len, first["batches"][name])) == list(map(len, second["batches"][name]))
    examples = [n for rank in (first, second) for batch in rank["batches"]["spp"] for n in batch]
    assert len(examples) == len(set(examples)) > 0


def test_each_example_counts_once_in_anyones_trainer(trained):
    for rank in trained[1:]:
        of_a_loader, of_a_datamodule, size = rank["examples"]
        assert (of_a_loader, of_a_datamodule) == (7, size)


def test_one_process_writes_and_the_cores_are_shared(trained):
    folder, first, second = trained
    assert second["written"] == []
    caches = [path for path in first["written"] if "examples" in path and path.endswith("x.bin")]
    assert len(caches) == len(SETTINGS)
    assert len(list((folder / "spp").rglob("metrics.csv"))) == 1
    assert first["threads"] == second["threads"] == 1


@pytest.mark.parametrize(
    ("how", "message"), [("error", "^record 7 is damaged$"), ("kill", "^process 1 of 2 died")]
)
def test_a_failure_in_one_process_is_one_message(how, message, capfd):
    with pytest.raises(EcgzooError, match=message):
        run_ranks(2, "gloo", {}, partial(fail_in_the_second, how))
    assert "Traceback" not in capfd.readouterr().err
