import pytest

from ecgzoo.leads import KNOWN_LEADS, canonical_lead, rhythm_lead

SPELLINGS = {
    "I": ["i", "Lead I", "Ableitung I", "DI", "lead_1", "导联I", "Отведение I"],
    "II": [
        "ECG II",
        "EKG-II",
        "ECGII",
        "Ⅱ",
        "Lead 2",
        "MDC_ECG_LEAD_II",
        "Dérivation D2",
        "II誘導",
    ],
    "aVR": ["AVR", " avr ", "a_VR", "ECG (aVR)"],
    "V1": ["v1", "V 1", "ECG V1-Ref", "Ｖ１"],
    "MLII": ["mlii", "ML II", "ML2"],
}


@pytest.mark.parametrize("lead", SPELLINGS)
def test_spellings_of_a_lead(lead):
    assert {canonical_lead(name) for name in SPELLINGS[lead]} == {lead}


@pytest.mark.parametrize(
    "name", ["ECG1", "ECG 2", "-aVR", "ECG -aVR", "I-II", "C3", "D2", "EEG V1"]
)
def test_other_names_are_not_taken_for_leads(name):
    assert canonical_lead(name) == name


def test_standard_names_stay():
    assert tuple(map(canonical_lead, KNOWN_LEADS)) == KNOWN_LEADS


def test_rhythm_lead_prefers_lead_two():
    assert [rhythm_lead(leads) for leads in (["V5", "MLII"], ["I", "II"], ["V2"])] == [
        "MLII",
        "II",
        "V2",
    ]
