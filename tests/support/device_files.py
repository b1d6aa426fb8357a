"""Writes leads x samples in millivolts in the formats of carts, Holters and lab programs.

Each file carries a made-up name and birth date, which no output may repeat.
"""

import base64
import binascii
import struct
import zlib
from itertools import count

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


def schiller(signal, leads, root="com.xiriuz.sema.xml.schillerEDI.SchillerEDI"):
    def waves(kind, held, step):
        channels = "".join(
            f"<channel><name>{name.upper()}</name><data>{_listed(lead / step, ',')},</data>"
            "<measurement><name>Q_AMPL</name><value>-40</value></measurement></channel>"
            for name, lead in zip(leads, held, strict=True)
        )
        return (
            f"<wavedata><type>{kind}</type><resolution><samplerate><exponent>1</exponent>"
            f"<value>{FS}</value></samplerate><yres><unitperbit>{step}</unitperbit>"
            f"<units>UV</units></yres></resolution>{channels}</wavedata>"
        )

    both = waves("ECG_AVERAGES", signal[:, :100], 5) + waves("ECG_RHYTHMS", signal, 0.5)
    patient = f"<patdata><lastname>{NAME}</lastname><birthdate>{BORN}</birthdate></patdata>"
    return f"<{root}>{patient}<eventdata><event>{both}</event></eventdata></{root}>".encode()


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


def dicom(
    signal,
    leads,
    sop_class="1.2.840.10008.5.1.4.1.1.9.1.1",
    syntax="1.2.840.10008.1.2.1",
    groups=None,
):
    """`groups` replaces the usual two. Each is a label, samples, leads and further elements."""
    import io

    import pydicom

    def item(**elements):
        dataset = pydicom.Dataset()
        dataset.update(elements)
        return dataset

    def group(label, held, names=leads, elements=None):
        channels = [
            item(
                ChannelSourceSequence=[
                    item(CodeValue=f"5.6.3-9-{SCP_CODES[name]}", CodingSchemeDesignator="SCPECG")
                ],
                ChannelSensitivity=1,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in names
        ]
        made = item(
            MultiplexGroupLabel=label,
            NumberOfWaveformChannels=len(held),
            NumberOfWaveformSamples=held.shape[1],
            SamplingFrequency=FS,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=microvolts(held).T.tobytes(),
        )
        made.update(elements or {})
        return made

    dataset = item(SOPClassUID=sop_class, SOPInstanceUID="1.2", PatientName=NAME)
    dataset.PatientBirthDate = BORN
    groups = groups or [("MEDIAN BEAT", signal[:, :100]), ("RHYTHM", signal)]
    dataset.WaveformSequence = [group(*described) for described in groups]
    dataset.file_meta = pydicom.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(file := io.BytesIO(), enforce_file_format=True)
    # An impossible date is what pydicom warns of and logs.
    return file.getvalue().replace(BORN.encode(), BORN[:-1].encode() + b"?")


def four_by_three(signal, timed=True):
    """The groups of DICOM's example: four columns of three leads, and lead II throughout."""
    width = signal.shape[1] // 4
    groups = []
    for column in range(4):
        rows = slice(3 * column, 3 * column + 3)
        start = {"MultiplexGroupTimeOffset": column * width * 1000 / FS} if timed else {}
        groups.append(("", signal[rows, column * width :][:, :width], TWELVE_LEADS[rows], start))
    return [*groups, ("", signal[1:2], ["II"], {"MultiplexGroupTimeOffset": 0} if timed else {})]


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
    "schiller.xml": schiller,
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

    names = map(str, count())

    def put(group, name, value):
        if isinstance(value, str):
            dataset = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2"))
            dataset.attrs["MATLAB_class"] = np.bytes_("char")
        elif isinstance(value, tuple):
            referred = group.require_group("/#refs#")
            items = [put(referred, next(names), item) for item in value]
            dataset = group.create_dataset(
                name, data=[[i.ref] for i in items], dtype=h5py.ref_dtype
            )
            dataset.attrs["MATLAB_class"] = np.bytes_("cell")
        elif isinstance(value, list):  # an array of structs
            dataset = group.create_group(name)
            dataset.attrs["MATLAB_class"] = np.bytes_("struct")
            for field in value[0]:
                put(dataset, field, tuple(element[field] for element in value))
                del dataset[field].attrs["MATLAB_class"]
        elif isinstance(value, dict):
            dataset = group.create_group(name)
            dataset.attrs["MATLAB_class"] = np.bytes_("struct")
            for field, inner in value.items():
                put(dataset, field, inner)
        else:
            dataset = group.create_dataset(name, data=np.atleast_2d(value).T)
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_sensors(path, *devices):
    """As OpenSignals writes HDF5. A device is a rate, and a sensor and counts for each input."""
    import h5py

    with h5py.File(path, "w") as file:
        for number, (fs, sensors) in enumerate(devices):
            device = file.create_group(f"00:07:80:00:00:0{number}")
            device.attrs.update({"sampling rate": fs, "resolution": [16] * len(sensors)})
            for place, (sensor, counts) in enumerate(sensors.items(), 1):
                device[f"raw/channel_{place}"] = counts.astype("u2")[:, None]
                device[f"raw/channel_{place}"].attrs.update(sensor=sensor, label=f"CH{place}")
                device[f"support/level_2/channel_{place}/mean"] = counts[::2, None]
            device["raw/nSeq"] = np.arange(len(counts), dtype="u2")[:, None]
            device["digital/digital_1"] = np.zeros((len(counts), 1), "u2")


def write_workbook(path, *sheets):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(list(row))
    book.save(path)
