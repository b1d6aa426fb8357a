"""A record classifier's answer for each window of a recording, read a piece at a time."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.findings.crops import StrongestCrops, crop_logits, margins
from ecgzoo.analysis.findings.lead_checks import LeadCheck, check_leads, faults_in_words
from ecgzoo.analysis.findings.lead_sets import LeadsRead
from ecgzoo.analysis.findings.vocabulary import knows_statements
from ecgzoo.analysis.lead_choice import lead_like
from ecgzoo.console import progress
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.any_leads import AnyLeads
from ecgzoo.inputs.base import Array
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording, RecordingLike
from ecgzoo.signal.wiring import FROM_CABLES
from ecgzoo.spans import Stretch

WINDOWS_IN_A_PIECE = 36  # bounds the memory
PIECES_WITHOUT_PROGRESS = 4  # which take about a second
MIN_TAIL_SHARE = 0.5  # of a window; what is left after the last whole one gets its own from here
# These are our choices, and `benchmarks.accuracy.twelve_leads` scores them on novices' ECGs.
MIN_SECONDS_TO_TRIM = 9.5  # so that at least half of ten seconds is left
TRIM_SECONDS = 2.0  # in which an electrode settles
CHEST_TRIM_SECONDS = 4.5  # only for chest leads, since a limb's trouble reaches every lead


@dataclass(frozen=True, eq=False)
class Windows:
    """What a model made of a recording, with a row for each window from the start.

    Attributes:
        edges: Each one's start and stop in seconds.
        logits: Windows x labels.
        probabilities: Windows x labels.
        classified: Whether the model could read it at all.
        checks: Which of its leads were read, and its trouble.
        crops: The moments that scored highest.
        refusal: Why a window was not classified.
        trim_warning: A warning if the only window lost an end.
    """

    edges: NDArray[np.float64]
    logits: Array
    probabilities: Array
    classified: NDArray[np.bool_]
    checks: list[LeadCheck]
    crops: StrongestCrops
    refusal: str
    trim_warning: str

    @property
    def usable(self) -> NDArray[np.bool_]:
        """The windows that were classified, and that have no trouble."""
        return self.classified & np.array([check.trouble is None for check in self.checks])

    @property
    def usual_leads(self) -> LeadsRead:
        """The leads that were read in most of the usable windows."""
        usable = [check for check in self.checks if check.trouble is None] or self.checks
        return Counter(check.leads for check in usable).most_common(1)[0][0]


def lead_names(model: StoredModel, recording: RecordingLike) -> dict[str, str]:
    """For each lead that a record classifier reads, the recording's name for it.

    It is empty for a model that takes whichever one lead is best.
    """
    assert isinstance(model.input, RecordInput)
    wanted = model.input.leads or ()
    found = {name: lead_like(name, recording.leads) for name in wanted}
    present = {name: lead for name, lead in found.items() if lead}
    absent = [name for name in wanted if name not in present]
    any_leads = isinstance(model.input, AnyLeads)
    if absent and not (any_leads and present):
        raise EcgzooError(
            f"{model.card.name} needs {'one of the leads' if any_leads else 'lead'} "
            f"{', '.join(absent)}, and the recording has {', '.join(recording.leads)}; name its "
            "leads with --leads, or choose another model"
        )
    return present


def renamed(recording: Recording, names: Mapping[str, str]) -> Recording:
    """Just the leads that `lead_names` gave, under the model's names for them."""
    if recording.leads == tuple(names) == tuple(names.values()):
        return recording
    return replace(recording.select(list(names.values())), leads=tuple(names))


def read_windows(
    model: StoredModel, recording: RecordingLike, names: Mapping[str, str], trim: bool = True
) -> Windows:
    """Check the leads of each window, and run `model` on those that can be read.

    Args:
        model: A record classifier.
        recording: The ECG.
        names: What `lead_names` gave.
        trim: Whether a recording of one window may lose an end that holds all its faults.
    """
    model_input = model.input
    assert isinstance(model_input, RecordInput)
    labels, size = len(model.card.labels), round(model_input.seconds * recording.fs)
    any_leads = isinstance(model_input, AnyLeads)
    edges: list[Stretch] = []
    logits, classified, checks = [], [], []
    crops, refusal, count, trim_warning = StrongestCrops(labels), "", 0, ""
    firsts = list(range(0, max(1, recording.samples - size + 1), size))
    # Other models answer as they were scored and released, which is on whole windows alone.
    tail = recording.samples - size - firsts[-1]
    if any_leads and knows_statements(model.card) and tail >= MIN_TAIL_SHARE * size:
        firsts.append(recording.samples - size)
    for starts, windows in _pieces(recording, firsts, size, names):
        group_checks = check_leads(windows, any_leads)
        if trim and len(firsts) == 1:
            steady = _steady_part(windows[0], group_checks[0], any_leads)
            starts[0], windows[0], group_checks[0], trim_warning = steady
        examples, first = {}, len(edges)
        for place, (start, window, check) in enumerate(
            zip(starts, windows, group_checks, strict=True)
        ):
            if count == model_input.windows:
                break
            try:
                kept = window.select(check.leads.names) if check.left_out else window
                examples[place] = next(model_input.encode(kept))[0]
                count += 1
            except EcgzooError as error:
                refusal = str(error)
            edges.append((start, start + window.duration))
            classified.append(place in examples)
            checks.append(check)
        logits.append(np.zeros((len(edges) - first, labels), np.float32))
        if examples:
            by_crop, within = crop_logits(model, list(examples.values()))
            logits[-1][list(examples)] = by_crop.mean(axis=1)
            for place, rows in zip(examples, by_crop, strict=True):
                if group_checks[place].trouble is None:
                    crops.add(margins(model, rows), within, edges[first + place])
        if count == model_input.windows:
            break
    joined = np.concatenate(logits)
    return Windows(
        edges=np.array(edges),
        logits=joined,
        probabilities=model.probabilities(joined),
        classified=np.array(classified),
        checks=checks,
        crops=crops,
        refusal=refusal,
        trim_warning=trim_warning,
    )


def _steady_part(
    window: Recording, check: LeadCheck, any_leads: bool
) -> tuple[float, Recording, LeadCheck, str]:
    """A window without the end that holds all its faults, as when an electrode is settling.

    The result is the part's start in seconds, the part, its check and a warning. If no trim helps,
    it is the whole window.
    """
    trouble, whole = check.trouble, (0.0, window, check, "")
    if check.is_flawless or check.leads.in_columns or window.duration < MIN_SECONDS_TO_TRIM:
        return whole
    if trouble and trouble.swapped:
        return whole
    cause = trouble.cause if trouble else faults_in_words(check.left_out)
    limb = trouble.limb if trouble else any(name in FROM_CABLES for name in check.left_out)
    trims = [TRIM_SECONDS] if limb else [TRIM_SECONDS, CHEST_TRIM_SECONDS]
    for seconds, end in product(trims, ("first", "last")):
        cut = round(seconds * window.fs)
        start = cut if end == "first" else 0
        part = window.piece(start, start + window.samples - cut)
        [own] = check_leads([part], any_leads)
        if own.is_flawless:
            warning = f"findings leave out the {end} {seconds:g} s, where {cause}"
            return start / window.fs, part, own, warning
    return whole


def _pieces(
    recording: RecordingLike, starts: list[int], size: int, names: Mapping[str, str]
) -> Iterator[tuple[list[float], list[Recording]]]:
    """Windows of `size` samples from `starts`, a group at a time, with their starts in seconds."""
    groups = [starts[n : n + WINDOWS_IN_A_PIECE] for n in range(0, len(starts), WINDOWS_IN_A_PIECE)]
    long = len(groups) > PIECES_WITHOUT_PROGRESS
    for group in progress(groups, "Reading findings", len(groups)) if long else groups:
        piece = renamed(recording.piece(group[0], group[-1] + size), names)
        windows = [piece.piece(start - group[0], start - group[0] + size) for start in group]
        yield [start / recording.fs for start in group], windows
