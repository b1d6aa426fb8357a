"""MAT files, and the `.info` file that PhysioBank ATM writes beside one."""

import re
from pathlib import Path

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.arrays import matlab_variables, open_variables
from ecgzoo.io.decoding import open_text
from ecgzoo.io.source import Channel, Samples, Source
from ecgzoo.io.wfdb.header import DEFAULT_GAIN, LONGEST_HEADER
from ecgzoo.io.wfdb.samples import MISSING

_NUMBER = r"-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_RATE = re.compile(rf"Sampling frequency: *({_NUMBER}) *Hz")
_SIGNAL = re.compile(rf"^\d+[ \t]+(.*?)[ \t]+({_NUMBER})[ \t]+({_NUMBER})[ \t]+(\S+) *$", re.M)


def open_matlab(path: Path, info: Path) -> Source:
    variables = matlab_variables(path)
    if "val" not in variables or not info.is_file():
        return open_variables(variables)
    with open_text(info) as file:
        text = file.read(LONGEST_HEADER)
    rate, signals = _RATE.search(text), _SIGNAL.findall(text)
    digital = np.atleast_2d(variables["val"])
    promised = re.search(r"and (\d+) columns", text)
    shape = (len(signals), int(promised[1]) if promised else digital.shape[1])
    if not rate or digital.shape != shape or digital.dtype.kind not in "iuf":
        raise EcgzooError(f"does not fit {info.name}; export both again")

    def load(rows: list[int]) -> Samples:
        signal = np.empty((len(rows), digital.shape[1]), dtype=np.float32)
        for lead, row in zip(signal, rows, strict=True):
            _, gain, baseline, _ = signals[row]
            lead[:] = (digital[row] - float(baseline)) / (float(gain) or DEFAULT_GAIN)
            lead[digital[row] == MISSING[16]] = np.nan
        return Samples(signal, float(rate[1]))

    return Source([Channel(name, unit) for name, _, _, unit in signals], load)
