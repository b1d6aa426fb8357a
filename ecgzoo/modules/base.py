"""The LightningModule that every task subclasses: from settings, through data, to a `Model`."""

import copy
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import Any, Self

import torch
from torch import Tensor, nn

from ecgzoo.analysis.model import Model
from ecgzoo.data.augmentation import AUGMENTATIONS, Augmentation
from ecgzoo.data.batches import PlanSampler
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.datamodule import CorpusDataModule, EcgDataModule
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import INPUTS, Input
from ecgzoo.modules.data_checks import refuse_other_data, refuse_other_rate, warn_of_no_lead_sets
from ecgzoo.modules.outputs import as_batch, batches_of, targets_in, targets_of, training_data_of
from ecgzoo.modules.provenance import (
    CALIBRATION_FIELDS,
    TRAINING_FIELDS,
    card_of,
    input_settings,
    plain_data,
    trained_on,
)
from ecgzoo.modules.recipe import CUSTOM, Recipe, refuse_if_lost
from ecgzoo.modules.steps import Steps
from ecgzoo.modules.task import checked_recipe
from ecgzoo.modules.transfer import (
    copy_weights,
    frozen_layers,
    refuse_other_input,
    warn_of_other_input,
)
from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.compiled import uncompiled
from ecgzoo.pretrained.card import UNKNOWN_PATIENTS, pack_patients, upgraded
from ecgzoo.pretrained.stored_model import StoredModel, answers


class EcgModule(Steps):
    """A network, its input and a recipe, for any `lightning.Trainer`.

    It trains from an `EcgDataModule`, or from loaders of `(x, y)` that you make yourself.

    Args:
        network: A registered network, as a name or `{"name": ..., **settings}`; or any
            `nn.Module`, which checkpoints and `to_model` then cannot rebuild.
        corpus: Prepared data, to take `labels` and `input` from.
        recipe: The training settings, as one object.
        augment: A registered augmentation, as `{"name": ..., **settings}`; or a function from a
            training batch's `(x, y)` to new ones.
        stage: What goes before each line of progress, where a run has several fits.
        labels: The names of the outputs.
        input: The preprocessing, or `{"name": ..., **settings}` of a registered one.
        name: The model's name on its card.
        multilabel: Whether an example may have several labels. By default, the data decides.
        settings: Any of the fields of `Recipe`, such as `lr=1e-3`. Also `loading`: what its recipe
            asks of an `EcgDataModule`, such as `{"batch_size": 32}`.

    Attributes:
        is_pretrained: Whether it started from the weights of a trained model.
        knows_labels: Whether it started from weights that already had all of its labels.
    """

    def __init__(
        self,
        network: nn.Module | Mapping[str, Any] | str | None = None,
        corpus: Corpus | None = None,
        recipe: Recipe | None = None,
        augment: Augmentation | Mapping[str, Any] | None = None,
        stage: str = "",
        *,
        labels: Sequence[str] = (),
        input: Input | Mapping[str, Any] | None = None,
        name: str = "",
        multilabel: bool | None = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        loading = settings.pop("loading", None)
        if isinstance(corpus, Sequence):
            raise EcgzooError("give the labels by keyword, as in Classifier(network, labels=[...])")
        if corpus:
            labels, input = getattr(corpus, "labels", labels), corpus.input
        self.labels = tuple(map(str, labels)) or self.own_labels
        self.stage = stage
        self.card_fields, self.inherited = {}, {}
        self.is_pretrained = self.knows_labels = False
        self.input = INPUTS.build(input) if isinstance(input, Mapping) else input
        if recipe:
            settings = vars(recipe) | settings
        self.recipe = checked_recipe(type(self), settings)
        if isinstance(self.recipe.loss, nn.Module):
            self.criterion = self.recipe.loss
        design = {"name": network} if isinstance(network, str) else network
        self.network = self._build_network(design)
        refuse_other_rate(self.network, self.input)
        self._untrained = self.network is not network
        self._frozen = frozen_layers(self.network, self.recipe.freeze)
        for layer in self._frozen:
            layer.requires_grad_(False).eval()
        if self._frozen and not any(weights.requires_grad for weights in self.parameters()):
            raise EcgzooError(f"model.freeze={self.recipe.freeze} leaves nothing to train")
        if isinstance(augment, Mapping):
            self.augment = AUGMENTATIONS.build(augment, self.needed_input.fs, self.labels)
        elif callable(augment):
            self.augment = augment
        given = {
            "network": design,
            "labels": self.labels,
            "input": input_settings(input) if isinstance(input, Input) else input,
            "name": name,
            "multilabel": getattr(labels, "multilabel", None) if multilabel is None else multilabel,
            "augment": augment,
            "loading": loading or {},
        }
        self._save_settings(given | vars(self.recipe))
        if isinstance(corpus, Corpus):
            self.see_training_data(CorpusDataModule(corpus))

    def _save_settings(self, given: dict[str, Any]) -> None:
        """Checkpoints get plain data only, so that loading one never runs code."""
        plain = {key: CUSTOM if callable(value) else value for key, value in given.items()}
        self.save_hyperparameters(plain_data(plain))

    def _build_network(self, design: Any) -> nn.Module:
        if isinstance(design, nn.Module):
            return design
        refuse_if_lost("network", design and design.get("name"))
        if not design or not self.labels:
            raise EcgzooError(f"a {type(self).__name__} needs a network, and labels=[...] for it")
        return NETWORKS.build(design, self.needed_input.shape, len(self.labels))

    @property
    def needed_input(self) -> Input:
        """The module's `input`. Raises an error that names the mend if it has none."""
        if self.input is None:
            raise EcgzooError(
                f"this {type(self).__name__} does not know how its ECGs are prepared; give it "
                "input=, or make it with ecgzoo.create_module"
            )
        return self.input

    @property
    def multilabel(self) -> bool:
        """Whether an example may have several labels, or none."""
        return bool(self.hparams["multilabel"])

    def train(self, mode: bool = True) -> Self:
        """As `nn.Module`'s, but frozen layers also keep their statistics.

        Args:
            mode: True for training, False for evaluation.

        Returns:
            This module.
        """
        super().train(mode)
        for layer in self._frozen:
            layer.eval()
        return self

    def start_from(self, model: StoredModel, check_input: bool = True) -> Self:
        """Take the weights of a trained model, with its head's rows for the labels in both.

        Args:
            model: A loaded model with the same network.
            check_input: Whether to refuse another rate, or leads in other places.

        Returns:
            This module.
        """
        if check_input and self.input:
            refuse_other_input(model, self.input)
            warn_of_other_input(model, self.input)
        card = model.card
        self._untrained, self.is_pretrained = False, True
        kept = copy_weights(model, self.network, self.labels)
        self.knows_labels = len(kept) == len(self.labels)
        self.card_fields["leads"] = card.leads
        if self.hparams["multilabel"] is None and self.knows_labels:
            self.hparams["multilabel"] = card.multilabel
        if list(self.labels) == card.labels and self.multilabel == card.multilabel:
            own = {key: getattr(card, key) for key in (*CALIBRATION_FIELDS, *TRAINING_FIELDS)}
            self.card_fields = plain_data(own)
        elif self.knows_labels and self.multilabel and card.multilabel:
            self.card_fields |= card.calibration_of(kept)
        self.card_fields["seen_patients"] = card.seen_patients or UNKNOWN_PATIENTS
        self.inherited = {k: v for k, v in self.card_fields.items() if k in CALIBRATION_FIELDS}
        if self.knows_labels:
            self.recipe = replace(self.recipe, new_head_factor=1.0)
            self.hparams["new_head_factor"] = 1.0
        return self

    def setup(self, stage: str) -> None:
        """Check that the data suits the module, and before a fit adapt to its training part.

        Args:
            stage: Lightning's "fit", "validate", "test" or "predict".
        """
        super().setup(stage)
        data = self.trainer.datamodule  # type: ignore[attr-defined]
        if isinstance(data, EcgDataModule):
            self._take_labels_and_input(data)
        if stage != "fit":
            return
        training, loading = training_data_of(self.trainer), self.hparams["loading"]
        sampler = getattr(training, "sampler", None)
        if isinstance(data, EcgDataModule):
            data.adopt(loading)
        elif isinstance(sampler, PlanSampler) and loading:  # It was given `train_dataloader()`.
            sampler.adopt(loading)
        self.see_training_data(training)
        self.history, self._plateau_state = [], {}

    def _take_labels_and_input(self, data: EcgDataModule) -> None:
        self.labels = self.labels or tuple(data.labels)
        self.input = self.input or data.input
        refuse_other_data(self, data)
        self.hparams.update(labels=list(data.labels), multilabel=data.labels.multilabel)
        self.hparams["input"] = self.hparams["input"] or input_settings(data.input)
        self.see_label_sets(data.corpus.catalogue.label_sets)

    def see_training_data(self, data: EcgDataModule | Any) -> None:
        """Adapt to the training data. `Trainer.fit` does this.

        Args:
            data: An `EcgDataModule`, or a loader of training batches.
        """
        earlier = self.card_fields
        seen_before = earlier.get("seen_patients", "")
        still_true = (*CALIBRATION_FIELDS, "leads", "descriptions")
        self.card_fields = {key: earlier[key] for key in still_true if key in earlier}
        if isinstance(data, EcgDataModule):
            self._take_labels_and_input(data)
            corpus = data.corpus
            self.check(corpus)
            self.card_fields |= trained_on(data, seen_before)
            if corpus.catalogue.vocabulary and "lead_sets" in earlier:
                self.card_fields["lead_sets"] = earlier["lead_sets"]
            loader = data.whole("train")
            targets = partial(corpus.targets_of, corpus.split["train"])
        else:
            # A loader does not say whose ECGs it holds.
            self.card_fields["seen_patients"] = pack_patients([], seen_before + UNKNOWN_PATIENTS)
            dense = self.input is not None and self.input.dense
            loader = data
            targets = partial(targets_in, data, dense)
            with closing(batches_of(data)) as batches:
                for batch in islice(batches, 1):
                    self.see_targets(targets_of(batch))
        if self._untrained and isinstance(uncompiled(self.network), Network):
            self.network.fit_scaling(batch["x"].float() for batch in batches_of(loader))
        self.adapt(cache(targets), self._untrained)
        self._untrained = False

    def predict_step(self, batch: Any, batch_idx: int = 0, dataloader_idx: int = 0) -> Tensor:
        """Answer for one batch.

        Args:
            batch: Examples and targets, as `{"x", "y"}` or `(x, y)`.
            batch_idx: Lightning's number of the batch.
            dataloader_idx: Lightning's number of the loader.

        Returns:
            Calibrated probabilities, or a regression's estimates, in the shape of the logits.
        """
        batch = as_batch(batch)
        logits = self(batch["x"], batch.get("lengths")).float()
        return self.answers(logits.movedim(1, -1)).movedim(-1, 1)

    def answers(self, logits: Tensor) -> Tensor:
        """Calibrate logits as `to_model()` would.

        Args:
            logits: With labels along the last axis.

        Returns:
            Probabilities or estimates of the same shape.
        """
        function = self.activation or ("sigmoid" if self.multilabel else "softmax")
        return answers(logits, self.card_fields.get("calibration", {}), function)

    def to_model(self) -> Model:
        """A copy of the present weights on the CPU, as a model to `save` or `predict` with.

        Its thresholds and calibration are those fitted at the latest validation of a fit.

        Example:
            >>> import ecgzoo
            >>> ecgzoo.create_module("spp", pretrained=True).to_model().card.labels
            ['N', '/', 'A', 'V', 'L', 'R']
        """
        preprocessing = self.needed_input
        card = card_of(self, preprocessing)
        network = copy.deepcopy(uncompiled(self.network))
        network.to("cpu", torch.float32).requires_grad_(True)
        return Model(card, network.eval(), preprocessing)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_save_checkpoint(checkpoint)
        checkpoint["card"] = plain_data(self.card_fields)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        seen_now = self.card_fields.get("seen_patients", "")
        self.card_fields = upgraded(checkpoint.get("card", self.card_fields), self.multilabel)
        if self._has_trainer() and self.trainer.state.fn == "fit":  # It may resume on other data.
            seen_before = self.card_fields.get("seen_patients", "")
            self.card_fields["seen_patients"] = pack_patients([], seen_before + seen_now)
        self._untrained = False

    def on_train_start(self) -> None:
        if self.hparams["augment"] == CUSTOM and self.augment is None:
            refuse_if_lost("augment", CUSTOM)
        # They hold for the starting weights alone, with which `KeepBest` may bring them back.
        self.card_fields.pop("lead_sets", None)

    def on_fit_end(self) -> None:
        if self.card_fields.get("calibration") != self.inherited.get("calibration"):
            self.card_fields.pop("lead_sets", None)
        if self.calibrates and self.trainer.is_global_zero:  # A run validates them afterwards.
            warn_of_no_lead_sets(self)
