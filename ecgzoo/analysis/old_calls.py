"""Functions that a release had, and that the reading itself no longer calls."""

from ecgzoo.analysis.findings.classification import add_findings
from ecgzoo.analysis.prediction import Finding, empty_prediction
from ecgzoo.analysis.rhythm.beats import AAMI, summed_by_aami_class
from ecgzoo.inputs.base import Array
from ecgzoo.leads import rhythm_lead
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording


def read_findings(
    model: StoredModel, recording: Recording
) -> tuple[dict[str, float], list[Finding], list[str]]:
    """Every label's probability, the labels that are present, and warnings, from `model` alone."""
    empty = empty_prediction(recording, rhythm_lead(recording.leads))
    result = add_findings(empty, recording, model)
    withheld = [f"findings are withheld: {result.withheld}"] if result.withheld else []
    return result.findings, result.present, result.warnings + withheld


def fold_to_aami(probabilities: Array, labels: list[str]) -> tuple[list[str], Array]:
    """Each beat's likeliest AAMI class, and that class's probability."""
    by_class = summed_by_aami_class(probabilities, labels)
    return AAMI[by_class.argmax(axis=1)].tolist(), by_class.max(axis=1)
