"""From a file's chosen channels to a Recording: its rate, its scale and the order of its leads."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.choice import SEE_INFO, Choice, choose
from ecgzoo.io.limb_leads import INVERTED_AVR, computable, computed, order_of
from ecgzoo.io.options import MAX_RATE_HZ, MIN_RATE_HZ, Options
from ecgzoo.io.source import Channel, Counts, Signal, Source, Stored
from ecgzoo.io.units import MILLIVOLTS, SWING_SECONDS, millivolts_in, typical_swing, unit_of_swing
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.recording import Recording

NO_SAMPLES = "holds no samples; export the recording again"
EXCERPT_WINDOWS = 500  # from which a missing unit or order of leads is told; our choice, for speed
SAME_RATE_TOLERANCE = 1e-3  # relative; our choice, so that a rounded rate gets no warning


@dataclass(frozen=True)
class Conversion:
    """How any stretch of the chosen channels becomes a Recording."""

    fs: float
    scales: Sequence[Counts]
    names: tuple[str, ...]
    """One for each channel, as is `scales`."""
    leads: tuple[str, ...]
    """Those of the result, in order. Limb leads that are not among `names` are computed."""
    warnings: tuple[str, ...] = ()
    age: float | None = None

    def apply(self, signal: Signal) -> Recording:
        """Scale and order the leads. `signal` is channels x samples as stored, and is changed."""
        with np.errstate(over="ignore", invalid="ignore"):
            for lead, scale in zip(signal, self.scales, strict=True):
                if scale.zero:
                    lead -= scale.zero
                if scale.millivolts != 1:
                    lead *= scale.millivolts
            if self.leads != self.names:
                held = dict(zip(self.names, signal, strict=True))
                signal = np.stack([held[n] if n in held else computed(n, held) for n in self.leads])
        return Recording(signal, self.fs, self.leads, self.warnings, self.age)


def assemble(source: Source, options: Options) -> Recording:
    """Load the leads of `source` whole."""
    choice = choose(source, options.leads)
    samples = source.load(list(choice.rows))
    signal, warnings = samples.signal, samples.warnings
    # The first sample spares most leads a search.
    filled = [bool(np.isfinite(lead[:1]).any() or np.isfinite(lead).any()) for lead in signal]
    if not any(filled):
        raise EcgzooError(NO_SAMPLES)
    if source.free_text and not options.leads and not all(filled):
        warnings = [f"{filled.count(False)} of its leads are empty, and were left out", *warnings]
        rows, names = compress(choice.rows, filled), compress(choice.names, filled)
        signal, choice = signal[filled], replace(choice, rows=tuple(rows), names=tuple(names))
    held = Stored(signal.shape[1], samples.fs, lambda a, b: signal[:, a:b], lambda: warnings)
    return plan(source, choice, held, options, samples.doubt).apply(signal)


def plan(
    source: Source, choice: Choice, stored: Stored, options: Options, doubt: str = ""
) -> Conversion:
    """Settle what the file leaves out, from the same samples whether it is read whole or not.

    Args:
        source: All the file's channels.
        choice: Those that are leads.
        stored: Their samples, of which only an excerpt is read.
        options: What the user said about the file.
        doubt: Why the file's times give no rate, if they do not.

    Returns:
        The rate, scales and names, to be applied to any stretch of the samples.
    """
    warnings: list[str] = []
    fs = _rate(stored.fs, doubt, options, warnings)
    excerpt = cache(lambda: _excerpt(stored, fs))
    channels = [source.channels[row] for row in choice.rows]
    scales = _scales(channels, options, warnings)
    unknown = [row for row, scale in enumerate(scales) if scale is None]
    if unknown:
        swing = typical_swing(excerpt()[unknown], fs)
        assumed = _scale_of_swing(swing, source.uncalibrated)
        scales = [scale or assumed for scale in scales]
    known = [scale for scale in scales if scale]
    warnings += dict.fromkeys(scale.warning for scale in known if scale.warning)

    names = leads = choice.names
    order = _standard_names(choice, known, excerpt, fs, warnings) if choice.unnamed else None
    if order:
        names = tuple(name.replace(INVERTED_AVR, "aVR") for name in order)
        leads = (*TWELVE_LEADS, *names[len(TWELVE_LEADS) :])
        known = [
            replace(scale, millivolts=-scale.millivolts) if name == INVERTED_AVR else scale
            for name, scale in zip(order, known, strict=True)
        ]
    absent = [name for name in computable(names) if name in (choice.wanted or TWELVE_LEADS)]
    if absent:
        warnings.append(f"{', '.join(absent)} computed from I and II")
        leads = tuple(dict.fromkeys((*TWELVE_LEADS, *names)))
    everything = (*choice.warnings, *stored.check(), *warnings)
    return Conversion(fs, known, names, choice.wanted or leads, everything, source.age)


def _rate(stated: float | None, doubt: str, options: Options, warnings: list[str]) -> float:
    usable = stated is not None and MIN_RATE_HZ <= stated <= MAX_RATE_HZ
    if stated is not None and usable and (options.fs is None or not options.overrule):
        return stated
    if options.fs is None:
        cause = doubt or "gives no sampling rate"
        if stated is not None:
            cause = f"its rate of {stated:.4g} Hz is not that of an ECG waveform"
        raise EcgzooError(f"{cause}; pass --fs with the rate in Hz {SEE_INFO}")
    if doubt:
        warnings.append(f"{doubt}; read at the {options.fs:g} Hz of --fs")
    elif stated is not None and not math.isclose(stated, options.fs, rel_tol=SAME_RATE_TOLERANCE):
        warnings.append(f"the file says {stated:g} Hz; read at the {options.fs:g} Hz of --fs")
    return options.fs


def _excerpt(stored: Stored, fs: float) -> Signal:
    """All of a short recording, and windows that are spread evenly over a long one."""
    width = round(SWING_SECONDS * fs)
    windows = stored.length // width
    if windows < EXCERPT_WINDOWS:
        return stored.read(0, stored.length)
    starts = range(0, windows * width, (windows // EXCERPT_WINDOWS + 1) * width)
    return np.concatenate([stored.read(start, start + width) for start in starts], axis=1)


def _scales(channels: list[Channel], options: Options, warnings: list[str]) -> list[Counts | None]:
    """None for a channel whose scale neither the file nor the user gives."""
    stated = [_stated_scale(channel) for channel in channels]
    if options.scale is None:
        return stated
    given = Counts(options.scale)
    if not options.overrule:
        return [scale or given for scale in stated]
    if any(scale and not math.isclose(scale.millivolts, options.scale) for scale in stated):
        warnings.append("the file gives another unit; read in that of --units")
    return [replace(given, zero=scale.zero) if scale else given for scale in stated]


def _stated_scale(channel: Channel) -> Counts | None:
    millivolts = millivolts_in(channel.unit)
    return channel.counts or (Counts(millivolts) if millivolts else None)


def _scale_of_swing(swing: float, uncalibrated: bool) -> Counts:
    if uncalibrated:
        warning = "its scale is unknown, so beats are taken to be 1 mV high (--units sets it)"
        return Counts(1 / (swing or 1), warning=warning)
    unit = unit_of_swing(swing)
    if unit:
        warning = f"no unit is given; taken as {unit} from the amplitude (--units sets it)"
        return Counts(MILLIVOLTS[unit], warning=warning)
    raise EcgzooError(
        f"no unit is given, and swings of {swing:.3g} are unlike an ECG in V, mV or µV; "
        f"pass --units, which also takes a gain such as 200/mV {SEE_INFO}"
    )


def _standard_names(
    choice: Choice,
    scales: Sequence[Counts],
    excerpt: Callable[[], Signal],
    fs: float,
    warnings: list[str],
) -> tuple[str, ...] | None:
    """Better names for unnamed channels, if the first twelve are the standard leads."""
    twelve = len(TWELVE_LEADS)
    order = None
    if len(choice.rows) >= twelve:
        millivolts = np.array([[scale.millivolts] for scale in scales[:twelve]])
        order = order_of(excerpt()[:twelve] * millivolts, fs)
    if order:
        taken = "the standard 12" if order == TWELVE_LEADS else ", ".join(order)
        which = "" if len(choice.rows) == twelve else "the first 12 are "
        warnings.append(f"leads are not named; {which}taken as {taken} (--leads names them)")
        return (*order, *choice.names[twelve:])
    count = len(choice.rows)
    unfit = f"its {count} signals have no names, and the limb leads among them cannot be told"
    if count < twelve:
        warnings.append("no lead is named, so each signal is taken as an ECG (--leads names them)")
    elif choice.wanted:
        raise EcgzooError(f"{unfit}; name all {count} in order with --leads {SEE_INFO}")
    else:
        warnings.append(f"{unfit}, so there are no 12-lead findings (--leads names them)")
    return None
