"""Random rhythms, as lists of what fires and when."""

from collections.abc import Callable
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ecgzoo.simulation.remaking.draws import log_uniform, smooth_noise

# Our choices.
MIN_CONDUCTED_RR_SECONDS = 0.28  # 214 a minute
MIN_VENTRICULAR_RR_SECONDS = 0.22  # 273 a minute
CLOCK_HZ = 4  # how often the sinus node's interval changes

Habits = list[tuple[float, Callable[[], None]]]
"""Episodes, each with its chance of coming in place of a sinus beat."""


class Atria(Enum):
    """What comes before a QRS complex."""

    SINUS, ECTOPIC, SILENT, FIBRILLATING = range(4)


class Event(NamedTuple):
    """A beat at `time` seconds, labelled N, S or V; with no label, a P wave that is blocked.

    `delay` is how much longer than usual the PR interval is, in seconds.
    """

    time: float
    label: str
    atria: Atria
    delay: float = 0.0


class Heart:
    """A sinus node, and foci that can fire before it does.

    Each method adds one episode to `events`.

    Args:
        rng: Makes the random choices.
        rr: The sinus node's mean interval in seconds.
        beats: About how many beats are planned.
        ectopic: Whether foci fire. Without them, the node's rate may swing as deeply as it does in
            the young, where no one could tell an early beat by its time.
    """

    def __init__(self, rng: Generator, rr: float, beats: int, ectopic: bool) -> None:
        self.rng, self.events = rng, [Event(0.0, "N", Atria.SINUS)]
        steps = round(CLOCK_HZ * rr * beats) + 1
        deepest = 0.08 if ectopic else float(np.interp(rr, [0.35, 0.5, 0.7], [0.04, 0.15, 0.33]))
        depth = deepest * rng.random() ** 1.5
        breaths = np.cumsum(np.exp(0.3 * smooth_noise(rng, steps, 16))) / CLOCK_HZ
        phase = 2 * np.pi * breaths / max(log_uniform(rng, 3.5, 11), 4 * rr)
        # The vagus slows the node within a beat, and lets go over several.
        breathing = np.sin(phase + rng.uniform(0, 0.9) * np.sin(phase))
        breathing *= depth * np.exp(0.3 * smooth_noise(rng, steps, 24)).clip(max=1.3)
        drift = smooth_noise(rng, steps, CLOCK_HZ * max(log_uniform(rng, 3, 40), 4 * rr))
        drift *= log_uniform(rng, 0.01, 0.07 if ectopic else 0.17)
        self._clock = np.clip(rr * np.exp(breathing + drift), 0.3, 2.8).tolist()
        self.jitter = 0.003 + depth * rng.uniform(0, 0.2)
        self.atrial = rng.uniform(0.5, 0.86 - depth)
        self.ventricular = rng.uniform(0.5, 0.9)
        self.recovery = rng.uniform(1, 1.3)
        self._now = 0.0

    def interval(self) -> float:
        """The node's next interval, in seconds."""
        rr: float = self._clock[int(self._now * CLOCK_HZ) % len(self._clock)]
        return rr * self.scatter(self.jitter)

    def scatter(self, spread: float) -> float:
        """A factor near 1."""
        return float(np.exp(spread * self.rng.normal()))

    def fire(self, after: float, label: str, atria: Atria, delay: float = 0.0) -> None:
        """Add one event.

        Args:
            after: Seconds since the last event.
            label: The AAMI class of its beat, or empty if it has none.
            atria: What the atria do.
            delay: As in `Event`.
        """
        self._now += after
        self.events.append(Event(self._now, label, atria, delay))

    def next_episode(self, habits: Habits) -> None:
        """Add the first of `habits` whose chance comes up, or else one sinus beat."""
        for chance, episode in habits:
            if self.rng.random() < chance:
                episode()
                return
        self.sinus()

    def sinus(self, stretch: float = 1.0) -> None:
        """One sinus beat, after `stretch` times the node's interval."""
        self.fire(stretch * self.interval(), "N", Atria.SINUS)

    def pause(self) -> None:
        """The node rests for up to five seconds."""
        self.fire(self.interval() * 1.4 + log_uniform(self.rng, 0.2, 4), "N", Atria.SINUS)

    def block(self, conducted: int = 0, lengthening: float = 0.0) -> None:
        """Beats whose PR interval grows by `lengthening` seconds in all, then a blocked P wave."""
        delay = 0.0
        for beat in range(1, conducted + 1):
            before, delay = delay, lengthening * (beat / conducted) ** 0.6
            self.fire(self.interval() + delay - before, "N", Atria.SINUS, delay)
        self.fire(self.interval() - delay, "", Atria.SINUS)
        self.sinus()

    def atrial_run(self, mean_length: float = 1.0, cycle: float | None = None) -> None:
        """Early beats, `cycle` seconds apart if given, and the sinus beat that follows."""
        rr = (cycle or self.atrial * self.interval()) * self.scatter(0.04)
        for _ in range(min(self.rng.geometric(1 / mean_length), 24)):
            self.fire(max(rr * self.scatter(0.03), MIN_CONDUCTED_RR_SECONDS), "S", Atria.ECTOPIC)
        self.sinus(self.recovery * self.scatter(0.15 if cycle else 0.04))

    def ventricular_beat(self) -> None:
        """The node keeps its time, and its next P wave is mostly blocked."""
        rr = self.interval()
        early = min(max(self.ventricular * self.scatter(0.04) * rr, 0.3), 0.97 * rr)
        self.fire(early, "V", Atria.SILENT)
        if rr - early < 0.5:
            self.fire(rr - early, "", Atria.SINUS)
            self.sinus()
        else:
            self.fire(rr - early + 0.04, "N", Atria.SINUS, 0.04)

    def ventricular_run(self, mean_length: float, cycle: float) -> None:
        """Two or more ventricular beats `cycle` seconds apart, and the sinus beat that follows."""
        spread = log_uniform(self.rng, 0.005, 0.07)
        self.fire(max(self.ventricular * self.interval(), cycle), "V", Atria.SILENT)
        for _ in range(min(self.rng.geometric(1 / mean_length), 200)):
            self.fire(
                max(cycle * self.scatter(spread), MIN_VENTRICULAR_RR_SECONDS), "V", Atria.SILENT
            )
        self.sinus(self.rng.uniform(1, 1.7))


def _blocks(heart: Heart) -> Habits:
    rng = heart.rng
    if rng.random() < 0.3:
        chance, conducted = rng.random(), int(rng.integers(1, 6))
        return [(chance, partial(heart.block, conducted, rng.uniform(0.05, 0.2)))]
    if rng.random() < 0.5:
        return [(log_uniform(rng, 0.02, 0.4), heart.block)]

    def two_to_one() -> None:
        for _ in range(rng.geometric(1 / 12)):
            heart.block()

    return [(0.07, two_to_one)]


def _ectopy(heart: Heart) -> Habits:
    rng = heart.rng
    episodes = [heart.atrial_run, heart.ventricular_beat]
    chances = [log_uniform(rng, 0.02, 1.2) * (rng.random() < 0.65) for _ in episodes]
    return [*zip(chances, episodes, strict=True), (0.004, heart.pause)]


def _atrial_runs(heart: Heart) -> Habits:
    rng = heart.rng
    heart.atrial = min(heart.atrial, rng.uniform(0.45, 0.78))
    return [(log_uniform(rng, 0.03, 0.6), partial(heart.atrial_run, log_uniform(rng, 1.5, 8)))]


def _sick_sinus(heart: Heart) -> Habits:
    """A slow node, which an atrial focus at an ordinary rate overtakes most of the time."""
    rng = heart.rng
    cycle = min(rng.uniform(0.5, 0.95), 0.65 * heart.interval())
    return [(rng.uniform(0.5, 1), partial(heart.atrial_run, rng.uniform(2, 6), cycle))]


def _tachycardia(heart: Heart) -> Habits:
    rng = heart.rng
    length, cycle = log_uniform(rng, 1.5, 150), log_uniform(rng, 0.23, 0.52)
    return [(log_uniform(rng, 0.05, 1), partial(heart.ventricular_run, length, cycle))]


def _fibrillation(heart: Heart) -> Habits:
    """Conducted beats are N, by the convention that there is no S in fibrillation."""
    rng, rr = heart.rng, heart.interval()
    spread, ventricular = rng.uniform(0.12, 0.32), rng.choice([0, 0, 0.03, 0.12])
    heart.events.clear()

    def beat() -> None:
        if rng.random() < ventricular:
            heart.fire(max(0.7 * rr * heart.scatter(0.1), 0.3), "V", Atria.FIBRILLATING)
        after = max(rr * heart.scatter(spread), MIN_CONDUCTED_RR_SECONDS)
        heart.fire(after, "N", Atria.FIBRILLATING)

    return [(1, beat)]


class Rhythm(NamedTuple):
    """A kind of rhythm: its share of the plans, and the range of its sinus interval in seconds."""

    share: float
    rr: tuple[float, float]
    ectopic: bool
    habits: Callable[[Heart], Habits]


BASE_RHYTHMS = {
    "sinus": Rhythm(0.20, (0.5, 1.2), False, lambda heart: []),
    "fast": Rhythm(0.08, (0.32, 0.6), False, lambda heart: []),
    "slow": Rhythm(0.05, (1.2, 2.5), False, lambda heart: [(0.01, heart.ventricular_beat)]),
    "pauses": Rhythm(0.07, (0.5, 1.3), False, lambda heart: [(0.025, heart.pause)]),
    "blocks": Rhythm(0.07, (0.5, 1.1), True, _blocks),
    "ectopy": Rhythm(0.22, (0.45, 1.4), True, _ectopy),
    "atrial_runs": Rhythm(0.06, (0.6, 1.3), True, _atrial_runs),
    "sick_sinus": Rhythm(0.05, (1.1, 2.3), True, _sick_sinus),
    "tachycardia": Rhythm(0.11, (0.55, 1.1), True, _tachycardia),
    "fibrillation": Rhythm(0.09, (0.42, 1.2), True, _fibrillation),
}


def plan(rng: Generator, beats: int, rhythm: str | None = None) -> list[Event]:
    """The events of one piece, in time order.

    Args:
        rng: Makes the random choices.
        beats: The number of beats.
        rhythm: One of `BASE_RHYTHMS`; by default a random one.
    """
    shares = [each.share for each in BASE_RHYTHMS.values()]
    kind = BASE_RHYTHMS[rhythm or rng.choice(list(BASE_RHYTHMS), p=shares)]
    heart = Heart(rng, log_uniform(rng, *kind.rr), beats, kind.ectopic)
    habits = kind.habits(heart)
    while len(heart.events) < 2 * beats:
        heart.next_episode(habits)
    conducted = [n for n, event in enumerate(heart.events) if event.label]
    first = rng.integers(len(conducted) - beats + 1)
    return heart.events[conducted[first] : conducted[first + beats - 1] + 1]
