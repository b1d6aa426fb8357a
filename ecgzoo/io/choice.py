"""Which of a file's channels are the leads, and what they are called."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ecgzoo.errors import EcgzooError
from ecgzoo.io.limb_leads import EIGHT_LEADS, LIMB_LEADS
from ecgzoo.io.limits import MAX_CHANNELS
from ecgzoo.io.names import is_lead_name, kinds, lead_name, may_be_pulse, parse_heading
from ecgzoo.io.options import SKIPPED_COLUMN
from ecgzoo.io.source import Channel, Source
from ecgzoo.io.units import fold, millivolts_in
from ecgzoo.leads import KNOWN_LEADS, TWELVE_LEADS, canonical_lead, rhythm_lead

SEE_INFO = "(ecgzoo info shows what the file holds)"
MAX_NAMES_IN_A_WARNING = 8  # our choice, to fit a line


@dataclass(frozen=True)
class Choice:
    """The channels to load, by their places in the file, and a name for each."""

    rows: tuple[int, ...]
    names: tuple[str, ...]
    wanted: tuple[str, ...] = ()
    """The leads to keep in the end, if the user selected some by name."""
    unnamed: bool = False
    """The names are only ours, so the samples may tell better ones."""
    warnings: tuple[str, ...] = ()


def choose(source: Source, wanted: tuple[str, ...]) -> Choice:
    """Pick the leads among a file's channels.

    Args:
        source: The file's channels.
        wanted: Names that select channels, or name them in order. If empty, every lead is taken.

    Returns:
        The places and names of the channels to load.
    """
    if not source.channels:
        raise EcgzooError("holds no signal; pass a file with ECG samples")
    return _choose(tuple(source.channels), source.free_text, source.private, wanted)


def shown_names(source: Source) -> list[str]:
    """What each channel may be called in front of the user; empty if there is nothing to say."""
    return _Channels(tuple(source.channels), source.free_text, source.private).shown()


@lru_cache(maxsize=32)  # the files of an archive mostly have the same channels
def _choose(
    channels: tuple[Channel, ...], free_text: bool, private: bool, wanted: tuple[str, ...]
) -> Choice:
    found = _Channels(channels, free_text, private)
    if not wanted:
        return found.by_default()
    wanted = tuple(found.rejoined(wanted))
    if any(wanted.count(name) > 1 for name in wanted if name != SKIPPED_COLUMN):
        raise EcgzooError("--leads must name each lead once, as in I,II")
    return found.selected(wanted) or found.named_in_order(wanted)


class _Channels:
    """A file's channels, with those that may be leads as `candidates` and our `names` for them."""

    def __init__(self, channels: tuple[Channel, ...], free_text: bool, private: bool) -> None:
        self.channels, self.free_text, self.private = channels, free_text, private
        self.kinds = kinds(channels)
        sought = ("ecg",) if "ecg" in self.kinds else ("plain", "unknown", "index")
        self.candidates = [row for row, kind in enumerate(self.kinds) if kind in sought]
        analogue = [row for row in self.candidates if not channels[row].is_digital]
        self.candidates = analogue or self.candidates
        # Among columns that are numbered like this, `lead 2` need not be II.
        self.numbered = any(
            re.fullmatch(r"lead[ _-]*(0|[4-9]|\d\d)", fold(channels[row].name))
            for row in self.candidates
        )
        self.unnamed = self.numbered or not any(
            channels[row].name and self.kinds[row] == "ecg" for row in self.candidates
        )
        names = ["ECG" if self.unnamed else self._usable(row) for row in self.candidates]
        if "aVR" in names:  # French carts write D1, D2 and D3
            names = [re.sub("^D([123])$", lambda d: "I" * int(d[1]), name) for name in names]
        self.names = dict(zip(self.candidates, _distinct(names), strict=True))

    def by_default(self) -> Choice:
        """Take every lead that has the rate of the best one for rhythm."""
        rows = self.candidates
        if not rows:
            raise EcgzooError(
                "has no ECG channel (heart rates and RR intervals are not enough); export the "
                f"waveform, or pass --leads to choose from {self._listed()}"
            )
        if len(rows) > MAX_CHANNELS:
            raise EcgzooError(
                f"{len(rows):,} channels are too many, as in a table of separate beats; save one "
                f"recording per file, or choose with --leads {SEE_INFO}"
            )
        if len(rows) > 1 and any(self.kinds[row] == "unknown" for row in rows):
            raise EcgzooError(f"no channel is named as an ECG; pass --leads with {self._listed()}")
        best = rhythm_lead(list(self.names.values()))
        rate = next(self.channels[row].fs for row in rows if self.names[row] == best)
        kept = tuple(row for row in rows if self.channels[row].fs == rate)
        warnings = []
        left_out = [self.names[row] for row in rows if row not in kept]
        if left_out:
            warnings.append(
                f"left out for another rate: {_abridged(left_out)}; choose with --leads"
            )
        possible = self._possible_leads()
        if possible:
            warnings.append(f"not taken as leads: {_abridged(possible)}; choose with --leads")
        if any(may_be_pulse(self.channels[row].name) for row in kept):
            warnings.append("the channel cardiac is taken as an ECG, but may be a pulse wave")
        names = tuple(self.names[row] for row in kept)
        return Choice(kept, names, unnamed=self.unnamed, warnings=tuple(warnings))

    def rejoined(self, wanted: tuple[str, ...]) -> Iterator[str]:
        """`wanted`, with the names put together again that were split at a comma of their own."""
        whole = {
            tuple(map(_key, name.split(","))): name
            for channel in self.channels
            for name in (channel.name, channel.alias)
            if "," in name
        }
        start = 0
        while start < len(wanted):
            keys = tuple(map(_key, wanted[start:]))
            parts = max((p for p in whole if keys[: len(p)] == p), key=len, default=None)
            yield whole[parts] if parts else wanted[start]
            start += len(parts) if parts else 1

    def selected(self, wanted: tuple[str, ...]) -> Choice | None:
        """Select channels by name. None unless the file has or can compute all of `wanted`."""
        if self.numbered and len(wanted) == len(self.candidates) and self._all_leads(wanted):
            return None
        among = self._among_unnamed_twelve(wanted)
        if self.numbered and among:
            return among
        found = {name: self._rows_called(name) for name in wanted}
        rows = found[wanted[0]]
        if len(wanted) == 1 and len(rows) > 1:  # a whole array
            return Choice(tuple(rows), tuple(_distinct(["ECG"] * len(rows))), unnamed=True)
        absent = [name for name in wanted if len(found[name]) != 1]
        if absent and set(absent) <= set(LIMB_LEADS) and all(map(self._rows_called, EIGHT_LEADS)):
            found = {name: self._rows_called(name) for name in EIGHT_LEADS} | found
        elif absent:
            return among
        chosen = {name: rows[0] for name, rows in found.items() if rows}
        if len({self.channels[row].fs for row in chosen.values()}) > 1:
            raise EcgzooError("these leads differ in rate; pass --leads with those of one rate")
        return Choice(tuple(chosen.values()), tuple(chosen), wanted)

    def named_in_order(self, wanted: tuple[str, ...]) -> Choice:
        """Give the names `wanted` to the channels in turn, if the file does not name its leads."""
        rows = self.candidates
        named = any(channel.name for channel in self.channels)
        nonstandard = not set(self.names.values()) & set(KNOWN_LEADS)
        if named and not (nonstandard and self._all_leads(wanted)):
            absent = ", ".join(name for name in wanted if len(self._rows_called(name)) != 1)
            raise EcgzooError(f"no lead {absent}; --leads can take {self._listed()}")
        if len(rows) != len(wanted) or len({self.channels[row].fs for row in rows}) > 1:
            raise EcgzooError(
                f"--leads has {len(wanted)} names for {len(rows)} channels; name each in order, "
                f"with {SKIPPED_COLUMN} for one to skip, or choose from {self._listed()}"
            )
        warning = f"the file does not say which leads it has; taken as {', '.join(wanted)}"
        kept = {row: name for row, name in zip(rows, wanted, strict=True) if name != SKIPPED_COLUMN}
        return Choice(tuple(kept), tuple(kept.values()), warnings=(warning,) if named else ())

    def shown(self) -> list[str]:
        own = [canonical_lead(channel.name) for channel in self.channels]
        if self.private:
            own = [lead_name(name) or "" for name in own]
        if self.numbered:
            own = ["" if row in self.names else name for row, name in enumerate(own)]
        counts = Counter(own)
        return [
            name
            if name and counts[name] == 1 and name.isprintable()
            else self.names.get(row) or ("" if self.private else self.channels[row].alias or name)
            for row, name in enumerate(own)
        ]

    def _usable(self, row: int) -> str:
        name = canonical_lead(self.channels[row].name)
        lead = lead_name(name)
        if self.free_text or not (name and name.isprintable()):
            return lead or "ECG"
        return lead if lead and (lead in KNOWN_LEADS or lead.startswith("ECG")) else name

    def _rows_called(self, name: str) -> list[int]:
        """Find channels by the file's name, by ours, or by an alias, which several may share."""
        for key in (_key(name), _key(parse_heading(name).name)):
            own = [row for row, channel in enumerate(self.channels) if _key(channel.name) == key]
            ours = [row for row, given in self.names.items() if _key(given) == key]
            aliased = [row for row, c in enumerate(self.channels) if _key(c.alias) == key]
            rows = own[:1] or ours or aliased
            if key and rows:
                return rows
        return []

    def _among_unnamed_twelve(self, wanted: tuple[str, ...]) -> Choice | None:
        """Select standard leads from twelve unnamed columns, which will get these names later."""
        count = len(self.candidates)
        future = {*TWELVE_LEADS, *list(self.names.values())[len(TWELVE_LEADS) :]}
        if not self.unnamed or count < len(TWELVE_LEADS) or not set(wanted) < future:
            return None
        return Choice(tuple(self.names), tuple(self.names.values()), wanted, unnamed=True)

    def _all_leads(self, wanted: tuple[str, ...]) -> bool:
        return all(name == SKIPPED_COLUMN or is_lead_name(name) for name in wanted)

    def _possible_leads(self) -> list[str]:
        """Channels that are left out although nothing shows that they are no ECG."""
        units = {
            self.channels[row].unit for row in self.candidates if not self.channels[row].counts
        }
        rows = [
            row
            for row, channel in enumerate(self.channels)
            if row not in self.names
            and self.kinds[row] in ("plain", "unknown")
            and (channel.unit in units or millivolts_in(channel.unit))
        ]
        shown = self.shown() if rows else []
        return list(dict.fromkeys(shown[row] or f"channel {row + 1}" for row in rows))

    def _listed(self) -> str:
        aliases = [] if self.private else [c.alias for c in self.channels if not c.name]
        names = [name for name in dict.fromkeys([*self.shown(), *aliases]) if name]
        quoted = [f'"{name}"' if "," in name else name for name in names]
        return f"{_abridged(quoted, MAX_CHANNELS) or 'its headings'} {SEE_INFO}"


def _key(name: str) -> str:
    return fold(canonical_lead(name))


def _abridged(names: Sequence[str], most: int = MAX_NAMES_IN_A_WARNING) -> str:
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most:,} more" if len(names) > most else listed


def _distinct(names: Sequence[str]) -> Iterable[str]:
    """Make names unique: a second II in fifth place is `II #5`, and ECG twice is ECG1, ECG2."""
    counts = Counter(names)
    final: dict[str, None] = {}
    for place, name in enumerate(names, 1):
        if counts[name] > 1 and name not in KNOWN_LEADS and not name[-1].isdigit():
            name = f"{name}{place}"
        final[f"{name} #{place}" if name in final else name] = None
    return final
