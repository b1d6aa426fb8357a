"""Writes ECGs as PDFs, in the ways that carts and watches draw them, with no PDF library."""

import zlib
from dataclasses import dataclass
from functools import cache

import numpy as np

from ecgzoo.leads import TWELVE_LEADS

NAME = "Zebulon Quackenbush"
POINTS_PER_MM = 72 / 25.4
LEFT = 25.0
TWELVE_BY_ONE = [[lead] for lead in TWELVE_LEADS]
SIX_BY_TWO = [list(TWELVE_LEADS[row::6]) for row in range(6)]
THREE_BY_FOUR = [list(TWELVE_LEADS[row::3]) for row in range(3)]
CABRERA = [["aVL", "II", "V1", "V4"], ["I", "aVF", "V2", "V5"], ["-aVR", "III", "V3", "V6"]]


@cache
def heart(seconds=10, fs=250, seed=0, rr=None):
    """Millivolts by lead. The beats come irregularly, unless `rr` gives their interval."""
    rng = np.random.default_rng(seed)
    times = np.arange(round(seconds * fs)) / fs
    intervals = (
        np.full(3 * int(seconds) + 3, rr) if rr else rng.uniform(0.6, 1, 3 * int(seconds) + 3)
    )
    beats = np.cumsum(intervals) - 0.3
    waves = np.array(
        [
            np.exp(-0.5 * ((times[:, None] - beats - at) / width) ** 2).sum(axis=1)
            for at, width in ((-0.16, 0.025), (0, 0.012), (0.035, 0.012), (0.26, 0.045))
        ]
    )
    sizes = rng.uniform((0.05, 0.3, -1.0, -0.1), (0.15, 1.3, -0.1, 0.4), (8, 4))
    one, two, *chest = sizes @ waves + rng.normal(0, 0.004, (8, len(times)))
    limbs = [one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    return dict(zip(TWELVE_LEADS, limbs + chest, strict=True))


@dataclass
class Style:
    """How a page is drawn. Lengths are in millimetres."""

    fs: float = 250
    speed: float = 25
    gain: float = 10
    chest_gain: float | None = None
    scale_text: str | None = None
    heading: str = f"{NAME}  1961-02-03  10:15:00"
    footer: str = ""
    grid: str | None = "5"
    pulse: str | None = "apart"
    pulse_mv: float = 1
    paths: str = "whole"
    label_at: tuple[float, float] | None = (1, 6)
    row_distance: float | None = None
    column_gap: float = 0
    simultaneous: bool = False
    dot: float = 0.001
    """Coordinates are rounded to this."""


def line(points, dot=0.001):
    points = np.round(np.asarray(points) / dot) * dot
    (x, y), *rest = points.tolist()
    return f"{x:.3f} {y:.3f} m " + "".join(f"{x:.3f} {y:.3f} l " for x, y in rest) + "S\n"


def text(words, x, y, size=3):
    return f"BT /F1 {size} Tf {x:.2f} {y:.2f} Td <{words.encode('cp1252').hex()}> Tj ET\n"


def grid(kind, width, height=180):
    def lines(pitch):
        upright = [line([(x, 10), (x, height)]) for x in range(5, int(width) + 1, pitch)]
        level = [line([(5, y), (width, y)]) for y in range(10, height + 1, pitch)]
        return "".join(upright + level)

    if kind == "lines":
        return f"1 .8 .8 RG .05 w {lines(1)} 1 .5 .5 RG .15 w {lines(5)}"
    if kind == "dots":
        places = ((x, y) for x in range(5, int(width), 5) for y in range(10, height, 5))
        return "".join(f"{x - 0.1} {y - 0.1} .2 .2 re f\n" for x, y in places)
    if kind == "bars":
        upright = "".join(f"{x - 0.05} 10 .1 {height} re f\n" for x in range(5, int(width), 5))
        return upright + "".join(f"5 {y - 0.05} {width} .1 re f\n" for y in range(10, height, 5))
    return f"1 .5 .5 RG .15 w {lines(int(kind))}" if kind else ""


def trace(points, style):
    if style.paths == "curves":
        (x, y), *rest = points.tolist()
        return (
            f"{x:.3f} {y:.3f} m " + "".join(f"{x:.3f} {y:.3f} " * 2 + "v " for x, y in rest) + "S\n"
        )
    if style.paths == "backwards":
        return line(points[::-1])
    size = {"segments": 1, "chunks": 40, "loose chunks": 40}.get(style.paths, len(points))
    shared = 0 if style.paths == "loose chunks" else 1
    parts = (points[start : start + size + shared] for start in range(0, len(points) - 1, size))
    drawn = (run for part in parts for run in np.split(part, np.flatnonzero(np.isnan(part[:, 1]))))
    runs = (run[np.isfinite(run[:, 1])] for run in drawn)
    return "".join(line(run, style.dot) for run in runs if len(run) > 1)


def pulse(x, y, gain, style):
    width, top = 0.2 * style.speed, y + gain * style.pulse_mv
    if style.pulse == "stepped":
        low = y + style.chest_gain
        middle = [(x + width / 2, top), (x + width / 2, low), (x + width, low)]
        return [(x - 1, y), (x, y), (x, top), *middle, (x + width, y), (x + width + 1, y)]
    return [(x - 1, y), (x, y), (x, top), (x + width, top), (x + width, y), (x + width + 1, y)]


def page(rows, **settings):
    """The commands for rows of cells, each of which is a label and its millivolts."""
    style = Style(**settings)
    step = style.speed / style.fs
    width = max(sum(len(samples) for _, samples in row) for row in rows) * step
    distance = style.row_distance or min(165 / len(rows), 40)
    scale = f"{style.speed:g} mm/s  {style.gain:g} mm/mV"
    commands = [grid(style.grid, LEFT + width + 20), "0 G .2 w\n", text(style.heading, 10, 200)]
    commands += [text(scale if style.scale_text is None else style.scale_text, 10, 4)]
    commands += [text(style.footer, 200, 4)]
    for place, row in enumerate(rows):
        x, y = LEFT, 175 - distance * (place + 0.5)
        lines = []
        for label, samples in row:
            gain = style.chest_gain if style.chest_gain and label.startswith("V") else style.gain
            times = step * np.arange(len(samples))
            lines.append(np.column_stack([x + times, y + gain * samples]))
            if style.label_at and label:
                commands.append(text(label, x + style.label_at[0], y + style.label_at[1]))
            x += step * len(samples) + style.column_gap
        first_gain = gain if len(row) == 1 and style.pulse != "stepped" else style.gain
        before = pulse(LEFT - 0.2 * style.speed - 1, y, first_gain, style)
        if style.pulse in ("apart", "stepped") or (style.pulse == "once" and place == 0):
            commands.append(line(np.array(before) - (1, 0), style.dot))
        elif style.pulse == "joined":
            lines[0] = np.vstack([before, lines[0]])
        elif style.pulse == "after":
            lines[-1] = np.vstack([lines[-1], pulse(x + 1, y, first_gain, style)])
        commands += [
            trace(p, style) for p in ([np.vstack(lines)] if style.paths == "rows" else lines)
        ]
    return "".join(commands)


def resting(layout, leads=None, **settings):
    """A page on which each row of `layout` shares the recording's time among its leads."""
    leads = leads or heart(fs=settings.get("fs", 250))
    leads = leads | {"-aVR": -leads["aVR"]}
    rows = []
    for names in layout:
        length = len(leads["I"]) // len(names)
        starts = [0 if settings.get("simultaneous") else length * k for k in range(len(names))]
        rows.append([(n, leads[n][at : at + length]) for n, at in zip(names, starts, strict=True)])
    return page(rows, **settings)


def strip(samples, seconds_a_row=10, label="", **settings):
    """A page of one lead in several rows, as a watch prints it."""
    length = round(seconds_a_row * settings.get("fs", 250))
    rows = [[(label, samples[start : start + length])] for start in range(0, len(samples), length)]
    return page(rows, **{"pulse": "once", **settings})


def stream(content, packed=True, entries=""):
    data = content.encode() if isinstance(content, str) else content
    data = zlib.compress(data, 1) if packed else data
    head = f"<< {entries} {'/Filter /FlateDecode' if packed else ''} /Length {len(data)} >>"
    return head.encode() + b"\nstream\n" + data + b"\nendstream"


def pdf(*pages, size=1, turn=0, rotate=0, in_form=False, packed=True, resources="", objects=()):
    """A file of pages. `size` scales them, and `turn` and `rotate` turn content and page.

    `objects` are numbered from 4, so that `resources` can refer to them.
    """
    font = b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>"
    bodies = [b"<< /Type /Catalog /Pages 2 0 R >>", b"", font, *objects]
    unit = size * POINTS_PER_MM * 1j ** (turn // 90)
    matrix = f"{unit.real:.6f} {unit.imag:.6f} {-unit.imag:.6f} {unit.real:.6f} 0 0"
    reach = round(600 * abs(unit))
    kids = []
    for commands in pages:
        own = f"/Font << /F1 3 0 R >> {resources}"
        if in_form:
            form = f"/Subtype /Form /BBox [0 0 600 210] /Matrix [{matrix}] /Resources << {own} >>"
            bodies.append(stream(commands, packed, form))
            own = f"/XObject << /Page {len(bodies)} 0 R >>"
        bodies.append(stream("/Page Do" if in_form else f"{matrix} cm\n{commands}", packed))
        bodies.append(
            f"<< /Type /Page /Parent 2 0 R /MediaBox [{-reach} {-reach} {reach} {reach}] "
            f"/Rotate {rotate} /Contents {len(bodies)} 0 R /Resources << {own} >> >>".encode()
        )
        kids.append(f"{len(bodies)} 0 R")
    bodies[1] = f"<< /Type /Pages /Kids [{' '.join(kids)}] /Count {len(kids)} >>".encode()
    content, places = b"%PDF-1.4\n", []
    for number, body in enumerate(bodies, 1):
        places.append(len(content))
        content += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    table = "".join(f"{place:010} 00000 n \n" for place in places)
    count = len(bodies) + 1
    ending = (
        f"xref\n0 {count}\n0000000000 65535 f \n{table}trailer\n<< /Size {count} /Root 1 0 R >>"
    )
    return content + f"{ending}\nstartxref\n{len(content)}\n%%EOF\n".encode()
