"""The signal quality of each window: which leads can be read, and whether cables are swapped."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ecgzoo.analysis.findings import cables
from ecgzoo.analysis.findings.lead_sets import MAX_LEFT_OUT, LeadsRead
from ecgzoo.recording import Recording
from ecgzoo.signal.lead_faults import (
    FLAT,
    MISSING,
    NOISY,
    SATURATED,
    faults_in_columns,
    lead_faults,
)
from ecgzoo.signal.wiring import FROM_CABLES

REMEDIES = {
    MISSING: "attach the electrodes and record again",
    FLAT: "attach the electrodes and record again",
    SATURATED: "check the electrodes and the recorder's gain, or --units, and record again",
    NOISY: "check the electrodes, let the patient lie still, and record again",
}


class Trouble(NamedTuple):
    """Why a window is unfit for findings.

    Attributes:
        reason: The cause, and after a semicolon what to do about it.
        swapped: Whether cables are swapped.
        limb: Whether limb leads are spoilt, and with them the axes.
    """

    reason: str
    swapped: bool = False
    limb: bool = False

    @property
    def cause(self) -> str:
        """The reason without what to do about it."""
        return self.reason.partition(";")[0]


class LeadCheck(NamedTuple):
    """What can be read of a window.

    Attributes:
        leads: Those to give the model.
        left_out: The fault of each other lead.
        trouble: Why the window is unfit all the same, if it is.
    """

    leads: LeadsRead
    left_out: Mapping[str, str]
    trouble: Trouble | None = None

    @property
    def is_flawless(self) -> bool:
        """Whether every lead can be read."""
        return not self.left_out and self.trouble is None


def check_leads(windows: Sequence[Recording], any_leads: bool) -> list[LeadCheck]:
    """Check each window's signals and cables.

    Args:
        windows: With the leads that a model reads, under their standard names.
        any_leads: Whether the model can do without some leads, and with gaps in them.
    """
    checks = [_check_signals(window, any_leads) for window in windows]
    wired = {}
    for place, (window, (leads, left_out, trouble)) in enumerate(zip(windows, checks, strict=True)):
        if trouble is None and leads.are_nearly_twelve:
            kept = window.select(leads.names) if left_out else window
            wired[place] = cables.as_if_simultaneous(kept) if leads.in_columns else kept
    swaps = cables.swaps_in(list(wired.values())) if wired else []
    for place, swap in zip(wired, swaps, strict=True):
        if swap:
            checks[place] = checks[place]._replace(trouble=Trouble(swap, swapped=True, limb=True))
    return checks


def faults_in_words(faults: Mapping[str, str]) -> str:
    """As in "lead V1 is flat, and leads V2, V3 are saturated"."""
    parts = []
    for kind in REMEDIES:
        names = [name for name in faults if faults[name] == kind]
        if len(names) == 1:
            parts.append(f"lead {names[0]} is {kind}")
        elif names:
            parts.append(f"leads {', '.join(names)} are {kind}")
    return ", and ".join(parts)


def _check_signals(window: Recording, any_leads: bool) -> LeadCheck:
    leads = LeadsRead(window.leads)
    # A model that is made for one lead may be there to judge noise.
    if len(window.leads) == 1 and not any_leads:
        return LeadCheck(leads, {})
    faults = lead_faults(window.signal, window.fs, window.leads)
    if any_leads and _is_page(window, faults):
        leads = LeadsRead(window.leads, in_columns=True)
        faults = faults_in_columns(window.signal, window.fs, window.leads)
    if not faults:
        return LeadCheck(leads, {})
    swap = None
    if list(faults.values()) == [FLAT]:
        swap = cables.right_leg_swap(window, *faults)
    if swap:
        return LeadCheck(leads, {}, Trouble(swap, swapped=True, limb=True))
    kept = tuple(name for name in window.leads if name not in faults)
    if any_leads and len(faults) <= min(MAX_LEFT_OUT, len(kept)):
        return LeadCheck(leads._replace(names=kept), faults)
    commonest = Counter(faults.values()).most_common(1)[0][0]
    reason = f"{faults_in_words(faults)}; {REMEDIES[commonest]}"
    if not kept and len(faults) > 1 and set(faults.values()) == {commonest}:
        units = ", or check --units" if commonest == FLAT else ""
        reason = f"every lead is {commonest}; {REMEDIES[commonest]}{units}"
    return LeadCheck(leads, {}, Trouble(reason, limb=any(name in FROM_CABLES for name in faults)))


def _is_page(window: Recording, faults: Mapping[str, str]) -> bool:
    """Whether more leads have long gaps than could be left out, yet each has a part to read."""
    rows = [window.leads.index(name) for name, kind in faults.items() if kind == MISSING]
    with_a_part = np.count_nonzero(np.isfinite(window.signal[rows]).any(axis=1))
    return bool(with_a_part > MAX_LEFT_OUT)
