"""The files, folders and recordings that `Model.embed` is given, one recording at a time."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.files import may_hold_many, recording_name, split_name
from ecgzoo.io.folder_walk import FolderWalk
from ecgzoo.io.options import Options
from ecgzoo.io.reading import RecordingFile, read
from ecgzoo.recording import RecordingLike

Embeddable = RecordingLike | str | os.PathLike[str]


def is_recording(source: object) -> TypeGuard[RecordingLike]:
    """Whether `source` is a `Recording`, or a long file that has been opened as one."""
    return hasattr(source, "fs") and hasattr(source, "piece")


def named_recordings(sources: Any, **options: Any) -> Iterator[tuple[str, RecordingLike]]:
    """Each recording of `sources` with a name for messages. `options` are those of `read`."""
    is_samples = hasattr(sources, "ndim") and np.asarray(sources).dtype.kind in "fiu"
    if is_samples or isinstance(sources, str) or not isinstance(sources, Iterable):
        sources = [sources]
    for number, source in enumerate(sources):
        if is_recording(source):
            yield f"recording {number}", source
        elif not isinstance(source, str | os.PathLike):
            raise EcgzooError(
                f"cannot embed a {type(source).__name__}; give paths, or wrap samples in "
                "ecgzoo.Recording(signal, fs, leads)"
            )
        elif Path(source).is_dir():
            paths = list(FolderWalk(source))
            if not paths:
                raise EcgzooError(f"{source}: no recording in this folder or below; name the files")
            yield from named_recordings(paths, **options)
        else:
            yield from _in_file(*split_name(Path(source)), options)


def _in_file(
    path: Path, index: int | None, options: dict[str, Any]
) -> Iterator[tuple[str, RecordingLike]]:
    if index is not None or not may_hold_many(path):
        yield recording_name(path, index), read(path, index=index, **options)
        return
    with RecordingFile(path) as file:
        for place in file.indices:
            yield recording_name(path, place), file.read(Options.parse(**options), place)
