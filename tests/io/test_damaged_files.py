import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = Path(__file__).parents[1] / "support" / "damaging.py"


@pytest.mark.skipif(sys.platform == "win32", reason="the caps need POSIX")
def test_a_damaged_file_gives_a_recording_or_one_line(tmp_path):
    command = [sys.executable, PROGRAM, tmp_path, "20", "0"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=600)
    last = result.stdout.splitlines()[-1:]
    assert (result.returncode, result.stderr) == (0, ""), last
    read, refused = map(int, last[0].split())
    assert min(read, refused) > 100
