"""Whether named arrays are one recording or many, and which of them belong to each."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.arrays.facts import Variables, is_fact
from ecgzoo.io.arrays.read_ahead import ReadAhead
from ecgzoo.io.arrays.variables import (
    heading_of,
    is_signal,
    long_axes,
    source_of,
)
from ecgzoo.io.description import Description
from ecgzoo.io.limb_leads import order_of
from ecgzoo.io.limits import MAX_CHANNELS
from ecgzoo.io.names import is_lead_name, kind
from ecgzoo.io.source import Source, Stack
from ecgzoo.io.table import MAX_BEAT_SAMPLES, SEPARATE_BEATS
from ecgzoo.leads import TWELVE_LEADS

MIN_SIGNAL_SAMPLES = 100  # our choice: a second at 100 Hz; a shorter array is no ECG
ASSUMED_HZ = 250  # our choice of a usual rate, to test the limb leads before the rate is known
_RECORDING_WORD = re.compile(r"(?i)rec|pat|sub|exam|case|stud|id[\W_\d]")


def open_variables(
    variables: Variables, description: Description | None = None, matlab: bool = False
) -> Source | Stack:
    """Find the one recording, or the stack of many, among named arrays.

    Args:
        variables: The file's arrays by name.
        description: What the file or its sidecar says of the rate, units and leads.
        matlab: Whether to allow for MATLAB's custom of counting recordings along the last axis.
    """
    description = description or Description()
    signals = {name: array for name, array in variables.items() if is_signal(name, array)}
    owners = _owners(signals)
    if len(owners) > 1:
        return _stack_of_groups(variables, owners, description)
    named = [name for name in signals if kind(heading_of(name)) == "ecg"]
    main = max(named or signals, key=lambda name: math.prod(signals[name].shape), default=None)
    if main is not None and _is_stack(signals[main]):
        return _stack_of_slices(variables, main, description, matlab)
    return source_of(variables, description)


def _is_stack(array: Any) -> bool:
    axes = long_axes(array)
    if len(axes) != 2 or len(array.shape) == 2 or array.shape[0] == 1:
        return len(axes) > 2
    # Records x samples x 1, unless these are the twelve leads of one record.
    twelve = array.shape[0] == len(TWELVE_LEADS)
    return min(axes[1:]) > MAX_CHANNELS and not (
        twelve and order_of(np.squeeze(array[...]), fs=ASSUMED_HZ)
    )


def _stack_of_slices(
    variables: Variables, name: str, description: Description, matlab: bool
) -> Stack:
    array = variables[name]
    axes = [axis for axis, size in enumerate(array.shape) if size > 1]
    sizes = long_axes(array)
    last = matlab and len(sizes) == 3 and _counts_along_last_axis(sizes)
    axis = axes[-1] if last else axes[0]
    count, rest = array.shape[axis], [array.shape[other] for other in axes if other != axis]
    if len(rest) > 2 or (len(rest) == 2 and min(rest) > MAX_CHANNELS):
        raise EcgzooError(
            f"an array of shape {array.shape} is no stack of ECGs; save records x samples x leads"
        )
    if len(rest) == 1 and rest[0] <= MAX_BEAT_SAMPLES:
        raise EcgzooError(SEPARATE_BEATS)
    if last:
        warning = f"the last axis of its shape {array.shape} is taken to count the recordings"
        description = replace(description, warnings=(*description.warnings, warning))
    facts = {
        key: value[...]
        for key, value in variables.items()
        if is_fact(key) and not is_signal(key, value)
    }
    clocks = {
        key: value[...]
        for key, value in variables.items()
        if long_axes(value) == [max(rest)] != [count] and kind(heading_of(key)) == "time"
    }

    # A fact for each recording, such as its rate or its leads, comes as long as the stack.
    by_recording = {
        fact: np.squeeze(values)
        for fact, values in facts.items()
        if long_axes(values) in ([count], [count, min(rest)]) and long_axes(values) != [min(rest)]
    }

    recordings = ReadAhead(array, axis)

    def source(index: int) -> Source:
        own = {fact: np.asarray(values[index]) for fact, values in by_recording.items()}
        return source_of({**facts, **own, **clocks, name: recordings[index]}, description)

    return Stack(count, source)


def _counts_along_last_axis(sizes: list[int]) -> bool:
    """Whether the first of three axes can only be the samples, or the twelve leads."""
    first, *others = sizes
    twelve = len(TWELVE_LEADS)
    return max(others) <= MAX_BEAT_SAMPLES < first or (first == twelve and twelve not in others)


def _owners(signals: Variables) -> list[str]:
    """The groups or arrays that each hold a recording, if several look alike."""
    by_leaf, by_family = defaultdict(list), defaultdict(list)
    for name, array in signals.items():
        parent, _, leaf = name.rpartition("/")
        other = kind(heading_of(name)) in ("time", "other") and not _RECORDING_WORD.match(leaf)
        if other or max(array.shape) < MIN_SIGNAL_SAMPLES:
            continue
        by_leaf[leaf].append(parent)
        axes = long_axes(array)
        if re.search(r"\d", leaf) and (len(axes) == 2 or _RECORDING_WORD.match(leaf)):
            by_family[re.sub(r"\d+", "", name), len(axes) == 2 and min(axes)].append(name)
    groups = [
        parents
        for parents in by_leaf.values()
        if all(parents) and not any(is_lead_name(p.rpartition("/")[2]) for p in parents)
    ]
    most: list[str] = max([[], *groups, *by_family.values()], key=len)
    return sorted(most, key=_naturally)


def _widened(owners: list[str]) -> list[str]:
    """The outermost groups that still hold one recording each. Its rate may be stated there."""
    parents = [owner.rpartition("/")[0] for owner in owners]
    return _widened(parents) if all(parents) and len(set(parents)) == len(owners) else owners


def _naturally(name: str) -> list[Any]:
    """A sort key that puts `rec2` before `rec10`."""
    return [int(part) if n % 2 else part for n, part in enumerate(re.split(r"([0-9]{1,18})", name))]


def _stack_of_groups(variables: Variables, owners: list[str], description: Description) -> Stack:
    inner, owners = set(owners), _widened(owners)
    own: dict[str, dict[str, Any]] = {owner: {} for owner in owners}
    shared = {}
    for name, value in variables.items():
        parts = name.split("/")
        prefixes = ["/".join(parts[:n]) for n in range(len(parts), 0, -1)]
        if inner.isdisjoint(prefixes) and is_signal(name, value):
            continue
        owner = next((prefix for prefix in prefixes if prefix in own), None)
        if owner:
            # The owner's name may be a patient's, and says nothing about the channels.
            own[owner][f"signal{name.removeprefix(owner)}"] = value
        elif is_fact(name):
            shared[name] = value
    return Stack(len(owners), lambda index: source_of(shared | own[owners[index]], description))
