from device_files import CARTS, dicom
from waveforms import beats

from ecgzoo.io.files import may_hold_many
from ecgzoo.io.folder_walk import FolderWalk

SIGNAL, BOTH = beats(300), ("II", "V1")


def test_files_are_taken_by_content_and_the_others_counted(tmp_path):
    taken = {name: write(SIGNAL, BOTH) for name, write in CARTS.items()} | {
        "DICOM/IM0001": dicom(SIGNAL, BOTH),
        "logger.asc": "\n".join(map(str, SIGNAL[0])).encode(),
        "r.hea": b"r 1\nother.sig 16\n",
        "table.csv": b"t,II\n0,1\n",
    }
    passed = {
        "DICOM/IM0002": dicom(SIGNAL, BOTH, "1.2.840.10008.5.1.4.1.1.2"),
        "settings.xml": b"<settings/>",
        "report.pdf": b"%PDF",
        "letter.pdf": b"%PDF",
        "RECORDS-good": b"1002867\n" * 100,
        "sub-01_task-rest_events.tsv": b"onset\n",
    }
    silent = dict.fromkeys(["r.atr", "other.sig", "table.json", ".hidden.csv", "ours.csv"], b"")
    (tmp_path / "DICOM").mkdir()
    for name, content in (taken | passed | silent).items():
        (tmp_path / name).write_bytes(content)
    walk = FolderWalk(tmp_path, ignore=lambda path: path.stem == "ours")
    for _ in range(2):
        assert list(walk) == sorted(tmp_path / name for name in taken)
        assert walk.passed_over == len(passed)
    assert walk.note().startswith("6 files were passed over (2 without extension, 2 .pdf, ")
    assert not any(map(may_hold_many, walk))


def test_a_folder_is_listed_only_when_its_turn_comes(tmp_path):
    (tmp_path / "b").mkdir()
    (tmp_path / "a.csv").touch()
    walk = iter(FolderWalk(tmp_path))
    assert next(walk) == tmp_path / "a.csv"
    (tmp_path / "b" / "c.csv").touch()
    assert list(walk) == [tmp_path / "b" / "c.csv"]


def test_linked_folders_are_walked_once_and_lead_in_no_circle(tmp_path):
    root = tmp_path / "root"
    for name in ("root/own/a.csv", "root/.store/b.csv", "disk/site/c.csv", "disk/d.csv"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    links = {"1": "../disk/site", "2": "../disk", "again": "../disk", "latest": "own"}
    links |= {"kept": ".store", "own/back": "..", "up": "..", "knot": "knot"}
    for name, target in links.items():
        (root / name).symlink_to(target)
    walk = FolderWalk(root)
    found = [path.relative_to(root).as_posix() for path in walk]
    assert found == ["1/c.csv", "2/d.csv", "kept/b.csv", "own/a.csv"]
    assert "1 link to a folder above" in walk.note()
