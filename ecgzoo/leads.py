"""Lead names, spelled one way."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
RHYTHM_LEADS = ("MLII", "II", "I")
KNOWN_LEADS = (*TWELVE_LEADS, "MLI", "MLII", "MLIII", "V7", "V8", "V9", "V3R", "V4R", "V5R", "V6R")

ECG_WORD = r"e[ck]g|экг|心电图?|心電[図圖]?|심전도"
LEAD_WORD = (
    r"lead|ableitung|abl|d[eé]riva(?:tion|ci[oó]n?|zione|ção)|afleiding|avledning|afledning"
    r"|odprowadzenie|kytkentä|отведение|导联|導程|誘導|유도"
)

_BY_FOLDED_NAME = {name.casefold(): name for name in KNOWN_LEADS}
_FILLER = rf"(?:{ECG_WORD}|{LEAD_WORD}|mdc|ref|第)"
# A leading minus is no filler: -aVR is another lead than aVR.
_SPELLING = re.compile(
    rf"(?:{_FILLER}[ _.:(-]*)*(?<! -)"
    rf"(?:d ?(?=i))?((?:ml[ _-]?)?i{{1,3}}|a[ _-]?v[rlf]|v[ _-]?\dr?)\)?(?:[ _-]*{_FILLER})*"
)
_ARABIC = re.compile(rf"((?:{LEAD_WORD})[ _.-]*d?|ml)([123])$")
# Einthoven's leads as the electrode that counts as positive, minus the other.
LIMB_PAIRS = {"la-ra": "I", "ll-ra": "II", "ll-la": "III"}
_LIMB_PAIR = re.compile(rf"(?:{_FILLER}[ _.:(-]*)*(l[al]) ?[-_−–] ?([rl]a)\)?")


@lru_cache(maxsize=1024)
def canonical_lead(name: str) -> str:
    """The standard spelling of a lead (`ECG avr` is `aVR`); an unknown name is only trimmed."""
    folded = unicodedata.normalize("NFKC", name).strip().casefold()
    pair = _LIMB_PAIR.fullmatch(folded)
    if pair:
        return LIMB_PAIRS.get(f"{pair[1]}-{pair[2]}", name.strip())
    found = _SPELLING.fullmatch(_ARABIC.sub(lambda lead: lead[1] + "i" * int(lead[2]), folded))
    return _BY_FOLDED_NAME.get(re.sub("[ _-]", "", found[1]) if found else "", name.strip())


def rhythm_lead(leads: Sequence[str]) -> str:
    """The lead that shows beats best, going by names alone."""
    return next((name for name in RHYTHM_LEADS if name in leads), leads[0])
