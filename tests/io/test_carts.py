import base64
import gzip
import json
import logging
import sys

import numpy as np
import pytest
from device_files import BORN, CARTS, NAME, dicom, ishne, muse, philips, scp, twelve_leads
from waveforms import assert_holds

from ecgzoo import EcgzooError, read
from ecgzoo.io import limits
from ecgzoo.io.carts import strip
from ecgzoo.io.limb_leads import EIGHT_LEADS
from ecgzoo.leads import TWELVE_LEADS

SIGNAL = twelve_leads(500)


def test_shared_devices(shared):
    folder = shared("devices")
    for name, case in json.loads((folder / "expected.json").read_text()).items():
        options = {"fs": case["fs"]} if "needs" in case else {}
        if not case["samples"]:
            with pytest.raises(EcgzooError, match="separate beats"):
                read(folder / name, **options)
            continue
        if "--leads" in case.get("note", ""):
            with pytest.raises(EcgzooError, match=case["leads"][0]):
                read(folder / name)
            options["leads"] = case["leads"]
        if "225/mV" in case.get("unit", ""):
            options["units"] = "225/mV"
        recording = read(folder / name, index=0, **options)
        assert recording.fs == case["fs"], name
        assert list(recording.leads) == case.get("leads", list(recording.leads)), name
        cut = case["samples"] - recording.samples
        assert 0 < cut <= case["fs"] if "calibration" in case.get("note", "") else not cut, name
        first = case["first_mv"]
        for lead, values in (first if "leads" not in case else {case["leads"][0]: first}).items():
            error = recording.lead(lead)[:5] - values
            # Nothing in a file of bare counts tells where zero is.
            assert np.abs(error - error.mean() * ("units" in options)).max() < 0.005, name


@pytest.mark.parametrize("name", CARTS)
def test_the_rhythm_strip_is_read_and_nothing_personal_shows(read_bytes, name, caplog, recwarn):
    content = CARTS[name](SIGNAL, TWELVE_LEADS)
    caplog.set_level(logging.DEBUG)
    recording = read_bytes(content, "ecg.acq" if name.endswith("acq") else "no extension")
    assert_holds(recording, SIGNAL, TWELVE_LEADS)
    assert not recording.warnings
    said = caplog.text + str([str(warning.message) for warning in recwarn])
    assert NAME not in said and BORN[:4] not in said
    assert_holds(read_bytes(gzip.compress(content), f"{name}.gz", leads="V2"), SIGNAL[7], ("V2",))


@pytest.mark.parametrize("name", CARTS)
def test_the_limit_on_samples_holds(read_bytes, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_SAMPLES", SIGNAL.size - 1)
    with pytest.raises(EcgzooError, match="over the limit"):
        read_bytes(CARTS[name](SIGNAL, TWELVE_LEADS), name)


def test_the_limits_on_bytes_hold(read_bytes, monkeypatch):
    deflated = dicom(np.zeros((12, 20_000)), TWELVE_LEADS, syntax="1.2.840.10008.1.2.1.99")
    assert read_bytes(deflated).samples == 20_000
    monkeypatch.setattr(limits, "BYTES_ALWAYS_UNPACKED", 1000)
    with pytest.raises(EcgzooError, match="unpacks to over the limit"):
        read_bytes(deflated)
    monkeypatch.setattr(strip, "MAX_CART_BYTES", 1000)
    with pytest.raises(EcgzooError, match="over the size limit"):
        read_bytes(muse(SIGNAL, TWELVE_LEADS))


def test_philips_data_that_unpacks_to_too_much_is_not_unpacked(read_bytes):
    codes = [0, *range(256, 1023), *[1022] * 400_000]  # ever longer runs of zeros
    stream = np.packbits(np.array(codes)[:, None] >> np.arange(10)[::-1] & 1).tobytes()
    packed = base64.b64encode(len(stream).to_bytes(8, "little") + stream).decode()
    text = philips(SIGNAL[:1, :0], ["I"]).decode("utf-16")
    text = text.replace('resolution="1">', f'compression="XLI">{packed}')
    with pytest.raises(EcgzooError, match="unpacks to over the limit"):
        read_bytes(text.encode("utf-16"))


def test_eight_stored_leads_become_twelve(read_bytes):
    rows = [TWELVE_LEADS.index(name) for name in EIGHT_LEADS]
    assert_holds(read_bytes(muse(SIGNAL[rows], EIGHT_LEADS)), SIGNAL, TWELVE_LEADS)


def test_a_closing_calibration_pulse_is_dropped_and_a_flat_end_is_kept(read_bytes):
    pulse = np.tile(np.repeat([0.0, 1, 0], 50), (12, 1))
    recording = read_bytes(philips(np.hstack([SIGNAL, pulse]), TWELVE_LEADS), leads="II")
    assert_holds(recording, SIGNAL[1], ("II",))
    assert "calibration pulse" in recording.warnings[0]
    assert read_bytes(philips(np.hstack([SIGNAL, 0 * pulse]), TWELVE_LEADS)).samples == 650


@pytest.mark.parametrize(
    "irregular",
    [
        {"first_sample": 0},
        {"extra": {1: b"\0\xff\xff" + NAME.encode()}},
        {"extra": {5: b"\1", 7: b"\x09\x09", 8: b"\0", 10: b"\x0c\0\0\0"}},
    ],
    ids=["samples from 0", "patient", "medians, measurements and diagnosis"],
)
def test_flaws_beside_the_signal_of_an_scp_file_do_not_matter(read_bytes, irregular):
    recording = read_bytes(scp(SIGNAL, TWELVE_LEADS, **irregular))
    assert_holds(recording, SIGNAL, TWELVE_LEADS)
    assert not recording.warnings


def test_xml_in_an_east_asian_code_page(read_bytes):
    text = muse(SIGNAL, TWELVE_LEADS).decode().replace("ISO-8859-1", "GBK").replace(NAME, "某人")
    assert_holds(read_bytes(text.encode("gbk")), SIGNAL, TWELVE_LEADS)


def test_altered_samples_are_noticed(read_bytes):
    assert "checksum" in read_bytes(scp(SIGNAL, TWELVE_LEADS)[:-2] + b"ab").warnings[0]
    content = (
        muse(SIGNAL, TWELVE_LEADS)
        .replace(b"CRC32>", b"CRC32>1")
        .replace(b"/LeadDataCRC32>1", b"/LeadDataCRC32>")
    )
    assert "checksum" in read_bytes(content).warnings[0]


def test_ishne_with_unknown_leads_a_lead_fault_and_an_early_end(read_bytes):
    signal = SIGNAL[:2].copy()
    signal[0, 7] = -32.768
    recording = read_bytes(ishne(signal, ["?", "?"])[:-401])
    signal[0, 7] = np.nan
    assert_holds(recording, signal[:, :399], ("ECG1", "ECG2"))
    assert "399 of the 500 samples" in recording.warnings[0]


@pytest.mark.parametrize("name", [name for name in CARTS if name.endswith("xml")])
@pytest.mark.parametrize("padding", [0, 100_000])
def test_xml_entities_are_not_expanded(read_bytes, name, padding):
    content = CARTS[name](SIGNAL, TWELVE_LEADS).decode("utf-16" if "philips" in name else "utf-8")
    body = content.rpartition('.dtd">')[2].rpartition("?>")[2].replace(NAME, "&name;")
    with pytest.raises(EcgzooError, match="XML"):
        read_bytes(f'<!DOCTYPE a [{" " * padding}<!ENTITY name "x">]>{body}'.encode())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: muse(SIGNAL, TWELVE_LEADS, kinds=["Median"]), "no rhythm strip"),
        (lambda: dicom(SIGNAL, TWELVE_LEADS, "1.2.840.10008.5.1.4.1.1.104.1"), "picture or report"),
        (lambda: b"<CardiologyXML><StripData><Strip/></StripData></CardiologyXML>", "exercise"),
        (lambda: b'{"recordedAt": 1, "data": {}}', "Kardia"),
        (lambda: b"ALIVE\0\0\0" + bytes(100), "Kardia"),
        (lambda: b"@ MFR Standard 12 leads ECG" + bytes(100), "MFER"),
        (lambda: b"<sapphire/>", "Sapphire"),
    ],
    ids=range(7),
)
def test_what_is_not_read_is_named(read_bytes, content, cause):
    with pytest.raises(EcgzooError, match=cause):
        read_bytes(content())


@pytest.mark.parametrize("name", [name for name in CARTS if name != "holter.ecg"])
def test_without_the_extra_the_message_gives_the_command(read_bytes, monkeypatch, name):
    content = CARTS[name](SIGNAL, TWELVE_LEADS)
    libraries = ("ecgdatakit", "defusedxml", "bioread", "pydicom")
    for module in (*libraries, *(m for m in list(sys.modules) if m.startswith(libraries))):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(EcgzooError, match=r"pip install 'ecgzoo\[formats\]'"):
        read_bytes(content, name)
