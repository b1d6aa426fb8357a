"""Finding a local copy, and downloading one."""

import pytest
from loopback import serve
from tiny_databases import write_checksums, write_mitdb, write_ptbxl, write_record

from ecgzoo.databases import copies, mitbih
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.databases.ptbdb import PtbDb
from ecgzoo.databases.ptbxl import PtbXl
from ecgzoo.databases.registry import download
from ecgzoo.download import retrying
from ecgzoo.errors import EcgzooError

NAMES = ("100", "101", "103")
ZIP = "mit-bih-arrhythmia-database-1.0.0"
WGET = "physionet.org/files/mitdb/1.0.0"


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A mirror of a mitdb of three records. `home` is where it downloads to."""
    folder = write_mitdb(tmp_path / "site/mitdb/1.0.0", NAMES)
    (folder / "100.xws").write_text("not needed")
    write_checksums(folder)
    monkeypatch.setattr(mitbih, "NAMES", NAMES)
    monkeypatch.setattr(retrying, "FIRST_PAUSE_SECONDS", 0)
    with serve(tmp_path / "site") as server:
        monkeypatch.setenv("ECGZOO_DATA", str(tmp_path / "data"))
        monkeypatch.setenv("ECGZOO_MIRROR", server.url)
        server.home = tmp_path / "data/mitdb/1.0.0"
        yield server


def names(root=None):
    return tuple(record.name for record in MitBih(root).catalogue("beats").records)


def asked(site):
    """The files asked for since the last call, the checksum list aside."""
    paths = {path.rpartition("/")[2] for path in site.requests} - {copies.CHECKSUMS}
    site.requests.clear()
    return paths


@pytest.mark.parametrize("layout", [".", "mitdb", "mitdb/1.0.0", ZIP, f"{ZIP}/{ZIP}", WGET])
def test_a_copy_is_found_from_every_level(site, tmp_path, layout):
    top = tmp_path / "my [ecg] files"
    folder = write_mitdb(top / layout, ["101"])
    for level in (folder, *folder.parents):
        if level.is_relative_to(top):
            assert names(level) == ("101",)
    assert site.requests == []


@pytest.mark.parametrize(("root", "cause"), [("typo", "not a folder"), (".", "no files of mitdb")])
def test_a_wrong_root_is_an_error_and_no_download(site, tmp_path, root, cause):
    with pytest.raises(EcgzooError, match=cause):
        names(tmp_path / root)
    assert site.requests == []


def test_a_users_partial_copy_is_left_as_it_is(site, capsys):
    write_mitdb(site.home, NAMES[:2])
    (site.home / "100.dat").unlink()
    before = sorted(site.home.iterdir())
    catalogue = MitBih().catalogue("beats")
    assert ([record.name for record in catalogue.records], catalogue.missing) == (["101"], 2)
    assert "lacks 100.dat" in capsys.readouterr().err
    assert (site.requests, sorted(site.home.iterdir())) == ([], before)


def test_needed_files_are_downloaded_once(site):
    assert names() == NAMES
    assert asked(site) == {f"{name}.{end}" for name in NAMES for end in ("hea", "dat", "atr")}
    assert names() == NAMES
    assert download("mitbih") == [site.home]
    assert site.requests == []


def test_an_interrupted_download_carries_on(site):
    site.faults["mitdb/1.0.0/101.dat"] = [404]
    with pytest.raises(EcgzooError, match=r"101\.dat: HTTP 404; run again"):
        names()
    asked(site)
    assert names() == NAMES
    assert asked(site) == {"101.dat"}


def test_records_removed_from_a_finished_download_stay_away(site):
    names()
    asked(site)
    for file in site.home.glob("101.*"):
        file.unlink()
    assert (names(), site.requests) == (("100", "103"), [])


def test_the_download_command_completes_and_mends(site):
    write_mitdb(site.home, NAMES[:2])
    download("mitbih")
    assert asked(site) == {"103.hea", "103.dat", "103.atr"}
    good = (site.home / "100.dat").read_bytes()
    (site.home / "100.dat").write_bytes(b"mine")
    download("mitbih")
    assert (site.home / "100.dat").read_bytes() == good
    assert (site.home / "100.dat.damaged").read_bytes() == b"mine"


def test_a_download_to_a_root_is_found_there(site, tmp_path):
    assert download("mitbih", tmp_path / "other") == [tmp_path / "other/mitdb/1.0.0"]
    assert names(tmp_path / "other") == NAMES


@pytest.mark.parametrize(
    ("listing", "cause"),
    [(f"{'0' * 64} ../../out\n", "leave the folder"), ("<html>Log in</html>", "no checksum for")],
)
def test_a_bad_checksum_list_writes_nothing(site, tmp_path, listing, cause):
    (site.folder / "mitdb/1.0.0" / copies.CHECKSUMS).write_text(listing)
    with pytest.raises(EcgzooError, match=cause):
        names()
    assert [path.name for path in tmp_path.iterdir()] == ["site"]


def test_no_network_says_what_else_to_do(site, monkeypatch):
    with serve(site.folder) as gone:
        monkeypatch.setenv("ECGZOO_MIRROR", gone.url)
    with pytest.raises(EcgzooError, match=r"cannot reach.*data\.root.*data=synthetic"):
        names()
    assert not site.home.exists()


def test_the_second_site_stands_in_for_the_first(site, monkeypatch):
    monkeypatch.setattr(copies, "SITES", (f"{site.url}/nothing", site.url))
    monkeypatch.delenv("ECGZOO_MIRROR")
    assert names() == NAMES
    assert site.requests[0].startswith("nothing/")


@pytest.mark.parametrize(("wanted_fs", "ending"), [(100, "lr"), (500, "hr")])
def test_ptbxl_downloads_one_rate(site, wanted_fs, ending):
    rows = [(1, 1, {"NORM": 100.0})]
    write_checksums(write_ptbxl(site.folder / "ptb-xl/1.0.3", rows, (100, 500)))
    PtbXl(wanted_fs=wanted_fs).catalogue("labels")
    tables = {"ptbxl_database.csv", "scp_statements.csv"}
    assert asked(site) == tables | {f"00001_{ending}.hea", f"00001_{ending}.dat"}
    PtbXl(wanted_fs=600 - wanted_fs).catalogue("labels")
    assert site.requests == []
    download("ptbxl", rate=600 - wanted_fs)
    assert len(asked(site)) == 2


def test_ptbdb_downloads_the_signals_of_labelled_records_alone(site):
    folder = site.folder / "ptbdb/1.0.0"
    for name, reason in {"patient001/a": "Healthy control", "patient002/b": "n/a"}.items():
        write_record(folder / name, ["v2"], 1000, comments=[f"Reason for admission: {reason}"])
        (folder / f"{name}.xyz").write_bytes(b"00")
    (folder / "RECORDS").write_text("patient001/a\npatient002/b\n")
    write_checksums(folder)
    assert [record.name for record in PtbDb().catalogue("labels").records] == ["patient001/a"]
    assert asked(site) == {"RECORDS", "a.hea", "b.hea", "a.dat"}


@pytest.mark.parametrize(("name", "rate"), [("mitdb", None), ("mitbih", 500), ("ptbxl", 250)])
def test_download_refuses_what_does_not_exist(site, name, rate):
    with pytest.raises(EcgzooError, match="ptbxl"):
        download(name, rate=rate)
    assert site.requests == []
