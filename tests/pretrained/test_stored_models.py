"""Model folders in stored/, written by released versions, still predict and fine-tune."""

from pathlib import Path

import numpy as np
import pytest
import torch
from running import job, train

import ecgzoo
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.runs import training
from ecgzoo.runs.fine_tuning import fitted_to
from ecgzoo.signal import simulate

PLAIN = Path(__file__).with_name("stored") / "plain_resnet1d"
FINE_TUNING = ("model=resnet1d", "data.patients=36", "model.epochs=1", f"model.init={PLAIN}")


def test_it_gives_the_logits_that_it_gave_when_it_was_written():
    recording = simulate(10, 500, seed=7, leads=TWELVE_LEADS).recording
    logits, _ = ecgzoo.load(PLAIN).classify_windows(recording)
    np.testing.assert_allclose(logits, [[-0.37861, -0.38544, 0.18215, 0.05597, 0.08183]], atol=1e-4)


def test_fine_tuning_takes_the_network_of_the_weights(tmp_path):
    train(tmp_path, *FINE_TUNING, "model.lr=0", "model.network.dropout=0.1")
    old, new = ecgzoo.load(PLAIN), ecgzoo.load(tmp_path)
    assert new.card.architecture == old.card.architecture | {"dropout": 0.1}
    for before, after in zip(old.network.parameters(), new.network.parameters(), strict=True):
        assert torch.equal(before, after)


def test_a_typed_setting_that_does_not_fit_the_weights_is_refused(tmp_path):
    with pytest.raises(ecgzoo.EcgzooError, match=r"does not fit.*'widths': \[4, 4\]"):
        train(tmp_path, *FINE_TUNING, "model.network.widths=[8,8]")


def test_a_stopped_fine_tuning_resumes(tmp_path):
    whole = train(tmp_path, *FINE_TUNING)
    (tmp_path / "results.json").unlink()
    assert fitted_to(job(tmp_path, *FINE_TUNING), ecgzoo.load(PLAIN)).was_started()
    training.train(job(tmp_path, f"resume={tmp_path}"))
    assert ecgzoo.load(tmp_path).card.scores["test"]["auc"] == whole["test"]["auc"]
