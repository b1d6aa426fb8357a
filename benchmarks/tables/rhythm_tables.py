"""The tables on rhythm, and on beats that know it."""

from statistics import mean

from benchmarks.tables.figures import benchmark, runs, table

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
    ds2, svdb = _scores("mitbih"), _scores("svdb")
    paced, healthy, noise = _scores("paced"), _scores("healthy"), _scores("nstdb")
    rows = [
        [
            "MIT-BIH DS2",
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


def reading_dangers() -> str:
    alarms, blocks, flutter, ludb = map(_scores, ("alarms", "heart_block", "flutter", "ludb"))
    ds2 = _scores("mitbih")

    def upheld(kind: str) -> str:
        return f"{alarms[f'{kind}_upheld']} of {alarms[kind]}"

    def p_waves(leads: str) -> str:
        right = ludb[f"{leads}.p_right"]
        found, true = right / ludb[f"{leads}.p_true"], right / ludb[f"{leads}.p_found"]
        return f"{found:.1%} found and {true:.1%} true"

    rows = [
        [
            f"challenge-2015, {alarms['true'] + alarms['false']} alarms",
            f"score {alarms['score']:.3f}; upheld are {upheld('asystole.true')} true asystoles, "
            f"{upheld('ventricular_tachycardia.true')} true ventricular tachycardias and "
            f"{upheld('false')} false alarms",
        ],
        [
            f"PTB-XL, {blocks['3AVB']} complete blocks",
            f"{blocks['3AVB.block']} get a block, "
            f"and {blocks['3AVB.block_in_ii']} from lead II alone",
        ],
        [
            f"PTB-XL, {blocks['2AVB']} second-degree blocks",
            f"{blocks['2AVB.block']} get a block, and {blocks['2AVB.block_or_af']} a block or af",
        ],
        [
            f"the {blocks['others']:,} other ECGs of fold 10",
            f"{blocks['others.block']} get a block "
            f"({blocks['others.block'] / blocks['others']:.2%})",
        ],
        [
            f"folds 9 and 10, {flutter['records']} ECGs with flutter",
            f"{flutter['I.sinus']} pass for sinus rhythm in lead I alone, "
            f"and {flutter['II.sinus']} in II",
        ],
        [
            f"DS2, {ds2['long_af']} episodes of af of 10 s or more",
            f"{ds2['long_af_found']} are found",
        ],
        [
            f"LUDB, {ludb['twelve.paced']} ECGs with ventricular pacing",
            f"{ludb['twelve.paced_called_paced']} are paced, and so are "
            f"{ludb['twelve.unpaced_called_paced']} of the other {ludb['twelve.unpaced']}",
        ],
        ["LUDB's P waves", f"{p_waves('twelve')}; from lead II alone, {p_waves('ii')}"],
    ]
    return table(["test set", "result"], rows)


def reading_rules() -> str:
    scores = benchmark("reading_rules")
    columns = list(scores["nothing"])
    rows = [
        [
            name.replace("_", " "),
            *(f"{row[c]:.3f}" if "F1" in c else f"{row[c]:,}" for c in columns),
        ]
        for name, row in scores.items()
    ]
    return table(["switched off", *columns], rows)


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
