"""What the name of a channel or column says about it."""

import re
import unicodedata
from typing import Literal

from ecgzoo.io.source import Channel
from ecgzoo.io.units import fold, may_be_voltage, millivolts_in, seconds_in
from ecgzoo.leads import ECG_WORD, KNOWN_LEADS, LEAD_WORD, canonical_lead

Kind = Literal["ecg", "time", "index", "other", "plain", "unknown"]
"""A plain name, such as `ch1` or `value`, says no more than no name."""


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])")


_ECG = re.compile(rf"(?<![a-z])(?:raw)?(?:{ECG_WORD}|{LEAD_WORD})(?![a-z])|ele[ck]tro[ck]ardio")
_ELECTRODES = re.compile(r"v|mv\d|mcl\d?|c[mcs]\d|ml\d|-avr|mod\.v\d|[ae]-[si]")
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
    r"hr|hrv|rr|rri|ibi|bpm|\w*rate|heart|puls\w*|intervals?|resp\w*|e[emo]g|ppg|pleth|s[pa]o|abp"
    r"|bp|art|cvp|pap|acc\w*|gyr\w*|temp|temperature?|eda|gsr|mark\w*|events?|annot\w*|labels?"
    r"|class|status|quality|peaks?|onsets?|offsets?|phase|beats?|flags?|off|batt\w*|trigger"
    r"|flow|airflow|thor\w*|abd\w*|snore|position|age|sex|id|patient|subject"
)
_PLAIN = re.compile(
    r"(?:ch|chan|channel|kanal|canal|col|column|sig|signal|data|val|values?|wert|voltage"
    r"|amplitude|samples?|raw|x|y|record .*signal)?[ _#-]*\d*"
)
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(r"(?:(.*?)(?: in |[ _/,]+))?([^ _/,]+)")


def kind(channel: Channel) -> Kind:
    name = fold(re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", channel.name))
    if canonical_lead(channel.name) in KNOWN_LEADS or _ELECTRODES.fullmatch(name):
        return "other" if seconds_in(channel.unit) else "ecg"
    if _INDEX.fullmatch(name) and millivolts_in(channel.unit) is None:
        return "time" if seconds_in(channel.unit) else "index"
    if _OTHER.search(name):
        return "other"
    if millivolts_in(channel.unit) is None and (_TIME.search(name) or seconds_in(channel.unit)):
        return "time"
    if _ECG.search(name):
        return "other" if fold(channel.unit) in ("bpm", "%", "hz") else "ecg"
    if not may_be_voltage(channel.unit):
        return "other"
    return "plain" if _PLAIN.fullmatch(name) else "unknown"


def is_lead_name(name: str) -> bool:
    """Whether the name is that of a lead and nothing more, so that it is safe to repeat."""
    if canonical_lead(name) in KNOWN_LEADS or _ELECTRODES.fullmatch(fold(name)):
        return True
    return re.fullmatch(rf"(?:{ECG_WORD})[ _]?\d{{0,2}}", fold(name)) is not None


def parse_heading(heading: str) -> Channel:
    """Take the unit off a heading such as `II (mV)`, `ecg_uV` or `Time/ms`."""
    heading = unicodedata.normalize("NFKC", heading).strip("'\" \t")
    # In `Lead V` and `ECG V`, V is as likely a chest lead as a unit.
    if canonical_lead(heading) in KNOWN_LEADS or _CHEST_LEAD.fullmatch(fold(heading)):
        return Channel(heading)
    if found := _BRACKETED_UNIT.fullmatch(heading):
        return Channel(found[1], found[2].strip())
    found = _TRAILING_UNIT.fullmatch(heading)
    if found and (millivolts_in(found[2]) or seconds_in(found[2])):
        return Channel(found[1] or "", found[2])
    return Channel(heading)
