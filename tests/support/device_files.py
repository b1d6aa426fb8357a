"""Writes leads x samples in millivolts in the formats of carts, Holters and lab programs.

Each file carries a made-up name and birth date, which no output may repeat.
"""

import base64
import binascii
import struct
import zlib

import numpy as np
from waveforms import FS, beats

from ecgzoo.leads import TWELVE_LEADS

NAME, BORN = "Secret", "19310417"
SCP_CODES = dict(zip(TWELVE_LEADS, (1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8), strict=True))


def twelve_leads(samples=1000, seed=0):
    """In whole microvolts, from three limb electrodes with waves of their own, and six others."""
    waves = beats(samples, leads=9, seed=seed)
    right, left, foot = (
        2 * (weight * np.roll(wave, delay) / 2).round(3)
        for wave, weight, delay in zip(waves, (-0.3, 0.3, 0.7), (0, 4, -3), strict=False)
    )
    limbs = [left - right, foot - right, foot - left]
    augmented = [right - (left + foot) / 2, left - (right + foot) / 2, foot - (right + left) / 2]
    return np.array([*limbs, *augmented, *waves[3:]])


def microvolts(signal):
    return (np.asarray(signal) * 1000).round().astype("<i2")


def _base64(signal):
    return base64.b64encode(microvolts(signal).tobytes()).decode()


def _listed(lead, separator):
    return separator.join(map(str, microvolts(lead)))


def muse(signal, leads, kinds=("Median", "Rhythm")):
    def waveform(kind):
        held = signal[:, :100] if kind == "Median" else signal
        data = "".join(
            f"<LeadData><LeadAmplitudeUnitsPerBit>1</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{name}</LeadID>"
            f"<LeadDataCRC32>{zlib.crc32(microvolts(lead).tobytes())}</LeadDataCRC32>"
            f"<WaveFormData>{_base64(lead)}</WaveFormData></LeadData>"
            for name, lead in zip(leads, held, strict=True)
        )
        return (
            f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>{FS}</SampleBase>"
            f"{data}</Waveform>"
        )

    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE RestingECG SYSTEM "restecg.dtd">'
        f"<RestingECG><PatientDemographics><PatientLastName>{NAME}</PatientLastName>"
        f"<DateofBirth>{BORN}?</DateofBirth></PatientDemographics>"
        f"{''.join(map(waveform, kinds))}</RestingECG>"
    ).encode()


def cardiosoft(signal, leads):
    data = "".join(
        f'<WaveformData lead="{name}">\n\t{_listed(lead, ",")}</WaveformData>'
        for name, lead in zip(leads, signal, strict=True)
    )
    return (
        f"<CardiologyXML><PatientInfo><Name>{NAME}</Name></PatientInfo>"
        '<MedianSamples><WaveformData lead="I">1,2,3</WaveformData></MedianSamples>'
        f'<StripData><SampleRate units="Hz">{FS}</SampleRate>'
        f"<ChannelSampleCountTotal>{signal.shape[1]}</ChannelSampleCountTotal>"
        f'<Resolution units="uVperLsb">1</Resolution>{data}</StripData></CardiologyXML>'
    ).encode()


def philips(signal, leads):
    return (
        '<?xml version="1.0" encoding="UTF-16"?><restingecgdata><documentinfo>'
        "<documenttype>PhilipsECG</documenttype><documentversion>1.04</documentversion>"
        f"</documentinfo><patient><generalpatientdata><name><lastname>{NAME}</lastname></name>"
        f"<age><dateofbirth>{BORN}?</dateofbirth></age></generalpatientdata></patient>"
        f'<waveforms><parsedwaveforms dataencoding="Base64" leadlabels="{" ".join(leads)}" '
        f'durationperchannel="{signal.shape[1] * 1000 // FS}" samplespersecond="{FS}" '
        f'resolution="1">{_base64(signal)}</parsedwaveforms></waveforms></restingecgdata>'
    ).encode("utf-16")


def mortara(signal, leads):
    data = "".join(
        f'<CHANNEL NAME="{name}" BITS="16" FORMAT="SIGNED" UNITS_PER_MV="1000" '
        f'SAMPLE_FREQ="{FS}" ENCODING="BASE64" DATA="{_base64(lead)}"/>'
        for name, lead in zip(leads, signal, strict=True)
    )
    subject = f'<SUBJECT LAST_NAME="{NAME}" DOB="{BORN}?"/>'
    return f'<ECG ACQUISITION_TIME="20200102090000">{subject}{data}</ECG>'.encode()


def aecg(signal, leads):
    data = "".join(
        f'<component><sequence><code code="MDC_ECG_LEAD_{name.upper()}"/><value>'
        f'<origin value="0" unit="uV"/><scale value="1" unit="uV"/>'
        f"<digits>{_listed(lead, ' ')}</digits></value></sequence></component>"
        for name, lead in zip(leads, signal, strict=True)
    )
    return (
        f'<!-- <ECG> of {NAME} --><AnnotatedECG xmlns="urn:hl7-org:v3"><name>{NAME}</name>'
        '<component><series><code code="RHYTHM"/><component><sequenceSet><component><sequence>'
        f'<code code="TIME_RELATIVE"/><value><head value="0" unit="s"/>'
        f'<increment value="{1 / FS}" unit="s"/></value></sequence></component>'
        f"{data}</sequenceSet></component></series></component></AnnotatedECG>"
    ).encode()


def dicom(signal, leads, sop_class="1.2.840.10008.5.1.4.1.1.9.1.1", syntax="1.2.840.10008.1.2.1"):
    import io

    import pydicom

    def item(**elements):
        dataset = pydicom.Dataset()
        dataset.update(elements)
        return dataset

    def group(label, held):
        channels = [
            item(
                ChannelSourceSequence=[
                    item(CodeValue=f"5.6.3-9-{SCP_CODES[name]}", CodingSchemeDesignator="SCPECG")
                ],
                ChannelSensitivity=1,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in leads
        ]
        return item(
            MultiplexGroupLabel=label,
            NumberOfWaveformChannels=len(held),
            NumberOfWaveformSamples=held.shape[1],
            SamplingFrequency=FS,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=microvolts(held).T.tobytes(),
        )

    dataset = item(SOPClassUID=sop_class, SOPInstanceUID="1.2", PatientName=NAME)
    dataset.PatientBirthDate = BORN
    dataset.WaveformSequence = [group("MEDIAN BEAT", signal[:, :100]), group("RHYTHM", signal)]
    dataset.file_meta = pydicom.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(file := io.BytesIO(), enforce_file_format=True)
    # An impossible date is what pydicom warns of and logs.
    return file.getvalue().replace(BORN.encode(), BORN[:-1].encode() + b"?")


def scp(signal, leads, first_sample=1, extra=None):
    """`extra` has further sections' contents by number."""

    def checked(content):
        return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content

    def section(number, body, reserved=bytes(6)):
        body += bytes(len(body) % 2)
        return checked(struct.pack("<HIBB", number, 16 + len(body), 20, 20) + reserved + body)

    count, length = signal.shape
    ranges = (struct.pack("<IIB", first_sample, length, SCP_CODES[name]) for name in leads)
    rhythm = struct.pack(f"<HHBB{count}H", 1000, 10**6 // FS, 0, 0, *[2 * length] * count)
    bodies = {
        1: struct.pack("<BH", 0, len(NAME) + 1) + NAME.encode() + b"\0\xff\0\0",
        3: bytes([count, 4]) + b"".join(ranges),
        6: rhythm + microvolts(signal).tobytes(),
    } | (extra or {})
    sections = {number: section(number, body) for number, body in bodies.items()}
    place = 7 + 16 + 10 * 12
    pointers = struct.pack("<HII", 0, place - 7, 7)
    for number in range(1, 12):
        size = len(sections.get(number, b""))
        pointers += struct.pack("<HII", number, size, place if size else 0)
        place += size
    content = section(0, pointers, b"SCPECG") + b"".join(map(sections.get, sorted(sections)))
    return checked(struct.pack("<I", len(content) + 6) + content)


def ishne(signal, leads):
    header, comment = bytearray(b"ISHNE1.0".ljust(522, b"\0")), NAME.encode()
    struct.pack_into("<4i", header, 10, len(comment), signal.shape[1], 522, 522 + len(comment))
    codes = [5 + TWELVE_LEADS.index(name) if name in TWELVE_LEADS else 0 for name in leads]
    absent = [-9] * (12 - len(leads))
    struct.pack_into("<13h", header, 156, len(leads), *codes, *absent)
    struct.pack_into("<12h", header, 206, *[1000] * len(leads), *absent)
    struct.pack_into("<h", header, 272, FS)
    return bytes(header) + comment + microvolts(signal).T.tobytes()


def biopac(signal, leads):
    """As AcqKnowledge 3.7 writes it."""
    graph = bytearray(2976)
    struct.pack_into("<hiih4xd", graph, 0, 0, 38, len(graph), len(leads), 1000 / FS)
    channels = b""
    for number, name in enumerate(leads):
        channel = bytearray(256)
        struct.pack_into("<ih40s", channel, 0, len(channel), number, name.encode())
        struct.pack_into("<20siddh", channel, 68, b"mV", signal.shape[1], 0.001, 0, number)
        struct.pack_into("<h", channel, 250, 1)
        channels += channel
    kinds = struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(leads)
    return bytes(graph) + channels + kinds + microvolts(signal).T.tobytes() + bytes(8)


CARTS = {
    "muse.xml": muse,
    "cardiosoft.xml": cardiosoft,
    "philips.xml": philips,
    "mortara.xml": mortara,
    "aecg.xml": aecg,
    "cart.dcm": dicom,
    "cart.scp": scp,
    "holter.ecg": ishne,
    "lab.acq": biopac,
}


def write_mat73(path, **variables):
    """MATLAB writes axes in reverse, texts as 16-bit codes, and cells as references."""
    import h5py

    def put(group, name, value):
        if isinstance(value, str):
            dataset = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2"))
            dataset.attrs["MATLAB_class"] = np.bytes_("char")
        elif isinstance(value, tuple):
            items = [
                put(group.require_group("/#refs#"), f"{name}{n}", v) for n, v in enumerate(value)
            ]
            dataset = group.create_dataset(
                name, data=[[i.ref] for i in items], dtype=h5py.ref_dtype
            )
        else:
            dataset = group.create_dataset(name, data=np.atleast_2d(value).T)
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_workbook(path, *sheets):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(list(row))
    book.save(path)
