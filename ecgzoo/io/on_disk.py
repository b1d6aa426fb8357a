"""A long recording that stays in its file, and is read a piece at a time."""

from dataclasses import dataclass

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.assembly import NO_SAMPLES, Conversion, assemble, plan
from ecgzoo.io.choice import choose
from ecgzoo.io.failures import naming
from ecgzoo.io.limits import check_on_disk, check_samples
from ecgzoo.io.options import Options
from ecgzoo.io.source import Source, Stored
from ecgzoo.recording import Recording, RecordingLike

# Over all leads. It is 64 MB, or six hours of two leads at 360 Hz.
MAX_SAMPLES_LOADED = 2**24
SEARCH_SAMPLES = 2**16  # a lead, read at a time in the search for one that is not missing


@dataclass(frozen=True)
class RecordingOnDisk:
    """A `RecordingLike` whose pieces equal the slices of a whole read. No file stays open."""

    name: str
    stored: Stored
    conversion: Conversion

    @property
    def fs(self) -> float:
        """Hertz."""
        return float(self.conversion.fs)

    @property
    def leads(self) -> tuple[str, ...]:
        """The names of the rows of each piece."""
        return self.conversion.leads

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the reader had to assume."""
        return self.conversion.warnings

    @property
    def age(self) -> float | None:
        """The patient's in years, if it is known."""
        return self.conversion.age

    @property
    def samples(self) -> int:
        """The length of each lead."""
        return self.stored.length

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.samples / self.fs

    def piece(self, start: int, stop: int) -> Recording:
        """Read a stretch of all leads, cut short at either end of the recording.

        Args:
            start: The first sample.
            stop: The sample after the last.

        Returns:
            Leads x samples in millivolts.
        """
        start = min(max(0, int(start)), self.samples)
        stop = min(max(start, int(stop)), self.samples)
        with naming(self.name):
            check_samples((stop - start) * len(self.leads))
            return self.conversion.apply(self.stored.read(start, stop))


def assemble_if_short(source: Source, options: Options, name: str) -> RecordingLike:
    """Load a recording, or leave it on disk if it is long and its format allows.

    Args:
        source: The file's channels.
        options: What the user said about the file.
        name: Starts the errors of later reads.
    """
    if source.locate is None:
        return assemble(source, options)
    choice = choose(source, options.leads)
    stored = source.locate(list(choice.rows))
    count = stored.length * len(choice.rows)
    if count <= MAX_SAMPLES_LOADED:
        return assemble(source, options)
    fs = (options.fs or stored.fs) if options.overrule else (stored.fs or options.fs)
    check_on_disk(count, stored.length / (fs or np.inf))
    conversion = plan(source, choice, stored, options)
    pieces = (
        stored.read(start, min(start + SEARCH_SAMPLES, stored.length))
        for start in range(0, stored.length, SEARCH_SAMPLES)
    )
    if not any(np.isfinite(piece).any() for piece in pieces):
        raise EcgzooError(NO_SAMPLES)
    return RecordingOnDisk(name, stored, conversion)
