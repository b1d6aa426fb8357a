"""Random courses of the heart, in which attacks, blocks and standstills begin and end.

The ranges of rates and times are our choices: the usual clinical ones, made a little wider.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ecgzoo.simulation.remaking import plans
from ecgzoo.simulation.remaking.draws import log_uniform
from ecgzoo.simulation.remaking.plans import MIN_CONDUCTED_RR_SECONDS, Atria, Event, Heart
from ecgzoo.spans import Span

# Beside N, S and V, an event may be one of these beats.
JUNCTIONAL_BEAT = "J"
WIDE_ESCAPE_BEAT = "E"
PACED_BEAT = "P"


class Course(Heart):
    """A heart whose `spans` name each episode after the method that made it.

    Args:
        rng: The random numbers.
        base: The one of `plans.BASE_RHYTHMS` that it keeps between episodes.
        seconds: About how long the course will be.
    """

    def __init__(self, rng: Generator, base: str, seconds: float) -> None:
        kind = plans.BASE_RHYTHMS[base]
        rr = log_uniform(rng, *kind.rr)
        super().__init__(rng, rr, round(1.5 * seconds / rr), kind.ectopic)
        self.spans: list[Span] = []
        self.flutter_cycle = rng.uniform(0.18, 0.28)
        # The node speeds up or slows down throughout, as around exercise. Its unit is 1/s.
        self.trend = rng.uniform(-0.3, 0.6) / seconds if base == "fast" else 0.0
        self.habits = kind.habits(self)

    @property
    def now(self) -> float:
        """The time of the last event."""
        return self.events[-1].time

    def interval(self) -> float:
        return max(super().interval() * float(np.exp(self.trend * self.now)), 0.3)

    def go_on(self, until: float) -> None:
        """Keep the base rhythm, with its occasional ectopic beats and pauses."""
        while self.now < until:
            self.next_episode(self.habits)

    def _free_atria(self, start: float) -> None:
        """Sinus P waves since `start` that none of the beats follow."""
        rr, time, end = log_uniform(self.rng, 0.45, 1.15), start, self.now
        spread, phase = log_uniform(self.rng, 0.005, 0.035), self.rng.uniform(0, 6.3)
        while True:
            time += rr * self.scatter(spread) * (1 + spread * np.sin(phase + time))
            if time > end:
                break
            self.events.append(Event(time, "", Atria.SINUS))
        self.events.sort(key=lambda event: event.time)

    def fibrillation(self, until: float) -> None:
        """Conducted beats are N, by the convention that there is no S in fibrillation."""
        rng = self.rng
        rr, spread = log_uniform(rng, 0.38, 1.3), rng.uniform(0.09, 0.3)
        ventricular = rng.choice([0, 0, 0.03, 0.15])
        while self.now < until:
            if rng.random() < ventricular:
                self.fire(max(0.65 * rr * self.scatter(0.1), 0.3), "V", Atria.SILENT)
            self.fire(max(rr * self.scatter(spread), MIN_CONDUCTED_RR_SECONDS), "N", Atria.SILENT)

    def flutter(self, until: float) -> None:
        """Every second, third or fourth wave is conducted, steadily or by turns."""
        rng = self.rng
        ratios = [[2], [2], [3], [4], [2, 3, 4], [2, 4], [3, 4, 5]][rng.integers(7)]
        jitter, late = rng.uniform(0.002, 0.02 if len(ratios) > 1 else 0.005), 0.0
        while self.now < until:
            before, late = late, jitter * rng.normal()
            self.fire(self.flutter_cycle * rng.choice(ratios) + late - before, "N", Atria.SILENT)

    def supraventricular_tachycardia(self, until: float) -> None:
        """It starts within a beat, and its P waves are hidden or of another shape."""
        cycle = min(self.rng.uniform(0.28, 0.48), 0.7 * self.interval())
        atria = Atria.ECTOPIC if self.rng.random() < 0.4 else Atria.SILENT
        while self.now < until:
            self.fire(max(cycle * self.scatter(0.012), 0.27), "S", atria)

    def ventricular_tachycardia(self, until: float) -> None:
        """From three beats on, at 105 to 260 a minute."""
        rng = self.rng
        cycle, spread = log_uniform(rng, 0.23, 0.57), log_uniform(rng, 0.008, 0.12)
        self.fire(max(self.ventricular * self.interval(), 0.32), "V", Atria.SILENT)
        while self.now < until or self.events[-3:][0].label != "V":
            self.fire(max(cycle * self.scatter(spread), 0.22), "V", Atria.SILENT)

    def ventricular_fibrillation(self, until: float) -> None:
        """A ventricular beat sets it off, and no beat follows."""
        self.fire(0.4, "V", Atria.SILENT)
        self.fire(max(until - self.now, 2), "", Atria.SILENT)

    def second_degree_block(self, until: float) -> None:
        """Of Wenckebach's kind, of Mobitz's second, or with two or three P waves to a beat."""
        rng, kind = self.rng, self.rng.random()
        conducted, lengthening = int(rng.integers(1, 6)), rng.uniform(0.05, 0.22)
        while self.now < until:
            if kind < 0.45:
                self.block(conducted + int(rng.random() < 0.3), lengthening)
            elif kind < 0.65:
                self.block(int(rng.integers(0, 2 * conducted)))
            else:
                if kind > 0.9:
                    self.fire(self.interval(), "", Atria.SINUS)
                self.block()

    def complete_block(self, until: float) -> None:
        """The atria and an escape rhythm of 22 to 60 a minute each keep their own time."""
        start = self.now
        self.blocked_fibrillation(until)
        self._free_atria(start)

    def blocked_fibrillation(self, until: float) -> None:
        """A steady escape rhythm under fibrillating atria."""
        rr, label = (
            log_uniform(self.rng, 1.0, 2.7),
            self.rng.choice([JUNCTIONAL_BEAT, WIDE_ESCAPE_BEAT]),
        )
        spread, early = log_uniform(self.rng, 0.003, 0.025), self.rng.choice([0, 0, 0, 0.1])
        while self.now < until:
            if self.rng.random() < early:
                self.fire(self.rng.uniform(0.5, 0.75), "V", Atria.SILENT)
            self.fire(rr * self.scatter(spread), str(label), Atria.SILENT)

    def junctional_rhythm(self, until: float) -> None:
        """Steady narrow beats without P waves."""
        rr = log_uniform(self.rng, 0.9, 2.0)
        while self.now < until:
            self.fire(rr * self.scatter(0.012), JUNCTIONAL_BEAT, Atria.SILENT)

    def arrest(self, until: float) -> None:
        """Nothing fires."""
        self.fire(max(until - self.now, 2), "", Atria.SILENT)

    def standstill(self, until: float) -> None:
        """Only the atria go on."""
        start = self.now
        self.arrest(until)
        self._free_atria(start)

    fibrillating_standstill = arrest
    fluttering_standstill = arrest

    def blocked_early_p(self, until: float) -> None:
        """Early P waves that find the node refractory, and leave a pause that is no block."""
        while self.now < until:
            if self.rng.random() < 0.25:
                self.fire(self.rng.uniform(0.33, 0.55) * self.interval() + 0.08, "", Atria.ECTOPIC)
                self.sinus(self.recovery)
            self.sinus()

    def pacing(self, until: float) -> None:
        """The pacemaker follows the P waves, or keeps its own time."""
        rr, follows = self.rng.uniform(0.65, 1.2), self.rng.random() < 0.5
        while self.now < until:
            if follows:
                self.fire(self.interval(), PACED_BEAT, Atria.SINUS, 0.07)
            else:
                self.fire(rr, PACED_BEAT, Atria.SILENT)


class EpisodeKind(NamedTuple):
    """A kind of episode: its share of the courses, its seconds, and the share that never ends."""

    share: float
    seconds: tuple[float, float]
    lasting: float


KINDS = {
    "fibrillation": EpisodeKind(0.10, (7, 25), 0.35),
    "flutter": EpisodeKind(0.05, (8, 25), 0.6),
    "supraventricular_tachycardia": EpisodeKind(0.03, (2, 20), 0.15),
    "ventricular_tachycardia": EpisodeKind(0.11, (1, 8), 0.1),
    "ventricular_fibrillation": EpisodeKind(0.01, (4, 25), 0.2),
    "second_degree_block": EpisodeKind(0.08, (2, 25), 0.6),
    "complete_block": EpisodeKind(0.08, (8, 25), 0.8),
    "blocked_fibrillation": EpisodeKind(0.01, (10, 25), 0.8),
    "junctional_rhythm": EpisodeKind(0.015, (5, 25), 0.6),
    "arrest": EpisodeKind(0.03, (3, 28), 0.0),
    "standstill": EpisodeKind(0.03, (3, 30), 0.05),
    "fibrillating_standstill": EpisodeKind(0.008, (3, 20), 0.0),
    "fluttering_standstill": EpisodeKind(0.005, (3, 20), 0.0),
    "blocked_early_p": EpisodeKind(0.015, (10, 30), 0.5),
    "pacing": EpisodeKind(0.015, (8, 25), 0.7),
}
# The share of each base rhythm between episodes, and in a course that has none.
BETWEEN = {"sinus": 0.5, "fast": 0.1, "ectopy": 0.4}
THROUGHOUT = {
    "sinus": 0.17,
    "fast": 0.12,
    "slow": 0.07,
    "pauses": 0.05,
    "ectopy": 0.4,
    "atrial_runs": 0.11,
    "sick_sinus": 0.08,
}


def _one_of(rng: Generator, shares: dict[str, float]) -> str:
    return str(rng.choice(list(shares), p=list(shares.values())))


def _draw_kind(rng: Generator) -> str:
    """One of `KINDS`, or with the share that those leave, one of `THROUGHOUT`."""
    shares = {name: each.share for name, each in KINDS.items()}
    shares["none"] = 1 - sum(shares.values())
    kind = _one_of(rng, shares)
    return kind if kind in KINDS else _one_of(rng, THROUGHOUT)


def draw_course(rng: Generator, seconds: float, kind: str | None = None) -> tuple[Course, str]:
    """A random course of at least so many `seconds`, and the name of its kind.

    Args:
        rng: The random numbers.
        seconds: Its least length.
        kind: One of `KINDS` or `THROUGHOUT`; by default a random one.
    """
    kind = kind or _draw_kind(rng)
    if kind not in KINDS:
        course = Course(rng, kind, seconds)
        course.go_on(seconds)
        return course, kind
    course = Course(rng, "ectopy" if "block" in kind else _one_of(rng, BETWEEN), seconds)
    if "block" in kind and rng.random() < 0.8:
        course.habits = []
    episode: Callable[[float], None] = getattr(course, kind)
    lasting = rng.random() < KINDS[kind].lasting
    while course.now < seconds:
        length = seconds if lasting else log_uniform(rng, *KINDS[kind].seconds)
        if not lasting:
            course.go_on(course.now + rng.uniform(2, 12))
        start = course.now
        episode(start + length)
        course.spans.append(Span(start, course.now, kind))
        course.sinus(rng.uniform(1, 1.6))
    return course, kind
