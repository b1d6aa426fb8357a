"""What the name of a channel or column says about it."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from ecgzoo.io.source import Channel
from ecgzoo.io.units import MILLIVOLTS, fold, may_be_voltage, millivolts_in, seconds_in
from ecgzoo.leads import ECG_WORD, KNOWN_LEADS, LEAD_WORD, LIMB_PAIRS, canonical_lead

Kind = Literal["ecg", "time", "index", "other", "plain", "unknown"]
"""A plain name, such as `ch1` or `value`, says no more than no name."""


_CARDIAC = "cardiac"


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])")


_ECG = re.compile(rf"(?<![a-z])(?:raw)?(?:{ECG_WORD})|ele[ck]tro[ck]ardio|^{_CARDIAC}$")
_WORD_BOUNDARY = re.compile(
    "(?<=[a-z]{2})(?=[A-Z])|(?<=(?i:e[ck]g))(?=[A-Za-z])"
)  # as in heartRate, ECGHR
_LEAD = re.compile(rf"(?<![a-z])(?:{LEAD_WORD})(?![a-z])")
_PREFIX = re.compile(rf"(?i)^(?:(?:{ECG_WORD}|{LEAD_WORD})[ _.:]+)+")
_ELECTRODE = r"(?:v[\dx]r?|[rl][al])"
_HOLTER_LEAD = re.compile(
    r"v|(?:mv|ml|c[mcsr])[ _-]?\dr?|mcl[ _-]?\d?|-avr|[ae]-[si]|nehb[ _-]?[adij]"
    r"|(?:mod(?:ified)?|m)[. _-]*(?:v\d|i{1,3}|av[rlf])"
    rf"|{_ELECTRODE} ?[-_/−–] ?{_ELECTRODE}"
)
# These also name an accelerometer's axes or digital pins, so the other channels decide.
_AMBIGUOUS_LEAD = re.compile(r"(?:v|frank[ _]?)?[xyz]|d[1-9]")
_PAIR_WITHIN = re.compile(rf"(?<![a-z\d])({_ELECTRODE})[-_]({_ELECTRODE})(?![a-z\d])")
_CHEST_LEAD = re.compile(rf"(?:(?:{ECG_WORD}|{LEAD_WORD})[ _])*v")
_TIME = _words(
    r"t|\w*time(?:stamp)?s?|ts|elapsed|date|epoch|zeit\w*|temps|tiempo|tempo|tijd|tid|czas|aika"
    r"|время|时间|時間|時刻|시간"
)
_INDEX = re.compile(
    r"(?:samples?|row|frame|seq)[ _]*(?:#|n[or]\.?|num(?:ber)?|id|index|interval)?"
    r"|index|idx|unnamed: 0|n|n[or]\.?|#|nseq|counter"
)
_OTHER = _words(
    r"hr|hrv|rr|rri|ibi|bpm|\w*rate|heart|puls\w*|intervals?|resp\w*|rsp|ppg|pleth|s[pa]o|abp"
    r"|bp|art|cvp|pap|acc\w*|gyr\w*|temp|temperature?|eda|gsr|mark\w*|events?|annot\w*|labels?"
    r"|class|status|quality|peaks?|onsets?|offsets?|phase|beats?|flags?|off|batt\w*|trigger"
    r"|flow|airflow|not used|thor\w*|abd\w*|snore|position|age|sex|id|patient|subject"
)
_SCALP = r"(?:fp|af|f|fc|c|cp|p|po|o|t)(?:\d\d?|z)"
_OTHER_POTENTIAL = re.compile(
    rf"(?<![^\W\d_])(?:e[emo]g|chin|[lr]oc)(?![^\W\d_])|^{_SCALP}[-:](?:{_SCALP}|[am][12]|ref)$"
)
_PLAIN = re.compile(
    r"(?:ch|chan|channel|kanal|canal|col|column|sig|signal|data|val|values?|wert|voltage"
    r"|amplitude|samples?|raw|x|y|record .*signal)?[ _#-]*\d*"
)
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(
    r"(?:(.*?)(?:[ _]in[ _]|[ _/,]+))??((?i:(?:mi[ck]ro|mill?i|nano|μ)[ _])?[^ _/,]+)"
)


@lru_cache(maxsize=1024)
def kind(channel: Channel) -> Kind:
    """What a channel holds, going by its own name and unit."""
    name = fold(_WORD_BOUNDARY.sub(" ", channel.name))
    if canonical_lead(channel.name) in KNOWN_LEADS or _HOLTER_LEAD.fullmatch(fold(channel.name)):
        return "other" if seconds_in(channel.unit) else "ecg"
    if _INDEX.fullmatch(name) and millivolts_in(channel.unit) is None:
        return "time" if seconds_in(channel.unit) else "index"
    # In `EEG EKG1-REF`, EEG is only the kind of input that the ECG was plugged into.
    if _OTHER.search(name) or (_OTHER_POTENTIAL.search(name) and not _ECG.search(name)):
        return "other"
    if millivolts_in(channel.unit) is None and (_TIME.search(name) or seconds_in(channel.unit)):
        return "time"
    if _ECG.search(name) or _LEAD.search(name):
        return "other" if fold(channel.unit) in ("bpm", "%", "hz") else "ecg"
    if not may_be_voltage(channel.unit):
        return "other"
    return "plain" if _PLAIN.fullmatch(name) else "unknown"


def kinds(channels: Sequence[Channel]) -> list[Kind]:
    """What each channel holds, where names such as X and D3 are judged by their company."""
    own = list(map(kind, channels))
    names = {fold(canonical_lead(channel.name)) for channel in channels}

    def in_company(channel: Channel, found: Kind) -> Kind:
        name = fold(channel.name)
        if channel.is_ecg:
            return "ecg"
        if channel.is_ecg is False:
            return "unknown" if found in ("ecg", "plain") else found
        if found == "other" or not _AMBIGUOUS_LEAD.fullmatch(name):
            return found
        alone, voltage = "ecg" not in own, millivolts_in(channel.unit) is not None
        if name.startswith("d"):
            # Pins are counted from 0 or beyond 3, and are never measured in mV or µV.
            are_pins = "d0" in names or name > "d3" or "d4" in names
            is_small = voltage and millivolts_in(channel.unit) != MILLIVOLTS["V"]
            is_lead = is_small or (not are_pins and (alone or voltage or "avr" in names))
        elif len(name) == 1:
            is_lead = "z" in names if alone else voltage
        else:  # Frank leads, which come with the standard twelve and often in a file of their own
            is_lead = alone
        return "ecg" if is_lead else found

    return list(map(in_company, channels, own))


def lead_name(name: str) -> str | None:
    """The lead that `name` stands for, with nothing else of it, so that it is safe to repeat."""
    name = canonical_lead(name)
    bare = _PREFIX.sub("", name)
    if name in KNOWN_LEADS or re.fullmatch(rf"(?:{ECG_WORD})[ _]?\d{{0,2}}", fold(name)):
        return re.sub("(?i)^e[ck]g", "ECG", name)
    if _HOLTER_LEAD.fullmatch(fold(bare)) or _AMBIGUOUS_LEAD.fullmatch(fold(bare)):
        return bare
    pair = _PAIR_WITHIN.search(fold(name))
    if pair and _ECG.search(fold(name)):
        both = f"{pair[1]}-{pair[2]}"
        return "V" if pair[1] == "vx" else LIMB_PAIRS.get(both, both.upper())
    return None


def is_lead_name(name: str) -> bool:
    """Whether the name surely is that of a lead."""
    return lead_name(name) is not None and not _AMBIGUOUS_LEAD.fullmatch(fold(name))


def may_be_pulse(name: str) -> bool:
    """Whether a channel has the name that BIDS gives to an ECG and to a pulse wave alike."""
    return fold(name) == _CARDIAC


def parse_heading(heading: str) -> Channel:
    """Take the unit off a heading such as `II (mV)`, `ecg_uV` or `Time/ms`."""
    heading = unicodedata.normalize("NFKC", heading).strip("'\" \t")
    # In `Lead V` and `ECG V`, V is as likely a chest lead as a unit.
    if canonical_lead(heading) in KNOWN_LEADS or _CHEST_LEAD.fullmatch(fold(heading)):
        return Channel(heading)
    found = _BRACKETED_UNIT.fullmatch(heading)
    if found:
        return Channel(found[1], found[2].strip())
    found = _TRAILING_UNIT.fullmatch(heading)
    if found and (millivolts_in(found[2]) or seconds_in(found[2])):
        return Channel(found[1] or "", found[2])
    return Channel(heading)
