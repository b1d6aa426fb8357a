"""The strips in a cart's file as one Source: no median beats, and each lead at its own time."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.io.limits import check_samples
from ecgzoo.io.source import Channel, Samples, Source
from ecgzoo.leads import TWELVE_LEADS

MAX_CART_BYTES = 2**28  # our choice: parsing takes many times this, and 10 s of ECG under 1 MiB
MIN_STRIP_SECONDS = 2.0  # the median beats of GE, Philips and Mortara carts last 1.2 s
COLUMN_SECONDS = 2.5  # of each of the four columns of a printed twelve-lead ECG
MAX_STRIP_GAP_SECONDS = 10.0  # our choice: strips that lie further apart are separate ECGs
DURATION_TOLERANCE = 0.05  # relative, for columns that add up to ten seconds; our choice

NO_STRIP = "holds no rhythm strip, at most median beats; export it with the strip"
FURTHER_STRIPS = "it holds further strips, and only the first was read"

_MEDIAN = re.compile("median|represent|average|typical|template", re.IGNORECASE)
_RHYTHM = re.compile("rhythm|strip", re.IGNORECASE)


@dataclass(frozen=True)
class LeadGroup:
    """Leads that were recorded at the same time and rate.

    Attributes:
        label: What the file calls the group. It may be empty.
        fs: Hertz.
        channels: The name and unit of each lead.
        leads: The samples of each lead.
        start: Seconds from a moment that all groups share, if the file says.
        derived: The file says that the samples were computed from others.
    """

    label: str
    fs: float
    channels: Sequence[Channel]
    leads: Sequence[NDArray[Any]]
    start: float | None = None
    derived: bool = False

    @property
    def seconds(self) -> float:
        """The length of its longest lead."""
        return max(map(len, self.leads)) / self.fs

    @property
    def is_median_beat(self) -> bool:
        """Whether its label says so, or else it is too short for a strip."""
        if _MEDIAN.search(self.label):
            return True
        if _RHYTHM.search(self.label):
            return False
        return self.seconds < (COLUMN_SECONDS if self.derived else MIN_STRIP_SECONDS)


def check_cart_size(path: Path) -> None:
    """Refuse a file that is too large to be parsed whole."""
    if path.stat().st_size > MAX_CART_BYTES:
        raise EcgzooError(
            f"over the size limit of {MAX_CART_BYTES // 2**20} MiB for its format; "
            "export it as EDF or ISHNE"
        )


def strip_source(
    channels: Sequence[Channel], leads: Sequence[NDArray[Any]], warnings: Sequence[str] = ()
) -> Source:
    """Make a source of leads that start together. One that is shorter ends in a gap.

    Args:
        channels: The name, unit and rate of each lead.
        leads: The samples of each lead.
        warnings: Passed on with the samples.
    """
    if not any(map(len, leads)):
        raise EcgzooError(NO_STRIP)

    def load(rows: list[int]) -> Samples:
        fs = channels[rows[0]].fs
        length = max(len(lead) for c, lead in zip(channels, leads, strict=True) if c.fs == fs)
        check_samples(length * len(rows))
        signal = np.full((len(rows), length), np.nan, dtype=np.float32)
        with np.errstate(over="ignore"):
            for lead, row in zip(signal, rows, strict=True):
                lead[: len(leads[row])] = leads[row]
        signal[np.isinf(signal)] = np.nan
        return Samples(signal, fs, list(warnings))

    return Source(channels, load)


def groups_source(groups: Sequence[LeadGroup]) -> Source:
    """Lay all groups but the median beats on one time axis. A lead is NaN outside its groups."""
    strips = [group for group in groups if not group.is_median_beat]
    placed, warnings = _in_time(strips)
    seconds = max(((group.start or 0) + group.seconds for group in placed), default=0)
    check_samples(sum(seconds * group.fs * len(group.leads) for group in placed))
    leads: dict[tuple[Channel, int], NDArray[Any]] = {}
    # Where groups overlap, as a rhythm strip does with its column, the longer one counts.
    filled = [_lay(group, seconds, leads) for group in sorted(placed, key=lambda g: -g.seconds)]
    if len(placed) < len(strips) or not all(filled):
        warnings.append(FURTHER_STRIPS)
    keys = list(leads)
    if sum(filled) > 1:
        places = {name: place for place, name in enumerate(TWELVE_LEADS)}
        keys.sort(key=lambda key: places.get(key[0].name, len(places)))
    return strip_source([channel for channel, _ in keys], [leads[key] for key in keys], warnings)


def _in_time(groups: list[LeadGroup]) -> tuple[list[LeadGroup], list[str]]:
    """The groups that make one ECG, with their starts counted from 0; and warnings."""
    starts = {group.start for group in groups}
    columns = _columns(groups) if starts <= {None, 0.0} else []
    if columns:
        times = accumulate((column.seconds for column in columns), initial=0.0)
        placed = [replace(c, start=time) for c, time in zip(columns, times, strict=False)]
        placed += [group for group in groups if not any(group is c for c in columns)]
        return placed, ["its groups of leads have no times, and are taken to follow each other"]
    if starts <= {None}:
        return sorted(groups, key=lambda group: -group.seconds)[:1], []
    first, end = min(start or 0 for start in starts), 0.0
    placed = []
    for group in sorted(groups, key=lambda group: group.start or 0):
        start = (group.start or 0) - first
        if start <= end + MAX_STRIP_GAP_SECONDS:
            placed.append(replace(group, start=start))
            end = max(end, start + group.seconds)
    return placed, []


def _columns(groups: list[LeadGroup]) -> list[LeadGroup]:
    """The groups that share out twelve leads and ten seconds, as on a printed page; or none."""
    for count in (4, 2):
        columns = [
            group
            for group in groups
            if len(group.leads) * count == len(TWELVE_LEADS)
            and math.isclose(group.seconds * count, 4 * COLUMN_SECONDS, rel_tol=DURATION_TOLERANCE)
        ]
        names = {channel.name for column in columns for channel in column.channels}
        if len(columns) == count and len(names) == len(TWELVE_LEADS):
            return columns
    return []


def _lay(group: LeadGroup, seconds: float, leads: dict[tuple[Channel, int], NDArray[Any]]) -> bool:
    """Write `group` where `leads` has gaps, and tell whether it had anything to add."""
    first, added = round((group.start or 0) * group.fs), False
    seen: Counter[Channel] = Counter()  # a group may hold two leads of one name
    for channel, samples in zip(group.channels, group.leads, strict=True):
        seen[channel] += 1
        key = replace(channel, fs=group.fs), seen[channel]
        if key not in leads:
            leads[key] = np.full(round(seconds * group.fs), np.nan)
        stretch = leads[key][first : first + len(samples)]
        gaps = np.isnan(stretch)
        stretch[gaps] = samples[: len(stretch)][gaps]
        added |= bool(gaps.any())
    return added
