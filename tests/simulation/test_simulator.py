import numpy as np
import pytest

from ecgzoo.errors import EcgzooError
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.simulation.simulator import CONDITIONS, simulate


def mean_beat(condition, lead, seed):
    """At 1000 Hz, with the R peak at sample 300."""
    made = simulate(8, 1000, seed=seed, leads=[lead], condition=condition, noise=0)
    return made.recording.signal[0][
        made.annotations.samples[1:-1, None] + np.arange(-300, 450)
    ].mean(0)


def test_the_seed_is_the_patient_whatever_the_leads():
    alone = simulate(5, seed=3, leads=["mlii"]).recording.lead("MLII")
    assert np.array_equal(alone, simulate(5, seed=3, leads=TWELVE_LEADS).recording.lead("II"))
    assert not np.allclose(alone, simulate(5, seed=4).recording.lead("II"), atol=0.1)


def test_limb_leads_obey_einthoven_and_goldberger():
    lead = simulate(5, leads=TWELVE_LEADS, condition="ventricular").recording.lead
    assert lead("I") + lead("III") == pytest.approx(lead("II"), abs=1e-5)
    assert lead("aVR") + lead("aVL") + lead("aVF") == pytest.approx(0, abs=1e-5)
    assert (lead("II") + lead("III")) / 2 == pytest.approx(lead("aVF"), abs=1e-5)


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize("fs", [100, 360])
def test_marks_lie_on_the_largest_deflection(condition, fs):
    made = simulate(20, fs, seed=2, leads=TWELVE_LEADS, condition=condition, noise=0)
    size, reach = np.linalg.norm(made.recording.signal, axis=0), round(0.1 * fs)
    around = size[made.annotations.samples[:, None] + np.arange(-reach, reach + 1)]
    assert made.recording.duration == 20
    fewest, most = {"ventricular_tachycardia": (48, 67), "junctional": (13, 19)}.get(
        condition, (15, 42)
    )
    assert fewest <= len(around) <= most
    assert np.abs(around.argmax(axis=1) - reach).max() <= 0.012 * fs


@pytest.mark.parametrize(
    ("condition", "symbols"),
    [
        ("normal", "N"),
        ("supraventricular", "NA"),
        ("ventricular", "NVF"),
        ("left_bundle_branch_block", "L"),
        (("right_bundle_branch_block", "supraventricular"), "RA"),
        (("paced", "ventricular"), "/V"),
    ],
)
def test_symbols(condition, symbols):
    assert set(simulate(40, condition=condition).annotations.symbols) == set(symbols)


def test_only_a_ventricular_beat_has_a_full_compensatory_pause():
    marks = simulate(300, 100, condition=["supraventricular", "ventricular"]).annotations
    rr = np.diff(marks.samples) / np.median(np.diff(marks.samples))
    for symbol, pair in (("V", 2.0), ("A", 1.76)):
        places = np.flatnonzero(marks.symbols[:-1] == symbol)
        assert rr[places - 1].max() < 0.8 < 1 < rr[places].mean()
        assert (rr[places - 1] + rr[places]).mean() == pytest.approx(pair, abs=0.06)


@pytest.mark.parametrize("seed", range(4))
def test_conditions_show_their_textbook_signs(seed):
    def irregularity(condition):
        rr = np.diff(simulate(60, 100, seed=seed, condition=condition).annotations.samples)
        return rr.std() / rr.mean()

    def qrs_ms(beat):
        return np.ptp(np.flatnonzero(np.abs(beat[220:410]) > 0.08))

    normal = mean_beat("normal", "V5", seed)
    assert 0.01 < irregularity("normal") < 0.06 < 0.12 < irregularity("atrial_fibrillation")
    assert normal[120:160].max() > 0.04 > mean_beat("atrial_fibrillation", "V5", seed)[140]
    assert qrs_ms(normal) < 110 < qrs_ms(mean_beat("left_bundle_branch_block", "V5", seed))
    assert mean_beat("right_bundle_branch_block", "V1", seed)[340:380].max() > 0.3
    assert mean_beat("hypertrophy", "V5", seed).max() > 1.4 * normal.max()
    assert mean_beat("st_t_change", "V5", seed)[400:650].mean() < -0.05 < 0 < normal[400:650].mean()
    infarct = mean_beat("infarction", "V3", seed)
    assert infarct[250:290].min() < -0.1 < 0.1 < infarct[400:450].mean()


def test_noise_is_added_to_the_same_heartbeats():
    clean, noisy = (simulate(30, noise=level).recording.signal[0] for level in (0, 0.1))
    assert np.diff(noisy - clean).std() / np.sqrt(2) == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize("seconds", [0.001, 0.3, 0.8])
def test_too_short_for_two_beats(seconds):
    made = simulate(seconds, condition="ventricular")
    assert len(made.annotations.samples) <= 1
    assert np.isfinite(made.recording.signal).all()


@pytest.mark.parametrize(
    "options",
    [
        {"fs": 0},
        {"noise": -1},
        {"seed": -1},
        {"leads": ["V9"]},
        {"condition": "flu"},
        {"condition": ["paced", "left_bundle_branch_block"]},
    ],
)
def test_bad_options(options):
    with pytest.raises(EcgzooError, match="cannot simulate"):
        simulate(5, **options)
