"""The bundled weights keep their outputs and agree with the committed results.

Each model's outputs are pinned in `pins/NAME.json`. After adding or replacing weights, run
`PYTHONPATH=.:tests/support python tests/pretrained/test_bundled_weights.py NAME` to write it.
"""

import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from untrained import MODELS

import ecgzoo
from benchmarks.tables.figures import RESULTS, study
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.card import read_card
from ecgzoo.pretrained.sources import BUNDLED, bundled_names
from ecgzoo.signal import simulate

PINS = Path(__file__).with_name("pins")


def outputs(name):
    condition = ("supraventricular", "ventricular")
    simulation = simulate(10, 500, seed=7, leads=TWELVE_LEADS, condition=condition)
    model, recording = ecgzoo.load(name), simulation.recording
    lead = recording.lead("II")
    if model.card.task == "detection":
        beats, probabilities = model.detect(lead, recording.fs)
        return np.append(beats / recording.fs, probabilities)
    if model.card.task == "beats":
        return model.classify_beats(lead, recording.fs, simulation.annotations.samples).ravel()
    if model.card.task == "records":
        return model.probabilities(model.classify_windows(recording)[0]).ravel()
    return outputs_for_noise(model)


def outputs_for_noise(model):
    """Serves any other task: some of the probabilities for a seeded example of the right shape."""
    shape = [size or 1024 for size in model.input.shape]
    x = np.random.default_rng(7).normal(0, 0.3, shape).astype(np.float32)
    values = model.probabilities(model.logits([x])).ravel()
    return values[np.linspace(0, len(values) - 1, min(len(values), 64)).astype(int)]


@pytest.mark.parametrize("name", bundled_names())
def test_each_model_gives_its_pinned_output(name):
    # A few of a Hrankgram's pixels turn on rounding, which differs between processors.
    tolerance = 0.02 if name.startswith("hrank") else 0.002
    pinned = json.loads((PINS / f"{name}.json").read_text())
    np.testing.assert_allclose(outputs(name), pinned, atol=tolerance)


def test_each_configured_model_has_weights():
    too_large = {"xresnet1d", "inception1d"}  # over 2 MB each
    assert set(MODELS) - too_large <= set(bundled_names())


@pytest.mark.parametrize("name", bundled_names())
def test_each_card_is_one_of_the_committed_runs(name):
    card = read_card(BUNDLED / name)
    command = {word for word in shlex.split(card.command)[3:] if not word.startswith("seed=")}
    matches = []
    for run in (run for file in RESULTS.glob("runs/*.json") for run in study(file.stem)):
        # A branch of cnn_fws is stored inside that model's run.
        place = f"branches.{name}." if f"branches.{name}.kept" in run else ""
        overrides = run["overrides"].replace("cnn_fws", name) if place else run["overrides"]
        if set(shlex.split(overrides)) == command and run["seed"] == card.training["seed"]:
            matches.append({key: run[f"{place}test.{key}"] for key in card.scores["test"]})
    assert matches == [pytest.approx(card.scores["test"], abs=1e-6)]
    assert card.scores["unseen_patients"]
    assert card.training["data"] != "synthetic"


def test_one_ecg_saved_eleven_ways_gives_its_reference_beats(shared):
    folder, model = shared("recordings"), ecgzoo.load("beat_cnn")
    expected = json.loads((folder / "expected.json").read_text())
    for case in (case for case in expected["files"] if not case.get("refused")):
        recording = ecgzoo.read(folder / case["file"], **case["arguments"])
        present = np.isfinite(recording.signal[0])
        wanted = [beat for beat in expected["beats"] if present[round(beat[0] * recording.fs)]]
        # The first complex is cut by the start, so it may be left out or be Q.
        wanted = [beat for beat in wanted if beat[0] > 0.05]
        beats = [beat for beat in model.predict(recording).beats if beat.time > 0.05]
        assert [beat.label for beat in beats] == [label for _, label in wanted], case["file"]
        assert [beat.time for beat in beats] == pytest.approx([t for t, _ in wanted], abs=0.03)


def test_the_weights_stay_small():
    assert sum(file.stat().st_size for file in BUNDLED.rglob("*")) < 17e6


if __name__ == "__main__":
    for name in sys.argv[1:] or bundled_names():
        values = np.round(outputs(name).astype(float), 4).tolist()
        (PINS / f"{name}.json").write_text(f"{json.dumps(values)}\n")
