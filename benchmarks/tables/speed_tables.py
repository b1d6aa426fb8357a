"""The tables about speed and memory, from what `make bench SAVE=--save` stored."""

from benchmarks.tables.figures import RESULTS, benchmark, table

ARCHIVE = 800_000
NOT_MEASURED = "Not measured yet: run `make bench SAVE=--save`, and then `make tables`.\n"

SPEEDS = (
    ("SPP-net's batches over one beat a step", "spp_batching", ("ratio",)),
    ("`qrs_unet`'s speed over NeuroKit2's", "detector_speed", ("speed_over_neurokit2",)),
    ("`qrs_unet`'s speed over sleepecg's", "detector_speed", ("speed_over_sleepecg",)),
    ("PTB-XL from the cache over `wfdb.rdsamp`", "ptbxl_loading", ("ratio",)),
    ("memory for all of PTB-XL over a tenth", "ptbxl_loading", ("memory_ratio",)),
    ("Hrankgram over `numpy.linalg.det`", "hrankgram", ("ptbdb, determinant", "times as fast")),
    ("Hrankgram over `numpy.linalg.svd`", "hrankgram", ("ptbdb, singular_values", "times as fast")),
    ("time of a cold `ecgzoo predict` over `import torch`", "prediction", ("cold start", "ratio")),
)


def _ratio(name: str, path: tuple[str, ...]) -> str:
    found = benchmark(name)
    for step in path:
        found = next((value for key, value in found.items() if key.startswith(step)), None)
        if found is None:
            return ""
    return f"{found:.3g}"


def speed() -> str:
    rows = [
        [title, _ratio(name, path), _ratio(f"{name}_x10", path), f"`{name}`"]
        for title, name, path in SPEEDS
    ]
    return table(["ratio", "usual size", "ten times", "`python -m benchmarks.speed.`"], rows)


def last_release() -> str:
    rows = [
        [title, *(f"{row[key]:.1f}" for key in ("0.2.0, s", "now, s")), f"{row['ratio']:.2f}"]
        for title, row in benchmark("last_release").items()
    ]
    return table(["input", "version 0.2.0, s", "now, s", "speed now over then"], rows)


def long_records() -> str:
    rows = []
    for title, row in benchmark("prediction").items():
        if "hours" in title:
            added = f"{row['s per added hour']:.2f}" if "s per added hour" in row else ""
            rows.append(
                [title.partition(" with")[0], f"{row['s']:.1f}", f"{row['peak MB']:,.0f}", added]
            )
    return table(["two leads at 360 Hz", "seconds", "peak MB", "seconds for each added hour"], rows)


def cohort_speed() -> str:
    figures = _cohort()
    if not figures:
        return NOT_MEASURED
    rows = [
        [f"{figures[run][key]:,.0f}" for key in ("files", "s", "files a s", "peak MB")]
        for run in ("usual", "ten times")
    ]
    return table(["ECGs", "seconds", "ECGs a second", "peak MB of all processes"], rows)


def cohort_sizing() -> str:
    figures = _cohort()
    if not figures:
        return NOT_MEASURED
    run, cores = figures["ten times"], figures["cores"]
    core_hours = ARCHIVE / (run["files a s"] / cores) / 3600
    each = run["largest process MB"] / 1000  # for each worker, and the process that leads them
    rows = [
        [count, _hours(core_hours / count), f"{(count + 1) * each:.1f}"]
        for count in (2, 8, 32, 128)
    ]
    return table(["cores", f"estimated time for {ARCHIVE:,} ECGs", "GB of memory, at most"], rows)


def bfloat16() -> str:
    figures = benchmark("precision")
    cells = {
        "ECGs": f"{figures['records']:,}",
        "speed over float32": f"{figures['speed over float32']:.1f}",
        **{f"macro AUC in {kind}": f"{auc:.4f}" for kind, auc in figures["macro AUC"].items()},
        "largest change in a probability": f"{figures['largest change in a probability']:.3f}",
        "ECGs with a threshold crossed": f"{figures['% of ECGs in which a call changes']:.1f}%",
    }
    return table(cells, [cells.values()])


def _cohort() -> dict | None:
    return benchmark("cohort") if (RESULTS / "benchmarks" / "cohort.json").exists() else None


def _hours(hours: float) -> str:
    return f"{hours:.1f} hours" if hours >= 1.5 else f"{60 * hours:.0f} minutes"
