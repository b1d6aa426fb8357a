"""The tables on rhythm, and on beats that know it."""

from statistics import mean

from benchmarks.tables.figures import Runs, benchmark, runs, table

CHALLENGE_CLASSES = ("normal", "af", "other", "noise")


def _scores(name: str):
    return benchmark(f"reading_{name}")["scores"]


def reading_rhythms() -> str:
    rows = []
    for name, title, rhythm in (
        ("mitbih", "MIT-BIH DS2", "af"),
        ("vfdb", "vfdb", "ventricular"),
        ("paced", "MIT-BIH 104 and 217", "paced"),
    ):
        scores = _scores(name)
        figures = [
            f"{scores[f'{rhythm}.time.{k}']:.3f}" for k in ("sensitivity", "precision", "f1")
        ]
        count, found, true = (
            scores[f"{rhythm}.episodes.{key}"] for key in ("count", "sensitivity", "precision")
        )
        episodes = f"{found:.0%} of {count:.0f} found, {true:.0%} true"
        rows.append([f"{title}, by time", rhythm, *figures, episodes])
    ours = _scores("challenge2017")
    for rhythm in ("af", "noise"):
        *figures, f1, low, high = (
            ours[f"{rhythm}.records.{k}"] for k in ("sensitivity", "precision", "f1", "low", "high")
        )
        cells = [*(f"{v:.3f}" for v in figures), f"{f1:.3f} ({low:.2f} to {high:.2f})"]
        rows.append([f"challenge-2017, {ours['records']:,} records", rhythm, *cells, ""])
    for name, rates in _scores("openecg").items():
        cells = [f"{v:.3f}" for v in rates.values()]
        rows.append([f"the same, openecg 0.11's {name}", "af", *cells, ""])
    return table(["test set", "rhythm", "sensitivity", "precision", "F1", "episodes"], rows)


def reading_beats() -> str:
    seeds, ds2, svdb = Runs(_scores("seeds")), _scores("mitbih"), _scores("svdb")
    paced, healthy, noise = _scores("paced"), _scores("healthy"), _scores("nstdb")
    rows = [
        [
            f"DS2, {len(seeds)} seeds of `beat_cnn`",
            f"F1 {seeds.show('sveb.f1')} for S and {seeds.show('veb.f1')} for V",
        ],
        [
            "DS2, bundled weights",
            f"F1 {ds2['sveb.f1']:.3f} for S and {ds2['veb.f1']:.3f} for V; "
            f"{ds2['qrs.fp']:.0f} false and {ds2['qrs.fn']:.0f} missed beats",
        ],
        [
            f"svdb, {svdb['records']} records",
            f"F1 {svdb['sveb.f1']:.3f} for S and {svdb['veb.f1']:.3f} for V; "
            f"{svdb.get('af.false_seconds', 0) / svdb['sinus.seconds']:.1%} of the time called af",
        ],
        ["MIT-BIH 104 and 217", f"{paced['Q'] / paced['beats']:.1%} of the paced beats are Q"],
        [
            f"nsrdb, 30 minutes of {healthy['subjects']} healthy subjects",
            f"{healthy['ectopic_in_1000']:.2f} ectopic beats in 1,000; "
            f"{healthy['false_rhythm_seconds']:.0f} s of false rhythm",
        ],
        [
            "nstdb 118e06 and 119e06 (new noise, known patients)",
            f"{noise['sveb.fp'] + noise['veb.fp']:.0f} false S or V; "
            f"{noise['veb.sensitivity']:.0%} of the true V are kept",
        ],
    ]
    return table(["test set", "result"], rows)


def reading_rare_rhythms() -> str:
    scores, rows = _scores("rare_rhythms"), []
    for name, title in (
        ("p_waves", "20 s of P waves alone"),
        ("flutter", "20 s of atrial flutter alone"),
        ("fibrillation", "20 s of coarse atrial fibrillation alone"),
    ):
        one, two = scores[f"{name}_one"], scores[f"{name}_two"]
        result = (
            f"the whole pause is reported in {one['whole_pause']} ({two['whole_pause']}); "
            f"{one['false_rhythm']} ({two['false_rhythm']}) get a ventricular or paced rhythm"
        )
        rows.append([title, str(one["records"]), result])
    one, two = scores["lost_gain_one"], scores["lost_gain_two"]
    result = f"{one['any_pause']} ({two['any_pause']}) get a false pause"
    rows.append(["20 s of beats at 15% of their size", str(one["records"]), result])
    attack, block = scores["attack"], scores["wenckebach"]
    result = (
        f"{attack['supraventricular_run']} get a supraventricular run, "
        f"and {attack['ventricular_run']} a ventricular one"
    )
    rows.append(["a supraventricular tachycardia at 170 a minute", str(attack["records"]), result])
    result = f"{block['called_s']} of {block['beats']:,} beats are called S"
    rows.append(["a minute or two of 4:3 Wenckebach block", str(block["records"]), result])
    return table(["remade rhythm", "records", "result on one lead (and on two)"], rows)


def rhythm_net() -> str:
    (run,), rhythms = (
        runs("rhythm_net").rows,
        ("sinus", "af", "ventricular", "paced", "other", "noise"),
    )

    def cell(key: str) -> str:
        return f"{run[f'{key}.time.f1']:.2f}" if run.get(f"{key}.seconds") else ""

    sources = ("mitbih", "svdb", "vfdb", "challenge2017", "ptbxl")
    rows = [[name, *(cell(f"test.sources.{name}.{each}") for each in rhythms)] for name in sources]
    return table(["test records of", *rhythms], rows)


def challenge2017() -> str:
    rows = []
    for title, override in (
        ("`rhythm_net`, fine-tuned", "experiment=challenge2017"),
        ("`wavelet_mlp`, the paper's features", "model.input.rr_features=False"),
        ("`wavelet_mlp` with RR features", "model.input.rr_features=True"),
    ):
        (run,) = runs("challenge2017", override).rows
        each = [run[f"test.classes.{name}.f1"] for name in CHALLENGE_CLASSES]
        rows.append([title, *(f"{value:.3f}" for value in (*each, mean(each[:3])))])
    rows.append(["the challenge's winners", "", "", "", "", "0.83"])
    return table(["model", *CHALLENGE_CLASSES, "challenge score"], rows)
