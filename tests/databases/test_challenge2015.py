"""The alarms of the 2015 challenge, on records written in its layout."""

import numpy as np
import pytest
import scipy.io
import wfdb

from ecgzoo.databases.challenge2015 import Challenge2015
from ecgzoo.databases.references import reference_of
from ecgzoo.errors import EcgzooError
from ecgzoo.signal import simulate

ALARMS = {"v100s": "False alarm", "v103l": "True alarm", "a105l": "True alarm"}


@pytest.fixture(scope="module")
def truth():
    return simulate(330, 250, seed=1, leads=("II", "V1", "V5"))


@pytest.fixture
def root(tmp_path, truth):
    folder = tmp_path / "training"
    folder.mkdir()
    for name, verdict in ALARMS.items():
        wfdb.wrsamp(
            name,
            250,
            ["mV"] * 3,
            ["II", "V", "PLETH"],
            truth.recording.signal.T.astype(float),
            fmt=["16"] * 3,
            comments=["Asystole", verdict],
            write_dir=str(folder),
        )
        header, samples = folder / f"{name}.hea", folder / f"{name}.dat"
        header.write_text(header.read_text().replace(".dat 16", ".mat 16+24"))
        counts = np.fromfile(samples, "<i2").reshape(-1, 3).T
        scipy.io.savemat(folder / f"{name}.mat", {"val": counts}, format="4")
    (folder / "RECORDS").write_text("\n".join(ALARMS))
    return tmp_path


def test_records_have_their_verdict_their_part_and_the_ecg_before_the_alarm(root, truth):
    database = Challenge2015(root, seconds=20)
    records = database.catalogue("labels").records
    assert [(record.labels[0], record.part) for record in records] == [
        ("false_alarm", "test"),
        ("ventricular_tachycardia", "val"),
        ("asystole", "train"),
    ]
    wanted = truth.recording.signal[:2, 280 * 250 : 300 * 250]
    np.testing.assert_allclose(database.read(records[0]).signal, wanted, atol=1e-3)


def test_a_ventricular_alarm_is_a_weak_label_and_plain_beats_are_marked(root, truth):
    database = Challenge2015(root, seconds=60)
    false, true, _ = (
        reference_of(database, record, database.read(record))
        for record in database.catalogue("rhythms").records
    )
    assert (false.holds_run, true.holds_run) == (None, (44, 60))
    assert false.episodes[-1][:2] == (44, 60) and "ventricular" not in false.episodes[-1].rhythms
    beats = truth.annotations.samples / 250 - 240
    assert len(false.beats) > 40 and np.abs(false.beats[:, None] - beats).min(axis=1).max() < 0.05


def test_a_header_without_a_verdict_is_refused(root):
    header = root / "training/v100s.hea"
    header.write_text(header.read_text().replace("False alarm", ""))
    with pytest.raises(EcgzooError, match=r"v100s\.hea.*if the alarm was true"):
        Challenge2015(root).catalogue("labels")
