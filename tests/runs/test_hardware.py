"""The GPU path, as far as it can be followed without a GPU."""

import math
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import torch
from commanding import TINY
from running import job, train
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves
from untrained import MODELS, untrained

from ecgzoo.data.augmentation import AUGMENTATIONS
from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.inference import run_batch
from ecgzoo.runs.assembly import build_module
from ecgzoo.runs.hardware import devices as hardware
from ecgzoo.runs.job import plain


@pytest.fixture
def claim(monkeypatch, tmp_path):
    """Claims hardware on a machine with three GPUs."""
    fakes = {
        "is_available": lambda: True,
        "device_count": lambda: 3,
        "get_device_properties": lambda gpu: SimpleNamespace(uuid=f"gpu{gpu}"),
        "is_bf16_supported": lambda including_emulation: True,
        "set_device": lambda device: None,
    }
    for name, fake in fakes.items():
        monkeypatch.setattr(torch.cuda, name, fake)
    monkeypatch.setattr(torch.distributed, "is_nccl_available", lambda: True)
    monkeypatch.setenv("ECGZOO_CACHE", str(tmp_path))
    return lambda *overrides: hardware.claim_hardware(job(tmp_path, *overrides))


def test_jobs_take_different_gpus_and_wait_for_a_free_one(claim, monkeypatch, capsys):
    with ExitStack() as first, claim("hardware.devices=[0]") as a:
        b = first.enter_context(claim())
        with claim("hardware=cuda") as c:
            assert [h.trainer_arguments["devices"] for h in (a, b, c)] == [[0], [1], [2]]
            assert not capsys.readouterr().err
            monkeypatch.setattr(hardware, "time", SimpleNamespace(sleep=lambda _: first.close()))
            with claim() as d:
                assert "waiting for a GPU" in capsys.readouterr().err
                assert d.device == torch.device("cuda:1") and d.pin_memory and d.workers
                assert d.trainer_arguments["precision"] == "bf16-mixed"


def test_the_processes_of_a_job_see_only_its_gpus(claim, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,6,7")
    monkeypatch.setattr(hardware, "run_ranks", lambda *arguments: arguments)
    with claim(), claim("hardware=ddp", "hardware.devices=2") as pair:
        count, backend, variables, _ = pair.delegate(None)
    assert (count, backend, variables["CUDA_VISIBLE_DEVICES"]) == (2, "nccl", "6,7")


@pytest.mark.parametrize("devices", ["4", "0", "[3]", "[1,1]", "all"])
def test_gpus_that_are_not_there_are_refused(devices, claim):
    with pytest.raises(EcgzooError, match="will not do"), claim(f"hardware.devices={devices}"):
        pass


class OneDevice(TorchDispatchMode):
    """Fails as CUDA would on mixed devices, which some of the meta device's operations allow."""

    def __torch_dispatch__(self, operation, types, arguments=(), options=None):
        tensors = [leaf for leaf in tree_leaves((arguments, options)) if torch.is_tensor(leaf)]
        devices = {tensor.device for tensor in tensors if tensor.ndim}
        assert len(devices) < 2, f"{operation} mixes {devices}"
        if operation is torch.ops.aten.nonzero.default:  # Its size depends on values.
            return tensors[0].new_empty(5, tensors[0].ndim, dtype=torch.long)
        return operation(*arguments, **options or {})


def test_the_check_sees_a_tensor_on_the_wrong_device():
    with pytest.raises(AssertionError, match="mixes"), OneDevice():
        torch.zeros(3, device="meta").index_select(0, torch.arange(2))


@pytest.mark.parametrize("settings", [*MODELS, "spp model.loss=squared_error"])
def test_no_network_augmentation_or_loss_leaves_its_device(settings):
    model, config = untrained(*settings.split())
    shape, labels, meta = model.input.shape, tuple(model.card.labels), torch.device("meta")
    length, multilabel = config.crop or shape[-1] or 300, config.name == "resnet1d"
    x = torch.empty(2, *shape[:-1], length, device=meta)
    steps = (
        [length // model.input.samples_per_target]
        if model.input.dense
        else [len(labels)]
        if multilabel
        else []
    )
    if model.input.targets_per_step > 1:
        steps.insert(0, model.input.targets_per_step)
    y = torch.empty(2, *steps, dtype=torch.long, device=meta)
    lengths = torch.empty(2, dtype=torch.long, device=meta) if model.input.ragged else None
    learner = build_module(config, labels, model.input.task, model.network).to(meta)
    learner.class_weights = torch.ones(len(labels))
    with OneDevice():
        if config.augment:
            x, y = AUGMENTATIONS.build(plain(config.augment), model.input.fs, labels)(x, y)
        for training in (False, True):
            loss = learner.loss(run_batch(model.network.train(training), x, lengths), y)
            assert loss.device == meta


@pytest.mark.parametrize("model", ["spp", "qrs_unet"])
def test_mixed_precision_trains(model, tmp_path):
    settings = ("model.epochs=1", "hardware.precision=bf16-mixed", "+trainer.gradient_clip_val=1")
    assert math.isfinite(train(tmp_path, f"model={model}", *TINY, *settings)["val"]["loss"])


def test_gpus_talk_through_gloo_where_there_is_no_nccl(claim, monkeypatch):
    monkeypatch.setattr(torch.distributed, "is_nccl_available", lambda: False)
    monkeypatch.setattr(hardware, "run_ranks", lambda count, backend, *_: backend)
    with claim("hardware=ddp") as several:
        assert several.delegate(None) == "gloo"
