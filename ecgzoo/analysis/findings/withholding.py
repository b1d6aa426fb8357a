"""What makes a window of several leads unfit for findings, and how to say so."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgzoo.analysis.recommended import recommended
from ecgzoo.inputs.base import RecordInput
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.sources import CABLE_MODEL
from ecgzoo.recording import Recording
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.lead_faults import FLAT, MISSING, NOISY, SATURATED, lead_faults
from ecgzoo.signal.wiring import CORRECT, FROM_CABLES, LEFT_ARM_AND_LEG

SURELY_SWAPPED = 0.9
# Swapping the left arm and leg often gives another plausible ECG, so it takes more to call it.
SURELY_LEFT_ARM_AND_LEG = 0.97
LEAST_SOUND_SHARE = 0.25
_REWIRE = "put each limb cable on its own limb and record again"
SWAPS = {
    "arms": f"the arm cables look swapped; {_REWIRE}. Dextrocardia looks the same",
    "right_arm_left_leg": f"the right arm and left leg cables look swapped; {_REWIRE}",
    LEFT_ARM_AND_LEG: f"the left arm and left leg cables look swapped; {_REWIRE}",
}
ROTATED = f"the limb cables look swapped among the arms and the left leg; {_REWIRE}"
# With its cable on the right leg, an arm has the left leg's potential.
ON_THE_RIGHT_LEG = {"II": "right arm", "III": "left arm"}
MENDS = {
    MISSING: "attach the electrodes and record again",
    FLAT: "attach the electrodes and record again",
    SATURATED: "check the electrodes and the recorder's gain, or --units, and record again",
    NOISY: "check the electrodes, let the patient lie still, and record again",
}


class Trouble(NamedTuple):
    """A `reason` with its mend, and whether cables are `swapped` and `limb` leads spoilt."""

    reason: str
    swapped: bool
    limb: bool

    @property
    def cause(self) -> str:
        """The reason without its mend."""
        return self.reason.partition(";")[0]


def troubles_in(windows: Sequence[Recording]) -> list[Trouble | None]:
    """Each window's trouble, if it has any. The windows hold the leads that a model reads.

    A model of one lead may be there to judge noise, so it is never second-guessed.
    """
    if not windows or len(windows[0].leads) == 1:
        return [None] * len(windows)
    troubles = [_about_leads(window) for window in windows]
    sound = [place for place, trouble in enumerate(troubles) if trouble is None]
    if sound and set(TWELVE_LEADS) <= set(windows[0].leads):
        for place, swap in zip(sound, _about_cables([windows[n] for n in sound]), strict=True):
            troubles[place] = swap
    return troubles


def verdict(troubles: Sequence[Trouble | None]) -> Trouble | None:
    """The trouble for which a whole recording gets no findings, if there is one.

    Cables stay where they are, so a swap in most of the windows casts doubt on the others too.
    """
    found = [trouble for trouble in troubles if trouble]
    swaps, sound = [trouble for trouble in found if trouble.swapped], len(troubles) - len(found)
    if swaps and len(swaps) >= sound:
        found = swaps
    elif sound >= LEAST_SOUND_SHARE * len(troubles):
        return None
    return Counter(found).most_common(1)[0][0]


def _about_leads(window: Recording) -> Trouble | None:
    faults = lead_faults(window.signal, window.fs, window.leads)
    if not faults:
        return None
    limb = any(name in FROM_CABLES for name in faults)
    (name, fault), *others = faults.items()
    if not others and fault == FLAT and name in ON_THE_RIGHT_LEG:
        cause = f"the {ON_THE_RIGHT_LEG[name]} and right leg cables are swapped"
        return Trouble(f"lead {name} is flat, as when {cause}; {_REWIRE}", True, True)
    by_kind = {kind: [name for name in faults if faults[name] == kind] for kind in MENDS}
    worst = max(by_kind, key=lambda kind: len(by_kind[kind]))
    if len(by_kind[worst]) == len(window.leads):
        units = ", or check --units" if worst == FLAT else ""
        return Trouble(f"every lead is {worst}; {MENDS[worst]}{units}", False, limb)
    parts = [
        f"lead {names[0]} is {kind}" if len(names) == 1 else f"leads {', '.join(names)} are {kind}"
        for kind, names in by_kind.items()
        if names
    ]
    return Trouble(f"{', and '.join(parts)}; {MENDS[worst]}", False, limb)


def _about_cables(windows: Sequence[Recording]) -> list[Trouble | None]:
    model = recommended(CABLE_MODEL)
    assert isinstance(model.input, RecordInput) and model.input.leads
    rows = [windows[0].leads.index(name) for name in model.input.leads]
    examples = [model.input.example(bridge_gaps(each.signal[rows]), each.fs) for each in windows]
    probabilities = model.probabilities(model.logits(examples))
    subtle = probabilities[:, model.card.labels.index(LEFT_ARM_AND_LEG)]
    subtle[subtle < SURELY_LEFT_ARM_AND_LEG] = 0
    probabilities[:, model.card.labels.index(CORRECT)] = 0
    return [
        Trouble(SWAPS.get(model.card.labels[np.argmax(row)], ROTATED), True, True)
        if row.sum() >= SURELY_SWAPPED
        else None
        for row in probabilities
    ]
