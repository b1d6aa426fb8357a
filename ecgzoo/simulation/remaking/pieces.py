"""One training piece: a stretch of real or spliced beats, at another speed, in noise, and cut."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgzoo.signal.peaks import snap_to_peaks
from ecgzoo.signal.resampling import resample
from ecgzoo.simulation.remaking.artefacts import detector_mistakes, noise
from ecgzoo.simulation.remaking.draws import FS, Lead
from ecgzoo.simulation.remaking.splicing import qrs_height

# Our choices. The speeds are factors by which a piece is played faster.
ADULT_SPEEDS = (0.875, 1, 1, 1.125)
INFANT_SPEEDS = (1.25, 1.5, 2, 2.5, 3, 4)
INFANT_SHARE = 0.12  # of the pieces
MAX_INFANT_V_SHARE = 0.2  # of the beats of a piece that may become an infant's
MIN_MEDIAN_RR_SECONDS = 0.225  # of a piece that is played faster
MIN_RR_SECONDS = 0.2  # for any interval of it
CUT_SECONDS = 0.05  # an end this near to a beat cuts through its complex


@dataclass(frozen=True)
class Piece:
    """A lead at `FS`, the sample of each of its beats, and their AAMI classes."""

    x: Lead
    beats: NDArray[np.int64]
    labels: NDArray[np.str_]


def at_another_speed(rng: Generator, piece: Piece) -> Piece:
    """The whole cycle is stretched a little, or squeezed to an infant's at up to 265 a minute."""
    rr = np.diff(piece.beats) / FS
    limit = min(float(np.median(rr)) / MIN_MEDIAN_RR_SECONDS, float(rr.min()) / MIN_RR_SECONDS)
    # A squeezed ventricular beat would be as narrow as an adult's normal one.
    infant = rng.random() < INFANT_SHARE and np.mean(piece.labels == "V") < MAX_INFANT_V_SHARE
    speeds = [speed for speed in (INFANT_SPEEDS if infant else ADULT_SPEEDS) if speed <= limit]
    speed = rng.choice(speeds[-3:] if infant else speeds) if speeds else 1
    beats = np.round(piece.beats / speed).astype(np.int64)
    return Piece(resample(piece.x, FS * speed, FS), beats, piece.labels)


def _end(rng: Generator, outer: int, inner: int) -> int:
    """A place to cut between two beats, which is often within the outer one's complex."""
    if rng.random() < 0.4:
        return outer + round(rng.uniform(-CUT_SECONDS, CUT_SECONDS) * FS)
    return outer + round(rng.uniform(0, 0.7) * (inner - outer))


def finished(rng: Generator, piece: Piece, motion: float, mistakes: bool) -> Piece:
    """The piece in noise, and cut at about its first and last beats.

    Args:
        rng: Makes the random choices.
        piece: A clean piece.
        motion: The strongest noise, in QRS heights.
        mistakes: Whether the beats become those that a detector might give: some are missing, and
            the false ones and those that an end cuts are Q.
    """
    height = qrs_height(piece.x, piece.beats)
    start = max(0, _end(rng, piece.beats[0], piece.beats[1]))
    x = piece.x[start : _end(rng, piece.beats[-1], piece.beats[-2])] / height
    beats, labels = snap_to_peaks(piece.x, FS, piece.beats) - start, piece.labels
    added = noise(rng, len(x), motion)
    inside = np.minimum(beats, len(x) - 1 - beats) / FS
    if not mistakes:
        return Piece(x + added, beats[inside >= 0], labels[inside >= 0])
    missed, false = detector_mistakes(rng, added, beats)
    kept = ~missed & (inside > -CUT_SECONDS)
    labels = np.append(np.where(inside < CUT_SECONDS, "Q", labels)[kept], ["Q"] * len(false))
    beats = np.append(beats[kept].clip(0, len(x) - 1), false)
    order = np.argsort(beats)
    return Piece(x + added, beats[order], labels[order].astype(str))
