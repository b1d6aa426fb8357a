"""WFDB records."""

from pathlib import Path

from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording


def read_wfdb(path: Path, start: int = 0, stop: int | None = None) -> Recording:
    """Samples `start` to `stop` of the record at `path`, which has no extension."""
    import wfdb

    name = str(path.absolute())
    try:
        header = wfdb.rdheader(name)
        channels = [i for i, file in enumerate(header.file_name) if not file.endswith(".xyz")]
        record = wfdb.rdrecord(name, start, stop, channels, return_res=32)
    except Exception as error:
        raise EcgzooError(f"{path}: damaged WFDB record ({error}); fetch it again") from error
    return Recording(record.p_signal.T.copy(), record.fs, tuple(record.sig_name))
