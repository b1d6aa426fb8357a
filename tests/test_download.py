from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from loopback import checksums, serve

from ecgzoo import download
from ecgzoo.download import DownloadError, fetch_bytes, fetch_files
from ecgzoo.errors import EcgzooError

BIG = np.random.default_rng(0).bytes(200_000)


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setattr(download, "FIRST_PAUSE_SECONDS", 0)
    (tmp_path / "site/inner").mkdir(parents=True)
    for path, content in {"big": BIG, "empty": b"", "inner/a b#%.txt": b"text"}.items():
        (tmp_path / "site" / path).write_bytes(content)
    with serve(tmp_path / "site") as running:
        running.files, running.target = checksums(running.folder), tmp_path / "copy"
        yield running


def fetch(server):
    fetch_files(server.url, server.files, server.target)


def arrived(server):
    return [row for row in checksums(server.target) if row[0] != download.LOCK]


@pytest.mark.parametrize(
    "faults",
    [[], ["wrong"], ["redirect"], [503, 429], ["cut", "no_range"], ["cut", "wrong", "cut"]],
    ids=str,
)
def test_files_arrive_whole_despite_passing_faults(server, faults):
    server.faults["big"] = list(faults)
    fetch(server)
    assert arrived(server) == server.files
    assert not server.faults["big"]


def test_only_absent_or_changed_files_are_asked_for(server):
    fetch(server)
    (server.target / "big").write_bytes(b"changed")
    server.requests.clear()
    fetch(server)
    assert server.requests == ["big"]
    assert arrived(server) == server.files


def test_wrong_bytes_are_never_kept(server):
    server.faults["big"] = ["wrong"] * 9
    with pytest.raises(DownloadError, match=r"/big: .*SHA-256"):
        fetch(server)
    assert not list(server.target.glob("*big*"))


def test_a_later_run_carries_on_inside_a_file(server):
    server.faults["big"] = ["cut", 503, 503, 503]
    with pytest.raises(DownloadError, match="HTTP 503"):
        fetch(server)
    assert not (server.target / "big").exists()
    server.starts.clear()
    fetch(server)
    assert len(BIG) / 4 < max(server.starts) <= len(BIG) / 2
    assert arrived(server) == server.files


def test_a_leftover_longer_than_the_file_is_replaced(server):
    server.target.mkdir()
    (server.target / ".big.partial").write_bytes(BIG * 2)
    fetch(server)
    assert arrived(server) == server.files


def test_a_404_is_named_and_the_rest_arrive(server):
    server.faults["big"] = [404]
    with pytest.raises(DownloadError, match="/big: HTTP 404"):
        fetch(server)
    assert server.requests.count("big") == 1
    assert arrived(server) == server.files[1:]


def test_endless_redirects_end(server):
    server.faults["big"] = ["loop"] * 99
    with pytest.raises(DownloadError, match="redirects"):
        fetch(server)


@pytest.mark.parametrize("path", ["../out", "inner/../../out", "/out", "..\\out", "C:out", ""])
def test_paths_stay_inside_the_folder(server, path):
    with pytest.raises(DownloadError, match="leave the folder"):
        fetch_files(server.url, [(path, "0" * 64)], server.target)
    assert server.requests == []


def test_jobs_at_once_fetch_each_file_once(server):
    with ThreadPoolExecutor() as pool:
        list(pool.map(fetch, [server] * 3))
    assert sorted(server.requests) == [path for path, _ in server.files]
    assert arrived(server) == server.files


def test_a_folder_that_cannot_be_made_is_named(server):
    server.target.write_text("a file")
    with pytest.raises(EcgzooError, match="copy: cannot be written"):
        fetch(server)


def test_a_listing_is_retried_whole(server):
    server.faults["big"] = ["cut", 500, "redirect"]
    assert fetch_bytes(f"{server.url}/big") == BIG


def test_a_silent_server_is_given_up_on(server, monkeypatch):
    monkeypatch.setattr(download, "FIRST_REPLY_SECONDS", 0.05)
    server.faults["big"] = ["silent"]
    with pytest.raises(DownloadError, match="no reply"):
        fetch_bytes(f"{server.url}/big")


def test_an_address_must_be_http(tmp_path):
    with pytest.raises(DownloadError, match="http or https"):
        fetch_bytes(tmp_path.as_uri())
