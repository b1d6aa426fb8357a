"""SPP-net's training speed on MIT-BIH: our batches beside a plain loop over single beats."""

from itertools import islice

import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.harness import best_time, options, report
from ecgzoo.data.corpus import Corpus, SplitSettings
from ecgzoo.data.datamodule import CorpusDataModule, LoaderSettings
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.inputs.midpoint_beats import MidpointBeats
from ecgzoo.networks.spp import SppNet

LABELS = ["N", "/", "A", "V", "L", "R"]
BATCH_SIZE = 128


class PlainSppNet(nn.Module):
    """The same layers as one would write them for a single beat, with no masks or padding."""

    def __init__(self) -> None:
        super().__init__()
        self.maps = nn.Sequential(
            nn.Conv1d(1, 6, 5), nn.MaxPool1d(2), nn.LeakyReLU(), nn.Conv1d(6, 12, 5)
        )
        self.classify = nn.Sequential(
            nn.LeakyReLU(), nn.LayerNorm(84), nn.Linear(84, 84), nn.LeakyReLU(), nn.Linear(84, 6)
        )

    def forward(self, x: Tensor) -> Tensor:
        maps = self.maps(4 * (x - x.mean()))
        pooled = [functional.adaptive_max_pool1d(maps, bins) for bins in (1, 2, 4)]
        return self.classify(torch.cat(pooled, dim=2).flatten(1))


def seconds_to_train(network: nn.Module, batches) -> float:
    optimizer = torch.optim.AdamW(network.parameters(), fused=True)

    def train() -> None:
        for *inputs, y in batches():
            optimizer.zero_grad()
            functional.cross_entropy(network(*inputs), y).backward()
            optimizer.step()

    return best_time(train, repeats=2)


def main() -> None:
    chosen = options(__doc__)
    beats = MidpointBeats(fs=360, labels=LABELS, length=None)
    corpus = Corpus(MitBih(), beats, SplitSettings("paper", 0, "random", {"N": 6000}))
    loader = CorpusDataModule(corpus, LoaderSettings(BATCH_SIZE)).train_dataloader()
    steps, singles = 16 * chosen.scale, corpus.split["train"][:: 40 // min(chosen.scale, 40)]

    def batched():
        return ((b["x"], b["lengths"], b["y"]) for b in islice(loader, steps))

    def one_by_one():
        for number in singles:
            yield (
                torch.tensor(corpus.store.x(number))[None],
                torch.tensor(corpus.store.y(number)).long(),
            )

    ours = steps * BATCH_SIZE / seconds_to_train(SppNet(beats.shape, len(LABELS)), batched)
    plain = len(singles) / seconds_to_train(PlainSppNet(), one_by_one)
    figures = {"batched_beats_per_s": ours, "plain_beats_per_s": plain, "ratio": ours / plain}
    report("spp_batching", chosen, figures)


if __name__ == "__main__":
    main()
