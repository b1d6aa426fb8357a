"""Whether the limb cables were swapped."""

from collections.abc import Sequence

import numpy as np
import torch

from ecgzoo.analysis.findings.lead_sets import CHEST_LEADS, standard_name
from ecgzoo.analysis.findings.measurements import Amplitudes
from ecgzoo.analysis.recommended import recommended
from ecgzoo.inputs.any_leads import AnyLeads
from ecgzoo.inputs.base import Array
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.networks.beat_averaging import average_beats, find_peaks
from ecgzoo.pretrained.sources import CABLE_MODEL
from ecgzoo.recording import Recording
from ecgzoo.signal.frontal_axis import LIMB_VECTORS
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.wiring import CORRECT, LEFT_ARM_AND_LEG

# The probabilities were chosen on PTB-XL's fold 9.
MIN_SWAP_PROBABILITY = 0.9
MIN_LEFT_ARM_AND_LEG_PROBABILITY = 0.97  # this swap often gives another plausible ECG
MAX_FLAT_SUM_SHARE = 0.25  # of lead I's swing, that two leads which cancel may leave
PAGE_INPUT = AnyLeads(fs=100, seconds=10)  # what the averaging of beats takes

REWIRE = "put each limb cable on its own limb and record again"
SWAPS = {
    "arms": f"the arm cables look swapped; {REWIRE}. Dextrocardia looks the same",
    "right_arm_left_leg": f"the right arm and left leg cables look swapped; {REWIRE}",
    LEFT_ARM_AND_LEG: f"the left arm and left leg cables look swapped; {REWIRE}",
}
ROTATED = f"the limb cables look swapped among the arms and the left leg; {REWIRE}"
INVERTED = "as when the cables are swapped or the device is held the wrong way round"
# With its cable on the right leg, an arm has the left leg's potential.
ON_THE_RIGHT_LEG = {"II": "right arm", "III": "left arm"}


def right_leg_swap(window: Recording, flat_lead: str) -> str | None:
    """The swap that explains why just one lead is flat, in words, if one does.

    In a swap the other two of Einthoven's leads cancel. Beside a dead channel they do not.
    """
    if flat_lead not in ON_THE_RIGHT_LEG or not {"I", "II", "III"} <= set(window.leads):
        return None
    first, second, third = (bridge_gaps(window.lead(name)) for name in ("I", "II", "III"))
    implied = first + third if flat_lead == "II" else second - first
    if np.ptp(implied) > MAX_FLAT_SUM_SHARE * np.ptp(first):
        return None
    cause = f"the {ON_THE_RIGHT_LEG[flat_lead]} and right leg cables are swapped"
    return f"lead {flat_lead} is flat, as when {cause}; {REWIRE}"


def swaps_in(windows: Sequence[Recording]) -> list[str | None]:
    """Each window's swap in words, if cable_net is sure of one.

    Args:
        windows: Each has all but at most two of the 12 leads, without long gaps.
    """
    model = recommended(CABLE_MODEL)
    kind = model.input
    assert isinstance(kind, RecordInput) and kind.leads
    examples = [kind.example(_filled_in(window, kind.leads), window.fs) for window in windows]
    probabilities = model.probabilities(model.logits(examples))
    subtle = probabilities[:, model.card.labels.index(LEFT_ARM_AND_LEG)]
    subtle[subtle < MIN_LEFT_ARM_AND_LEG_PROBABILITY] = 0
    probabilities[:, model.card.labels.index(CORRECT)] = 0
    return [
        SWAPS.get(model.card.labels[np.argmax(row)], ROTATED)
        if row.sum() >= MIN_SWAP_PROBABILITY
        else None
        for row in probabilities
    ]


def as_if_simultaneous(page: Recording) -> Recording:
    """Leads that were recorded in columns, as one average beat that is repeated."""
    x = torch.from_numpy(PAGE_INPUT.example(page.signal, page.fs))[None]
    beat = average_beats(x, find_peaks(x))[0].numpy()
    return Recording(np.tile(beat, PAGE_INPUT.samples // beat.shape[1]), PAGE_INPUT.fs, page.leads)


def _filled_in(window: Recording, wanted: Sequence[str]) -> Array:
    """The `wanted` leads. A lacking one comes from the other limb leads, or from its neighbours."""
    signal = dict(zip(window.leads, bridge_gaps(window.signal), strict=True))
    for name in set(wanted) - set(signal):
        if name in LIMB_VECTORS:
            others = [lead for lead in LIMB_VECTORS if lead in window.leads]
            weights = LIMB_VECTORS[name] @ np.linalg.pinv([LIMB_VECTORS[lead] for lead in others])
        else:
            others = [lead for lead in CHEST_LEADS if lead in window.leads]
            steps = np.abs([CHEST_LEADS.index(lead) - CHEST_LEADS.index(name) for lead in others])
            weights = (steps == steps.min()) / np.count_nonzero(steps == steps.min())
        signal[name] = weights @ np.array([signal[lead] for lead in others])
    return np.array([signal[name] for name in wanted], np.float32)


def upside_down(amplitudes: Amplitudes, wave: str) -> str | None:
    """The lead, I or II, that looks inverted, if one does. It serves where cable_net cannot.

    Args:
        amplitudes: Of the median beat.
        wave: What must point down beside the QRS complex: "p", or the less telling "t". That is
            heeded only in a lead without a P wave.
    """
    for lead in sorted(amplitudes, key=standard_name):
        waves = amplitudes[lead]
        if standard_name(lead) in ("I", "II") and (wave == "p" or not waves["p"]):
            q, r, s, other = (waves[name] or 0.0 for name in ("q", "r", "s", wave))
            net_qrs = r + min(q, s)
            if net_qrs < 0 and other < 0:
                return lead
    return None
