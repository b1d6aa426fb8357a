import json
import subprocess
import sys

import numpy as np
import pytest
from device_files import NAME, muse, twelve_leads
from waveforms import beats

from ecgzoo.cli import main
from ecgzoo.leads import TWELVE_LEADS


def info(capsys, *arguments):
    with pytest.raises(SystemExit) as ending:
        main(["info", *map(str, arguments)])
    return ending.value.code, *capsys.readouterr()


def test_a_cart_file_is_shown_without_its_patient_and_without_torch(tmp_path):
    (tmp_path / "a.xml").write_bytes(muse(twelve_leads(), TWELVE_LEADS))
    (tmp_path / "a.pdf").write_bytes(b"%PDF")
    code = (
        "import atexit, sys; from ecgzoo.cli import main; "
        "atexit.register(lambda: print('torch' in sys.modules)); main()"
    )
    command = [sys.executable, "-c", code, "info", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    for fact in ("GE MUSE XML", "250 Hz", "4 s (1,000 samples)", "lead aVF", "assumed  nothing"):
        assert fact in result.stdout
    assert result.stdout.endswith("False\n") and NAME not in result.stdout
    assert "1 file was passed over" in result.stderr


def test_the_channels_of_a_refused_file_are_listed(tmp_path, capsys):
    np.savetxt(tmp_path / "a.csv", beats(leads=3).T, header="left right HR", comments="")
    status, out, error = info(capsys, tmp_path / "a.csv", tmp_path / "absent.csv")
    assert status == 1 and "right" in out and "not an ECG" in out and "1,000 samples" in out
    assert "pass --leads with left" in error and "absent.csv: no such file" in error
    assert "ecgzoo info" not in error
    status, out, _ = info(capsys, tmp_path / "a.csv", "--leads", "right", "--fs", "250")
    assert status == 0 and "taken as mV" in out


def test_json_about_one_recording_of_a_stack(tmp_path, capsys):
    np.savez(tmp_path / "a.npz", x=np.stack([beats()] * 3), fs=[100, 200, 300])
    _, out, _ = info(capsys, tmp_path / "a.npz", tmp_path / "a.npz[2]", "--json")
    found = [(f["recordings"], f["index"], f["fs"]) for f in map(json.loads, out.splitlines())]
    assert found == [(3, 0, 100), (3, 2, 300)]
