"""From a file's channels to a Recording: which are leads, what they are called, and their scale."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.limits import MOST_UNNAMED_CHANNELS
from ecgzoo.io.names import is_lead_name, kind
from ecgzoo.io.source import Channel, Samples, Signal, Source
from ecgzoo.io.units import MILLIVOLTS, fold, infer_unit, millivolts_in, parse_units_option
from ecgzoo.leads import KNOWN_LEADS, TWELVE_LEADS, canonical_lead, rhythm_lead
from ecgzoo.recording import Recording

SLOWEST_RATE, FASTEST_RATE = 20.0, 100_000.0
SKIPPED_COLUMN = "_"
EIGHT_LEADS = ("I", "II", *TWELVE_LEADS[6:])
# Einthoven's and Goldberger's laws: the weights of I and II in each other limb lead.
LIMB_LEADS = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}


@dataclass(frozen=True)
class Options:
    """What the user said about a file. `scale` is millivolts per stored unit."""

    fs: float | None = None
    scale: float | None = None
    leads: tuple[str, ...] = ()
    overrule: bool = True
    """If false, `fs` and `scale` only stand in for what the file leaves out."""

    @classmethod
    def parse(
        cls, fs: float | None, units: str | None, leads: Sequence[str] | str | None
    ) -> "Options":
        try:
            rate = None if fs is None else float(fs)
        except (TypeError, ValueError):
            rate = math.nan
        if rate is not None and not SLOWEST_RATE <= rate <= FASTEST_RATE:
            raise EcgzooError(f"--fs must be {SLOWEST_RATE:g} to {FASTEST_RATE:g} Hz, not {fs}")
        listed = leads.split(",") if isinstance(leads, str) else [] if leads is None else leads
        names = tuple(canonical_lead(str(name)) for name in listed)
        kept = [name for name in names if name != SKIPPED_COLUMN]
        if names and (not kept or "" in kept or len(set(kept)) < len(kept)):
            raise EcgzooError(f"--leads must name each lead once, as in I,II, not {leads!r}")
        return cls(rate, None if units is None else parse_units_option(units), names)


def assemble(source: Source, options: Options) -> Recording:
    if not source.channels:
        raise EcgzooError("holds no signal; pass a file with ECG samples")
    warnings: list[str] = []
    chosen, wanted = _requested(source, options.leads, warnings)
    chosen = chosen or _leads_among(source, warnings)
    samples = source.load(list(chosen))
    filled = [bool(np.isfinite(lead).any()) for lead in samples.signal]
    if not any(filled):
        raise EcgzooError("holds no samples; export the recording again")
    if source.free_text and not options.leads and not all(filled):
        warnings.append(f"{filled.count(False)} of its leads are empty, and were left out")
        samples.signal, chosen = samples.signal[filled], dict(compress(chosen.items(), filled))
    warnings += samples.warnings
    fs = _rate(samples, options, warnings)
    _to_millivolts(samples.signal, [source.channels[row] for row in chosen], fs, options, warnings)
    names = _final_names(list(chosen.values()), samples.signal, warnings)
    signal, names = _completed(samples.signal, names, wanted, warnings)
    recording = Recording(signal, fs, names, tuple(warnings))
    return recording.select(wanted) if wanted and wanted != names else recording


def _requested(
    source: Source, wanted: tuple[str, ...], warnings: list[str]
) -> tuple[dict[int, str], tuple[str, ...]]:
    """The name for each channel to load, and the leads to keep if `wanted` selects by name."""
    if not wanted:
        return {}, ()
    names = [fold(canonical_lead(channel.name)) for channel in source.channels]
    absent = [name for name in wanted if fold(name) not in names]
    derivable = set(absent) <= set(LIMB_LEADS) and all(fold(n) in names for n in EIGHT_LEADS)
    if not absent or derivable:
        loaded = dict.fromkeys((*(EIGHT_LEADS if absent else ()), *wanted))
        chosen = {names.index(fold(name)): name for name in loaded if name not in absent}
        if len({source.channels[row].fs for row in chosen}) > 1:
            raise EcgzooError("these leads differ in rate; pass --leads with those of one rate")
        return chosen, wanted
    rows = _candidates(source.channels)
    named = any(channel.name for channel in source.channels)
    vague = not any(canonical_lead(source.channels[row].name) in KNOWN_LEADS for row in rows)
    if named and not (vague and set(wanted) <= {*KNOWN_LEADS, SKIPPED_COLUMN}):
        raise EcgzooError(f"no lead {', '.join(absent)}; --leads can take {_listed(source)}")
    if len(rows) != len(wanted) or len({source.channels[row].fs for row in rows}) > 1:
        raise EcgzooError(
            f"--leads has {len(wanted)} names for {len(rows)} channels; name each in order, with "
            f"{SKIPPED_COLUMN} for one to skip" + (f", or choose from {_listed(source)}" * named)
        )
    if named:
        warnings.append(f"the file does not say which leads it has; taken as {', '.join(wanted)}")
    return {row: n for row, n in zip(rows, wanted, strict=True) if n != SKIPPED_COLUMN}, ()


def _candidates(channels: Sequence[Channel]) -> list[int]:
    """The channels that are called ECG, or else those that are not called something else."""
    kinds = [kind(channel) for channel in channels]
    sought = ("ecg",) if "ecg" in kinds else ("plain", "unknown", "index")
    return [row for row, found in enumerate(kinds) if found in sought]


def _leads_among(source: Source, warnings: list[str]) -> dict[int, str]:
    """The ECG channels and their names, which are empty where the file gives none to use."""
    channels = source.channels
    rows = _candidates(channels)
    kinds = {kind(channels[row]) for row in rows}
    if not rows:
        raise EcgzooError(
            "has no ECG channel (heart rates and RR intervals are not enough); export the "
            f"waveform, or pass --leads to choose from {_listed(source)}"
        )
    if len(rows) > MOST_UNNAMED_CHANNELS:
        raise EcgzooError(f"{len(rows):,} channels are too many; save one recording per file")
    if "unknown" in kinds and len(rows) > 1:
        raise EcgzooError(f"no channel is named as an ECG; pass --leads with {_listed(source)}")
    if kinds != {"ecg"}:
        names = dict.fromkeys(rows, "")
    elif any(re.fullmatch(r"lead[ _-]*(0|[4-9]|\d\d)", fold(channels[r].name)) for r in rows):
        names = dict.fromkeys(rows, "")  # numbered columns, where `lead 2` need not be II
    else:
        names = {row: _usable_name(channels[row].name, source.free_text) for row in rows}
    best = rhythm_lead(list(names.values()))
    rate = next(channels[row].fs for row in rows if names[row] == best)
    if slower := [names[row] or "a lead" for row in rows if channels[row].fs != rate]:
        warnings.append(f"left out for another rate: {', '.join(slower)}; choose with --leads")
    return {row: names[row] for row in rows if channels[row].fs == rate}


def _usable_name(name: str, free_text: bool) -> str:
    name = canonical_lead(name)
    if is_lead_name(name):
        return re.sub("(?i)^e[ck]g", "ECG", name)
    return name if not free_text and name.isprintable() else "ECG"


def _listed(source: Source) -> str:
    names = [canonical_lead(channel.name) for channel in source.channels]
    shown = [n for n in names if n and fold(_usable_name(n, source.free_text)) == fold(n)]
    rest = ["the headings of its columns"] * (len(shown) < len(names))
    return ", ".join(shown[:MOST_UNNAMED_CHANNELS] + rest)


def _rate(samples: Samples, options: Options, warnings: list[str]) -> float:
    stated = samples.fs
    usable = stated is not None and SLOWEST_RATE <= stated <= FASTEST_RATE
    if stated is not None and usable and (options.fs is None or not options.overrule):
        return stated
    if options.fs is None:
        cause = samples.doubt or "gives no sampling rate"
        if stated is not None:
            cause = f"its rate of {stated:.4g} Hz is not that of an ECG waveform"
        raise EcgzooError(f"{cause}; pass --fs with the rate in Hz")
    if samples.doubt:
        warnings.append(f"{samples.doubt}; read at the {options.fs:g} Hz of --fs")
    elif stated is not None and not math.isclose(stated, options.fs, rel_tol=1e-3):
        warnings.append(f"the file says {stated:g} Hz; read at the {options.fs:g} Hz of --fs")
    return options.fs


def _to_millivolts(
    signal: Signal, channels: list[Channel], fs: float, options: Options, warnings: list[str]
) -> None:
    scales = [millivolts_in(channel.unit) for channel in channels]
    fallback = options.scale or 1.0
    if options.scale and options.overrule:
        if any(scale and not math.isclose(scale, options.scale) for scale in scales):
            warnings.append("the file gives another unit; read in that of --units")
        scales = [None] * len(scales)
    elif options.scale is None and None in scales:
        unit = infer_unit([signal[row] for row, scale in enumerate(scales) if not scale], fs)
        warnings.append(f"no unit is given; taken as {unit} from the amplitude (--units sets it)")
        fallback = MILLIVOLTS[unit]
    for lead, scale in zip(signal, scales, strict=True):
        if (scale or fallback) != 1:
            lead *= scale or fallback


def _final_names(names: list[str], signal: Signal, warnings: list[str]) -> tuple[str, ...]:
    if not any(names):
        if len(names) == len(TWELVE_LEADS) and _obeys_limb_laws(signal):
            warnings.append("leads are not named; taken as the standard 12 (--leads names them)")
            return TWELVE_LEADS
        names = ["ECG"] * len(names)
        warnings.append("no lead is named, so each signal is taken as an ECG (--leads names them)")
    final: list[str] = []
    for row, name in enumerate(names):
        if name in KNOWN_LEADS:
            final.append(f"{name} #{row + 1}" if name in final else name)
        else:
            final.append(f"{name}{row + 1}" if names.count(name) > 1 else name)
    return tuple(final)


def _obeys_limb_laws(signal: Signal) -> bool:
    limbs = np.nan_to_num(np.diff(signal[:6, :100_000].astype(float)))
    expected = np.array(list(LIMB_LEADS.values())) @ limbs[:2]
    return bool(((limbs[2:] - expected).std(axis=1) < 0.25 * limbs[:2].std()).all())


def _completed(
    signal: Signal, names: tuple[str, ...], wanted: tuple[str, ...], warnings: list[str]
) -> tuple[Signal, tuple[str, ...]]:
    """Twelve leads in the standard order, if the eight independent ones are there."""
    absent = [name for name in LIMB_LEADS if name not in names and name in (wanted or LIMB_LEADS)]
    if not absent or not set(EIGHT_LEADS) <= set(names):
        return signal, names
    leads = dict(zip(names, signal, strict=True))
    for name in absent:
        leads[name] = LIMB_LEADS[name][0] * leads["I"] + LIMB_LEADS[name][1] * leads["II"]
    warnings.append(f"{', '.join(absent)} computed from I and II")
    order = tuple(name for name in dict.fromkeys((*TWELVE_LEADS, *names)) if name in leads)
    return np.stack([leads[name] for name in order]), order
