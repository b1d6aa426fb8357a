"""Read a recording of any format."""

import gzip
import operator
import os
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

from ecgzoo.errors import EcgzooError
from ecgzoo.io.age import stated_age
from ecgzoo.io.arrays.hdf5 import open_hdf5
from ecgzoo.io.arrays.matlab import open_matlab
from ecgzoo.io.arrays.numpy_files import open_npy, open_npz
from ecgzoo.io.arrays.parquet import open_parquet
from ecgzoo.io.assembly import assemble
from ecgzoo.io.biopac import open_biopac
from ecgzoo.io.calibration_pulse import without_closing_pulse
from ecgzoo.io.carts.adapter import PARSERS, open_cart
from ecgzoo.io.carts.dicom import open_dicom
from ecgzoo.io.carts.listed_xml import open_listed_xml
from ecgzoo.io.carts.scp import open_scp
from ecgzoo.io.description import describe_by_sidecars
from ecgzoo.io.edf import open_edf
from ecgzoo.io.failures import naming, parsing
from ecgzoo.io.files import beside, main_file, recording_name, sidecars, split_name, without_gz
from ecgzoo.io.formats import Format, detect_format
from ecgzoo.io.ishne import open_ishne
from ecgzoo.io.limits import check_bytes
from ecgzoo.io.on_disk import assemble_if_short
from ecgzoo.io.options import Options
from ecgzoo.io.pdf.reader import open_pdf
from ecgzoo.io.source import Source, Stack
from ecgzoo.io.text.delimited import open_delimited
from ecgzoo.io.text.rows import open_rows
from ecgzoo.io.text.workbook import open_workbook
from ecgzoo.io.wav import open_wav
from ecgzoo.io.wfdb.record import open_wfdb
from ecgzoo.recording import Recording, RecordingLike

# These are read in pieces, so their samples are limited and not their bytes.
_IN_PIECES = ("edf", "ishne")
_BLOCK_BYTES = 2**22  # unpacked at a time; our choice, to keep memory flat


def read(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | str | None = None,
    index: int | None = None,
) -> Recording:
    """Read the ECG in a file of any format that docs/formats.md lists, gzipped or not.

    Args:
        path: The file. For WFDB, the header, the signal file or the record's bare name.
        fs: The rate in hertz. It replaces the file's.
        units: `V`, `mV`, `uV`, or a gain such as `200/mV`. It replaces the file's.
        leads: A list, or `"I,II"`. Selects channels by name, or names them if the file does not.
        index: Which recording, counted from 0, of a file that holds several.

    Returns:
        Leads x samples in millivolts. What had to be assumed is in its `warnings`.

    Raises:
        EcgzooError: If the file is damaged, or leaves out what cannot be assumed.

    Example:
        >>> import ecgzoo, numpy
        >>> numpy.save("ecg.npy", ecgzoo.signal.simulate(10, fs=250, leads=["II"]).recording.signal)
        >>> ecgzoo.read("ecg.npy", fs=250, units="mV", leads="II").duration
        10.0
    """
    file, index = split_name(Path(path)) if index is None else (Path(path), index)
    return read_with(file, Options.parse(fs, units, leads), index)


def read_with(path: Path, options: Options, index: int | None = None) -> Recording:
    """Like `read`, with options that were checked before.

    Args:
        path: The file.
        options: The rate, units and leads, from `Options.parse`.
        index: Which recording, counted from 0, of a file that holds several.
    """
    with RecordingFile(path) as file:
        return file.read(options, index)


def open_recording(
    path: str | os.PathLike[str], options: Options | None = None, index: int | None = None
) -> RecordingLike:
    """Like `read`, but a long WFDB, EDF or ISHNE file stays on disk.

    Args:
        path: The file.
        options: The rate, units and leads, from `Options.parse`.
        index: Which recording, counted from 0, of a file that holds several.

    Returns:
        A `Recording`, or one on disk whose `piece(start, stop)` reads a stretch of samples.
    """
    with RecordingFile(path) as file:
        return file.open(options, index)


class RecordingFile:
    """An open file, whose length is the number of its recordings. Use it in a `with` statement.

    A file of many is unpacked or scanned only once for all that are read while it is open.

    Args:
        path: The file. For WFDB, the header, the signal file or the record's bare name.

    Attributes:
        format: A short name of the file's format, such as `edf`.
    """

    format: Format

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._unpacked = False
        with naming(self.path), ExitStack() as cleanup:
            self._content = self._open(main_file(self.path), cleanup)
            self._cleanup = cleanup.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._content.count if isinstance(self._content, Stack) else 1

    def close(self) -> None:
        """Let go of the file, and delete what was unpacked from it."""
        self._cleanup.close()

    @property
    def indices(self) -> Sequence[int | None]:
        """The index of each recording, which is None for the only one."""
        return range(len(self)) if len(self) > 1 else [None]

    def read(self, options: Options | None = None, index: int | None = None) -> Recording:
        """Read one recording whole.

        Args:
            options: The rate, units and leads, from `Options.parse`.
            index: One of `indices`.

        Returns:
            Leads x samples in millivolts.
        """
        source = self.source(index)
        with naming(recording_name(self.path, index)):
            return without_closing_pulse(assemble(source, options or Options()))

    def open(self, options: Options | None = None, index: int | None = None) -> RecordingLike:
        """Like `read`, but leave a long WFDB, EDF or ISHNE recording on disk.

        Args:
            options: The rate, units and leads, from `Options.parse`.
            index: One of `indices`.

        Returns:
            A `Recording`, or one on disk that is read by `piece`. It outlasts `close`.
        """
        if self._unpacked:
            return self.read(options, index)
        source, name = self.source(index), recording_name(self.path, index)
        with naming(name):
            opened = assemble_if_short(source, options or Options(), name)
        return without_closing_pulse(opened) if isinstance(opened, Recording) else opened

    def source(self, index: int | None = None) -> Source:
        """Describe a recording without reading its samples.

        Args:
            index: One of `indices`.

        Returns:
            Its channels, with their names and units as the file has them.
        """
        with naming(self.path):
            place = self._place(index)
        with naming(recording_name(self.path, index)):
            return (
                self._content.source(place) if isinstance(self._content, Stack) else self._content
            )

    def _place(self, index: int | None) -> int:
        count = len(self)
        if index is None and count == 1:
            return 0
        if index is not None and hasattr(index, "__index__") and -count <= index < count:
            return operator.index(index) % count
        held = f"{count:,} recordings; pass an index from 0 to {count - 1}"
        raise EcgzooError(f"holds {held if count > 1 else 'one recording; pass no index'}")

    def _open(self, path: Path, cleanup: ExitStack) -> Source | Stack:
        if not path.is_file():
            if path.is_dir():
                raise EcgzooError("is a folder; pass a file in it")
            raise EcgzooError(
                "is not a regular file" if path.exists() else "no such file; check the path"
            )
        if path.suffix.lower() == ".hea":
            self.format = "wfdb"
            return _with_age(open_wfdb(path), self.format, path)
        file, suffix = path, without_gz(path).suffix.lower()
        self.format = detect_format(file, suffix)
        if self.format not in _IN_PIECES:
            check_bytes(path.stat().st_size)
        if self.format == "gzip":
            file, self._unpacked = _scratch(cleanup) / "unpacked", True
            _unpack(path, file)
            self.format = detect_format(file, suffix)
        if self.format == "gzip":
            raise EcgzooError("is compressed twice; unpack it first")
        return _with_age(_reader(self.format, path, cleanup)(file), self.format, file)


def _with_age(content: Source | Stack, found: Format, path: Path) -> Source | Stack:
    if isinstance(content, Stack) or content.age is not None:
        return content
    return replace(content, age=stated_age(found, path))


def _reader(found: Format, path: Path, cleanup: ExitStack) -> Callable[[Path], Source | Stack]:
    """Choose the function that opens a format. Sidecars are looked for beside `path`."""
    sidecar = partial(describe_by_sidecars, sidecars(path))
    readers: dict[Format, Callable[[Path], Source | Stack]] = {
        **{name: partial(open_cart, name) for name in PARSERS},
        "scp": lambda file: open_scp(file, _scratch(cleanup)),
        "cardiosoft": partial(open_listed_xml, "cardiosoft"),
        "schiller": partial(open_listed_xml, "schiller"),
        "xml": partial(open_listed_xml, "xml"),
        "dicom": open_dicom,
        "edf": open_edf,
        "ishne": open_ishne,
        "biopac": open_biopac,
        "wav": open_wav,
        "pdf": open_pdf,
        "npy": lambda file: open_npy(file, sidecar()),
        "npz": lambda file: open_npz(file, sidecar()),
        "matlab": lambda file: open_matlab(file, beside(path, "info"), cleanup),
        "hdf5": lambda file: open_hdf5(file, cleanup, sidecar()),
        "parquet": lambda file: open_parquet(file, cleanup, sidecar()),
        "workbook": lambda file: open_workbook(file, _scratch(cleanup)),
        "text": lambda file: open_rows(file) or open_delimited(file, sidecar()),
    }
    return readers[found]


def _scratch(cleanup: ExitStack) -> Path:
    folder = tempfile.TemporaryDirectory(prefix="ecgzoo-", ignore_cleanup_errors=True)
    return Path(cleanup.enter_context(folder))


def _unpack(packed: Path, target: Path) -> None:
    with gzip.open(packed) as source, target.open("wb") as file:
        while True:
            with parsing("gzip file"):
                block = source.read(_BLOCK_BYTES)
            if not block:
                return
            check_bytes(file.tell() + len(block), packed.stat().st_size)
            file.write(block)
