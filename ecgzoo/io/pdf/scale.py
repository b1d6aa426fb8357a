"""Settles how long a second and how tall a millivolt is on a page.

A page may have been shrunk or enlarged, so its printed mm/s and mm/mV are not enough. The grid or
the calibration pulse has to show what one of its millimetres is, and all that is there must agree.
"""

import math
from dataclasses import dataclass

from ecgzoo.errors import EcgzooError
from ecgzoo.io.pdf.grid import Grid
from ecgzoo.io.pdf.printed import Printed
from ecgzoo.io.pdf.traces import Pulse

TOLERANCE = 0.03  # relative, between two measures of one length
TIGHT_TOLERANCE = 0.01  # where their agreement is the evidence for a scale
WIDTH_ALONE_TOLERANCE = 0.005  # where the width of the traces is the only evidence
PULSE_WIDTH_TOLERANCE = 0.06  # wider, since each edge of a pulse may be a sample off
PULSE_SECONDS = 0.2  # the usual width, though some carts draw half of it
MAX_PULSE_SECONDS = 0.45  # a little over twice the usual width
USUAL_SPEEDS_MM_PER_S = (25.0, 50.0)  # the two standard paper speeds
CELLS_MM = (1.0, 5.0)  # the small and the large squares of ECG paper
MIN_PAGE_ZOOM = 0.6  # two pages on one sheet are at 0.65
MAX_PAGE_ZOOM = 1.1  # from A4 to US letter and back is within 0.07
STRIP_SECONDS = 10.0  # a standard resting ECG

EXPORT_AGAIN = "export it with its grid and scale, or as XML, DICOM or CSV"


@dataclass(frozen=True)
class Scale:
    """Lengths on the paper, in its millimetres."""

    second: float
    millivolts: tuple[float, float] | None
    """The height of 1 mV in limb leads and in chest leads; None if only each lead's pulse tells."""
    warnings: tuple[str, ...] = ()


def find_scale(printed: Printed, pulses: list[Pulse], grid: Grid | None, width: float) -> Scale:
    """Settle the scale, or refuse the page.

    Args:
        printed: What the page says.
        pulses: Its calibration pulses.
        grid: Its grid, if one was found.
        width: From the start of the leftmost trace to the end of the rightmost.
    """
    if len(printed.speeds) > 1:
        raise EcgzooError("has traces at several speeds (mm/s); export it at one speed")
    if printed.has_factor:
        raise EcgzooError("has leads that are marked with another gain; export it at one gain")
    if not printed.gains and not pulses:
        raise EcgzooError(f"has no mm/mV in its text and no calibration pulse; {EXPORT_AGAIN}")
    heights = _distinct([height for pulse in pulses for height in pulse.heights])
    across, up = _millimetre(printed, pulses, heights, grid, width)
    gains = [gain * up for gain in printed.gains]
    if gains and not all(any(_near(height, gain) for gain in gains) for height in heights):
        raise EcgzooError(f"its calibration pulse contradicts its printed mm/mV; {EXPORT_AGAIN}")

    millivolts = None
    if printed.limb_and_chest:
        millivolts = printed.limb_and_chest[0] * up, printed.limb_and_chest[1] * up
    elif len(gains) == 2 and any(_steps_down(pulse, gains) for pulse in pulses):
        millivolts = gains[0], gains[1]
    elif len(gains or heights) == 1:
        (height,) = gains or heights
        millivolts = height, height

    warnings: tuple[str, ...] = ()
    if printed.speeds:
        second = printed.speeds[0] * across
    elif printed.second:
        second = printed.second
    else:
        speed = _speed_of_pulses(pulses, across)
        second = speed * across
        warnings = (f"no speed is printed; taken as {speed:g} mm/s from the calibration pulse",)
    if printed.second and not _near(printed.second, second):
        raise EcgzooError(f"its time axis contradicts its printed mm/s; {EXPORT_AGAIN}")
    if any(pulse.right - pulse.left > MAX_PULSE_SECONDS * second for pulse in pulses):
        raise EcgzooError(f"its calibration pulse contradicts its printed mm/s; {EXPORT_AGAIN}")
    return Scale(second, millivolts, warnings)


def _steps_down(pulse: Pulse, gains: list[float]) -> bool:
    """Whether a pulse drops to half its height, the sign for chest leads at half the gain."""
    is_half = _near(gains[0], 2 * gains[1])
    return is_half and len(pulse.heights) == 2 and all(map(_near, pulse.heights, gains))


def _millimetre(
    printed: Printed, pulses: list[Pulse], heights: list[float], grid: Grid | None, width: float
) -> tuple[float, float]:
    """The width and the height on the paper of what the page calls a millimetre."""
    by_pulse = max(heights) / max(printed.gains) if heights and printed.gains else None
    if grid is None:
        millimetre = _without_grid(printed, pulses, by_pulse, width)
        if millimetre is None:
            raise EcgzooError(f"has no grid, and nothing else confirms its scale; {EXPORT_AGAIN}")
        return millimetre, millimetre

    for cell in CELLS_MM[:1] if grid.has_bold_lines else CELLS_MM:
        across, up = grid.width / cell, grid.height / cell
        pulse_fits = by_pulse is not None and _near(by_pulse, up)
        if not _near(across, up):
            if pulse_fits and _pulse_shows_speed(printed, pulses, across):
                return across, up
        elif grid.has_bold_lines or pulse_fits or _is_likely_fit(across, printed, width):
            # A grid has more lines along the time axis, which therefore measure it better.
            return across, across if _near(across, up, TIGHT_TOLERANCE) else up
    is_true_size = all(_near(side, round(side), TIGHT_TOLERANCE) for side in grid[:2])
    if is_true_size and _without_grid(printed, pulses, by_pulse, width) == 1:
        return 1.0, 1.0
    raise EcgzooError(f"its grid is not one of 1 or 5 mm that fits its scale; {EXPORT_AGAIN}")


def _is_likely_fit(size: float, printed: Printed, width: float) -> bool:
    """Whether a page may be drawn at this `size`. A coarser grid would look like a larger page."""
    is_whole_strip = any(
        _near(width, STRIP_SECONDS * s * size, TIGHT_TOLERANCE) for s in printed.speeds
    )
    return MIN_PAGE_ZOOM <= size <= MAX_PAGE_ZOOM or (is_whole_strip and size < 2 * MAX_PAGE_ZOOM)


def _without_grid(
    printed: Printed, pulses: list[Pulse], by_pulse: float | None, width: float
) -> float | None:
    if by_pulse and _near(by_pulse, 1, TIGHT_TOLERANCE):
        return 1.0
    if by_pulse and _pulse_shows_speed(printed, pulses, by_pulse):
        return by_pulse
    if not pulses and printed.speeds:
        if printed.second:
            return printed.second / printed.speeds[0]
        if _near(width, STRIP_SECONDS * printed.speeds[0], WIDTH_ALONE_TOLERANCE):
            return 1.0
    return None


def _pulse_shows_speed(printed: Printed, pulses: list[Pulse], across: float) -> bool:
    widths = [PULSE_SECONDS * speed * across for speed in printed.speeds]
    drawn = pulses[0].right - pulses[0].left
    return any(_near(drawn, width, PULSE_WIDTH_TOLERANCE) for width in widths)


def _speed_of_pulses(pulses: list[Pulse], across: float) -> float:
    speeds = [(pulse.right - pulse.left) / across / PULSE_SECONDS for pulse in pulses]
    for usual in USUAL_SPEEDS_MM_PER_S:
        if speeds and all(_near(speed, usual, PULSE_WIDTH_TOLERANCE) for speed in speeds):
            return usual
    raise EcgzooError(f"has no mm/s in its text, and no pulse that shows it; {EXPORT_AGAIN}")


def _distinct(heights: list[float]) -> list[float]:
    distinct: list[float] = []
    for height in sorted(heights):
        if not distinct or not _near(height, distinct[-1]):
            distinct.append(height)
    return distinct


def _near(first: float, second: float, tolerance: float = TOLERANCE) -> bool:
    return math.isclose(first, second, rel_tol=tolerance)
