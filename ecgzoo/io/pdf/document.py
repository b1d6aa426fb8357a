"""Opens a PDF with pypdf, and holds it to the limits on size and work."""

import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

from ecgzoo.errors import EcgzooError
from ecgzoo.io.failures import optional, parsing, silenced

MAX_PDF_BYTES = 2**28  # the file is held in memory whole
MAX_PAGES = 500  # bounds the time that one file can take
# A page of twelve leads is under 1 MiB of drawing commands, which pack to a fifth or a tenth.
MAX_COMMAND_BYTES = 2**27  # in the whole file
COMMAND_BYTES_ALWAYS_READ = 2**22  # however small the file is
MAX_COMMAND_RATIO = 30  # bytes of commands beyond those, for each byte of the file
MAX_STREAM_BYTES = 2**24  # of one unpacked stream

TOO_MUCH = "its drawings are over the limit for a PDF; save the pages with the ECG by themselves"

Command = tuple[list[Any], bytes]
"""The operands and the operator."""


class Document:
    """The pages of a file, and the commands that draw them."""

    def __init__(self, path: Path) -> None:
        size = path.stat().st_size
        if size > MAX_PDF_BYTES:
            raise EcgzooError(
                f"over the size limit of {MAX_PDF_BYTES // 2**20} MiB for a PDF; "
                "save the pages with the ECG by themselves"
            )
        self.pypdf = optional("pypdf", "PDF files")
        self._bytes_left = min(
            COMMAND_BYTES_ALWAYS_READ + MAX_COMMAND_RATIO * size, MAX_COMMAND_BYTES
        )
        self._parsed: dict[tuple[int, ...], tuple[int, list[Command]]] = {}
        content = path.read_bytes()
        with self.guarded():
            self._reader = self.pypdf.PdfReader(BytesIO(content))
            if self._reader.is_encrypted and not self._reader.decrypt(""):
                raise EcgzooError("is locked with a password; open it and save a copy without one")
            self.pages = list(self._reader.pages)
        if len(self.pages) > MAX_PAGES:
            raise EcgzooError(
                f"{len(self.pages):,} pages are over the limit of {MAX_PAGES}; split the file"
            )

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Surrounds each use of pypdf, whose logs and errors may quote the file."""
        loggers = [name for name in list(sys.modules) if name.partition(".")[0] == "pypdf"]
        limits = self.pypdf.apply_configuration(
            zlib_maximum_output_length=MAX_STREAM_BYTES,
            lzw_maximum_output_length=MAX_STREAM_BYTES,
            run_length_maximum_output_length=MAX_STREAM_BYTES,
        )
        with parsing("PDF"), silenced(*loggers), limits:
            try:
                yield
            except self.pypdf.errors.LimitReachedError:
                raise EcgzooError(f"is damaged, or {TOO_MUCH}") from None
            except self.pypdf.errors.DependencyError:
                raise EcgzooError(
                    "is encrypted or packed in a way that needs another library; "
                    "pip install 'pypdf[full]', or print it to a new PDF"
                ) from None

    def commands(self, content: Any) -> list[Command]:
        """The commands in a stream, or in a list of streams. Each call counts towards the limit."""
        parts = content if isinstance(content, list) else [content]
        streams = [part.get_object() for part in parts]
        key = tuple(map(id, streams))
        if key in self._parsed:
            self.spend(self._parsed[key][0])
        else:
            whole = self.pypdf.generic.DecodedStreamObject()
            whole.set_data(b"\n".join(map(self._unpacked, streams)))
            commands = self.pypdf.generic.ContentStream(whole, self._reader, "bytes").operations
            self._parsed[key] = len(whole.get_data()), commands
        return self._parsed[key][1]

    def forget_commands(self) -> None:
        """Free the memory that a finished page took."""
        self._parsed.clear()

    def spend(self, size: int) -> None:
        """Count the work on `size` bytes of commands, and refuse the file once it is too much."""
        self._bytes_left -= size
        if self._bytes_left < 0:
            raise EcgzooError(TOO_MUCH)

    def _unpacked(self, stream: Any) -> bytes:
        data = stream.get_data()
        self.spend(len(data))
        filters = entry(stream, "/Filter", [])
        packed = self.pypdf.generic.StreamObject.get_data(stream)
        for name in filters if isinstance(filters, list) else [filters]:
            if name == "/ASCII85Decode":
                packed = self.pypdf.filters.ASCII85Decode.decode(packed)
                continue
            # pypdf makes the best of a stream that fails its checksum, which would be a wrong ECG.
            if name == "/FlateDecode" and packed.strip():
                inflater = zlib.decompressobj()
                inflater.decompress(packed, MAX_STREAM_BYTES + 1)
                if not inflater.eof:
                    raise zlib.error("the stream is cut off")
            break
        return bytes(data)


def entry(dictionary: Any, key: str, default: Any = None) -> Any:
    """What a PDF dictionary has under `key`. pypdf's own `get` does not follow references.

    Args:
        dictionary: A PDF dictionary.
        key: Such as "/Resources".
        default: What an absent key gives.
    """
    return dictionary.get(key).get_object() if key in dictionary else default
