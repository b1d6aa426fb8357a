"""What bfloat16 would gain and change in `resnet1d`, the dearest network of a reading.

The records are PTB-XL's validation fold 9, and the time is this process's own on one thread. A call
is a probability that reaches the card's threshold.
"""

import time

import numpy as np
import torch
from torchmetrics.functional.classification import multilabel_auroc

import ecgzoo
from benchmarks.harness import options, report
from ecgzoo.databases.ptbxl import PtbXl
from ecgzoo.pretrained.folding import inference_twin

BATCH = 8


def main() -> None:
    chosen = options(__doc__, records=(2200, "the most records to take"))
    torch.set_num_threads(1)
    database, model = PtbXl(labels="superclass_all"), ecgzoo.load("resnet1d")
    records = [each for each in database.catalogue("labels").records if each.part == "val"]
    records, labels = records[: chosen.records], model.card.labels
    windows = np.stack([next(model.input.encode(database.read(each)))[0] for each in records])
    networks = {
        torch.float32: inference_twin(model.network),
        torch.bfloat16: inference_twin(ecgzoo.load("resnet1d").network.bfloat16()),
    }
    seconds, answers = dict.fromkeys(networks, 0.0), {kind: [] for kind in networks}
    for batch in torch.from_numpy(windows).split(BATCH):
        for kind, network in networks.items():  # Turn about, so that a busy spell slows both.
            started = time.process_time()
            with torch.inference_mode():
                logits = network(batch.to(kind)).float().numpy()
            seconds[kind] += time.process_time() - started
            answers[kind].append(model.probabilities(logits))
    full, half = (np.concatenate(each) for each in answers.values())

    truth = np.array([[label in each.labels for label in labels] for each in records])
    seen = truth.any(axis=0)
    targets = torch.from_numpy(truth[:, seen]).long()
    aucs = [
        float(multilabel_auroc(torch.from_numpy(each[:, seen]), targets, int(seen.sum())))
        for each in (full, half)
    ]
    thresholds = np.array([model.card.thresholds[label] for label in labels])
    changed = ((full >= thresholds) != (half >= thresholds)).any(axis=1)
    figures = {
        "records": len(records),
        "speed over float32": seconds[torch.float32] / seconds[torch.bfloat16],
        "macro AUC": dict(zip(("float32", "bfloat16"), aucs, strict=True)),
        "largest change in a probability": float(np.abs(full - half).max()),
        "% of ECGs in which a call changes": 100 * float(changed.mean()),
    }
    report("precision", chosen, figures)


if __name__ == "__main__":
    main()
