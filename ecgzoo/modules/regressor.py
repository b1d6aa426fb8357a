"""The task of estimating a number, such as age, from a record. This one file is all of it."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torchmetrics.functional import mean_absolute_error, mean_squared_error, r2_score

from ecgzoo.analysis.model import Model
from ecgzoo.data.corpus import Corpus
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.outputs import Output, joined
from ecgzoo.modules.plots import plot_estimates
from ecgzoo.modules.score_tables import Lines
from ecgzoo.modules.task import TASKS, FinalTest, logits_on_test
from ecgzoo.scoring.classification import Scores

# In standard deviations. Our choice, so that most errors weigh by their size, as in the MAE.
HUBER_DELTA = 0.25


@TASKS.register("regression")
class Regressor(EcgModule):
    """Learns numbers. It takes the arguments of `EcgModule`.

    Targets are batch x labels (or just batch, for one label), in their own unit. The network works
    in standard deviations from the training mean, and the card's calibration turns that back. It
    logs `mae`, `rmse`, `r2`, and as `baseline_mae` the error of always answering that mean.
    """

    activation = "identity"
    losses = ("huber", "squared_error")
    unused_settings = ("class_weighting",)
    headline = "mae"

    def adapt(self, targets: Callable[[], np.ndarray], untrained: bool) -> None:
        values = targets().reshape(len(targets()), -1).astype(np.float64)
        if not np.isfinite(values).all() or not values.std(axis=0).all():
            raise EcgzooError("the training targets must be finite numbers, and not all the same")
        # Weights that already estimate these labels keep their unit.
        calibration = self.card_fields.setdefault("calibration", {"scale": values.std(0).tolist()})
        calibration.setdefault("offsets", values.mean(axis=0).tolist())
        calibration["training_mean"] = values.mean(axis=0).tolist()

    def _calibration(self, key: str, like: Tensor) -> Tensor:
        before_adapting = 1.0 if key == "scale" else 0.0
        return like.new_tensor(self.card_fields.get("calibration", {}).get(key, before_adapting))

    def batch_loss(self, logits: Tensor, y: Tensor) -> Tensor:
        """Any loss, a user's too, gets the targets in standard deviations from their mean.

        Args:
            logits: Batch x labels.
            y: The targets in their own units.

        Returns:
            The loss, as one number.
        """
        y = y.float().view_as(logits)
        standard = (y - self._calibration("offsets", y)) / self._calibration("scale", y)
        return super().batch_loss(logits.float(), standard)

    def loss(self, logits: Tensor, y: Tensor) -> Tensor:
        if self.recipe.loss == "squared_error":
            return functional.mse_loss(logits, y)
        return functional.smooth_l1_loss(logits, y, beta=HUBER_DELTA)

    def score(self, outputs: Sequence[Output]) -> Scores:
        logits, y = joined(outputs)
        return self._scores(self.answers(logits), y.float().view_as(logits))

    def _scores(self, estimates: Tensor, true: Tensor) -> Scores:
        constant = self._calibration("training_mean", true).expand_as(true).contiguous()
        return {
            "accuracy": None,
            "examples": len(true),
            "mae": mean_absolute_error(estimates, true).item(),
            "baseline_mae": mean_absolute_error(constant, true).item(),
            "rmse": mean_squared_error(estimates, true, squared=False).item(),
            "r2": r2_score(estimates, true).item() if len(true.unique(dim=0)) > 1 else None,
        }

    def final_test(
        self, model: Model, corpus: Corpus, plots: Path | None = None, detector: Model | None = None
    ) -> FinalTest:
        logits, true = corpus.scored_rows("test", logits_on_test(model, corpus))
        estimates, rows = model.probabilities(logits), corpus.scored_places("test")
        for column, label in enumerate(self.labels):
            ending = f"_{label}" if len(self.labels) > 1 else ""
            for row, truth, estimate in zip(rows, true.T[column], estimates.T[column], strict=True):
                row |= {f"truth{ending}": truth, f"predicted{ending}": estimate}
        if plots:
            plot_estimates(true, estimates, self.labels, plots / "estimates.png")
        return FinalTest(self._scores(torch.from_numpy(estimates), torch.from_numpy(true)), rows)

    def closing_lines(self, test: Scores) -> Lines:
        r2 = "-" if test["r2"] is None else f"{test['r2']:.3f}"
        yield f"{', '.join(self.labels)}: MAE {test['mae']:.4g}, RMSE {test['rmse']:.4g}, R2 {r2}"
        yield f"always answering the training mean would give an MAE of {test['baseline_mae']:.4g}"
