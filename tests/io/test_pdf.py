"""PDFs are drawn from known millivolts, and have to give those back or be refused."""

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure
from printouts import (
    CABRERA,
    SIX_BY_TWO,
    THREE_BY_FOUR,
    TWELVE_BY_ONE,
    heart,
    line,
    page,
    pdf,
    resting,
    stream,
    strip,
    text,
)

from ecgzoo import EcgzooError, read
from ecgzoo.io.reading import RecordingFile
from ecgzoo.leads import TWELVE_LEADS

USUAL = [*THREE_BY_FOUR, ["II"]]
LIMBS, CHEST = TWELVE_BY_ONE[:6], TWELVE_BY_ONE[6:]


@pytest.fixture
def opened(tmp_path):
    def opened(content, **options):
        (tmp_path / "a.pdf").write_bytes(content)
        return read(tmp_path / "a.pdf", **options)

    return opened


def shown(layout, leads=None):
    """What a page of that layout holds: each lead in its column, and NaN elsewhere."""
    leads = leads or heart()
    expected = {}
    for names in layout:
        for name, places in zip(
            names, np.split(np.arange(len(leads["I"])), len(names)), strict=True
        ):
            name = name.lstrip("-")
            expected.setdefault(name, np.full(len(leads["I"]), np.nan))[places] = leads[name][
                places
            ]
    return {name: expected[name] for name in TWELVE_LEADS if name in expected}


def assert_shows(recording, expected, fs=250, millivolts=0.012, lost=0):
    """Paper has no true zero, so each lead may differ by a constant."""
    assert (recording.leads, recording.fs) == (tuple(expected), fs)
    for lead, truth in zip(recording.signal, expected.values(), strict=True):
        assert abs(len(lead) - len(truth)) <= lost
        lead, truth = lead[: len(truth)], truth[: len(lead)]
        assert np.count_nonzero(np.isnan(lead) != np.isnan(truth)) <= lost
        errors = lead - truth
        assert np.nanmax(np.abs(errors - np.nanmedian(errors))) < millivolts


@pytest.mark.parametrize(
    "layout",
    [
        TWELVE_BY_ONE,
        [*TWELVE_BY_ONE, ["II"]],
        SIX_BY_TWO,
        [*SIX_BY_TWO, ["V1"]],
        THREE_BY_FOUR,
        [*THREE_BY_FOUR, ["V1"], ["II"], ["V5"]],
        [*CABRERA, ["II"]],
        LIMBS[:3],
    ],
)
@pytest.mark.parametrize("paths", ["whole", "rows"])
def test_each_lead_is_in_its_column_and_missing_elsewhere(opened, layout, paths):
    recording = opened(pdf(resting(layout, paths=paths)))
    assert_shows(recording, shown(layout))
    assert not recording.warnings


@pytest.mark.parametrize(
    "style",
    [
        {"paths": "segments"},
        {"paths": "chunks"},
        {"paths": "loose chunks"},
        {"paths": "backwards"},
        {"speed": 50},
        {"speed": 12.5, "scale_text": "12,5 mm/sec; 10,0 mm/mV"},
        {"gain": 5},
        {"gain": 20, "scale_text": "25mm/s,2cm/mV"},
        {"scale_text": "25 mm/s"},
        {"scale_text": "25 mm/s, 1 mV = 10 mm", "pulse": None},
        {"grid": None},
        {"grid": None, "pulse": None},
        {"grid": "10"},
        {"grid": "lines"},
        {"pulse": "joined", "paths": "rows"},
        {"pulse": "after"},
        {"label_at": (-16, -1)},
        {"label_at": (1, -24)},
        {"label_at": (28, 12)},
        {"chest_gain": 5, "scale_text": "25 mm/s  10/5 mm/mV", "pulse": "stepped"},
        {"chest_gain": 5, "scale_text": "25 mm/s, 10 mm/mV, 5 mm/mV", "pulse": "stepped"},
        {"chest_gain": 5, "scale_text": "Speed: 25 mm/sec  Limb: 10 mm/mV  Chest: 5.0 mm/mV"},
        {"chest_gain": 5, "scale_text": "25 mm/s  5 mm/mV Brustwand  10 mm/mV Extremitäten"},
    ],
    ids=str,
)
def test_the_way_of_drawing_changes_nothing(opened, style):
    assert_shows(opened(pdf(resting(USUAL, **style))), shown(USUAL), lost=1)


@pytest.mark.parametrize(
    ("paper", "style"),
    [
        ({"turn": 90}, {}),
        ({"turn": 180}, {}),
        ({"turn": 270, "rotate": 90, "in_form": True}, {}),
        ({"rotate": 180}, {}),
        ({"size": 0.94}, {"pulse": None}),
        ({"size": 0.5}, {"pulse": None, "grid": "lines"}),
        ({"size": 4.17}, {"pulse": None, "grid": "lines"}),
        ({"size": 0.71}, {"pulse": None, "grid": "dots"}),
        ({"size": 1.41}, {"pulse": None, "grid": "bars"}),
        ({"size": 0.8, "in_form": True}, {"grid": None}),
    ],
    ids=str,
)
def test_a_turned_or_resized_page_keeps_its_scale(opened, paper, style):
    assert_shows(opened(pdf(resting(USUAL, **style), **paper)), shown(USUAL))


def test_a_printers_dots_lose_no_sample(opened):
    recording = opened(pdf(resting(USUAL, fs=500, dot=25.4 / 300)))
    assert_shows(recording, shown(USUAL, heart(fs=500)), fs=500)


def test_a_margin_between_columns_is_no_time(opened):
    assert_shows(opened(pdf(resting(SIX_BY_TWO, column_gap=8))), shown(SIX_BY_TWO))


def test_a_tiled_grid_shows_the_size_of_the_page(opened):
    step = 5 * 0.9 * 72 / 25.4
    tile = stream("", entries=f"/PatternType 1 /XStep {step} /YStep {step}")
    commands = "/Pattern cs /P scn 0 0 280 200 re f 0 g " + resting(USUAL, grid=None, pulse=None)
    content = pdf(commands, size=0.9, resources="/Pattern << /P 4 0 R >>", objects=[tile])
    assert_shows(opened(content), shown(USUAL))


def test_each_leads_own_pulse_gives_its_gain(opened):
    content = pdf(resting(TWELVE_BY_ONE, chest_gain=5, scale_text="25 mm/s"))
    assert_shows(opened(content), shown(TWELVE_BY_ONE))


@pytest.mark.parametrize("speed", [25, 50])
def test_without_text_the_pulse_gives_the_scale(opened, speed):
    recording = opened(pdf(resting(USUAL, scale_text="", speed=speed, gain=5), size=0.9))
    assert_shows(recording, shown(USUAL))
    assert f"taken as {speed} mm/s" in recording.warnings[0]


def test_a_frame_is_no_pulse(opened):
    corners = [(12, 90), (12, 97), (18, 97), (18, 90), (12, 90)]
    frame = "".join(line(corners[side : side + 2]) for side in range(4))
    assert_shows(opened(pdf(resting(USUAL) + frame)), shown(USUAL))


@pytest.mark.parametrize(("font_type", "thinned"), [(3, True), (42, False)])
def test_a_drawing_by_matplotlib_is_read(tmp_path, font_type, thinned):
    leads = heart(fs=500)
    figure = Figure(figsize=(11, 8.5))
    axes = figure.add_axes((0.05, 0.1, 0.85, 0.75), xlim=(0, 10), ylim=(-14, 2), aspect=0.4)
    axes.vlines(np.arange(0, 10.1, 0.2), -14, 2, "pink")
    axes.hlines(np.arange(-14, 2.1, 0.5), 0, 10, "pink")
    axes.set_axis_off()
    for row, names in enumerate(USUAL):
        for name, places in zip(names, np.split(np.arange(5000), len(names)), strict=True):
            with rc_context({"path.simplify": thinned}):
                axes.plot(places / 500, leads[name][places] - 4 * row)
            axes.text(places[0] / 500 + 0.05, 1 - 4 * row, name)
    figure.text(0.05, 0.05, "25 мм/с, 10 мм/мВ")
    with rc_context({"pdf.fonttype": font_type, "path.simplify": thinned}):
        figure.savefig(tmp_path / "a.pdf")
    error = 0.2 if thinned else 0.01  # thinning moves a steep slope by up to 2 ms
    assert_shows(read(tmp_path / "a.pdf"), shown(USUAL, leads), 500, error, lost=1)


def test_curves_are_followed(opened):
    recording = opened(pdf(resting(LIMBS[:2], paths="curves")))
    assert recording.duration == pytest.approx(10, abs=0.01)
    drawn = np.interp(
        np.arange(2500) / 250, np.arange(recording.samples) / recording.fs, recording.signal[0]
    )
    assert np.ptp(drawn - heart()["I"]) < 0.01


@pytest.mark.parametrize("layout", [SIX_BY_TWO, USUAL])
def test_columns_with_the_same_beats_are_simultaneous(opened, layout):
    recording = opened(pdf(resting(layout, simultaneous=True)))
    length = 2500 // len(layout[0])
    errors = recording.signal[:, :length] - np.array(list(heart().values()))[:, :length]
    assert np.ptp(errors, axis=1).max() < 0.01
    assert "simultaneous" in recording.warnings[0]


@pytest.mark.parametrize("layout", [THREE_BY_FOUR, USUAL])
def test_a_rhythm_in_step_with_the_columns_is_still_in_turn(opened, layout):
    leads = heart(rr=2.5 / 3)
    assert_shows(opened(pdf(resting(layout, leads))), shown(layout, leads))


def test_median_beats_are_not_a_recording(opened):
    beat = {name: lead[:300] for name, lead in heart(rr=1.0, seed=1).items()}
    medians = [[(name, beat[name]) for name in names] for names in THREE_BY_FOUR]
    with pytest.raises(EcgzooError, match="median beats"):
        opened(pdf(page(medians)))
    recording = opened(pdf(page([*medians, [("II", heart()["II"])]])))
    assert_shows(recording, {"II": heart()["II"]})


@pytest.mark.parametrize(("layout", "lead"), [(TWELVE_BY_ONE, "V2"), (USUAL, "V2"), (USUAL, "I")])
def test_a_lead_that_is_not_drawn_moves_no_label(opened, layout, lead):
    leads = heart() | {lead: np.full(2500, np.nan)}
    recording = opened(pdf(resting(layout, leads, label_at=(1, 3))))
    assert_shows(recording, {k: v for k, v in shown(layout).items() if k != lead})
    assert recording.warnings == (f"no trace is drawn for {lead}",)


def test_a_flat_lead_stays_flat(opened):
    leads = heart() | {"V3": np.zeros(2500)}
    assert_shows(opened(pdf(resting(USUAL, leads))), shown(USUAL, leads))


@pytest.mark.parametrize(
    ("style", "name"),
    [
        ({}, "ECG"),
        ({"label": "II"}, "II"),
        ({"footer": "Kardia Determination: none"}, "I"),
        ({"footer": "Derivación I, 512 Hz", "paths": "chunks"}, "I"),
        ({"seconds_a_row": 8, "pulse": "apart"}, "ECG"),
        ({"seconds_a_row": 5, "speed": 50, "pulse": None}, "ECG"),
    ],
)
def test_the_rows_of_a_watch_are_one_lead(opened, style, name):
    lead = heart(30)["I"] + np.linspace(0, 0.6, 7500)
    assert_shows(opened(pdf(strip(lead, **style))), {name: lead}, millivolts=0.04)


@pytest.mark.parametrize(
    ("footer", "age"),
    [
        ("1-JAN-2020 (18 mo)", 1.5),
        ("Age: 9", 9),
        ("Age: 18 mos", 1.5),
        ("Age: 20 weeks", 140 / 365.25),
        ("24 h", None),
        ("Not for under 22 years", None),
    ],
)
def test_a_printed_age_is_kept(opened, footer, age):
    assert opened(pdf(strip(heart(30)["I"], footer=footer))).age == age


def test_a_paced_rhythm_in_step_with_the_rows_is_one_lead(opened):
    lead = heart(30, rr=1.0)["I"]
    assert_shows(opened(pdf(strip(lead))), {"ECG": lead}, millivolts=0.04)


def test_lost_signal_keeps_its_time(opened):
    lead = heart(30)["I"].copy()
    lead[700:1000] = lead[2300:2700] = np.nan
    assert_shows(opened(pdf(strip(lead))), {"ECG": lead}, millivolts=0.04)


def test_only_what_a_row_shows_of_a_longer_line_counts(opened):
    lead = heart(20)["I"]
    commands = page([[("", np.full(2500, np.nan))]] * 2, pulse=None)
    for row in range(2):
        points = np.column_stack(
            [25 + np.arange(5000) / 10 - 250 * row, 150 - 40 * row + 10 * lead]
        )
        commands += f"q 25 0 250 200 re W n {line(points)} Q\n"
    assert_shows(opened(pdf(commands)), {"ECG": lead}, millivolts=0.04)


def test_waves_that_the_page_cuts_off_get_a_warning(opened):
    assert "cut off" in opened(pdf(strip(np.minimum(3 * heart()["I"], 0.6)))).warnings[0]


@pytest.mark.parametrize(
    "later", [{}, {"pulse": None}, {"pulse": None, "scale_text": "", "label_at": None}]
)
def test_six_leads_go_on_over_pages(opened, later):
    leads = {name: heart(30)[name] for name in TWELVE_LEADS[:6]}
    pages = [
        page(
            [[(name, lead[at : at + 2000])] for name, lead in leads.items()],
            **(later if at else {}),
        )
        for at in range(0, 7500, 2000)
    ]
    assert_shows(opened(pdf(text("Summary", 10, 100), *pages)), leads, millivolts=0.05)


def test_limb_and_chest_leads_on_two_pages_are_one_ecg(opened):
    assert_shows(opened(pdf(resting(LIMBS), resting(CHEST))), heart())


def test_limb_and_chest_leads_of_two_people_are_not(opened):
    other = resting(CHEST, heart(seed=5), heading="1950-07-08")
    assert opened(pdf(resting(LIMBS), other), index=1).leads == TWELVE_LEADS[6:]


@pytest.mark.parametrize(
    "draw", [lambda h, **s: resting(USUAL, h, **s), lambda h, **s: strip(h["II"], 5, "II", **s)]
)
def test_several_ecgs_in_a_file_stay_apart(tmp_path, draw):
    hearts = [heart(seed=seed) for seed in range(3)]
    pages = [draw(leads, footer=f"Page {k} of 3") for k, leads in enumerate(hearts, 1)]
    (tmp_path / "a.pdf").write_bytes(pdf(*pages))
    with RecordingFile(tmp_path / "a.pdf") as file:
        assert len(file) == 3
    assert_shows(read(tmp_path / "a.pdf[2]", leads="II"), {"II": hearts[2]["II"]}, millivolts=0.04)


def test_a_page_that_cannot_be_read_is_named(opened):
    recording = opened(pdf(resting(USUAL), resting(USUAL, pulse_mv=0.5)))
    assert recording.warnings[0].startswith("page 2 was left out: its calibration pulse")


TICKS = "".join(text(f"{second} s", 25 + 25 * second, 12) for second in range(10))
CLOCKS = "".join(text(f"1{row}:00:00", 30, 170 - 40 * row) for row in range(3))
REFUSED = {
    "pulse contradicts its printed mm/mV": lambda: pdf(resting(USUAL, pulse_mv=0.5)),
    "contradicts its printed mm/mV": lambda: pdf(resting(USUAL, chest_gain=5, pulse="stepped")),
    "pulse contradicts its printed mm/s": lambda: pdf(resting(USUAL, scale_text="5 mm/s")),
    "time axis contradicts": lambda: pdf(resting(USUAL, scale_text="50 mm/s") + TICKS),
    "no mm/mV": lambda: pdf(resting(USUAL, scale_text="25 mm/s", pulse=None)),
    "no mm/s": lambda: pdf(resting(USUAL, scale_text="10 mm/mV", pulse=None)),
    "several speeds": lambda: pdf(resting(USUAL, footer="Rhythm 12.5 mm/s")),
    "several gains": lambda: pdf(resting(USUAL, footer="5 mm/mV")),
    "another gain": lambda: pdf(resting(USUAL) + text("x1/2", 160, 160)),
    "no grid": lambda: pdf(resting(USUAL, grid=None, pulse=None), size=0.9),
    "has no grid": lambda: pdf(resting(USUAL, grid=None, pulse_mv=0.5)),
    "grid is not one of": lambda: pdf(resting(USUAL, grid="10", pulse=None), size=0.7),
    "its grid": lambda: pdf("1 0 0 .7 0 0 cm " + resting(USUAL, pulse=None)),
    "labels cannot be read": lambda: pdf(resting(TWELVE_BY_ONE, label_at=None)),
    "several leads whose labels": lambda: pdf(resting(THREE_BY_FOUR, label_at=None)),
    "cannot be matched": lambda: pdf(resting(USUAL).replace(b"aVL".hex(), b"???".hex())),
    "differ in width": lambda: pdf(
        resting(
            [[*row[:3], "V7"] for row in THREE_BY_FOUR], heart() | {"V7": heart()["V6"]}
        ).replace(b"V7".hex(), "20")
    ),
    "several places": lambda: pdf(resting(USUAL).replace(b"aVL".hex(), b"aVF".hex())),
    "strip differs": lambda: pdf(
        resting([*THREE_BY_FOUR, ["x"]], heart() | {"x": heart()["aVR"]}).replace("<78>", "<4949>")
    ),
    "on top of each other": lambda: pdf(resting(LIMBS, row_distance=0.5)),
    "different moments": lambda: pdf(strip(heart(30)["I"]) + CLOCKS),
    "no ECG trace": lambda: pdf(text("Dear colleague", 10, 100)),
    "scan or a photograph": lambda: pdf(
        "1100 0 0 1100 -550 -550 cm /Scan Do",
        resources="/XObject << /Scan 4 0 R >>",
        objects=[stream(b"\0", entries="/Subtype /Image /Width 1 /Height 1")],
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_not_sure_is_refused_by_cause(opened, cause):
    with pytest.raises(EcgzooError, match=cause):
        opened(REFUSED[cause]())
