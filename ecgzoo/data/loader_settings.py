"""The settings of a DataModule's training batches."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ecgzoo.data.settings import check_amount, check_count


@dataclass(frozen=True)
class LoaderSettings:
    """How training batches are drawn and loaded.

    Attributes:
        batch_size: Examples in a batch, for each process.
        crop: Samples (or beats) cut at random from each training example; None takes it whole.
        coverage: The share of the training part that an epoch draws.
        workers: Loader processes.
        pin_memory: As `DataLoader`'s.
        steps: Batches in an epoch, in place of `coverage`.
        shares: A weight for each group of examples, which every batch holds in those proportions.
    """

    batch_size: int = 64
    crop: int | None = None
    coverage: float = 1.0
    workers: int = 0
    pin_memory: bool = False
    steps: int | None = None
    shares: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_count("model.batch_size", self.batch_size)
        check_count("model.crop", self.crop, optional=True)
        check_count("model.steps", self.steps, optional=True)
        check_amount("model.coverage", self.coverage)
        for group, share in self.shares.items():
            check_amount(f"model.shares.{group}", share)
