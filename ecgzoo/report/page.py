"""One self-contained HTML page about a prediction."""

from functools import cache
from typing import TYPE_CHECKING

from ecgzoo import __version__
from ecgzoo.analysis.prediction import Prediction, Stretch
from ecgzoo.analysis.times import clock, span
from ecgzoo.console import printable
from ecgzoo.recording import RecordingLike
from ecgzoo.report import lanes, traces, wording
from ecgzoo.report.finding_wording import Statement, runners_up, statements
from ecgzoo.report.median_sheet import median_sheets
from ecgzoo.report.rate_chart import rate_chart

if TYPE_CHECKING:
    from jinja2 import Template

MOST_FINDINGS_DRAWN = 6


@cache
def _template() -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("ecgzoo.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"span": span, "clock": clock, "shown": format, "opening": _opening}
    environment.globals |= {"wording": wording, "lanes": lanes}
    return environment.get_template("page.html")


def _opening(text: str) -> str:
    return text[:1].upper() + text[1:]


def render_page(name: str, recording: RecordingLike, prediction: Prediction) -> str:
    """The HTML about `prediction`, headed `name`. It reads a few short pieces of `recording`."""
    likely, possible = statements(prediction)
    drawn: dict[Stretch, list[Statement]] = {}
    for said in [each for each in likely if each.stretches][:MOST_FINDINGS_DRAWN]:
        drawn.setdefault(said.stretches[0], []).append(said)
    page = _template().render(
        name=printable(name),
        version=__version__,
        prediction=prediction,
        whole=traces.shown_whole(recording),
        chart=rate_chart(prediction),
        medians=median_sheets(prediction),
        likely=likely,
        possible=possible,
        runners_up=runners_up(prediction),
        twelve=traces.twelve_leads(recording, prediction),
        strips=traces.strips(recording, prediction),
        evidence=[
            (stretch, found, traces.evidence(recording, prediction, stretch))
            for stretch, found in drawn.items()
        ],
        examples=traces.example_beats(recording, prediction),
    )
    return page.encode(errors="backslashreplace").decode()
