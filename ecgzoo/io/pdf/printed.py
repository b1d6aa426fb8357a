"""What the text of a page says about its scale, its lead and its number."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.age import UNIT_WORDS, written_age
from ecgzoo.io.pdf.drawing import Drawing, Phrase, lines_of
from ecgzoo.leads import LEAD_WORD, canonical_lead
from ecgzoo.recording import MAX_AGE_YEARS

SPEEDS_MM_PER_S = (1.0, 400.0)  # the range of a plausible speed, around the usual 25
GAINS_MM_PER_MV = (1.0, 100.0)  # the range of a plausible gain, around the usual 10
MIN_TICKS = 3  # numbers on a time axis; two cannot show that they are evenly spaced
TICK_TOLERANCE = 0.2  # relative, in their spacing, as numbers differ in width
MAX_LINE_LETTERS = 1000  # bounds the time that the patterns take

_NUMBER = r"(?<!\d)(?<!\d[.,])(\d{1,3}(?:[.,]\d{1,3})?)"
_LENGTH = r"(mm|cm|мм|см|毫米|公釐) ?(?:/|per) ?"
_SPEED = re.compile(rf"{_NUMBER} ?{_LENGTH}(?:s|с|秒|초)")
_SPACED_OUT = re.compile(r"(?<!\d)2 5(?= ?mm/s)")  # or it would pass for 5 mm/s
_GAIN = re.compile(rf"(?:{_NUMBER} ?/ ?)?{_NUMBER} ?{_LENGTH}(?:1 ?)?(?:mv|мв|毫伏)")
_GAIN_AS_EQUATION = re.compile(rf"(?<![\d.,])1 ?mv ?= ?{_NUMBER} ?mm|{_NUMBER} ?mm ?= ?1 ?mv")
_GAIN_PER_CM = re.compile(rf"{_NUMBER} ?mv ?/ ?cm")
_LIMB = re.compile(r"limb|extrem|membre|miembro|p[eé]riph|perif|frontal|四肢|肢")
_CHEST = re.compile(r"chest|pr[eé]cord|brust|thora|t[oó]ra|v1 ?(?:-|–|\.\.+) ?v?6|胸")
_FACTOR = re.compile(r"\(?(?:[x×*] ?(?:0[.,]2?5|1[/⁄][24]|2)|1⁄[24]|half \w+)\)?")
_ROMAN = r"(?<![a-z])(i{1,3})(?![a-z])"
_LEAD = re.compile(rf"(?:{LEAD_WORD})[ :]*d?{_ROMAN}|{_ROMAN} ?(?:导联|導程|誘導|유도)")
_FINGER_DEVICE = re.compile(r"kardia\b|alivecor")  # its one lead runs from hand to hand
_AGE_UNITS = "|".join(UNIT_WORDS.values())
_AGES = (
    # Without the word "age", a single letter or a number of hours would be too little to go by.
    re.compile(rf"(?:^|\()(?P<amount>\d{{1,3}}) ?(?=[^h\W]\w)(?P<unit>{_AGE_UNITS})(?:$|\))"),
    re.compile(r"\bage:? (?P<amount>\d{1,3})(?![\d./-]) ?(?P<unit>[^\W\d]*)"),
)
_TICK = re.compile(r"(\d{1,4}(?:[.,]\d)?) ?(?:s|sec|sek|с|秒)\.?")
_FACT = re.compile(r"(?<![v\d])\d[\d:./-]*")
_PAGE_WORD = r"page|seite|p[aá]gina|p[aá]g\.?|sida|side|strona|sivu|стр\w*\.?|第"
_OUT_OF = r"(?:of|von|de|di|sur|van|av|af|z|из|/)"
_PAGE = re.compile(
    rf"(?:{_PAGE_WORD}):? ?(\d{{1,3}})(?: ?{_OUT_OF} ?\d{{1,3}})?(?!\d)"
    rf"|(?:^|(?<=[^\d/] ))(\d{{1,3}}) ?{_OUT_OF} ?\d{{1,2}}$"
)


@dataclass(frozen=True)
class Printed:
    """The statements on a page."""

    speeds: tuple[float, ...]
    """Each different one, in mm/s."""
    gains: tuple[float, ...]
    """Each different one, in mm/mV."""
    limb_and_chest: tuple[float, float] | None
    """The gains of those leads, if the page says which is which."""
    has_factor: bool
    """Something is marked as drawn at a multiple of the gain."""
    second: float | None
    """The length on paper of a second, if a time axis is numbered."""
    lead: str | None
    """The one lead that a sentence names."""
    page: int | None
    is_of_fingers: bool = False
    """It names a device that is held in the fingers."""
    age: float | None = None
    """The patient's, in years."""


def read_printed(drawing: Drawing) -> Printed:
    """Go through the text of an upright page, and through what is written along its sides."""
    upright = _folded(drawing.phrases())
    sideways = [_folded(drawing.phrases(direction)) for direction in (1j, -1, -1j)]
    lines = [line for phrases in (upright, *sideways) for line in lines_of(phrases)]
    texts = [" ".join(phrase.text for phrase in line)[:MAX_LINE_LETTERS] for line in lines]
    text = _SPACED_OUT.sub("25", "\n".join(texts))
    speeds = [_number(found[1], found[2]) for found in _SPEED.finditer(text)]
    gains = [gain for line in texts for gain in _gains(line)]
    leads = {canonical_lead("".join(found)) for found in _LEAD.findall(text)}
    pages = [found for phrase in upright for found in _PAGE.finditer(phrase.text)]
    return Printed(
        speeds=_distinct(speeds, SPEEDS_MM_PER_S),
        gains=_distinct(gains, GAINS_MM_PER_MV),
        limb_and_chest=_limb_and_chest("\n".join(filter(_gains, texts)), gains),
        has_factor=any(_FACTOR.fullmatch(phrase.text) for phrase in upright),
        second=_second(upright),
        lead=leads.pop() if len(leads) == 1 else None,
        page=int(pages[-1][1] or pages[-1][2]) if pages else None,
        is_of_fingers=bool(_FINGER_DEVICE.search(text)),
        age=_age(upright),
    )


def numbers_in(phrases: list[Phrase]) -> frozenset[str]:
    """Dates, times and measurements, which differ between ECGs but not between pages of one."""
    texts = (_PAGE.sub("", p.text) for p in _folded(phrases) if not _TICK.fullmatch(p.text))
    return frozenset(number for text in texts for number in _FACT.findall(text))


def without_scale(text: str) -> str:
    """A phrase in lower case, without any speed or gain in it."""
    return _GAIN.sub("", _SPEED.sub("", _fold(text)))


def _fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text[:MAX_LINE_LETTERS]).casefold().replace("∕", "/")


def _folded(phrases: list[Phrase]) -> list[Phrase]:
    return [phrase._replace(text=_fold(phrase.text)) for phrase in phrases]


def _number(digits: str, unit: str = "mm") -> float:
    return float(digits.replace(",", ".")) * (10 if unit in ("cm", "см") else 1)


def _gains(line: str) -> list[float]:
    gains = [
        _number(digits, found[3])
        for found in _GAIN.finditer(line)
        for digits in found.group(1, 2)
        if digits
    ]
    gains += [_number("".join(found)) for found in _GAIN_AS_EQUATION.findall(line)]
    return gains + [10 / _number(found) for found in _GAIN_PER_CM.findall(line) if _number(found)]


def _distinct(values: list[float], limits: tuple[float, float]) -> tuple[float, ...]:
    if any(not limits[0] <= value <= limits[1] for value in values):
        raise EcgzooError("its printed scale is not that of an ECG; export it at 25 mm/s, 10 mm/mV")
    return tuple(dict.fromkeys(values))


def _limb_and_chest(text: str, gains: list[float]) -> tuple[float, float] | None:
    if len(gains) != 2 or gains[0] == gains[1]:
        return None
    first, second = gains
    limb, chest = _LIMB.search(text), _CHEST.search(text)
    if limb and chest:
        return (first, second) if limb.start() < chest.start() else (second, first)
    written = list(_GAIN.finditer(text))
    is_pair = len(written) == 1 and written[0][1]  # as in 10/5 mm/mV
    is_exception = chest and written and chest.start() > written[0].end()
    return (first, second) if (is_pair or is_exception) and second == first / 2 else None


def _second(phrases: list[Phrase]) -> float | None:
    for line in lines_of(phrases):
        matches = [(_TICK.fullmatch(phrase.text), phrase.left) for phrase in line]
        ticks = np.array([(_number(found[1]), left) for found, left in matches if found])
        if len(ticks) >= MIN_TICKS and (np.diff(ticks[:, 0]) > 0).all():
            lengths = np.diff(ticks[:, 1]) / np.diff(ticks[:, 0])
            if np.ptp(lengths) < TICK_TOLERANCE * np.median(lengths):
                return float(np.median(lengths))
    return None


def _age(phrases: list[Phrase]) -> float | None:
    for pattern in _AGES:
        for found in filter(None, (pattern.search(phrase.text) for phrase in phrases)):
            years = written_age(found["amount"], found["unit"])
            if 0 < years <= MAX_AGE_YEARS:
                return years
    return None
