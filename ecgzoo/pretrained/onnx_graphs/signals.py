"""Steps of `ecgzoo.signal` as ONNX. Each gives what the function of its name gives there."""

import math
from typing import Any

import numpy as np

from ecgzoo.pretrained.onnx_graphs.building import Value
from ecgzoo.signal import levelling

FLAT_SECONDS = 2.0  # as in `gaps.blank_flat`


def is_finite(x: Value) -> Value:
    """Where `x` is neither NaN nor infinite."""
    return abs(x) < math.inf


def median(x: Value, where: Value | None = None) -> Value:
    """Along the last axis, which goes. `where` picks among the values of a single row."""
    count = x.length if where is None else where.to(np.int64).reduce("Sum").at_least(1)
    ranked = (x if where is None else where.choose(x, math.inf)).sorted()
    return (ranked.take((count - 1) // 2) + ranked.take(count // 2)) / 2


def held(x: Value, places: Value) -> Value:
    """The samples at `places`, with the end samples repeated beyond the ends."""
    return x.take(places.clip(0, x.length - 1))


def mirrored(x: Value, start: Any, stop: Any) -> Value:
    """A range of samples, reflected in the end samples beyond the ends.

    Args:
        x: Samples, with time along the last axis.
        start: The first place, which may lie before 0.
        stop: One past the last, which may lie beyond the end.
    """
    period = (2 * x.length - 2).at_least(1)
    places = x.graph.range(start, stop) % period
    return x.take(places.at_most(period - places))


def windows_around(x: Value, centres: Value, before: int, after: int) -> Value:
    """A row of samples around each of `centres`.

    Args:
        x: One lead.
        centres: The sample that each row is around.
        before: The samples before it.
        after: The samples from it on.
    """
    return held(x, centres.new_axis() + np.arange(-before, after))


def between(first: Value, last: Value, share: Value) -> Value:
    """Interpolated in 64 bits as by NumPy, since scaling can blow up the rounding of a line.

    Args:
        first: The values where `share` is 0.
        last: The values where it is 1.
        share: In float64.
    """
    start = first.to(np.float64)
    return (start + (last.to(np.float64) - start) * share).to(first.dtype)


def blank_flat(x: Value, fs: float) -> Value:
    """One lead with NaN wherever it is constant for seconds."""
    changes = ~x.equals(x.graph.value([math.nan], np.float32).join(x[:-1]))
    edges = changes.places().join(x.shape)
    own_run = changes.to(np.int64).apply("CumSum", 0) - 1
    lasts = (edges[1:] - edges[:-1]).take(own_run)
    return (lasts < 2 * max(1, int(FLAT_SECONDS * fs / 2))).choose(x, math.nan)


def bridge_gaps(x: Value) -> Value:
    """`x` with straight lines across its missing samples."""
    graph, flat = x.graph, x.reshape(-1)
    finite, places = is_finite(flat), graph.range(0, flat.length)
    rims, passed = graph.vector(-1).join(finite.places(), flat.shape), finite.to(np.int64)
    passed = passed.apply("CumSum", 0)
    before, after = rims.take(passed), rims.take(passed + 1)
    row_start = places // x.length * x.length
    has_before, has_after = before >= row_start, after < row_start + x.length
    first = held(flat, has_before.choose(before, after))
    last = held(flat, has_after.choose(after, before))
    line = between(first, last, (places - before).to(np.float64) / (after - before).to(np.float64))
    return finite.choose(flat, (has_before | has_after).choose(line, 0)).apply("Reshape", x.shape)


def _blocks(x: Value, size: int) -> Value:
    return held(x, x.graph.range(0, (x.length + size - 1) // size * size)).reshape(-1, size)


def _ramps(values: Value, size: int, length: Value) -> Value:
    knots = held(values, values.graph.range(-1, values.length + 1))
    rises = (knots[1:] - knots[:-1]).new_axis() * (np.arange(size) / size)
    return (knots[:-1].new_axis() + rises).reshape(-1)[size // 2 : length + size // 2]


def level(x: Value, fs: float) -> Value:
    """One finite lead without its baseline, with typical peaks near 1 and mostly upward."""
    graph, size = x.graph, round(levelling.BASELINE_SECONDS * fs)
    means = _blocks(x, size).reduce("Mean")
    means = held(means, graph.range(-1, means.length + 1))
    centred = x - _ramps((means[:-2] + 2 * means[1:-1] + means[2:]) / 4, size, x.length)

    size = round(levelling.PEAK_SECONDS * fs)
    blocks = _blocks(centred, size)
    up, down = blocks.reduce("Max"), 0 - blocks.reduce("Min")
    peaks = up.at_least(down)
    live = peaks > 1e-5 * abs(_blocks(x, size).take([0, -1])).reduce("Max")
    typical, half = median(peaks, live), levelling.PEAK_BLOCKS // 2
    period = 2 * peaks.length
    around = (graph.range(0, peaks.length).new_axis() + np.arange(-half, half + 1)) % period
    local = median(live.choose(peaks, typical).take(around.at_most(period - 1 - around)))
    sign = (median(up - down, live) >= 0).to(x.dtype) * 2 - 1
    gains = sign / local.at_least(levelling.SMALLEST_SHARE_OF_TYPICAL * typical)
    # With no live block, `typical` is infinite and so the gains are zero.
    return (centred * _ramps(gains, size, x.length)).clip(-levelling.LIMIT, levelling.LIMIT)


def bandpass(x: Value, fs: float, low: float, high: float, longest: int) -> Value:
    """A Butterworth filter as a convolution, since ONNX has no recursive filter.

    Args:
        x: Samples, with time along the last axis.
        fs: The sampling rate in Hz.
        low: The lower corner in Hz.
        high: The upper corner in Hz.
        longest: The most samples that a row can have.
    """
    from scipy.signal import sosfilt

    from ecgzoo.signal.filters import butterworth

    graph, margin = x.graph, (x.length - 1).at_most(round(fs / low))
    sections = np.array(butterworth(fs, low, high, 2))
    taps = longest + 2 * min(longest, round(fs / low))
    response = sosfilt(sections, np.eye(1, taps)[0])
    response = response[: np.flatnonzero(np.abs(response) > 1e-8)[-1] + 1]
    kernel = graph.value(response[None, None, ::-1], np.float32)
    y = mirrored(x, 0 - margin, x.length + margin)
    y = y.reshape(-1, 1, y.length)
    for _ in ("forward", "back"):
        # The filter starts at rest on the first sample, and lets no constant through.
        y = (y - y[:1]).apply("Conv", kernel, pads=[len(response) - 1, 0])
        y = y.take(y.length - 1 - graph.range(0, y.length))
    return y[margin : margin + x.length].apply("Reshape", x.shape)
