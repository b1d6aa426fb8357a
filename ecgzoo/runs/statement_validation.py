"""Which of PTB-XL's statements a trained model may call: rare ones, and on fewer leads."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.stats import rankdata

from ecgzoo.analysis.findings.lead_sets import LEAD_SETS, PAGE, TEN_LEADS, lead_set_mask
from ecgzoo.analysis.findings.statements import MIN_PROBABILITY
from ecgzoo.analysis.findings.vocabulary import SYNONYMS
from ecgzoo.console import progress
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.splits import Indices
from ecgzoo.inputs.any_leads import AnyLeads
from ecgzoo.modules.calibration import MIN_POSITIVES, best_f1_threshold
from ecgzoo.pretrained.stored_model import StoredModel

# Our own bar for a statement that is rare, or that is called from few leads.
MIN_AUC = 0.9
MIN_PRECISION = 0.5  # it is more often right than wrong
MIN_SENSITIVITY = 0.25  # it finds a useful share of the cases


def validate_statements(
    model: StoredModel, corpus: Corpus, held_back: Mapping[str, Indices]
) -> dict[str, Any]:
    """The `thresholds`, `unvalidated` and `lead_sets` for the card of a calibrated model.

    Args:
        model: Trained on `corpus`, and calibrated on its validation part.
        corpus: PTB-XL's statements.
        held_back: For each rare statement, examples of it that training did not see. They join
            the validation part's. That part's negatives are then repeated, to keep the
            prevalence.
    """
    card, val = model.card, corpus.split["val"]
    rows = np.unique(np.concatenate([val, *held_back.values()])).astype(int)
    targets, in_val = corpus.targets_of(rows) > 0, np.isin(rows, val)

    def thresholds_on(mask_name: str | None, strict: bool) -> dict[str, float]:
        rng, examples = np.random.default_rng(0), (corpus.store.x(row) for row in rows)
        if mask_name:
            examples = (x * lead_set_mask(mask_name, x.shape[1], rng) for x in examples)
        probabilities = model.probabilities(model.logits(examples))
        found = {}
        for label in card.labels:
            names = [name for name in SYNONYMS.get(label, (label,)) if name in card.labels]
            columns = [card.labels.index(name) for name in names]
            true, scores = targets[:, columns].any(axis=1), probabilities[:, columns].max(axis=1)
            further = [np.isin(rows, held_back.get(name, ())) for name in names]
            positives = scores[true & np.any([in_val, *further], axis=0)]
            copies = max(1, round(len(positives) / max(1, int(np.sum(true & in_val)))))
            negatives = np.repeat(scores[~true & in_val], copies)
            threshold = _threshold(positives, negatives, strict or label in held_back)
            if threshold is not None:
                found[label] = threshold
        return found

    rare = {k: v for k, v in thresholds_on(None, strict=False).items() if k in held_back}
    unvalidated = [label for label in card.unvalidated if label not in rare]
    lead_sets = {}
    if isinstance(model.input, AnyLeads):
        names = [PAGE, TEN_LEADS, *LEAD_SETS]
        for name in progress(names, "validating sets of leads", len(names)):
            found = thresholds_on(name, strict=name in LEAD_SETS)
            # What fails on 12 leads and passes on fewer has passed by luck.
            lead_sets[name] = {k: v for k, v in found.items() if k not in unvalidated}
    return {
        "thresholds": card.thresholds | rare,
        "unvalidated": unvalidated,
        "lead_sets": lead_sets,
    }


def _threshold(positives: np.ndarray, negatives: np.ndarray, strict: bool) -> float | None:
    """The threshold of the best F1. None if positives are few, or if `strict` and it is weak."""
    if len(positives) < MIN_POSITIVES or not len(negatives):
        return None
    scores = np.concatenate([positives, negatives])
    true = np.arange(len(scores)) < len(positives)
    threshold = max(best_f1_threshold(scores, true), MIN_PROBABILITY)
    hits, calls = np.count_nonzero(positives >= threshold), np.count_nonzero(scores >= threshold)
    auc = (rankdata(scores)[true].mean() - (len(positives) + 1) / 2) / len(negatives)
    holds_up = hits >= MIN_PRECISION * calls and hits >= MIN_SENSITIVITY * len(positives)
    if strict and not (holds_up and auc >= MIN_AUC):
        return None
    return round(threshold, 4)
