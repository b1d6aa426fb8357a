"""CNN-FWS's stages: three networks trained apart, three eliminations, and the joint head."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from lightning import Trainer
from torch import Tensor, nn

from ecgzoo.console import progress, say
from ecgzoo.data.batches import in_order
from ecgzoo.data.datamodule import MIN_SCORING_BATCH, CorpusDataModule, EcgDataModule
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Array
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.classifier import Classifier
from ecgzoo.modules.fw_rfe import Elimination, FwRfe
from ecgzoo.modules.provenance import CALIBRATION_FIELDS
from ecgzoo.networks.cnn_fws import CnnFws, MaskedHead
from ecgzoo.pretrained.inference import evaluating

HEAD_LR = 1e-4  # the learning rate of the last stage, as in conf/model/cnn_fws.yaml


@dataclass(frozen=True)
class Features:
    """A row of features for each example of a store, in place of its signal."""

    rows: Array

    @cached_property
    def lengths(self) -> np.ndarray:
        """The number of features, once for each example."""
        return np.full(len(self.rows), self.rows.shape[1])

    def x(self, number: int) -> Array:
        """An example's features."""
        return self.rows[number]

    def y(self, number: int) -> np.ndarray:
        """Nothing: the targets are the records' labels."""
        return np.zeros(0, np.int8)


class FwsStages:
    """The pieces of each stage, for a `module` whose network is a `CnnFws`, on `data`."""

    def __init__(self, module: EcgModule, data: EcgDataModule) -> None:
        if not isinstance(module.network, CnnFws) or not isinstance(module, Classifier):
            raise EcgzooError("these stages are for model=cnn_fws, on data that has classes")
        self.module, self.network, self.data = module, module.network, data
        self.head_fits = True  # The head suits the branches, until `join` replaces them.
        module.see_training_data(data)

    def branch(self, letter: str) -> Classifier:
        """A new CNN-A, CNN-B or CNN-C, with the module's input and recipe."""
        design = {"name": "branch_cnn", "design": letter}
        return self._stage(design, name=f"cnn_{letter}", augment=self.module.augment)

    def elimination(self, branch: nn.Module) -> Elimination:
        """The features of a trained branch's network that FW-RFE keeps."""
        data, l2 = self.data, self.module.recipe.weight_decay
        return FwRfe(data.whole("train"), data.whole("val"), l2).run(branch)

    def join(self, branches: Mapping[str, tuple[nn.Module, Elimination]]) -> None:
        """Give the joint network each letter's trained convolutions, and the mask of those kept."""
        kept = []
        for letter, extractor in self.network.branches.items():
            trained, elimination = branches[letter]
            extractor.load_state_dict(trained.get_submodule("features").state_dict())
            kept += elimination.kept
        self.network.head.mask.copy_(torch.tensor(kept))
        self.head_fits = False

    def kept(self) -> dict[str, Elimination]:
        """What the joint network's mask keeps of each letter's features, with no accuracies."""
        branches = self.network.branches
        masks = self.network.head.mask.split([branch.size for branch in branches.values()])
        return {k: Elimination(mask.tolist(), []) for k, mask in zip(branches, masks, strict=True)}

    @torch.no_grad()
    def features(self) -> Features:
        """The branches' features of every example in the split, and zeros for the others."""
        corpus, gatherer, mask = self.data.corpus, self.data.gatherer, self.network.head.mask
        rows = np.zeros((len(corpus.store), len(mask)), np.float32)
        plans = in_order(np.concatenate(list(corpus.split.values())), MIN_SCORING_BATCH)
        with evaluating(self.network):
            for plan in progress(plans, "caching features", len(plans)):
                rows[plan[0]] = self.network.features(gatherer[plan]["x"].to(mask.device)).cpu()
        return Features(rows)

    def head(self, mask: Tensor, lr: float = HEAD_LR) -> Classifier:
        """A diagnostic part on the features where `mask` is true: new, or the trained weights'."""
        head = self._stage(MaskedHead(mask.cpu().clone(), len(self.data.labels)), lr=lr)
        is_trained = self.module.knows_labels and self.head_fits
        if is_trained and torch.equal(mask, self.network.head.mask):
            head.network.load_state_dict(self.network.head.state_dict())
            head.knows_labels, head.inherited = True, self.module.inherited
        return head

    def finish(self, head: EcgModule) -> None:
        """Give the joint network a trained diagnostic part, with its calibration."""
        self.network.head.load_state_dict(head.network.state_dict())
        self.module.card_fields |= {
            k: v for k, v in head.card_fields.items() if k in CALIBRATION_FIELDS
        }

    def _stage(self, network: Any, **settings: Any) -> Classifier:
        recipe = replace(self.module.recipe, freeze=None, new_head_factor=1.0)
        data = self.data
        return Classifier(network, recipe=recipe, labels=data.labels, input=data.input, **settings)


def fit_in_stages(
    module: EcgModule,
    data: EcgDataModule,
    make_trainer: Callable[[str], Trainer],
    head_lr: float = HEAD_LR,
) -> dict[str, Elimination]:
    """Train CNN-FWS as its paper does, leaving the result in `module`.

    Pretrained weights keep their branches and what elimination chose, and only the head trains.

    Args:
        module: `create_module("cnn_fws", ...)`, whose recipe trains each branch.
        data: The ECGs. Elimination sees their training and validation parts.
        make_trainer: Gives a new Trainer for the stage "cnn_a", "cnn_b", "cnn_c" or "head".
        head_lr: The learning rate of the last stage.

    Returns:
        What elimination kept of each branch, under the stage's name.
    """
    stages = FwsStages(module, data)
    if module.is_pretrained:
        say(f"only the head trains, with head_lr={head_lr}; Trainer.fit trains the branches too")
        eliminations = stages.kept()
    else:
        branches = {}
        for letter in stages.network.branches:
            branch = stages.branch(letter)
            make_trainer(f"cnn_{letter}").fit(branch, data)
            branches[letter] = branch.network, stages.elimination(branch.network)
        stages.join(branches)
        eliminations = {letter: found for letter, (_, found) in branches.items()}
    head = stages.head(stages.network.head.mask, head_lr)
    features = CorpusDataModule(data.corpus, replace(data.loading, crop=None), stages.features())
    make_trainer("head").fit(head, features)
    stages.finish(head)
    return {f"cnn_{letter}": found for letter, found in eliminations.items()}
