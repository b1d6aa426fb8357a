"""Runs side by side: their scores over seeds and patients, and how far apart they really are."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.console import warn
from ecgzoo.errors import EcgzooError
from ecgzoo.runs.predictions import with_predictions
from ecgzoo.runs.run_search import BEAT_LABELS, Run, pool_folds, with_options_in_use
from ecgzoo.scoring import bootstrap
from ecgzoo.scoring.direction import lower_is_better
from ecgzoo.scoring.flattening import flattened
from ecgzoo.scoring.intervals import rank_sum_p

Settings = tuple[tuple[str, str], ...]

BOOTSTRAP_KEYS = (
    *("patients", "interval", "auprc", "auprc_interval"),
    *("difference_interval", "difference_p"),
)


@dataclass(frozen=True)
class Group:
    """Runs that differ only in their seed, and the compared figure of each."""

    name: str
    runs: list[Run]
    values: list[float]
    best: bool
    p: float | None
    """Against the baseline of its comparison; None for that group itself."""
    p_over: str | None = None
    """What `p` comes from: "seeds", or "patients" if either group has only one seed."""
    baseline: bool = False
    """Whether the others are set against it. That is the best group, unless the user names one."""
    difference: float | None = None
    resampled: dict[str, Any] = field(default_factory=dict)
    """Those of `BOOTSTRAP_KEYS` that its predictions give."""


@dataclass(frozen=True)
class Comparison:
    """Groups that were scored on the same data and split by the same metric, the best first."""

    data: str
    split: str
    metric: str
    groups: list[Group]
    ranked_by: str = ""
    """The validation score that orders the groups, if `metric` does not."""

    @property
    def title(self) -> str:
        """What is compared, and on what."""
        direction = "lower" if lower_is_better(self.metric) else "higher"
        part = "validation" if self.metric.startswith("val.") else "test"
        name = self.metric.removeprefix("val.").removeprefix("test.")
        return f"{part} {name} ({direction} is better) on {self.data}, split {self.split}"

    def rows(self) -> list[dict[str, Any]]:
        """Each group as plain data, which is what `--json` prints."""
        return [
            {
                "name": group.name,
                "data": self.data,
                "split": self.split,
                "metric": self.metric,
                "n": len(group.values),
                "mean": statistics.fmean(group.values),
                "deviation": statistics.stdev(group.values) if len(group.values) > 1 else None,
                "p": group.p,
                "best": group.best,
                "ranked_by": self.ranked_by or self.metric,
                "ranked_mean": _mean(group.runs, self.ranked_by or self.metric),
                "folds": min(len(run.folds) for run in group.runs) or None,
                "fold_mean": _fold_mean(group.runs, self.metric),
                "seeds": [run.seed for run in group.runs],
                "values": group.values,
                "runs": [str(each.folder) for run in group.runs for each in run.folds or [run]],
                "p_over": group.p_over,
                "baseline": group.baseline,
                "difference": group.difference,
                "shared_patients": _shared_patients(group.runs),
                **dict.fromkeys(BOOTSTRAP_KEYS),
                **group.resampled,
            }
            for group in self.groups
        ]


def _values(runs: Sequence[Run], metric: str) -> list[float]:
    values = [run.value(metric) for run in runs]
    return [value for value in values if value is not None]


def _mean(runs: Sequence[Run], metric: str) -> float:
    return statistics.fmean(_values(runs, metric))


def _shared_patients(runs: Sequence[Run]) -> int:
    return max(run.shared_patients for run in runs)


def _fold_mean(runs: Sequence[Run], metric: str) -> float | None:
    """The mean of the folds' own scores, which sets no model's answers beside another's."""
    values = _values([fold for run in runs for fold in run.folds], metric)
    return statistics.fmean(values) if values else None


def compare_runs(
    runs: Sequence[Run], metric: str | None = None, baseline: Path | None = None
) -> list[Comparison]:
    """Group and rank runs, after pooling the folds of each cross-validation.

    Args:
        runs: Finished runs.
        metric: The figure to compare, and by default each run's headline one. Groups that differ
            in more than their model are ranked by validation, unless it starts with `test.`.
            Groups that were tested on training patients come after those that were not.
        baseline: A folder of runs that the others are set against, in place of the best.

    Returns:
        A comparison for each data, split and metric.
    """
    runs = pool_folds(with_options_in_use(runs))
    runs = [with_predictions(run, metric or run.metric) for run in runs]
    if baseline and not any(_is_in(run, baseline) for run in runs):
        raise EcgzooError(f"--baseline {baseline} has no finished run; give a folder that has")
    if all(run.value(metric or run.metric) is None for run in runs):
        figures = flattened(runs[0].test) | flattened(runs[0].val, "val.")
        known = [name for name in figures if name.removeprefix("val.").count(".") < 2]
        raise EcgzooError(
            f"no run has a figure {metric or runs[0].metric}; pass --metric with one of "
            f"{', '.join(known)}"
        )
    entries: dict[tuple[Settings, str], dict[Settings, dict[int, Run]]] = defaultdict(dict)
    for run in runs:
        name = metric or run.metric
        if run.value(name) is None:
            warn(f"{run.folder}: left out, as it has no figure {name}")
            continue
        settings = tuple(sorted(run.settings.items()))
        data = tuple(item for item in settings if _decides_the_test(item[0], name))
        by_seed = entries[data, name].setdefault(settings, {})
        # One seed gives one result, so a repeat of it is no new evidence.
        first = by_seed.setdefault(run.seed, run)
        if first is not run:
            warn(f"{run.folder}: left out, as it has the settings and seed of {first.folder}")
    varying = _varying([dict(settings) for groups in entries.values() for settings in groups])
    comparisons = []
    for (data, name), groups in sorted(entries.items()):
        members = [[seeds[seed] for seed in sorted(seeds)] for seeds in groups.values()]
        comparisons.append(_comparison(dict(data), name, members, varying, baseline))
    return comparisons


def _decides_the_test(key: str, metric: str) -> bool:
    """Whether runs that differ in a setting cannot be compared."""
    # Scores such as qrs.error_rate and veb.f1 mean the same with any classes of beats.
    is_over_classes = "." not in metric.removeprefix("val.").removeprefix("test.")
    return key.partition(".")[0] == "data" or (key == BEAT_LABELS and is_over_classes)


def _varying(settings: list[dict[str, str]]) -> list[str]:
    keys = dict.fromkeys(["model", *sorted(key for each in settings for key in each)])
    return [key for key in keys if len({each.get(key) for each in settings}) > 1]


def _validation_score(members: list[list[Run]], metric: str) -> str:
    """The validation score that ranks settings, if any. The test would flatter the winner."""
    runs = [run for group in members for run in group]
    tuned = set(_varying([run.settings for run in runs])) - {"model", BEAT_LABELS}
    if not tuned or metric.startswith(("val.", "test.")) or not any(run.val for run in runs):
        return ""
    monitors = sorted({run.monitor or "loss" for run in runs})
    cause = "share no validation score"
    if len(monitors) > 1:
        # A run looks better than it is on the score that chose its epoch.
        cause = f"chose their epochs by different scores ({', '.join(monitors)})"
    else:
        for name in (metric, *monitors):
            if all(run.value(f"val.{name}") is not None for run in runs):
                return f"val.{name}"
    warn(f"the runs {cause}, so they are ranked by their test {metric}")
    return ""


def _is_in(run: Run, folder: Path) -> bool:
    return any(
        each.folder.resolve().is_relative_to(folder.resolve()) for each in run.folds or [run]
    )


def _comparison(
    data: dict[str, str],
    metric: str,
    members: list[list[Run]],
    varying: list[str],
    baseline: Path | None,
) -> Comparison:
    ranked_by = _validation_score(members, metric)
    order = ranked_by or metric
    members.sort(key=lambda runs: _mean(runs, order), reverse=not lower_is_better(order))
    members.sort(key=lambda runs: _shared_patients(runs) > 0)
    _warn_of_shared_patients(members, data["data.split"])
    options = [f"{key}={value}" for key, value in data.items() if key not in ("data", "data.split")]
    title = " ".join([data["data"], *options])
    base = _place_of(baseline, members, f"{metric} on {title}") if baseline else 0
    resampled = _bootstrap(members, metric.removeprefix("test."), base)
    groups = []
    for place, runs in enumerate(members):
        own = runs[0].settings
        name = " ".join(f"{key}={own[key]}" for key in varying if key in own and key not in data)
        name = name or f"model={own['model']}"
        values = _values(runs, metric)
        group = Group(name, runs, values, best=place == 0, p=None, resampled=resampled[place])
        if place == base:
            groups.append(replace(group, baseline=True))
        else:
            groups.append(_set_against(group, _values(members[base], metric)))
    return Comparison(title, data["data.split"], metric, groups, ranked_by)


def _warn_of_shared_patients(members: list[list[Run]], split: str) -> None:
    sharing = [runs for runs in members if _shared_patients(runs)]
    if split == "paper" and len(sharing) == len(members):
        return  # That is the paper's protocol, and all groups gain by it.
    for runs in sharing:
        warn(
            f"{runs[0].folder}: {_shared_patients(runs):,} of its test patients were in training, "
            "which overstates its score, so it ranks after any run that shares none"
        )


def _place_of(baseline: Path, members: list[list[Run]], table: str) -> int:
    """Which group the user named as the baseline; the best, if this table has none of its runs."""
    named = [n for n, runs in enumerate(members) if any(_is_in(run, baseline) for run in runs)]
    if not named:
        warn(f"--baseline {baseline} has no run with {table}; differences there are from the best")
        return 0
    if len(named) > 1:
        first = members[named[0]][0].folder
        warn(f"--baseline {baseline} holds several groups; differences are from that of {first}")
    return named[0]


def _set_against(group: Group, baseline: list[float]) -> Group:
    group = replace(group, difference=statistics.fmean(group.values) - statistics.fmean(baseline))
    if min(len(group.values), len(baseline)) == 1 and "difference_p" in group.resampled:
        return replace(group, p=group.resampled["difference_p"], p_over="patients")
    return replace(group, p=rank_sum_p(group.values, baseline), p_over="seeds")


def _bootstrap(members: list[list[Run]], metric: str, base: int) -> list[dict[str, Any]]:
    """For each group, what the same draws of patients say of its mean over the seeds."""
    groups = [[run.predictions for run in runs if run.predictions] for runs in members]
    tested = [{name for each in group for name in each.patients.tolist()} for group in groups]
    patients = np.array(sorted(set().union(*tested)))
    figures: list[dict[str, Any]] = [{} for _ in members]
    if not len(patients):
        return figures
    weights, scores = bootstrap.draw_weights(len(patients)), {}

    def resampled(group: list[bootstrap.Predictions], name: str) -> np.ndarray:
        by_seed = [each.resampled(name, patients, weights) for each in group]
        return bootstrap.defined_mean(np.column_stack(by_seed))

    for place, (group, own) in enumerate(zip(groups, figures, strict=True)):
        if len(group) < len(members[place]) or len(tested[place]) < bootstrap.MIN_PATIENTS:
            continue
        scores[place] = resampled(group, metric)
        own |= {"patients": len(tested[place]), "interval": bootstrap.interval_of(scores[place])}
        if metric == "auc":
            own["auprc"] = statistics.fmean(each.score("auprc") for each in group)
            own["auprc_interval"] = bootstrap.interval_of(resampled(group, "auprc"))
    if base not in scores:
        return figures
    for place in sorted(scores.keys() - {base}):
        if tested[place] != tested[base]:
            warn(
                f"{members[place][0].folder} and {members[base][0].folder} were tested on other "
                "patients, so their difference is paired only in part; give both the same seeds"
            )
        differences = scores[place] - scores[base]
        figures[place]["difference_interval"] = bootstrap.interval_of(differences)
        figures[place]["difference_p"] = bootstrap.p_of_difference(differences)
    return figures
