"""The patient's age, where a file states it. It is all that is ever taken about the patient.

An age that comes from a birth date is rounded down to years, or for an infant to months, so that
the date cannot be worked out again.
"""

import re
import struct
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path

from ecgzoo.errors import EcgzooError
from ecgzoo.io.decoding import open_text
from ecgzoo.io.failures import optional, silenced
from ecgzoo.recording import MAX_AGE_YEARS

HEAD_CHARACTERS = 2**18  # our choice; every format describes the patient before the samples
PREAMBLE_CHARACTERS = 2**11  # of a text file; our choice, ample for a watch's few lines
MAX_DATE_CHARACTERS = 400  # our choice: room for a date that is spread over XML elements
INFANT_YEARS = 2  # below this, ages are usually given in months
# A year, month, week, day and hour.
YEARS_IN = {"y": 1.0, "m": 1 / 12, "w": 7 / 365.25, "d": 1 / 365.25, "h": 1 / 8766}
UNIT_WORDS = {
    "y": r"y|yrs?|years?|yo|a|ans?|a[nñ]os?|anni|j|jahre?|år|jaar",
    "m": r"mos?|mths?|mon|months?|monate?|mois|mes(?:es|i)?|maand(?:en)?",
    "w": r"w|wks?|weeks?|wochen?|semaines?|semanas?|settiman[ae]|weken",
    "d": r"d|days?|tage?|jours?|d[ií]as?|giorni|dagen",
    "h": r"h|hrs?|hours?",
}
"""How each is written after an age. A lone M is left out, since it mostly means male."""
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
SCP_UNITS = " ymwdh"  # by their codes in EN 1064
# Tags of its section 1.
SCP_AGE = 4
SCP_BIRTH = 5
SCP_RECORDED = 25
SCP_END = 255
SCP_FIRST_POINTER = 32  # bytes before the pointer to section 1
SCP_SECTION_HEADER = 16  # bytes

# Bytes of a header, from the EDF and ISHNE specifications.
EDF_PATIENT = slice(8, 88)
EDF_RECORDING = slice(88, 168)
ISHNE_DATES = slice(132, 144)  # day, month and year of birth, and then of the recording

_NUMBER = r"(?P<amount>\d{1,3}(?:\.\d+)?)"
_WORD = r"[ \t-]*(?P<word>[^\W\d_]*)"
_XML_AGES = (
    rf"<PatientAge>\s*{_NUMBER}\s*</PatientAge>(?:\s*<AgeUnits>\s*(?P<unit>\w))?",  # GE MUSE
    rf'<Age(?:\s+units?="(?P<unit>\w)\w*")?>\s*{_NUMBER}\s*<',  # GE CardioSoft
    rf"<age\b[^>]*>\s*<(?P<unit>[ymwdh])\w+s>\s*{_NUMBER}\s*<",  # Philips
    rf'\sAGE="{_NUMBER}"(?:\s+AGE_UNITS="(?P<unit>\w))?',  # Mortara
    rf'"21612-7"[^>]*>\s*<value[^>]*value="{_NUMBER}"(?:\s+unit="(?P<unit>\w))?',  # HL7, by LOINC
)
_XML_BIRTH = r'<birthTime\s+value="|<(?:dateofbirth|birthdate|birthdatetime)>|\sDOB="'
_XML_RECORDED = (
    r"<(?:AcquisitionDate|ObservationDateTime)>|<startdatetime>\s*<date>|\sACQUISITION_TIME=\""
    r'|<dataacquisition[^>]*?\sdate="|<effectiveTime>\s*<(?:low|center)\s+value="'
)
_DATES = (
    r"(?P<y>\d{4})-?(?P<m>\d\d)-?(?P<d>\d\d)",
    r"(?P<m>\d\d)-(?P<d>\d\d)-(?P<y>\d{4})",
    r"(?P<y>\d{4})/(?P<m>\d\d?)/(?P<d>\d\d?)",
    # With slashes, America writes the month first. Read wrongly, a date is off by under a year.
    r"(?P<m>\d\d?)/(?P<d>\d\d?)/(?P<y>\d{4})",
    r"(?P<d>\d\d?)/(?P<m>\d\d?)/(?P<y>\d{4})",
    r"(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4})",
    r"(?P<d>\d\d?)[- ](?P<m>[a-z]{3})[a-z]*[- ](?P<y>\d{4})",
    r"(?P<m>[a-z]{3})[a-z]* (?P<d>\d\d?), (?P<y>\d{4})",
    r"(?:<(?:hour|minute|second)>\d*</\w+>\s*)*"
    r"<day>(?P<d>\d+)</day>\s*<month>(?P<m>\d+)</month>\s*<year>(?P<y>\d+)",
)


def stated_age(found: str, path: Path) -> float | None:
    """The age in years that a file gives, or None. A flaw in those fields never stops a reading.

    Args:
        found: The file's format.
        path: The file, or a WFDB record's header.
    """
    if found in _READERS:
        with suppress(EcgzooError, OSError, ValueError, LookupError, struct.error):
            age = _READERS[found](path)
            return age if age is not None and 0 <= age <= MAX_AGE_YEARS else None
    return None


def written_age(amount: str, word: str) -> float:
    """The years of an age such as "18 mos". Any `word` that is no unit leaves it in years."""
    units = (key for key, words in UNIT_WORDS.items() if re.fullmatch(words, word.lower()))
    return float(amount) * YEARS_IN[next(units, "y")]


def _head(path: Path, characters: int = HEAD_CHARACTERS) -> str:
    with open_text(path) as file:
        return file.read(min(characters, path.stat().st_size))


def _years(amount: float, unit: str | None) -> float | None:
    """Convert an age to years. Carts write 0 for an age that nobody typed in, which is None."""
    return amount * YEARS_IN.get((unit or "y").lower(), 1.0) or None


def _date(text: str) -> date | None:
    """The date that `text` starts with."""
    for pattern in _DATES:
        found = re.match(pattern, text.lstrip().lower())
        if found:
            with suppress(ValueError):
                month = int(found["m"]) if found["m"].isdigit() else MONTHS.index(found["m"]) + 1
                return date(int(found["y"]), month, int(found["d"]))
    return None


def _date_after(pattern: str, text: str) -> date | None:
    found = re.search(pattern, text, re.IGNORECASE)
    return _date(text[found.end() : found.end() + MAX_DATE_CHARACTERS]) if found else None


def _between(birth: date | None, recorded: date | None) -> float | None:
    """The age in years on a date, or None if an anonymiser gave both the same date."""
    if not birth or not recorded or birth >= recorded:
        return None
    months = 12 * (recorded.year - birth.year) + recorded.month - birth.month
    if recorded.day < birth.day:
        months -= 1
    return months / 12 if months < 12 * INFANT_YEARS else float(months // 12)


def _of_wfdb(path: Path) -> float | None:
    """As in `# Age: 9`, `#<age>: 9`, or MIT-BIH's `# 69 M`."""
    text = _head(path)
    named = rf"(?im)^#(?:.*?\s)??<?age>?\s*[:=]\s*{_NUMBER}{_WORD}"
    found = re.search(named, text)
    if found:
        return written_age(found["amount"], found["word"])
    found = re.search(rf"(?m)^#\s*{_NUMBER} [MF]\b", text)
    return float(found["amount"]) if found else None


def _of_xml(path: Path) -> float | None:
    text = _head(path)
    for pattern in _XML_AGES:
        found = re.search(pattern, text, re.IGNORECASE)
        if found and float(found["amount"]):
            return _years(float(found["amount"]), found["unit"])
    return _between(_date_after(_XML_BIRTH, text), _date_after(_XML_RECORDED, text))


def _of_text(path: Path) -> float | None:
    """The lines above the samples, as a watch writes them."""
    text = _head(path, PREAMBLE_CHARACTERS)
    found = re.search(rf"(?im)^\W{{0,3}}age[ \t]*[:=,;][ \t]*{_NUMBER}{_WORD}[^\d\n]*$", text)
    if found:
        return written_age(found["amount"], found["word"]) or None
    birth = _date_after(r'(?:date of birth|birth ?date|geburt\w+)[:,;\s"]+', text)
    return _between(birth, _date_after(r'(?:recorded date|aufzeichnungsdatum)[:,;\s"]+', text))


def _of_dicom(path: Path) -> float | None:
    pydicom = optional("pydicom", "DICOM files")
    keys = ["PatientAge", "PatientBirthDate", "AcquisitionDateTime", "ContentDate", "StudyDate"]
    with silenced("pydicom"):
        dataset = pydicom.dcmread(path, force=True, specific_tags=keys)
        age, birth, *recorded = (str(dataset.get(key) or "") for key in keys)
    found = re.fullmatch(rf"{_NUMBER}(?P<unit>[YMWD])?", age.strip())
    stated = _years(float(found["amount"]), found["unit"]) if found else None
    return stated or _between(_date(birth), _date(next(filter(None, recorded), "")))


def _of_edf(path: Path) -> float | None:
    """EDF+ has the birth date in its patient field, and the start date in its recording field."""
    with path.open("rb") as file:
        header = file.read(EDF_RECORDING.stop).decode("latin-1")
    birth = _date(header[EDF_PATIENT].split()[2])
    return _between(birth, _date_after("^Startdate ", header[EDF_RECORDING]))


def _of_ishne(path: Path) -> float | None:
    with path.open("rb") as file:
        dates = file.read(ISHNE_DATES.stop)[ISHNE_DATES]
    birth, recorded = (date(y, m, d) for d, m, y in struct.iter_unpack("<3h", dates))
    return _between(birth, recorded)


def _of_scp(path: Path) -> float | None:
    with path.open("rb") as file:
        content = file.read(HEAD_CHARACTERS)
    # The second pointer of the table leads to section 1, whose fields follow its header.
    number, length, index = struct.unpack_from("<HII", content, SCP_FIRST_POINTER)
    at, fields = index - 1 + SCP_SECTION_HEADER, {}
    while number == 1 and at + 3 <= index - 1 + length and content[at] != SCP_END:
        tag, size = struct.unpack_from("<BH", content, at)
        fields[tag] = content[at + 3 : at + 3 + size]
        at += 3 + size
    amount, unit = struct.unpack_from("<HB", fields.get(SCP_AGE, b"").ljust(3, b"\0"))
    if amount:
        return _years(amount, SCP_UNITS[unit])
    dates = [date(*struct.unpack("<HBB", fields[tag])) for tag in (SCP_BIRTH, SCP_RECORDED)]
    return _between(*dates)


_XML_FORMATS = ("muse", "philips", "mortara", "aecg", "cardiosoft", "schiller", "xml")
_READERS: dict[str, Callable[[Path], float | None]] = {
    **dict.fromkeys(_XML_FORMATS, _of_xml),
    "wfdb": _of_wfdb,
    "text": _of_text,
    "dicom": _of_dicom,
    "edf": _of_edf,
    "ishne": _of_ishne,
    "scp": _of_scp,
}
