import pytest
from in_process import ecgzoo_command
from tiny_databases import write_record

from ecgzoo.signal import simulate


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_name_that_the_console_cannot_show_stops_nothing(encoding, tmp_path):
    for folder in ("Иван", "z"):
        (tmp_path / folder).mkdir()
        write_record(tmp_path / folder / "ecg", ("II",), 360, simulate(5).recording.signal)
    files = (tmp_path / "Иван/ecg.hea", tmp_path / "z/ecg.hea")
    status, output, _ = ecgzoo_command("predict", *files, "--model", "qrs_unet", encoding=encoding)
    assert status == 0
    assert r"\u0418\u0432\u0430\u043d" in output and str(files[1]) in output
