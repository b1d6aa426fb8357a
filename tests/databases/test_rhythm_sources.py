"""Databases of rhythms, and the targets that they become."""

import numpy as np
import pytest
from scipy.io import savemat
from tiny_databases import annotations_of, write_record

from ecgzoo.databases.challenge2017 import Challenge2017
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.databases.rhythm_mix import RhythmMix, episodes_of
from ecgzoo.databases.vfdb import Vfdb
from ecgzoo.episodes import RHYTHMS, episodes_from_beats, noted_episodes
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.rhythm_lead import UNKNOWN, RhythmLead
from ecgzoo.signal import simulate

CODES = {"A00001": "N", "A00003": "A", "A01004": "O", "A01005": "~"}


def write_challenge(top, folder, table):
    for name in CODES:
        path = top / folder.format(name[:3]) / name
        path.parent.mkdir(parents=True, exist_ok=True)
        savemat(path.with_suffix(".mat"), {"val": np.full((1, 600), 500, np.int16)}, format="4")
        path.with_suffix(".hea").write_text(f"{name} 1 300 600\n{name}.mat 16+24 1000/mV\n")
    prefix = "{}/" if "{}" in folder else ""
    rows = [f"{prefix.format(name[:3])}{name},{code}\n" for name, code in CODES.items()]
    (top / table).write_text("".join([*rows, "A08000,N\n"]))


def write_vfdb(top):
    marks = [(0, "(N"), (50 * 250, "(VT"), (60 * 250, "(NOISE")]
    for name in ("418", "419"):
        signal = simulate(100, 250, leads=("II", "V1")).recording.signal
        write_record(top / name, ("ECG", "ECG"), 250, signal, marks=marks)


@pytest.mark.parametrize(
    ("folder", "table"),
    [("training2017", ""), ("training/{}", "training/"), (".", "")],
    ids=["zip", "site", "flat"],
)
def test_the_challenge_is_read_however_it_was_fetched(tmp_path, folder, table):
    write_challenge(tmp_path, folder, f"{table}REFERENCE-v3.csv")
    database = Challenge2017(tmp_path)
    catalogue = database.catalogue("labels")
    assert [(*record.labels, record.part) for record in catalogue.records] == [
        ("normal", "test"),
        ("af", "val"),
        ("other", "train"),
        ("noise", "train"),
    ]
    recording = database.read(catalogue.records[2])
    assert (catalogue.missing, recording.leads, recording.signal[0, 0]) == (1, ("I",), 0.5)
    assert database.episodes(catalogue.records[2], 2) == [(0, 2, ("sinus", "other"))]


def test_the_challenges_older_labels_are_not_taken(tmp_path):
    write_challenge(tmp_path, "training2017", "training2017/REFERENCE.csv")
    with pytest.raises(EcgzooError, match=r"lacks REFERENCE-v3\.csv"):
        Challenge2017(tmp_path).catalogue("labels")


def test_bigeminy_is_sinus_rhythm_only_where_the_atria_never_fibrillate():
    def during_bigeminy(first):
        return noted_episodes(annotations_of([(0, first), (100, "(B")], 100), 3)[1]

    assert during_bigeminy("(N") == (1, 3, ("sinus",))
    assert {"sinus", "af"} <= set(during_bigeminy("(AFIB").rhythms)


def test_a_run_of_early_beats_is_not_taken_for_sinus_rhythm():
    marks = annotations_of(list(zip(range(100, 1000, 100), "NSNSSSNVN", strict=True)), 100)
    assert episodes_from_beats(marks, 10) == [
        (0, 3, ("sinus",)),
        (3, 6, ("sinus", "other")),
        (6, 10, ("sinus",)),
    ]


def test_a_long_record_becomes_pieces_with_targets_where_its_notes_put_them(tmp_path):
    write_vfdb(tmp_path)
    database = Vfdb(tmp_path)
    record = database.catalogue("rhythms").records[0]
    examples = list(RhythmLead(fs=100).examples(database, record, every_lead=False))
    assert [each.group for each in examples] == ["holter_sinus"] * 2 + ["holter_ventricular"]
    y = np.concatenate([each.y for each in examples])
    inside = np.flatnonzero(y == 1 << RHYTHMS.index("ventricular")) * 0.32
    assert (inside[0], inside[-1] + 0.32) == pytest.approx((50, 60), abs=0.17)
    assert y[-1] == UNKNOWN and examples[0].x.shape == (1, 32 * len(examples[0].y))


def test_in_a_mix_every_source_keeps_its_test_records(tmp_path):
    write_vfdb(tmp_path / "v")
    write_challenge(tmp_path / "c", ".", "REFERENCE-v3.csv")
    mix = RhythmMix(vfdb=Vfdb(tmp_path / "v"), handheld=Challenge2017(tmp_path / "c"))
    tested = [record for record in mix.catalogue("rhythms").records if record.part == "test"]
    assert [record.name for record in tested] == ["418", "A00001"]
    assert episodes_of(mix, tested[1], 2) == ("handheld", [(0, 2, ("sinus",))])


def test_real_fibrillation_is_in_the_records_known_for_it(real_data):
    real_data("mitdb")
    database = MitBih()
    found = [
        int(record.name)
        for record in database.catalogue("rhythms").records
        if any(episode.rhythms == ("af",) for episode in database.episodes(record, 1805))
    ]
    assert found == [201, 202, 203, 210, 217, 219, 221, 222]
