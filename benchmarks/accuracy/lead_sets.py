"""anylead_net on sets of leads: its AUC on PTB-XL's fold 10, and the statements that it calls."""

import numpy as np

import ecgzoo
from benchmarks.harness import options, report
from ecgzoo.analysis.findings.lead_sets import PAGE, TEN_LEADS, lead_set_mask
from ecgzoo.analysis.findings.statements import MIN_PROBABILITY
from ecgzoo.analysis.findings.vocabulary import SYNONYMS
from ecgzoo.scoring.intervals import Ranking, macro_auc_interval

TWELVE = "12 leads"
SETS = (TWELVE, PAGE, TEN_LEADS, "limb leads", "V1 to V3", "II", "I")
RARE = ("WPW", "AFLT", "SVTAC")


def macro_auc(true: np.ndarray, scores: np.ndarray) -> float:
    once = np.ones((1, len(true)), np.int32)
    return float(
        np.nanmean([Ranking(*pair).auc(once) for pair in zip(true.T, scores.T, strict=True)])
    )


def main() -> None:
    chosen, model = options(__doc__), ecgzoo.load("anylead_net")
    corpus, card = ecgzoo.create_datamodule("ptbxl", model).corpus, model.card
    rows, figures = corpus.split["test"], {}
    true = corpus.targets_of(rows) > 0
    for name in SETS:
        rng, examples = np.random.default_rng(0), (corpus.store.x(row) for row in rows)
        if name != TWELVE:
            examples = (x * lead_set_mask(name, x.shape[1], rng) for x in examples)
        probabilities, own = model.probabilities(model.logits(examples)), {}
        for kind, labels in corpus.catalogue.label_sets.items():
            columns = [card.labels.index(label) for label in labels]
            subset = np.ix_(true[:, columns].any(axis=1), columns)
            own[kind] = macro_auc(true[subset], probabilities[subset])
            if kind == "superclass":
                own["low"], own["high"] = macro_auc_interval(true[subset], probabilities[subset], 0)
        validated = {k: v for k, v in card.thresholds.items() if k not in card.unvalidated}
        figures[name] = own | {"validated": sorted(card.lead_sets.get(name, validated))}
        for label in RARE if name == TWELVE else ():
            columns = [card.labels.index(each) for each in SYNONYMS.get(label, (label,))]
            present = true[:, columns].any(axis=1)
            limit = max(validated.get(label, np.inf), MIN_PROBABILITY)
            called = probabilities[:, columns].max(axis=1) >= limit
            counts = {"examples": present, "called": called, "right": present & called}
            figures[label] = {key: int(each.sum()) for key, each in counts.items()}
    report("lead_sets", chosen, figures)


if __name__ == "__main__":
    main()
