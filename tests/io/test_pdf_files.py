"""A PDF as a file: limits, damage, privacy, folders and `ecgzoo info`."""

import base64
import gzip
import logging
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pypdf
import pytest
from printouts import NAME, heart, line, pdf, stream, strip, text

from ecgzoo import EcgzooError, read
from ecgzoo.io.files import may_hold_many
from ecgzoo.io.folder_walk import FolderWalk
from ecgzoo.io.inspection import inspect_file
from ecgzoo.io.options import Options

LEAD = heart(4)["I"]
PAGE = strip(LEAD, footer="Lead I")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a.pdf").write_bytes(pdf(PAGE))
    return tmp_path / "a.pdf"


def assert_is_lead(recording):
    np.testing.assert_allclose(recording.signal[0], LEAD, atol=1e-3)


def with_form(form, commands="/X Do"):
    return pdf(commands, resources="/XObject << /X 4 0 R >>", objects=[form])


def test_a_folder_gives_its_ecgs_and_passes_over_letters_and_charts(path):
    chart = line(np.column_stack([np.arange(200), 100 + 10 * np.sin(np.arange(200))]))
    (path.parent / "letter.pdf").write_bytes(pdf(text("An ECG at 25 mm/s was normal.", 10, 100)))
    (path.parent / "chart.pdf").write_bytes(pdf(chart + text("Weight", 10, 150)))
    (path.parent / "unclear.pdf").write_bytes(pdf(strip(LEAD, pulse_mv=2)))
    walk = FolderWalk(path.parent)
    assert [file.name for file in walk] == ["a.pdf", "unclear.pdf"]
    assert walk.passed_over == 2
    assert may_hold_many(path)


def test_info_tells_nothing_of_the_patient(path):
    facts = inspect_file(path, Options())
    assert (facts["format"], facts["fs"], facts["leads"]) == ("PDF", 250, ["I"])
    assert NAME.split()[0] not in str(facts) and "1961" not in str(facts)


def test_the_librarys_logs_are_not_passed_on(path, caplog):
    twice = b"/Type /Catalog /Zebulon 1 /Zebulon 2"
    path.write_bytes(path.read_bytes().replace(b"/Type /Catalog", twice))
    with caplog.at_level(logging.DEBUG):
        assert_is_lead(read(path))
        assert not caplog.text
        assert len(pypdf.PdfReader(path).pages) == 1
        assert "Zebulon" in caplog.text


def test_it_may_be_gzipped_renamed_or_follow_other_bytes(path):
    path.with_name("a.pdf.gz").write_bytes(gzip.compress(path.read_bytes()))
    path.with_name("download").write_bytes(b"\r\n" + path.read_bytes())
    with ThreadPoolExecutor(2) as pool:
        for recording in pool.map(read, map(path.with_name, ("a.pdf.gz", "download"))):
            assert_is_lead(recording)


def test_streams_may_be_written_as_text(path):
    data = base64.a85encode(zlib.compress(PAGE.encode())) + b"~>"
    form = stream(data, False, "/Subtype /Form /Filter [/ASCII85Decode /FlateDecode]")
    path.write_bytes(with_form(form))
    assert_is_lead(read(path))


def test_only_a_password_to_open_it_stops_reading(path):
    for name, password in (("open.pdf", ""), ("locked.pdf", "1961")):
        writer = pypdf.PdfWriter(clone_from=path)
        writer.encrypt(password, "owner", algorithm="RC4-128")
        writer.write(path.with_name(name))
    assert_is_lead(read(path.with_name("open.pdf")))
    with pytest.raises(EcgzooError, match="password"):
        read(path.with_name("locked.pdf"))


def test_a_stream_that_fails_its_checksum_is_refused(path):
    packed = zlib.compress(PAGE.encode(), 0).replace(
        b"25 mm/s".hex().encode(), b"50 mm/s".hex().encode()
    )
    path.write_bytes(with_form(stream(packed, False, "/Subtype /Form /Filter /FlateDecode")))
    with pytest.raises(EcgzooError, match="damaged"):
        read(path)


def nested_forms():
    """Eight forms, each of which draws the next one a hundred times."""
    entries = "/Subtype /Form /Resources << /XObject << /X {} 0 R >> >>"
    forms = [stream("/X Do " * 100, entries=entries.format(number)) for number in range(5, 13)]
    forms.append(stream("", entries="/Subtype /Form"))
    return pdf("/X Do", resources="/XObject << /X 4 0 R >>", objects=forms)


@pytest.mark.parametrize(
    "write",
    [
        lambda: pdf(" " * 2**25),
        lambda: pdf(*[""] * 501),
        lambda: pdf(text("a" * 300_000, 0, 0)),
        lambda: with_form(stream("/X Do", entries="/Subtype /Form")),
        nested_forms,
    ],
    ids=["expansion", "pages", "letters", "a form in itself", "forms in forms"],
)
def test_work_is_limited(path, write):
    path.write_bytes(write())
    with pytest.raises(EcgzooError, match="over the limit"):
        read(path)


def test_size_is_limited(path):
    with path.open("ab") as file:
        file.truncate(2**28 + 1)
    with pytest.raises(EcgzooError, match="256 MiB"):
        read(path)


def test_without_the_library_the_extra_is_named(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypdf", None)
    with pytest.raises(EcgzooError, match=r"ecgzoo\[formats\]"):
        read(path)


@pytest.mark.parametrize(
    ("name", "fs", "leads", "seconds"),
    [
        ("apple_watch", 512, 1, 29.64),
        ("kardia", 300, 1, 30),
        ("ge_muse", 500, 12, 10),
        ("ge_cardiosoft", 500, 12, 10),
        ("drawn_3x4", 500, 12, 10),
    ],
)
def test_real_exports_are_read_whole(shared, name, fs, leads, seconds):
    recording = read(shared("exports") / f"{name}.pdf")
    assert (recording.fs, len(recording.leads)) == (fs, leads)
    assert recording.duration == pytest.approx(seconds, abs=0.01)


def test_a_real_printout_equals_the_export_of_its_samples(shared):
    printed, exported = (read(shared("exports") / n) for n in ("ge_cardiosoft.pdf", "schiller.xml"))
    assert printed.leads == exported.leads
    assert np.std(printed.signal - exported.signal, axis=1).max() < 0.004
