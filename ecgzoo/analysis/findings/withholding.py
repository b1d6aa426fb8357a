"""When no finding is called: bad leads, swapped cables, a ventricular rhythm, or a child."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ecgzoo.analysis.findings.cables import INVERTED, upside_down
from ecgzoo.analysis.findings.lead_checks import LeadCheck, Trouble
from ecgzoo.analysis.findings.lead_sets import LIMB_LEADS, LeadsRead, standard_name
from ecgzoo.analysis.findings.statements import TACHYCARDIA_PER_MINUTE
from ecgzoo.analysis.findings.vocabulary import ABOUT_THE_ATRIA_OR_RHYTHM, knows_statements
from ecgzoo.analysis.findings.windows import Windows
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.episodes import VENTRICULAR
from ecgzoo.pretrained.card import Card
from ecgzoo.spans import seconds_in, stretches_of

ADULT_YEARS = 16  # the age from which the AHA's limits for adults hold
MIN_USABLE_SHARE = 0.25  # of a recording's windows, for it to get findings; our choice
MIN_VENTRICULAR_SHARE = 0.75  # of the beats, for a fast rhythm to count as ventricular; our choice
IN_VENTRICULAR_RHYTHM = (
    "the rhythm looks ventricular, which the model never learnt; look at the trace at once"
)
OF_A_CHILD = (
    f"the patient's age is under {ADULT_YEARS}, and the findings and their limits are those of "
    "adults; judge the measurements by the limits for a child of that age"
)


def withhold_if_unfit(
    prediction: Prediction, card: Card, windows: Windows, age: float | None
) -> Prediction:
    """Add any reason to call no finding, and drop the measurements that bad leads spoilt.

    Args:
        prediction: The reading so far.
        card: That of the record classifier.
        windows: Its answers, with the check of each window's leads.
        age: The patient's in years, if known.
    """
    leads, trouble, reasons = windows.usual_leads, trouble_of_whole(windows.checks), []
    if trouble is None and knows_statements(card):
        trouble = _trouble_in_few_leads(prediction, leads)
    if _is_ventricular(prediction):
        reasons.append(IN_VENTRICULAR_RHYTHM)
    if trouble:
        reasons.append(trouble.reason)
    if knows_statements(card) and age is not None and age < ADULT_YEARS:
        reasons.append(OF_A_CHILD)
    # Only a lead that is left out of the usual window spoils the median beat.
    left_out = {name for check in windows.checks for name in check.left_out} - set(leads.names)
    if not reasons and not left_out:
        return prediction
    spoilt = {name for name in prediction.amplitudes if standard_name(name) in left_out}
    measurements = prediction.measurements
    if (trouble and trouble.limb) or any(standard_name(name) in LIMB_LEADS for name in spoilt):
        measurements = replace(measurements, axis=None, p_axis=None, t_axis=None)
    return replace(
        prediction,
        withheld=". Also, ".join(reasons) or None,
        measurements=measurements,
        amplitudes={name: own for name, own in prediction.amplitudes.items() if name not in spoilt},
    )


def trouble_of_whole(checks: Sequence[LeadCheck]) -> Trouble | None:
    """The commonest trouble of the windows, if it costs the whole recording its findings.

    Cables stay where they are, so a swap in most of the windows casts doubt on the others too.
    """
    troubles = [check.trouble for check in checks if check.trouble]
    swaps = [trouble for trouble in troubles if trouble.swapped]
    usable = len(checks) - len(troubles)
    if swaps and len(swaps) >= usable:
        troubles = swaps
    elif usable >= MIN_USABLE_SHARE * len(checks):
        return None
    return Counter(troubles).most_common(1)[0][0]


def only_rhythm_if_inverted(prediction: Prediction) -> Prediction:
    """Keep only the findings about the rhythm, if a lead without a P wave may be upside down."""
    lead, kept = upside_down(prediction.amplitudes, "t"), ABOUT_THE_ATRIA_OR_RHYTHM
    if not lead:
        return prediction
    warning = f"lead {lead} may be upside down, {INVERTED}, so only its rhythm is read"
    return replace(
        prediction,
        warnings=[*prediction.warnings, warning],
        present=[finding for finding in prediction.present if finding.label in kept],
        grounds={k: v for k, v in prediction.grounds.items() if k in kept},
        finding_leads={k: v for k, v in prediction.finding_leads.items() if k in kept},
        findings_along_time=[span for span in prediction.findings_along_time if span.label in kept],
    )


def _trouble_in_few_leads(prediction: Prediction, leads: LeadsRead) -> Trouble | None:
    """Few leads cannot be checked against each other, so the rhythm and the waves are checked."""
    if leads.are_nearly_twelve and not leads.in_columns:
        return None
    is_noisy = prediction.rhythm and prediction.unusable_seconds > prediction.duration / 2
    if is_noisy and not leads.in_columns:
        return Trouble(f"most of lead {prediction.lead} is unusable; keep still, and record again")
    lead = upside_down(prediction.amplitudes, "p")
    reason = f"lead {lead} is upside down, {INVERTED}; check that, and record again"
    return Trouble(reason, swapped=True, limb=True) if lead else None


def _is_ventricular(prediction: Prediction) -> bool:
    """Whether most of the time is in a ventricular rhythm, or nearly all beats are fast V beats."""
    if seconds_in(stretches_of(prediction.rhythm, VENTRICULAR)) > prediction.duration / 2:
        return True
    is_fast = (prediction.heart_rate or 0) > TACHYCARDIA_PER_MINUTE
    ventricular = prediction.beat_counts.get("V", 0)
    return is_fast and ventricular > MIN_VENTRICULAR_SHARE * len(prediction.beats)
