"""What the processes of the distributed tests run."""

import atexit
import hashlib
import os
import signal
import time

from ecgzoo.errors import EcgzooError


def train_all(jobs, notes):
    """Train each job, and note for each rank what it trained on, ended with and wrote."""
    import json

    import torch

    from ecgzoo import atomic
    from ecgzoo.data.batches import Shuffled
    from ecgzoo.runs import training

    stage, plans, flush = training.train_stage, Shuffled.__iter__, atomic._flush
    noted = {"weights": {}, "batches": {}, "written": [], "threads": torch.get_num_threads()}

    def noting_weights(job, *arguments, **options):
        fit = stage(job, *arguments, **options)
        content = b"".join(value.numpy().tobytes() for value in fit.network.state_dict().values())
        noted["weights"][str(job.folder)] = hashlib.sha256(content).hexdigest()
        return fit

    def noting_batches(sampler):
        batches = list(plans(sampler))
        noted["batches"].setdefault(job.folder.name, [numbers.tolist() for numbers, _ in batches])
        return iter(batches)

    def noting_writes(path):
        noted["written"].append(str(path))
        flush(path)

    training.train_stage, Shuffled.__iter__ = noting_weights, noting_batches
    atomic._flush = noting_writes
    for job in jobs:
        training.train(job)
    noted["examples"] = examples_scored_by_a_strangers_trainer()
    (notes / f"{os.environ['RANK']}.json").write_text(json.dumps(noted))


def examples_scored_by_a_strangers_trainer():
    """Of a loader of seven, which Lightning pads to share out; of a DataModule; and its size."""
    import torch
    from lightning import Trainer
    from torch.utils.data import DataLoader, TensorDataset

    import ecgzoo

    trainer = Trainer(accelerator="cpu", devices=2, strategy="ddp", logger=False)
    loader = DataLoader(TensorDataset(torch.rand(7, 1, 200), torch.arange(7) % 6), 2)
    data = ecgzoo.create_datamodule("synthetic", "spp", patients=6, seconds=20)
    module = ecgzoo.create_module("spp")
    counts = [
        trainer.validate(module, each, verbose=False)[0]["val_examples"] for each in (loader, data)
    ]
    return [*counts, len(data.corpus.split["val"])]


def fail_in_the_second(how):
    """The first is left waiting for it."""
    from torch import distributed

    distributed.barrier()
    if distributed.get_rank() == 0:
        # The parent's SIGTERM may come at any moment; this is the worst one.
        atexit.register(signal.raise_signal, signal.SIGTERM)
        distributed.barrier()
    elif how == "error":
        raise EcgzooError("record 7 is damaged")
    else:
        time.sleep(0.1)
        os.kill(os.getpid(), signal.SIGKILL)
