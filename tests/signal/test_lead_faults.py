import numpy as np
import pytest

from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.signal import simulate
from ecgzoo.signal.lead_faults import FLAT, MISSING, NOISY, SATURATED, lead_faults
from ecgzoo.signal.wiring import WIRINGS, rewired

FS = 500
TIME = np.arange(10 * FS) / FS
HISS = np.random.default_rng(0).normal(0, 1, len(TIME))


def twelve(fs=FS, **options):
    return simulate(10, fs, seed=2, leads=TWELVE_LEADS, **options).recording.signal


@pytest.mark.parametrize("fs", [100, 257, 1000])
@pytest.mark.parametrize(
    "condition", ["ventricular", "atrial_fibrillation", "paced", "ventricular_tachycardia"]
)
def test_an_abnormal_heart_is_no_fault(condition, fs):
    assert lead_faults(twelve(fs, condition=condition), fs, TWELVE_LEADS) == {}


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda x: np.where(TIME < 5, np.nan, x), MISSING),
        (lambda x: np.where(TIME < 4.5, x, 7), FLAT),
        (lambda x: 0.003 * HISS, FLAT),
        (lambda x: np.clip(x, -0.3, 0.3), SATURATED),
        (lambda x: 1000 * x, SATURATED),
        (lambda x: x + HISS, NOISY),
        (lambda x: 0.2 * np.sin(2 * np.pi * 59.9 * TIME), NOISY),
        (lambda x: np.cumsum(HISS) / 100, NOISY),
        (lambda x: HISS * (HISS > 2.5), NOISY),
        (lambda x: x + 5 * np.sin(TIME), NOISY),
        (lambda x: x + 0.08 * np.sin(2 * np.pi * 50 * TIME) + 0.3 * np.sin(2 * TIME), None),
    ],
)
def test_only_the_spoilt_lead_is_named(spoil, fault):
    x = twelve()
    x[9] = spoil(x[9])
    assert lead_faults(x, FS, TWELVE_LEADS) == ({"V4": fault} if fault else {})


@pytest.mark.parametrize("spoilt", [["III"], ["I", "aVF"]])
@pytest.mark.parametrize("noise", [0.5 * HISS, 5 * np.sin(TIME)], ids=["hiss", "wander"])
def test_one_or_two_noisy_limb_channels_are_named(spoilt, noise):
    x = twelve()
    x[np.isin(TWELVE_LEADS, spoilt)] += noise
    assert lead_faults(x, FS, TWELVE_LEADS) == dict.fromkeys(spoilt, NOISY)


@pytest.mark.parametrize(
    ("wiring", "order", "signs"),
    [
        ("correct", [0, 1, 2, 3, 4, 5], [1, 1, 1, 1, 1, 1]),
        ("arms", [0, 2, 1, 4, 3, 5], [-1, 1, 1, 1, 1, 1]),
        ("right_arm_left_leg", [2, 1, 0, 5, 4, 3], [-1, -1, -1, 1, 1, 1]),
        ("left_arm_left_leg", [1, 0, 2, 3, 5, 4], [1, 1, -1, 1, 1, 1]),
    ],
)
def test_rewiring_gives_the_textbook_leads(wiring, order, signs):
    x = twelve()
    wanted = np.vstack([x[order] * np.array(signs)[:, None], x[6:]])
    np.testing.assert_allclose(rewired(x, TWELVE_LEADS, wiring), wanted, atol=1e-5)
    assert len(set(WIRINGS.values())) == 6
