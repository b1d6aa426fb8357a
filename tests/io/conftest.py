import pytest

from ecgzoo import read


@pytest.fixture
def read_bytes(tmp_path):
    def run(content, name="ecg", **options):
        (tmp_path / name).write_bytes(content)
        return read(tmp_path / name, **options)

    return run
