"""What a file holds and how it would be read, without anything about the patient."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from ecgzoo.errors import EcgzooError
from ecgzoo.io.choice import SEE_INFO, choose, shown_names
from ecgzoo.io.files import split_name
from ecgzoo.io.formats import TITLES
from ecgzoo.io.names import kinds
from ecgzoo.io.options import Options
from ecgzoo.io.reading import RecordingFile
from ecgzoo.io.source import Channel, Source
from ecgzoo.io.units import may_be_voltage, seconds_in

_USES = {"other": "not an ECG", "time": "time", "index": "row number"}


def inspect_file(path: Path, options: Options) -> dict[str, Any]:
    """The JSON of `ecgzoo info`, about the first recording unless `path` ends in an index.

    If the channels are known but cannot be read with these options, `error` says why, `leads` is
    None, and the rate and length are the file's own. If not even they are, EcgzooError is raised.
    """
    file_path, index = split_name(path)
    with RecordingFile(file_path) as file:
        index = file.indices[0] if index is None else index
        source = file.source(index)
        recording, error = None, None
        try:
            recording = file.open(options, index)
        except EcgzooError as refusal:
            error = str(refusal).replace(f" {SEE_INFO}", "")
        fs, samples = (recording.fs, recording.samples) if recording else _extent(source)
        return {
            "file": str(file_path),
            "format": TITLES[file.format],
            "recordings": len(file),
            "index": index,
            "fs": fs,
            "samples": samples,
            "duration": samples / fs if fs and samples else None,
            "leads": recording and list(recording.leads),
            "channels": _channels(source, options, fs),
            "warnings": list(recording.warnings) if recording else [],
            "error": error,
        }


def _extent(source: Source) -> tuple[float | None, int | None]:
    """The rate and the length of the first channel, as far as they can be told."""
    with suppress(EcgzooError, OSError, MemoryError):
        if source.channels and source.locate:
            stored = source.locate([0])
            return stored.fs, stored.length
        if source.channels:
            samples = source.load([0])
            return samples.fs, samples.signal.shape[1]
    return None, None


def _channels(source: Source, options: Options, fs: float | None) -> list[dict[str, Any]]:
    uses = [_USES.get(kind, "not read") for kind in kinds(source.channels)]
    with suppress(EcgzooError):  # which reading has reported
        choice = choose(source, options.leads)
        for row, name in zip(choice.rows, choice.names, strict=True):
            uses[row] = "lead" if choice.unnamed else f"lead {name}"
    return [
        {"name": name, "unit": _unit(channel, source.private), "fs": channel.fs or fs, "use": use}
        for channel, name, use in zip(source.channels, shown_names(source), uses, strict=True)
    ]


def _unit(channel: Channel, private: bool) -> str:
    if channel.counts:
        return f"{channel.counts.millivolts * 1000:.4g} µV a count"
    is_unit = may_be_voltage(channel.unit) or seconds_in(channel.unit)
    return channel.unit if is_unit or not private else ""
