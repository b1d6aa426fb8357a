"""The stretches of a long recording in which each finding holds."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ecgzoo.analysis.findings.evidence import evidence_along_time
from ecgzoo.analysis.findings.statements import call
from ecgzoo.analysis.findings.vocabulary import BLOCK_STATEMENTS, UNREMARKABLE, knows_statements
from ecgzoo.analysis.findings.windows import Windows
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.episodes import VENTRICULAR
from ecgzoo.pretrained.card import Card
from ecgzoo.recording import RecordingLike
from ecgzoo.spans import Span, runs

# All are our choices.
MIN_WINDOWS = 3  # with fewer, the findings of the whole say as much
MIN_PROBABILITY = 0.5  # a finding that is only possible is not followed along time
SURE_PROBABILITY = 0.9  # at which one window is enough


def findings_along_time(
    prediction: Prediction, recording: RecordingLike, card: Card, windows: Windows
) -> list[Span]:
    """Where each finding holds in two windows in a row, or is sure in one.

    Args:
        prediction: With the beats and the rhythm.
        recording: What they were read from.
        card: That of the record classifier.
        windows: Its answers.
    """
    edges = windows.edges
    if len(edges) < MIN_WINDOWS:
        return []
    holds: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(edges), bool))
    sure: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(edges), bool))
    usable = windows.usable
    for place, evidence in enumerate(evidence_along_time(prediction, recording, edges)):
        if not usable[place] or VENTRICULAR in evidence.rhythms:
            continue
        own = dict(zip(card.labels, windows.probabilities[place].tolist(), strict=True))
        evidence = replace(evidence, leads=windows.checks[place].leads, age=recording.age)
        for label, grounds in call(card, own, evidence).items():
            probability = own.get(label, 0)
            is_likely = probability >= MIN_PROBABILITY or not card.multilabel
            holds[label][place] = bool(grounds.text) or is_likely
            is_block = label in BLOCK_STATEMENTS.values()
            sure[label][place] = probability >= SURE_PROBABILITY or is_block
    spans = []
    for label, mask in holds.items():
        if label in UNREMARKABLE and knows_statements(card):
            continue
        kept = mask & (sure[label] | np.append(mask[1:], False) | np.append(False, mask[:-1]))
        if card.multilabel:  # One window in which a finding falls just short does not end it.
            kept[1:-1] |= kept[:-2] & kept[2:]
        spans += [Span(float(edges[a, 0]), float(edges[b - 1, 1]), label) for a, b in runs(kept)]
    return sorted(spans)
