import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from types import SimpleNamespace

import numpy as np
import pytest
from loopback import checksums, serve

from ecgzoo import download
from ecgzoo.download import DownloadError, fetch_bytes, fetch_files, retrying
from ecgzoo.errors import EcgzooError

BIG = np.random.default_rng(0).bytes(200_000)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Pauses take no time, and move this clock on instead."""
    clock, begin = SimpleNamespace(now=0.0), retrying.Server.__init__

    def pausing_in_no_time(server, **settings):
        def wait(seconds):
            clock.now += max(seconds, 0)
            return server.stop.is_set()

        begin(server, **settings)
        server.stop.wait = wait

    monkeypatch.setattr(retrying.Server, "__init__", pausing_in_no_time)
    times = SimpleNamespace(monotonic=lambda: clock.now, time=time.time)
    monkeypatch.setattr(retrying, "time", times)
    return clock


@pytest.fixture
def server(tmp_path):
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
    [
        [],
        ["wrong"],
        ["redirect"],
        [503, 429],
        ["cut", "no_range"],
        ["cut", "wrong", "cut"],
        ["hang_up"] * 9,
    ],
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
    assert arrived(server) == server.files[1:]


def test_a_later_run_carries_on_inside_a_file(server):
    server.faults["big"] = ["cut"] + [503] * retrying.ATTEMPTS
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


@pytest.mark.parametrize("get", [fetch, lambda server: fetch_bytes(f"{server.url}/big")])
def test_a_transfer_that_moves_on_is_never_given_up(get, server, monkeypatch):
    monkeypatch.setattr(retrying, "ATTEMPTS", 1)
    server.faults["big"] = ["cut"] * 3
    get(server)
    assert server.requests.count("big") == 4


def test_a_minute_of_trouble_is_sat_out_and_said(server, clock, capsys):
    server.faults["big"] = [503] * 9
    assert fetch_bytes(f"{server.url}/big") == BIG
    assert clock.now > 60 and "HTTP 503; trying again in" in capsys.readouterr().err


@pytest.mark.parametrize("form", [str, lambda s: formatdate(time.time() + s, usegmt=True)])
def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(form, server, clock):
    server.faults["big"] = [(429, form(45)), (503, "soon")]
    assert fetch_bytes(f"{server.url}/big") == BIG
    assert 43 < clock.now < 47
    server.faults["big"] = [(503, form(7200))]
    with pytest.raises(DownloadError, match="asks to wait 2 h"):
        fetch_bytes(f"{server.url}/big")


def test_files_after_a_bad_one_arrive_but_a_server_that_has_gone_is_left(server):
    for number in range(100):
        (server.folder / f"{number:02}").write_text(str(number))
    server.files, server.faults["00"] = checksums(server.folder), [500] * 99
    with pytest.raises(DownloadError, match="/00: HTTP 500"):
        fetch(server)
    assert arrived(server) == server.files[1:]

    server.target, server.requests = server.target / "again", []
    server.faults = {path: [500] * 99 for path, _ in server.files}
    with pytest.raises(DownloadError, match="failed in a row"):
        fetch(server)
    assert len(set(server.requests)) < 60


@pytest.mark.parametrize("faults", [["slow"], ["silent", "silent"]], ids=str)
def test_a_slow_first_reply_is_waited_for_or_asked_for_again(faults, server, monkeypatch):
    monkeypatch.setattr(retrying, "FIRST_REPLY_SECONDS", 0.02)
    if "silent" in faults:
        monkeypatch.setattr(retrying, "TIMEOUT_SECONDS", (5, 0.2))
    server.faults["big"] = list(faults)
    assert fetch_bytes(f"{server.url}/big") == BIG
    server.faults["big"] = list(faults)
    with pytest.raises(DownloadError, match="no reply"):
        fetch_bytes(f"{server.url}/big", patient=False)


def test_no_network_is_given_up_on_in_seconds(server, clock, monkeypatch):
    with serve(server.folder) as gone:
        pass
    with pytest.raises(DownloadError, match="cannot reach"):
        fetch_bytes(f"{gone.url}/big")
    assert clock.now < 2

    monkeypatch.setattr(retrying, "FIRST_REPLY_SECONDS", 0.02)
    monkeypatch.setattr(retrying, "PROBE_SECONDS", 0.02)
    monkeypatch.setattr("socket.getaddrinfo", lambda *_: server.closing.wait() and [])
    with pytest.raises(DownloadError, match="no reply"):
        fetch_bytes(f"{server.url}/big")


def test_an_address_must_be_http(tmp_path):
    with pytest.raises(DownloadError, match="http or https"):
        fetch_bytes(tmp_path.as_uri())
