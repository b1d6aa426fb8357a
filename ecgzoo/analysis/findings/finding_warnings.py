"""Warnings about what the findings do not cover."""

from collections import Counter
from collections.abc import Mapping

from ecgzoo.analysis.findings.criteria import contiguous_pairs
from ecgzoo.analysis.findings.lead_checks import faults_in_words
from ecgzoo.analysis.findings.lead_sets import LeadsRead, standard_name
from ecgzoo.analysis.findings.vocabulary import (
    BLOCK_STATEMENTS,
    RHYTHM_STATEMENTS,
    describe,
    knows_statements,
)
from ecgzoo.analysis.findings.windows import Windows
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.episodes import AF
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.pretrained.card import Card
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import RecordingLike

# All are our choices, which keep the warnings few.
MAX_LEFT_OUT_WARNINGS = 3  # one for each of the commonest sets of bad leads
MIN_WINDOW_SHARE = 0.95  # of a model's window, that a recording fills without a warning
LONG_SECONDS = 60  # beyond which a model that reads only the first windows says so
MIN_RARE_PROBABILITY = 0.5  # at which a statement that cannot be called gets a warning


def about_left_out_leads(windows: Windows) -> list[str]:
    """Which bad leads the classifier did without, and in how many windows."""
    faults = [check.left_out for check in windows.checks if check.left_out and not check.trouble]
    total, warnings = len(windows.checks), []
    for words, count in Counter(map(faults_in_words, faults)).most_common(MAX_LEFT_OUT_WARNINGS):
        part = f" in {count:,} of {total:,} windows" if count < total else ""
        warnings.append(f"{words}{part}, and so left out of the findings")
    return warnings


def about_windows(model: StoredModel, recording: RecordingLike, windows: Windows) -> list[str]:
    """That the recording was too short for the classifier, or that parts of it were left out.

    Args:
        model: The record classifier.
        recording: What it read.
        windows: Its answers.
    """
    assert isinstance(model.input, RecordInput)
    seconds, duration, warnings = model.input.seconds, recording.duration, []
    classified = windows.classified.sum()
    if duration < MIN_WINDOW_SHARE * seconds:
        warnings.append(
            f"findings are less sure on {duration:.1f} s: the model learnt from {seconds:g} s"
        )
    elif duration > max(LONG_SECONDS, 2 * seconds) and classified == model.input.windows:
        warnings.append(f"findings are about the first usable {classified * seconds:g} s only")
    troubles = [check.trouble for check in windows.checks if check.trouble]
    if troubles:
        warnings.append(
            f"findings leave out {len(troubles):,} of {len(windows.edges):,} windows of "
            f"{seconds:g} s; in the first, {troubles[0].cause}"
        )
    if windows.trim_warning:
        warnings.append(windows.trim_warning)
    return warnings


def about_rare_statements(
    card: Card, probabilities: Mapping[str, float], leads: LeadsRead
) -> list[str]:
    """A likely statement that cannot be called must not pass for one that was ruled out.

    Args:
        card: That of the record classifier.
        probabilities: Its answer for each label.
        leads: Those that it read.
    """
    if not knows_statements(card) or not leads.are_nearly_twelve:
        return []
    decided_otherwise = {"STE_", *BLOCK_STATEMENTS.values(), *RHYTHM_STATEMENTS[AF]}
    if "SVTAC" not in card.unvalidated:
        decided_otherwise.add("PSVT")
    rare = [
        describe(card, label)
        for label in card.unvalidated
        if label not in decided_otherwise and probabilities.get(label, 0) >= MIN_RARE_PROBABILITY
    ]
    if not rare:
        return []
    return [
        f"{card.name} leans to {' and '.join(rare)}, which it had too few examples to validate and "
        "so never calls; look at the trace"
    ]


def about_unmeasured_st(card: Card, prediction: Prediction, leads: LeadsRead) -> list[str]:
    """An ST shift that could not be measured must not pass for one that was ruled out.

    Args:
        card: That of the record classifier.
        prediction: The reading so far.
        leads: Those that the classifier read.
    """
    if not knows_statements(card) or prediction.card_for("rhythm") is None:
        return []
    measured = {standard_name(lead) for lead in prediction.amplitudes}
    # One small lead is often too noisy to measure, and its neighbours still show a shift.
    pairs = [pair for pair in contiguous_pairs(leads.names) if not measured & set(pair)]
    if measured and not pairs:
        return []
    lacking = [lead for lead in leads.names if lead not in measured]
    where = f" in leads {', '.join(lacking)}" if measured else ""
    return [f"no median beat could be measured{where}, so ST elevation is not ruled out"]
