"""Feeds `read` damaged files of every format under a cap on time and memory.

It is a program, since a crash or a hang in a library must not take the tests with it:
python damaging.py FOLDER ROUNDS SEED. It prints each case before it tries it.
"""

import gzip
import random
import resource
import signal
import sys
import warnings
from collections import Counter
from pathlib import Path

import edfio
import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import soundfile
from device_files import (
    CARTS,
    NAME,
    dicom,
    four_by_three,
    microvolts,
    schiller,
    twelve_leads,
    write_mat73,
    write_sensors,
    write_workbook,
)
from printouts import THREE_BY_FOUR, heart, pdf, resting, strip
from scipy.io import savemat, wavfile
from waveforms import FS, beats

from ecgzoo import EcgzooError, read

SECONDS_A_FILE, MORE_BYTES = 10, 2**30
SIGNAL, LEADS = beats(250), ("II", "V1")
EXTREMES = (
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\xff\xff\xff\x7f",
    b"999999999",
    b"-1",
    b"1e99",
    b'"',
)


def write_all(folder):
    """Returns the file to read for each file to damage."""
    for name, write in CARTS.items():
        (folder / name).write_bytes(write(SIGNAL, LEADS))
    columns = dicom(SIGNAL, LEADS, groups=four_by_three(twelve_leads(10 * FS)))
    (folder / "columns.dcm").write_bytes(columns)
    (folder / "bare.dcm").write_bytes(dicom(SIGNAL, LEADS)[132:])
    (folder / "listed.xml").write_bytes(schiller(SIGNAL, LEADS, root="exam"))
    write_sensors(folder / "sensors.h5", (FS, {"ECG": SIGNAL[0] * 5000 + 2**15}))
    write_mat73(folder / "structs.mat", s=[{"ecg": SIGNAL, "fs": FS, "leads": LEADS}] * 2)
    with h5py.File(folder / "a.nwb", "w") as file:
        file["ECG/data"] = microvolts(SIGNAL).T
        file["ECG/data"].attrs.update(conversion=1e-6, offset=0.0, unit="volts", _FillValue=-999)
    soundfile.write(folder / "law.wav", SIGNAL.T / 2, FS, "ULAW")
    for name, file, kind in (
        ("a.edf", edfio.Edf, edfio.EdfSignal),
        ("a.bdf", edfio.Bdf, edfio.BdfSignal),
    ):
        signals = [kind(SIGNAL[0], FS, label="II", physical_dimension="mV")]
        file(signals, data_record_duration=0.2, annotations=[]).write(folder / name)
        (folder / name).write_bytes((folder / name).read_bytes().replace(b"DF+C", b"DF+D"))
    variables = {"ecg": SIGNAL, "fs": FS, "leads": LEADS}
    np.save(folder / "a.npy", np.stack([SIGNAL, SIGNAL]))
    np.savez_compressed(folder / "a.npz", **variables)
    savemat(folder / "a.mat", variables)
    write_mat73(folder / "b.mat", **variables)
    with h5py.File(folder / "a.h5", "w") as file:
        file.create_dataset("ecg", data=np.stack([SIGNAL, SIGNAL]), compression="gzip")
        file.attrs["fs"] = FS
    pq.write_table(pa.table(dict(zip(LEADS, SIGNAL, strict=True))), folder / "a.parquet")
    pq.write_table(pa.table({"ecg": SIGNAL.tolist()}), folder / "rows.parquet")
    write_workbook(folder / "a.xlsx", [LEADS, *SIGNAL.T])
    wavfile.write(folder / "a.wav", FS, microvolts(SIGNAL).T)
    rows = "".join(f"{i / FS}\t{a}\t{b}\n" for i, (a, b) in enumerate(SIGNAL.T))
    header = "Interval=\t0.004 s\nChannelTitle=\tII\tV1\nRange=\t2 mV\t2 mV\n"
    (folder / "blocks.txt").write_text(2 * (header + rows))
    (folder / "json.txt").write_text('# {"fs": 250, "columns": ["t", "II", "V1"]}\n' + rows)
    (folder / "a.csv.gz").write_bytes(gzip.compress(rows.encode(), mtime=0))
    cell = ",".join(map(str, SIGNAL[0]))
    (folder / "rows.csv").write_text("date,frequency,signal\n" + f'today,250,"{cell}"\n' * 2)
    watch = strip(heart(3, 125)["I"], 2, fs=125, heading=NAME)
    (folder / "watch.pdf").write_bytes(pdf(watch, in_form=True))
    cart = resting([*THREE_BY_FOUR, ["II"]], heart(4, 100), fs=100, heading=NAME)
    (folder / "cart.pdf").write_bytes(pdf(cart, turn=90, packed=False))
    files = {path: path for path in sorted(folder.iterdir())}

    (folder / "all.hea").write_text("all/3 2 250 550\nf16 250\n~ 50\nf212 250\n")
    for form in (8, 16, 212, 310):
        lines = (f"f{form}.dat {form} 1000(0)/mV 16 0 0 7 0 {lead}\n" for lead in LEADS)
        header = folder / f"f{form}.hea"
        header.write_text(f"f{form} 2 250 250\n{''.join(lines)}")
        header.with_suffix(".dat").write_bytes(microvolts(SIGNAL).T.tobytes())
        files |= {header: header, header.with_suffix(".dat"): header}
    return files | {folder / "all.hea": folder / "all.hea"}


def damaged(content, chance):
    """Cut off, or altered in a few places, most often near an end, where the headers are."""
    if chance.random() < 0.25:
        return content[: chance.randrange(len(content))]
    content = bytearray(content)
    for _ in range(chance.choice((1, 1, 3, 10))):
        place = int(len(content) * chance.betavariate(0.4, 0.6)) % len(content)
        new = chance.choice((chance.randbytes(1), chance.choice(EXTREMES)))
        content[place : place + len(new) * (chance.random() < 0.9)] = new
    return bytes(content)


def outcome(path):
    signal.setitimer(signal.ITIMER_PROF, SECONDS_A_FILE)  # ends the process
    try:
        recording = read(path, fs=FS, index=0)
        assert recording.signal.shape[0] == len(recording.leads)
        assert np.isfinite(recording.signal).any()
        assert NAME not in str(recording.warnings)
    except EcgzooError as error:
        line = str(error)
        assert line.startswith(str(path)) and "\n" not in line and NAME not in line, line
        assert "free memory" not in line, line
        return "refused"
    return "read"


def main(folder, rounds, seed):
    files = write_all(folder)
    assert {outcome(path) for path in files.values()} == {"read"}
    if (pages := Path("/proc/self/statm")).exists():
        cap = int(pages.read_text().split()[0]) * resource.getpagesize() + MORE_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    warnings.simplefilter("error", RuntimeWarning)
    outcomes = Counter()
    for target, path in files.items():
        whole = target.read_bytes()
        for number in range(rounds):
            print(target.name, number, flush=True)
            target.write_bytes(damaged(whole, random.Random(f"{seed} {target.name} {number}")))
            outcomes[outcome(path)] += 1
        target.write_bytes(whole)
    print(outcomes["read"], outcomes["refused"])


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
