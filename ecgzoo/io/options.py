"""What the user said about a file."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass

from ecgzoo.errors import EcgzooError
from ecgzoo.io.units import parse_units_option
from ecgzoo.leads import KNOWN_LEADS, canonical_lead

MIN_RATE_HZ = 20.0  # our choice: slower series are heart rates or trends
MAX_RATE_HZ = 100_000.0  # our choice, above that of a sound card
SKIPPED_COLUMN = "_"


@dataclass(frozen=True)
class Options:
    """What the user said about a file.

    Attributes:
        fs: The rate in hertz.
        scale: Millivolts per stored unit.
        leads: Selects channels by name, or names them if the file does not.
        overrule: If false, `fs` and `scale` only stand in for what the file leaves out.
    """

    fs: float | None = None
    scale: float | None = None
    leads: tuple[str, ...] = ()
    overrule: bool = True

    @classmethod
    def parse(
        cls, fs: float | None, units: str | None, leads: Sequence[str] | str | None
    ) -> "Options":
        """Check the values of the three flags, each of which is None if it was not given.

        Args:
            fs: The rate in hertz.
            units: `V`, `mV`, `uV`, or a gain such as `200/mV`.
            leads: A list, or names with commas between them.

        Returns:
            The options, with the leads in their standard spelling.
        """
        try:
            rate = None if fs is None else float(fs)
        except (TypeError, ValueError):
            rate = math.nan
        if rate is not None and not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise EcgzooError(f"--fs must be {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, not {fs}")
        listed = _split(leads) if isinstance(leads, str) else leads
        names = () if listed is None else tuple(canonical_lead(str(name)) for name in listed)
        kept = [name for name in names if name != SKIPPED_COLUMN]
        # Other words may come twice as parts of names that have commas in them.
        twice = any(kept.count(name) > 1 for name in KNOWN_LEADS)
        if names and (not kept or "" in kept or twice):
            raise EcgzooError(f"--leads must name each lead once, as in I,II, not {leads!r}")
        return cls(rate, None if units is None else parse_units_option(units), names)


def _split(leads: str) -> list[str]:
    return next(csv.reader([" ".join(leads.splitlines())], skipinitialspace=True)) or [""]
