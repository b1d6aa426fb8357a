"""The speed and memory that prediction is held to, and where each figure is found."""

import json
from pathlib import Path
from typing import NamedTuple

MET, MISSED, ABSENT = "met", "missed", "not measured"


class Target(NamedTuple):
    """`keys` lead to a figure of `benchmark`. With neither bound, the figure is only shown."""

    title: str
    benchmark: str
    keys: tuple[str, ...]
    at_least: float | None = None
    at_most: float | None = None

    def row(self, folder: Path) -> tuple[str, str, str, str]:
        """The title, the figure in `folder`, the target in words, and the verdict."""
        bounds = {"at least": self.at_least, "at most": self.at_most}
        words = "".join(f"{side} {bound:,g}" for side, bound in bounds.items() if bound is not None)
        try:
            figure = json.loads((folder / f"{self.benchmark}.json").read_bytes())["figures"]
            for key in self.keys:
                figure = figure[key]
        except (FileNotFoundError, KeyError):
            return self.title, "", words, ABSENT
        met = (self.at_least or figure) <= figure <= (self.at_most or figure)
        shown = f"{figure:,.0f}" if figure >= 20 else f"{figure:.2f}"
        return self.title, shown, words, (MET if met else MISSED) if words else ""


TARGETS = (
    Target(
        "rate on 12-lead ECGs over version 0.2.0's", "last_release", ("twelve leads", "ratio"), 1.2
    ),
    Target(
        "speed on a Holter over version 0.2.0's", "last_release", ("two-lead Holter", "ratio"), 0.7
    ),
    Target("rate on 1,000 ECGs over version 0.1.0's", "cohort", ("rate over the release's",), 4),
    Target("percentage of that work in networks", "cohort", ("% of the time in networks",)),
    Target("time for 10,000 ECGs over 1,000", "cohort", ("time at ten times",), at_most=10),
    Target("memory for 10,000 ECGs over 1,000", "cohort", ("memory at ten times",), at_most=1.1),
    Target("time of two jobs at once over one", "cohort", ("two jobs", "ratio"), at_most=2.3),
    Target(
        "MB for a week of two leads",
        "prediction",
        ("168 hours with --out", "peak MB"),
        at_most=1200,
    ),
    Target(
        "speed of `qrs_unet` through `Model.predict` over sleepecg's",
        "detector_speed",
        ("predict_speed_over_sleepecg",),
        at_least=1,
    ),
    Target(
        "time of a cold prediction over `import torch`",
        "prediction",
        ("cold start on 30 minutes", "ratio"),
        at_most=1.5,
    ),
)
