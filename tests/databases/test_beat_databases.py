from collections import Counter

import numpy as np
import pytest
from hydra.utils import instantiate
from omegaconf import OmegaConf
from tiny_databases import write_marks, write_mitdb, write_record, write_svdb

from ecgzoo.databases import registry, svdb
from ecgzoo.databases.combined import Combined
from ecgzoo.databases.incart import Incart
from ecgzoo.databases.ludb import Ludb
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.databases.svdb import Svdb
from ecgzoo.errors import EcgzooError
from ecgzoo.runs.defaults import chosen_file


def records(database):
    return {record.name: record for record in database.catalogue("beats").records}


def part(database, name):
    return [record.name for record in records(database).values() if record.part == name]


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = tmp_path_factory.mktemp("beats")
    write_mitdb(folder / "mitdb/1.0.0")
    write_svdb(folder / "svdb/1.0.0", ["800", "802", "804", "820"])
    return folder


@pytest.mark.parametrize("name", registry.NAMES)
def test_each_config_builds_the_database_of_its_name(name):
    data = chosen_file("data", name)
    del data["split"]
    if "split_by" in data.keys():  # noqa: SIM118 (`in` would resolve it)
        data.split_by = "patients"
    assert instantiate(OmegaConf.create({"data": data}).data).name == name


def test_mitbih_keeps_patients_apart(root):
    found = records(MitBih(root))
    parts = Counter(record.part for record in found.values())
    assert parts == {"train": 17, "val": 4, "test": 22, "unused": 5}
    assert found["201"].patient == found["202"].patient
    assert (found["201"].part, found["202"].part) == ("unused", "test")
    assert len({record.patient for record in found.values()}) == 47


def test_mitbih_picks_its_lead_by_name(root):
    database = MitBih(root, lead="mlii")
    found = records(database)
    assert [name for name, record in found.items() if not record.lead] == ["102", "104"]
    assert database.read(found["114"]).lead(found["114"].lead)[0] == 2


def test_mitbih_options_move_records(root):
    assert part(MitBih(root, validation=[101]), "val") == ["101"]
    assert part(MitBih(root, validation=None), "val") == []
    assert part(MitBih(root, paced="train"), "unused") == ["201"]
    found = records(MitBih(root, paced="split"))
    assert [found[name].part for name in ("102", "104", "107", "217")] == ["train"] * 3 + ["test"]


@pytest.mark.parametrize(
    ("option", "value", "choice"),
    [
        ("validation", [100], "101"),
        ("validation", [201], "101"),
        ("paced", True, "split"),
        ("lead", "II", "MLII"),
    ],
)
def test_bad_options_are_refused_with_the_choices(option, value, choice):
    with pytest.raises(EcgzooError, match=f"data.{option}=.*choose.*{choice}"):
        MitBih(**{option: value})


@pytest.mark.parametrize("ending", ["hea", "dat", "atr"])
def test_a_damaged_record_is_named(tmp_path, ending):
    file = write_mitdb(tmp_path, ["208"]) / f"208.{ending}"
    file.write_bytes(file.read_bytes()[:20])
    database = MitBih(tmp_path)
    with pytest.raises(EcgzooError, match="208"):
        record = records(database)["208"]
        database.read(record)
        database.annotations(record)


def test_partial_copies_of_svdb_agree_on_the_split(root, tmp_path):
    whole = {name: r.part for name, r in records(Svdb(write_svdb(tmp_path, svdb.NAMES))).items()}
    assert Counter(whole.values()) == {"train": 55, "val": 8, "test": 15}
    assert all(whole[name] == record.part for name, record in records(Svdb(root)).items())
    assert Svdb(root).catalogue("beats").missing == 74


def test_a_combination_tests_on_its_first_source_alone(root):
    database = Combined(mitbih=MitBih(root), svdb=Svdb(root))
    found = records(database)
    assert part(database, "test") == part(MitBih(root), "test")
    assert [found[name].part for name in ("800", "802", "804")] == ["train", "val", "unused"]
    assert [database.read(found[name]).fs for name in ("100", "800")] == [360, 128]
    assert database.annotations(found["800"]).symbols.tolist() == ["S"]


def test_a_combination_tells_equal_names_apart(root):
    found = records(Combined(first=Svdb(root), second=Svdb(root)))
    assert found["800"].patient != found["second/800"].patient


def test_a_combination_says_where_options_go():
    with pytest.raises(EcgzooError, match=r"data\.mitbih\.root="):
        Combined(mitbih=MitBih(), root="folder")


def test_incart_marks_stay_on_their_beats_at_360_hz(tmp_path):
    beats = np.array([200, 1100, 2400])
    pulses = np.exp(-(((np.arange(2570) - beats[:, None]) / 4) ** 2)).sum(axis=0)
    for name, patient in {"I01": 1, "I02": 1, "I75": 32}.items():
        comments = ["<age>: 65 <sex>: F", f"patient {patient}", "PVCs, noise"]
        marks = [(beat, "V") for beat in beats]
        write_record(tmp_path / name, ["I", "II"], 257, [-pulses, pulses], comments, marks)
    database = Incart(tmp_path)
    found = records(database)
    assert [record.patient for record in found.values()] == ["1", "1", "32"]
    recording, marks = database.read(found["I75"]), database.annotations(found["I75"])
    assert (recording.fs, marks.fs, recording.duration) == (360, 360, 10)
    for sample in marks.samples:
        assert recording.lead("II")[sample - 50 : sample + 50].argmax() == 50


def test_incart_does_not_guess_a_patient(tmp_path):
    write_record(tmp_path / "I01", ["II"], 257, marks=[(5, "N")])
    with pytest.raises(EcgzooError, match=r"I01\.hea: no `# patient"):
        Incart(tmp_path).catalogue("beats")


@pytest.mark.parametrize("inner", ["data", "."])
def test_ludb_gives_beats_and_waves(tmp_path, inner):
    marks = list(zip([10, 15, 20, 30, 40, 50, 60, 64, 68, 75, 80], "(N)(t)(p)N)", strict=True))
    write_record(tmp_path / inner / "5", ["ii", "v1"], 500, marks=marks, annotator="ii")
    write_marks(tmp_path / inner / "5.v1", [(11, "("), (16, "N"), (16, "N"), (21, ")")], 500)
    database = Ludb(tmp_path)
    record = records(database)["5"]
    beats = database.annotations(record).beats()
    assert (beats.samples.tolist(), beats.span, record.part) == ([15, 75], (10, 81), "test")
    assert {name: rows.tolist() for name, rows in database.waves(record, "II").items()} == {
        "P": [[60, 64, 68]],
        "QRS": [[10, 15, 20], [-1, 75, 80]],
        "T": [[30, 40, 50]],
    }
    other = database.waves(record, "V1")
    assert (other["QRS"].tolist(), other["P"].shape) == ([[11, 16, 21]], (0, 3))


def test_real_mitbih_has_the_published_beats(real_data):
    database = MitBih(real_data("mitdb"))
    beats, inner = Counter(), Counter()
    for record in records(database).values():
        symbols = database.annotations(record).beats().symbols.tolist()
        beats[record.part] += len(symbols)
        inner.update(symbols[1:-1] if record.lead else [])
    assert (beats.total(), beats["test"]) == (109_494, 49_712)
    assert [inner[symbol] for symbol in "N/AVLR"] == [74_722, 3_616, 2_544, 7_122, 8_069, 7_250]


def test_real_svdb_lists_the_same_names(real_data):
    assert tuple((real_data("svdb") / "1.0.0/RECORDS").read_text().split()) == svdb.NAMES


def test_real_ludb_has_the_published_waves(real_data):
    database = Ludb(real_data("ludb"))
    waves = Counter()
    for record in records(database).values():
        for lead in database.leads:
            waves.update({name: len(rows) for name, rows in database.waves(record, lead).items()})
    # The published counts take in a few marks that are there twice.
    assert waves == pytest.approx({"P": 16_797, "QRS": 21_966, "T": 19_666}, abs=5)
