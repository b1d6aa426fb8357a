"""The whole reading of drawn blocks, standstills and pacing, and of real ones where at hand."""

import numpy as np
import pytest
from drawn_beats import FS, P_WAVE, QRST, drawn

import ecgzoo
from ecgzoo.analysis.reading import predict
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.recording import Recording
from ecgzoo.report.page import render_page
from ecgzoo.report.summary import summary
from ecgzoo.signal import simulate

SINUS = np.arange(0.6, 39.6, 0.78)
WIDE = np.array([[0, 0.028, -1.3], [0.26, 0.06, 0.5]])


def read(*parts):
    return predict(Recording(drawn(40, *parts), FS, "II"))


def kinds(prediction):
    return {event.kind for event in prediction.events}


def test_every_p_wave_of_a_sinus_rhythm_is_marked():
    prediction = read((P_WAVE, SINUS), (QRST, SINUS))
    assert prediction.as_dict()["p_waves"] == pytest.approx(SINUS - 0.16, abs=0.03)
    assert prediction.measurements.atrial_rate == pytest.approx(60 / 0.78, abs=0.5)
    assert not prediction.events


def test_a_complete_block_is_named_first_and_its_p_waves_are_no_beats():
    recording = Recording(drawn(40, (P_WAVE, SINUS), (QRST, np.arange(1, 39.5, 1.71))), FS, "II")
    prediction = predict(recording)
    assert kinds(prediction) == {"complete_block"}
    assert [span.label for span in prediction.rhythm] == ["other"]
    assert prediction.heart_rate == pytest.approx(60 / 1.71, abs=0.5)
    assert prediction.measurements.atrial_rate == pytest.approx(60 / 0.78, abs=2)
    assert "complete heart block" in summary("ecg", prediction).splitlines()[1]
    page = render_page("ecg", recording, prediction)
    assert '"headline">Complete heart block' in page and '<path class="p-wave"' in page


def test_a_wenckebach_block_is_neither_fibrillation_nor_ectopy():
    delays = np.resize([0.03, 0.13, 0.18, np.nan], len(SINUS))
    prediction = read((P_WAVE, SINUS), (QRST, (SINUS + delays)[np.isfinite(delays)]))
    assert kinds(prediction) == {"second_degree_block"} and len(prediction.events) >= 11
    assert set(prediction.beat_counts) == {"N"}
    assert [span.label for span in prediction.rhythm] == ["sinus"]


@pytest.mark.parametrize("p_waves", [SINUS, SINUS[:20]])
def test_a_standstill_may_last_to_the_end(p_waves):
    prediction = read((P_WAVE, p_waves), (QRST, SINUS[:20]))
    assert prediction.events == [(pytest.approx(SINUS[19], abs=0.02), 40, "pause")]
    assert prediction.rhythm[-1].label == "other" and not prediction.unusable


def test_a_ventricular_run_that_is_plain_only_in_the_second_lead_is_found():
    run, conducted = np.arange(16.6, 20, 0.36), SINUS[(SINUS < 16.4) | (SINUS > 20.6)]
    leads = [
        drawn(40, (P_WAVE, conducted), (QRST, conducted), (WIDE * [1, 1, size], run))
        for size in (0.1, 1.4)
    ]
    [event] = predict(Recording(np.stack(leads), FS, ("II", "V1"))).events
    assert event == (
        pytest.approx(run[0], abs=0.5),
        pytest.approx(run[-1], abs=0.7),
        "ventricular_run",
    )


def test_spikes_are_no_beats_and_make_the_beats_that_they_set_off_paced():
    captured = SINUS[(SINUS < 20) | (SINUS > 26)]
    lead = drawn(40, (WIDE, captured))
    lead[np.round((SINUS - 0.08) * FS).astype(int)] += 3
    prediction = predict(Recording(lead, FS, "II"))
    assert prediction.beat_counts == {"Q": len(captured)}
    assert kinds(prediction) == {"pause"} and prediction.rhythm[0].label == "paced"


def test_mains_hum_changes_no_measurement():
    clean = simulate(10, 500, seed=2, leads=TWELVE_LEADS).recording
    hum = 0.3 * np.sin(2 * np.pi * 49.9 * np.arange(5000) / 500)
    before, after = predict(clean), predict(Recording(clean.signal + hum, 500, TWELVE_LEADS))
    assert (after.withheld, after.beat_counts) == (before.withheld, before.beat_counts)
    for name in ("pr", "qrs", "qt"):
        wanted = pytest.approx(getattr(before.measurements, name), abs=6)
        assert getattr(after.measurements, name) == wanted


def test_real_blocks_and_a_real_arrest(real_data):
    blocked = predict(ecgzoo.read(real_data("mitdb/1.0.0") / "231.hea"))
    seconds = [e.stop - e.start for e in blocked.events if e.kind == "second_degree_block"]
    assert sum(seconds) > 500  # its notes give 700 s of two-to-one block
    arrested = predict(ecgzoo.read(real_data("svdb/1.0.0") / "850.hea"))
    assert max(e.stop - e.start for e in arrested.events if e.kind == "pause") > 12
