"""FW-RFE, recursive feature elimination by feature weight: Algorithm 1 of the CNN-FWS paper."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor, nn
from torch.nn import functional

from ecgzoo.console import progress

# Iterations of L-BFGS; our choice. Each refit starts from the last, which had one more feature.
FIRST_FIT_ITERATIONS = 160
REFIT_ITERATIONS = 8


@dataclass(frozen=True)
class Elimination:
    """Whether each feature is `kept`, and the accuracies that decided it."""

    kept: list[bool]
    accuracies: list[float]
    """On the validation set, after removing 0, 1, 2, ... features."""


class FwRfe(Callback):
    """After fitting, finds the features of a network that are worth keeping.

    Any network will do that has `features(x)`, giving batch x features, and `first_dense`, the
    linear layer that reads them. It is the module, or the module's `network`. The result is
    `elimination`, the same in every process.

    Args:
        train: Batches of `{"x", "y"}` or `(x, y)`, on which the heads are fitted.
        val: Such batches, which choose the best set.
        l2: The weight of the L2 penalty on each refitted head.
    """

    def __init__(self, train: Iterable[Any], val: Iterable[Any], l2: float = 1e-3) -> None:
        self.train, self.val, self.l2 = train, val, l2
        self.elimination: Elimination | None = None

    def on_fit_end(self, trainer: Trainer, module: LightningModule) -> None:
        module.to(trainer.strategy.root_device)  # Lightning has just moved it to the CPU.
        found = self.run(getattr(module, "network", module)) if trainer.is_global_zero else None
        self.elimination = trainer.strategy.broadcast(found)

    def run(self, network: Any) -> Elimination:
        """Eliminate the features of a trained network, with no trainer.

        Args:
            network: A trained network with `features(x)` and `first_dense`.

        Returns:
            Which features are kept, and the validation accuracy after each removal.
        """
        network.eval()
        scores = network.first_dense.weight.detach().square().sum(dim=0)
        return eliminate(
            scores,
            _features_and_targets(network, self.train),
            _features_and_targets(network, self.val),
            self.l2,
        )


@torch.no_grad()
def _features_and_targets(network: Any, batches: Iterable[Any]) -> tuple[Tensor, Tensor]:
    device, features, targets = network.first_dense.weight.device, [], []
    for batch in batches:
        x, y = (batch["x"], batch["y"]) if isinstance(batch, Mapping) else batch
        features.append(network.features(x.to(device)))
        targets.append(y.to(device))
    return torch.cat(features), torch.cat(targets)


def eliminate(
    scores: Tensor, train: tuple[Tensor, Tensor], val: tuple[Tensor, Tensor], l2: float
) -> Elimination:
    """Drop the lowest-scoring feature, refit a sigmoid head, and repeat; keep the best set.

    Args:
        scores: The importance of each feature.
        train: Examples x features, and their targets, on which the heads are fitted.
        val: The same for the examples that choose the best set.
        l2: The weight of the L2 penalty on each refitted head.
    """
    order = scores.argsort(descending=True, stable=True)
    mean, deviation = train[0].mean(dim=0), train[0].std(dim=0) + 1e-6
    # A row for each feature, best first, so that every smaller set is a slice.
    train_x, val_x = (((x - mean) / deviation)[:, order].T.contiguous() for x, _ in (train, val))
    wanted, true = train[1], val[1]
    classes = int(max(wanted.max(), true.max())) + 1
    if wanted.ndim == 2:
        wanted, true = wanted.T, true.T
    elif classes > 2:
        wanted = functional.one_hot(wanted, classes).T
    wanted = torch.atleast_2d(wanted).float()
    weights, bias = wanted.new_zeros(len(wanted), len(order)), wanted.new_zeros(len(wanted), 1)
    accuracies = []
    for count in progress(range(len(order), 0, -1), "eliminating features", len(order)):
        iterations = FIRST_FIT_ITERATIONS if count == len(order) else REFIT_ITERATIONS
        weights, bias = _refit(weights[:, :count], bias, train_x[:count], wanted, l2, iterations)
        logits = weights @ val_x[:count] + bias
        if len(logits) > 1 and true.ndim == 1:  # One of three or more classes.
            right = logits.argmax(dim=0) == true
        else:
            right = ((logits > 0) == true).all(dim=0)
        accuracies.append(right.float().mean().item())
    # Of equally good sets, the smallest.
    removed = max(range(len(order)), key=lambda number: (accuracies[number], number))
    kept = torch.zeros(len(order), dtype=torch.bool)
    kept[order[: len(order) - removed].cpu()] = True
    return Elimination(kept.tolist(), accuracies)


@torch.enable_grad()
def _refit(
    weights: Tensor, bias: Tensor, x: Tensor, wanted: Tensor, l2: float, iterations: int
) -> tuple[Tensor, Tensor]:
    weights, bias = nn.Parameter(weights.contiguous()), nn.Parameter(bias)
    optimizer = torch.optim.LBFGS(
        [weights, bias], max_iter=iterations, line_search_fn="strong_wolfe"
    )

    def objective() -> Tensor:
        optimizer.zero_grad()
        log_loss = functional.binary_cross_entropy_with_logits(weights @ x + bias, wanted)
        total = log_loss + l2 * weights.square().sum()
        total.backward()
        return total

    optimizer.step(objective)
    return weights.detach(), bias.detach()
