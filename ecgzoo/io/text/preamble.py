"""The rate, unit and lead in the lines above a table. Nothing else in them is kept."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ecgzoo.io.description import RATE_KEY, Description, describe_by_json, leading_json
from ecgzoo.io.units import fold, millivolts_in, seconds_in
from ecgzoo.leads import KNOWN_LEADS, LEAD_WORD, canonical_lead

MIN_UNKEYED_RATE_HZ = 100  # our choice: up to this, it is as likely a filter's or the mains'
USUAL_LOW_PASS_HZ = 150  # of diagnostic ECGs; few are sampled at this rate
MAX_LINES_BEFORE_JSON = 20  # our choice; OpenSignals writes one

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_HERTZ = r"(k?hz|her[tc]\w*|гц|герц\w*|赫兹?|ヘルツ|헤르츠|sps|samples?/s)"
_KEYED_RATE = re.compile(rf"(?<![a-z]){RATE_KEY}(?![a-z])([^\d]{{0,30}}){_NUMBER} *{_HERTZ}?")
_PERIOD = re.compile(rf"(?:sampl\w* (?:interval|period)|^interval)\W*{_NUMBER} *(\w+)")
_PER_SAMPLE = re.compile(rf"{_NUMBER} *(\w+) ?(?:/|per )sample")
_ANY_RATE = re.compile(rf"(?<![\d.-]){_NUMBER} *{_HERTZ}")
_FILTER = re.compile(r"filt|pass|notch|mains|line|netz|band|cut|[hl]pf?\b|фильтр|滤波|フィルタ")
_PAIR = re.compile(r"""[#"' ]*([^,;:=\t"]+)["']?\s*[,;:=\t]\s*["']?([^,;\t"']*)["',;\s]*""")


@dataclass(frozen=True)
class Preamble:
    """What holds for the whole table. `lead` is that of a table with one signal."""

    fs: float | None = None
    unit: str = ""
    lead: str = ""
    warnings: tuple[str, ...] = ()


def parse_preamble(lines: Sequence[str], decimal: str) -> Preamble:
    """Find the rate, unit and lead. Where lines disagree, the fact counts as not given."""
    rates = {_keyed_rate(fold(line), decimal) for line in lines} - {0.0}
    warnings = []
    if not rates:
        # In a language whose key is not listed.
        plain = [fold(line) for line in lines if not _FILTER.search(fold(line))]
        found = [_hertz(*match) for line in plain for match in _ANY_RATE.findall(line)]
        rates = {rate for rate in found if rate > MIN_UNKEYED_RATE_HZ and rate != USUAL_LOW_PASS_HZ}
        if len(rates) == 1:
            warnings.append(f"the {min(rates):g} Hz above the samples is taken as their rate")
    units = set(map(_unit, lines)) - {""}
    leads = set(map(_lead, lines)) - {""}
    return Preamble(
        rates.pop() if len(rates) == 1 else None,
        units.pop() if len(units) == 1 else "",
        leads.pop() if len(leads) == 1 else "",
        tuple(warnings),
    )


def without_json(lines: Sequence[str]) -> tuple[list[str], Description]:
    """`lines`, with those of a JSON object near their top made empty; and what that object says."""
    bare = [re.sub(r"^\s*(?:#+|%|//)\s*", "", line) for line in lines]
    first = next(
        (n for n, line in enumerate(bare[:MAX_LINES_BEFORE_JSON]) if line.lstrip().startswith("{")),
        None,
    )
    text = "" if first is None else "\n".join(bare[first:]).lstrip(" \t")
    content, end = leading_json(text)
    if first is None or content is None:
        return list(lines), Description()
    count = text.count("\n", 0, end) + 1
    return [*lines[:first], *[""] * count, *lines[first + count :]], describe_by_json(content)


def is_setting(line: str) -> bool:
    """Whether the line is a key and its value, which can look like a heading or a row."""
    pair = _PAIR.fullmatch(line)
    keys = rf"{LEAD_WORD}|units?|einheit|gain"
    return bool(_keyed_rate(fold(line), ",") or (pair and re.fullmatch(keys, fold(pair[1]))))


def _keyed_rate(line: str, decimal: str) -> float:
    """Hertz, or 0 if the line gives neither a rate nor a period."""
    found = _KEYED_RATE.search(line)
    if found:
        between, number, unit = found.groups("")
        if not unit and decimal == "." and between.rstrip().endswith(","):
            number = number.partition(",")[0]  # the rate of the next column follows
        return _hertz(number, "khz" if "khz" in between else unit)
    found = _PERIOD.search(line) or _PER_SAMPLE.match(line.lstrip('"# '))
    if not found:
        return 0.0
    period = float(found[1].replace(",", ".")) * (seconds_in(found[2]) or 0)
    return round(1 / period, 4) if period else 0.0


def _hertz(number: str, unit: str) -> float:
    return float(number.replace(",", ".")) * (1000 if unit == "khz" else 1)


def _unit(line: str) -> str:
    pair = _PAIR.fullmatch(line)
    if not pair or not millivolts_in(pair[2]):
        return ""
    # A lone V is as likely a lead or an initial.
    return pair[2] if len(pair[2].strip()) > 1 or re.search("unit|einheit", fold(pair[1])) else ""


def _lead(line: str) -> str:
    pair = _PAIR.fullmatch(line)
    if not pair:
        return ""
    key, value = fold(pair[1]), fold(pair[2])
    lead = canonical_lead(value.replace(key, ""))
    about_leads = key in value or re.search(LEAD_WORD, f"{key} {value}")
    return lead if about_leads and lead in KNOWN_LEADS else ""
