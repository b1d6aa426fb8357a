import pytest

from ecgzoo.analysis.findings.criteria import by_axis, by_st_segment, by_voltage
from ecgzoo.leads import TWELVE_LEADS


def amplitudes(r=1.2, **shifts):
    """`shifts` has a lead's J and ST, or one height for both."""
    result = {}
    for lead in TWELVE_LEADS:
        shift = shifts.get(lead, 0.0)
        j, st = shift if isinstance(shift, tuple) else (shift, shift)
        result[lead] = {"p": 0.1, "q": 0.0, "r": r, "s": -0.2, "j": j, "st": st, "t": 0.3}
    return result


@pytest.mark.parametrize(
    ("shifts", "age", "leads"),
    [
        ({"III": 0.1, "aVF": 0.12, "V5": 0.3}, None, ("III", "aVF")),
        ({"III": 0.09, "aVF": 0.12}, None, None),
        ({"I": 0.2, "II": 0.2, "aVR": 0.2, "V1": 0.2, "V4": 0.2}, None, None),
        ({"V2": 0.19, "V3": 0.19, "V4": 0.19}, None, None),
        ({"V1": 0.19, "V2": 0.19}, None, None),
        ({"V2": 0.22, "V3": 0.22}, 40, ("V2", "V3")),
        ({"V2": 0.22, "V3": 0.22}, 39, None),
        ({"V5": (0.15, 0.02), "V6": (0.15, 0.02)}, None, None),
    ],
)
def test_elevation_needs_two_contiguous_leads_above_their_limits(shifts, age, leads):
    grounds = by_st_segment(amplitudes(**shifts), 90, age)["STE_"]
    assert (grounds and grounds.leads) == leads


def test_the_chest_leads_beside_a_missing_one_are_contiguous():
    raised = amplitudes(V2=0.4, V4=0.4, V5=0.0)
    assert by_st_segment(raised, 90, None)["STE_"] is None
    del raised["V3"]
    assert by_st_segment(raised, 90, None)["STE_"].leads == ("V2", "V4")
    raised["V5"] = raised.pop("V4")
    assert by_st_segment(raised, 90, None)["STE_"] is None


def test_depression_is_horizontal_or_downsloping_and_gives_its_sizes():
    found = by_st_segment(amplitudes(V5=-0.05, V6=(-0.1, -0.15)), 90, None)
    assert found["STD_"].text == "V5 -0.05, V6 -0.10 mV at the J point" and not found["STE_"]
    assert not by_st_segment(amplitudes(V5=(-0.15, -0.06), V6=-0.1), 90, None)["STD_"]
    assert not by_st_segment(amplitudes(V5=-0.04, V6=-0.1), 90, None)["STD_"]


@pytest.mark.parametrize("qrs", [120, None])
def test_no_st_shift_is_called_beside_a_wide_or_unknown_qrs(qrs):
    shifted = amplitudes(V1=0.4, V2=0.4, V5=-0.3, V6=-0.3)
    assert by_st_segment(shifted, qrs, None) == {"STE_": None, "STD_": None}
    assert all(by_st_segment(shifted, 119, None).values())


@pytest.mark.parametrize(
    ("axis", "labels"),
    [
        (-30, []),
        (-31, ["LAD"]),
        (90, []),
        (91, ["RAD"]),
        (-90, ["LAD"]),
        (-91, ["RAD"]),
        (None, []),
    ],
)
def test_the_axis_deviates_outside_its_normal_range(axis, labels):
    found = by_axis(axis, {"V1": {}, "aVF": {}, "I": {}})
    assert found == dict.fromkeys(labels, (f"QRS axis {axis}°", ("I", "aVF")))


def test_low_voltage_needs_every_lead_of_a_plane():
    assert by_voltage(amplitudes(r=0.9))["LVOLT"] is None
    assert by_voltage(amplitudes(r=0.7))["LVOLT"].leads == TWELVE_LEADS[6:]
    small = amplitudes(r=0.2)
    assert by_voltage(small)["LVOLT"].leads == TWELVE_LEADS
    assert by_voltage({lead: small[lead] for lead in ("I", "II", "V1")})["LVOLT"] is None
    del small["aVL"], small["V6"]
    text, leads = by_voltage(small)["LVOLT"]
    assert (text, leads) == (
        "QRS at most 0.40 mV in the limb leads",
        ("I", "II", "III", "aVR", "aVF"),
    )
    assert by_voltage(amplitudes(r=0.7))["LVOLT"].text == "QRS at most 0.90 mV in the chest leads"
