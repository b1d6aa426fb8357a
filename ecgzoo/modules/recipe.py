"""How a network is trained: the settings, and the optimiser and schedule that they stand for."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from lightning import Trainer
from torch import Tensor, nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LambdaLR, OneCycleLR

from ecgzoo.data.settings import check_amount, check_count
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.muon import Muon
from ecgzoo.networks.compiled import uncompiled

OPTIMIZERS = ("adamw", "adam", "sgd", "muon")
SCHEDULES = ("one_cycle", "plateau", "constant", "trapezoid")
AMOUNTS = ("lr", "new_head_factor", "weight_decay", "momentum", "class_weighting", "loss_goal")
CUSTOM = "<object>"
"""What a checkpoint keeps of a setting that was a function or an object."""
ADAM_BETAS = (0.9, 0.999)  # Kingma and Ba, "Adam: A Method for Stochastic Optimization"
# Our choices, with which the bundled weights trained.
WARM_UP_SHARE = 0.2  # of a one-cycle schedule's steps
MIN_CYCLE_STEPS = 8  # with fewer, the warm-up would have no length
TRAPEZOID_WARM_UP_STEPS = 40  # over which the rate rises
TRAPEZOID_FALLING_SHARE = 0.5  # of the steps, over which it falls to nothing


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The settings that every module takes as keywords. They are also keys of `model.*`.

    Attributes:
        optimizer: "adamw", "adam", "sgd", "muon", or a function of the parameters, such as an
            optimiser's class. That is given `lr`, `weight_decay` and `momentum` if it takes them.
        lr: The learning rate, or with "one_cycle" its peak.
        new_head_factor: The head learns at this many times `lr`, unless it came with trained
            weights that have all of its labels.
        weight_decay: As the optimiser understands it.
        momentum: That of SGD and Muon, or Adam's first beta. With 0 it is left to the optimiser,
            and "one_cycle" moves it against the rate.
        schedule: "one_cycle", "trapezoid", "plateau", "constant", or a function of the optimiser,
            which gives a scheduler to step each epoch, or Lightning's dictionary of one.
        plateau_epochs: For "plateau": epochs without gain before the rate falls to a tenth.
        loss: The name of one of the task's `losses`, or a function of logits and targets.
        loss_goal: Training stops once an epoch's loss is below this.
        class_weighting: 0 leaves classes alone, and 1 evens them out.
        monitor: The validation score that picks the epoch and drives "plateau".
        freeze: What is not trained: "body" for all but the head, "norm" for the statistics and
            gains of normalisation layers, or names of the network's parts.
    """

    optimizer: str | Callable[..., Optimizer] = "adamw"
    lr: float = 0.003
    new_head_factor: float = 1.0
    weight_decay: float = 0.01
    momentum: float = 0.0
    schedule: str | Callable[..., Any] = "one_cycle"
    plateau_epochs: int = 5
    loss: str | Callable[[Tensor, Tensor], Tensor] = "cross_entropy"
    loss_goal: float = 0.0
    class_weighting: float = 0.0
    monitor: str = "loss"
    freeze: str | bool | Sequence[str] | None = None

    def __post_init__(self) -> None:
        for key, choices in (("optimizer", OPTIMIZERS), ("schedule", SCHEDULES)):
            value = getattr(self, key)
            if not callable(value) and value not in (*choices, CUSTOM):
                raise EcgzooError(
                    f"model.{key} must be one of {', '.join(choices)}, or name a class by _target_"
                )
        for key in AMOUNTS:
            check_amount(f"model.{key}", getattr(self, key))
        if self.momentum >= 1:
            raise EcgzooError(f"model.momentum={self.momentum} will not do; give less than 1")
        check_count("model.plateau_epochs", self.plateau_epochs)


class OneCycle(OneCycleLR):
    """One cycle over the present fit, even if it resumes a checkpoint of a shorter one."""

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        super().load_state_dict({"last_epoch": state_dict["last_epoch"]})


def refuse_if_lost(key: str, value: Any) -> None:
    """Raise if `value` stands for an object that a checkpoint could not keep."""
    if isinstance(value, str) and value == CUSTOM:
        raise EcgzooError(
            f"this module's {key} was an object, which a checkpoint does not keep; give it again, "
            f"as in load_from_checkpoint(path, {key}=...)"
        )


def _with_defaults(make: Callable[..., Any], first: Any, **offered: Any) -> Any:
    """`make(first)`, with those of `offered` that it takes and has not been given."""
    maker, given = getattr(make, "func", make), getattr(make, "keywords", {})
    taken = inspect.signature(maker).parameters
    try:
        return make(first, **{k: v for k, v in offered.items() if k in taken and k not in given})
    except (TypeError, ValueError) as error:
        name = getattr(maker, "__name__", maker)
        raise EcgzooError(f"{name} refuses its settings: {error}") from error


def build_optimizer(recipe: Recipe, network: nn.Module, trainer: Trainer) -> Optimizer:
    """The recipe's optimiser of `network`.

    Args:
        recipe: Names the optimiser and its settings.
        network: The network to train.
        trainer: The Trainer that will run it.
    """
    network = uncompiled(network)
    optimizer = _optimizer(recipe, network, trainer)
    if recipe.new_head_factor != 1:
        head = list(network.get_submodule("head").parameters())
        in_head, usual = set(head), optimizer.param_groups[0]
        for group in optimizer.param_groups:
            group["params"] = [weights for weights in group["params"] if weights not in in_head]
        optimizer.add_param_group(
            usual | {"params": head, "lr": usual["lr"] * recipe.new_head_factor}
        )
    return optimizer


def _optimizer(recipe: Recipe, network: nn.Module, trainer: Trainer) -> Optimizer:
    refuse_if_lost("optimizer", recipe.optimizer)
    settings: dict[str, Any] = {"lr": recipe.lr, "weight_decay": recipe.weight_decay}
    momentum: dict[str, Any] = {"momentum": recipe.momentum} if recipe.momentum else {}
    betas = (recipe.momentum or ADAM_BETAS[0], ADAM_BETAS[1])
    if callable(recipe.optimizer):
        if momentum:
            settings |= {**momentum, "betas": betas}
        return _with_defaults(recipe.optimizer, network.parameters(), **settings)
    if recipe.optimizer == "sgd":
        return torch.optim.SGD(network.parameters(), **settings, **momentum)
    # With mixed precision, Lightning refuses to clip the gradients of a fused optimiser.
    clipped = trainer.gradient_clip_val and "mixed" in trainer.precision
    settings |= {"betas": betas, "fused": trainer.precision != "16-mixed" and not clipped}
    if recipe.optimizer == "muon":
        return Muon(network, **settings, **momentum)
    kind = torch.optim.AdamW if recipe.optimizer == "adamw" else torch.optim.Adam
    return kind(network.parameters(), **settings)


def build_schedule(recipe: Recipe, optimizer: Optimizer, trainer: Trainer) -> dict[str, Any] | None:
    """Lightning's dictionary for the recipe's schedule; None for "constant" and "plateau".

    Args:
        recipe: Names the schedule.
        optimizer: The optimiser whose rate it sets.
        trainer: Tells how many steps there will be.
    """
    refuse_if_lost("schedule", recipe.schedule)
    if callable(recipe.schedule):
        made = _with_defaults(recipe.schedule, optimizer)
        return made if isinstance(made, dict) else {"scheduler": made, "interval": "epoch"}
    if recipe.schedule not in ("one_cycle", "trapezoid"):
        return None
    steps = trainer.estimated_stepping_batches
    if not 0 <= steps < float("inf"):
        raise EcgzooError(
            f'schedule="{recipe.schedule}" needs to know how long training is; give the Trainer '
            'max_steps, or max_epochs and a loader with a length, or use schedule="constant"'
        )
    if recipe.schedule == "trapezoid":
        falling = max(1, TRAPEZOID_FALLING_SHARE * steps)
        rising = min(TRAPEZOID_WARM_UP_STEPS, falling)

        def factor(step: int) -> float:
            return max(0, min((step + 1) / rising, 1, (steps - step) / falling))

        return {"scheduler": LambdaLR(optimizer, factor), "interval": "step"}
    cycles = not recipe.momentum and bool({"momentum", "betas"} & set(optimizer.defaults))
    peaks = [group["lr"] for group in optimizer.param_groups]
    total = max(int(steps), MIN_CYCLE_STEPS)
    cycle = OneCycle(optimizer, peaks, total, pct_start=WARM_UP_SHARE, cycle_momentum=cycles)
    return {"scheduler": cycle, "interval": "step"}
