"""PTB-XL's statements (Wagner et al. 2020): how they group, where they show, how they are said."""

from collections.abc import Iterable

from ecgzoo.episodes import AF, DESCRIPTIONS, OTHER, PACED, SINUS
from ecgzoo.pretrained.card import PTBXL_STATEMENTS, Card

# PTB-XL has no statement for the axis, so these two are called without a probability of a model's.
LEFT_AXIS = "LAD"
RIGHT_AXIS = "RAD"

RHYTHM_STATEMENTS = {
    SINUS: ("SR", "SBRAD", "STACH", "SARRH"),
    AF: ("AFIB", "AFLT"),
    PACED: ("PACE",),
    OTHER: ("SVTAC", "PSVT"),
}
BLOCK_STATEMENTS = {"complete_block": "3AVB", "second_degree_block": "2AVB"}
"""For each kind of event."""
SYNONYMS = {"SVTAC": ("SVTAC", "PSVT")}
"""Statements that are validated and called as one, by the likeliest of them."""
NEED_P_WAVES = (*RHYTHM_STATEMENTS[SINUS], "SVARR", "PAC", "1AVB", "LPR", "LAO/LAE", "RAO/RAE")
ABOUT_THE_ATRIA_OR_RHYTHM = (
    *NEED_P_WAVES,
    *("AFIB", "AFLT", "PACE", "SVTAC", "PSVT", "2AVB", "3AVB", "PVC", "BIGU", "TRIGU", "PRC(S)"),
)
"""All others are about the QRS complex, the ST segment or the T wave."""
UNREMARKABLE = ("NORM", "SR")
FIT_A_NORMAL_ECG = (
    *UNREMARKABLE,
    *("SBRAD", "STACH", "SARRH", "PAC", "PVC", "IRBBB", "VCLVH", "LVOLT", LEFT_AXIS, RIGHT_AXIS),
)
"""PTB-XL's readers note these beside "normal ECG"."""
FIRST = ("3AVB", "2AVB", "AFIB", "AFLT", "SVTAC", "PACE", *RHYTHM_STATEMENTS[SINUS], "STE_", "STD_")

INFERIOR = ("II", "III", "aVF")
LATERAL = ("I", "aVL", "V5", "V6")
SEPTAL = ("V1", "V2", "V3")
ANTERIOR = ("V2", "V3", "V4")
_TERRITORIES = {
    INFERIOR: ("IMI", "INJIN", "ISCIN"),
    LATERAL: ("LMI", "INJLA", "ISCLA"),
    SEPTAL: ("ASMI", "INJAS", "ISCAS", "PMI"),
    ANTERIOR: ("AMI", "ISCAN"),
    INFERIOR + LATERAL: ("ILMI", "INJIL", "ISCIL"),
    INFERIOR + SEPTAL: ("IPMI",),
    INFERIOR + LATERAL + SEPTAL: ("IPLMI",),
    ANTERIOR + LATERAL: ("ALMI", "INJAL", "ISCAL"),
    ("V1", "V2"): ("IRBBB", "SEHYP"),
    ("I", "V1", "V2", "V6"): ("CRBBB",),
    ("V1", *LATERAL): ("CLBBB", "ILBBB"),
    ("I", "aVL", *INFERIOR): ("LAFB", "LPFB"),
    ("V1", "V2", "V3", *LATERAL): ("LVH", "VCLVH"),
    ("I", "V1", "V5", "V6"): ("RVH",),
    ("II", "V1"): ("LAO/LAE", "RAO/RAE"),
}
TERRITORIES = {label: leads for leads, labels in _TERRITORIES.items() for label in labels}
"""The leads in which a statement is defined, if it is not in all."""

WORDS = {
    "AFIB": DESCRIPTIONS[AF],
    "STE_": "ST elevation",
    "STD_": "ST depression",
    "LVOLT": "low QRS voltage",
    "WPW": "Wolff-Parkinson-White pattern",
    LEFT_AXIS: "left axis deviation",
    RIGHT_AXIS: "right axis deviation",
}
"""Where the reading means something else by a statement than PTB-XL's table says."""


def knows_statements(card: Card) -> bool:
    """Whether a model's labels are PTB-XL's statements, to which the rules apply."""
    return card.multilabel and card.vocabulary == PTBXL_STATEMENTS


def describe(card: Card, label: str, beside: Iterable[str] = ()) -> str:
    """A finding in words.

    Args:
        card: That of the model whose label it is.
        label: The label to put in words.
        beside: The other labels that are called, which can change the words.
    """
    if knows_statements(card):
        if label == "NORM" and set(beside) - set(UNREMARKABLE):
            return "otherwise normal ECG"
        if label in WORDS:
            return WORDS[label]
    return card.descriptions.get(label, label.replace("_", " "))
