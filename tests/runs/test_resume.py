"""However a run is stopped, resuming it gives the weights of an unbroken one."""

import errno
import itertools
import signal

import pytest
import torch
from commanding import TINY, Command
from running import job, results_of, train

from ecgzoo import atomic
from ecgzoo.errors import EcgzooError
from ecgzoo.modules import EcgModule
from ecgzoo.runs import training

pytestmark = pytest.mark.usefixtures("no_plots")

SPP = (*TINY, "model.epochs=6")
FWS = (
    *("model=cnn_fws", "data.patients=24", "model.epochs=2", "model.head.epochs=2"),
    *("model.batch_size=8", "model.network.design=c", "model.input.seconds=2"),
)
SETTINGS = {
    "plateau_and_patience": (
        *(*SPP, "model.epochs=30", "model.schedule=plateau", "model.plateau_epochs=1"),
        *("model.patience=3", "model.lr=0.03"),
    ),
    "sparse_validation": (*SPP, "model.validate_every=2", "model.schedule=plateau"),
    "loader_workers": (*SPP, "model.epochs=3", "hardware.workers=1"),
    "augmented": (*TINY, "model=qrs_unet", "model.epochs=2", "model.crop=512"),
    "muon": ("model=resnet1d", "data.patients=36", "model.epochs=3", "model.network.widths=[8]"),
    "cnn_fws": FWS,
}


def outcome(folder):
    """All that a run decided, down to the last epoch's weights, which need not be the best."""
    results = {k: v for k, v in results_of(folder).items() if k != "seconds"}
    last = {}
    for path in folder.rglob("last.ckpt"):
        checkpoint = torch.load(path, weights_only=True)
        weights = [tensor.tolist() for tensor in checkpoint["state_dict"].values()]
        last[path.relative_to(folder)] = checkpoint["history"], weights
    return results, (folder / "model/weights.safetensors").read_bytes(), last


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    train(folder, *SPP)
    return folder


def fill_disk(monkeypatch, name, writes_that_fit=0):
    flush, writes = atomic._flush, itertools.count()

    def flush_or_fail(path):
        if name in path.name and next(writes) >= writes_that_fit:
            path.write_bytes(path.read_bytes()[:10])
            raise OSError(errno.ENOSPC, "No space left on device")
        flush(path)

    monkeypatch.setattr(atomic, "_flush", flush_or_fail)


@pytest.mark.parametrize("name", SETTINGS)
def test_a_run_stopped_at_every_turn_ends_as_an_unbroken_one(name, tmp_path, monkeypatch):
    """Ctrl-C comes before the first checkpoint, and then once after each checkpoint."""
    results = train(tmp_path / "whole", *SETTINGS[name])
    assert results["epochs"] < 30
    stops, on_ctrl_c = set(), signal.getsignal(signal.SIGINT)

    def stop_once(hook, place):
        original = getattr(EcgModule, hook)

        def stopping(learner, *arguments):
            if (turn := (learner.stage, place(learner))) not in stops:
                stops.add(turn)
                raise KeyboardInterrupt
            return original(learner, *arguments)

        monkeypatch.setattr(EcgModule, hook, stopping)

    stop_once("on_after_backward", lambda learner: learner.current_epoch)
    stop_once("on_train_end", lambda learner: "end")
    folder, overrides = tmp_path / "broken", SETTINGS[name]
    while not (folder / "results.json").exists():
        try:
            training.train(job(folder, *overrides))
        except KeyboardInterrupt:
            overrides = (f"resume={folder}",)
    assert len(stops) > results["epochs"]
    assert outcome(folder) == outcome(tmp_path / "whole")
    assert signal.getsignal(signal.SIGINT) is on_ctrl_c


def test_real_signals(tmp_path):
    settings = (*SPP, "model.epochs=30")
    train(tmp_path / "whole", *settings)
    arguments = (*settings, "hydra.run.dir=run")
    for number, status in ((signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)):
        command = Command(tmp_path, *arguments)
        command.signal_after("train_loss", number)
        assert command.status == status, command.output
        assert "Traceback" not in command.output
        assert ("stopped; carry on with" in command.output) == (status > 0)
        arguments = ("resume=run",)
    training.train(job(tmp_path, f"resume={tmp_path / 'run'}"))
    assert outcome(tmp_path / "run") == outcome(tmp_path / "whole")


@pytest.mark.parametrize(
    ("name", "writes_that_fit"), [("last.ckpt", 2), ("weights.safetensors", 0), ("results", 0)]
)
def test_a_full_disk_loses_nothing(name, writes_that_fit, unbroken, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        fill_disk(patch, name, writes_that_fit)
        with pytest.raises(EcgzooError, match=r"No space left.*resume="):
            train(tmp_path, *SPP)
    assert not (tmp_path / "results.json").exists()
    assert not list(tmp_path.rglob("*.partial"))
    train(tmp_path, f"resume={tmp_path}")
    assert outcome(tmp_path) == outcome(unbroken)


def test_a_full_disk_leaves_no_cache_to_trust(unbroken, tmp_path, monkeypatch):
    monkeypatch.setenv("ECGZOO_CACHE", str(tmp_path / "cache"))
    with monkeypatch.context() as patch:
        fill_disk(patch, "x.bin")
        with pytest.raises(EcgzooError, match=r"No space left.*ECGZOO_CACHE"):
            train(tmp_path / "run", *SPP)
    train(tmp_path / "run", *SPP)
    assert outcome(tmp_path / "run") == outcome(unbroken)


def test_a_loss_that_is_not_a_number_stops_the_run(tmp_path):
    with pytest.raises(EcgzooError, match=r"the loss became nan.*model\.lr"):
        train(tmp_path, *SPP, "model.optimizer=sgd", "model.lr=1e30")
    assert not (tmp_path / "model").exists()


def test_a_finished_run_is_replaced_only_when_asked(tmp_path):
    quick = (*TINY, "model.epochs=1")
    train(tmp_path, *quick)
    before = outcome(tmp_path)
    for again, mend in ((quick, "overwrite=true"), ([f"resume={tmp_path}"], "is finished")):
        with pytest.raises(EcgzooError, match=mend):
            train(tmp_path, *again)
        assert outcome(tmp_path) == before
    assert train(tmp_path, *quick, "seed=1", "overwrite=true")["seed"] == 1


def test_an_unfinished_run_is_guarded(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        fill_disk(patch, "last.ckpt", 1)
        with pytest.raises(EcgzooError):
            train(tmp_path, *SPP)
    resume, path = f"resume={tmp_path}", tmp_path / "last.ckpt"
    with pytest.raises(EcgzooError, match="holds an unfinished run"):
        train(tmp_path, *SPP)
    with pytest.raises(EcgzooError, match="cannot go with resume"):
        train(tmp_path, resume, "model.lr=1")
    with job(tmp_path, resume).claim_folder(), pytest.raises(EcgzooError, match="another job"):
        train(tmp_path, resume)
    torch.save(torch.load(path, weights_only=True) | {"processes": 2}, path)
    with pytest.raises(EcgzooError, match="as many devices"):
        train(tmp_path, resume)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(EcgzooError, match="damaged"):
        train(tmp_path, resume)


def test_a_folder_of_other_things_is_left_alone(tmp_path):
    (tmp_path / "logs").mkdir()
    with pytest.raises(EcgzooError, match="that no run wrote"):
        train(tmp_path, *SPP, "overwrite=true")
    assert [path.name for path in tmp_path.iterdir()] == ["logs"]
