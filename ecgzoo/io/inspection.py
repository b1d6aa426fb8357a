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

    If the channels are known but cannot be read with these options, `error` says why, and what
    only reading tells is None. If not even they are known, EcgzooError is raised.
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
        return {
            "file": str(file_path),
            "format": TITLES[file.format],
            "recordings": len(file),
            "index": index,
            "fs": recording and recording.fs,
            "samples": recording and recording.samples,
            "duration": recording and recording.duration,
            "leads": recording and list(recording.leads),
            "channels": _channels(source, options, recording.fs if recording else None),
            "warnings": list(recording.warnings) if recording else [],
            "error": error,
        }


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
