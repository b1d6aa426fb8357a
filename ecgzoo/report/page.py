"""One self-contained HTML page about a prediction."""

from functools import cache
from typing import TYPE_CHECKING

from ecgzoo import __version__
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.times import clock, span
from ecgzoo.console import printable
from ecgzoo.recording import RecordingLike
from ecgzoo.report import lanes, traces, wording
from ecgzoo.report.finding_sheets import finding_sheets, with_best_leads
from ecgzoo.report.finding_wording import leads_in_words, on_fewer_leads, runners_up, statements
from ecgzoo.report.median_sheet import median_sheets
from ecgzoo.report.rate_chart import rate_chart

if TYPE_CHECKING:
    from jinja2 import Template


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
    environment.globals |= {"wording": wording, "lanes": lanes, "leads_in_words": leads_in_words}
    return environment.get_template("page.html")


def _opening(text: str) -> str:
    return text[:1].upper() + text[1:]


def render_page(name: str, recording: RecordingLike, prediction: Prediction) -> str:
    """Draw a prediction as a page.

    Args:
        name: The heading, such as the file's name.
        recording: The ECG, of which a few short pieces are read.
        prediction: Its reading.

    Returns:
        One self-contained HTML document.
    """
    likely, possible = statements(prediction)
    likely = [with_best_leads(recording, prediction, said) for said in likely]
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
        evidence=finding_sheets(recording, prediction, likely),
        on_fewer_leads=on_fewer_leads(prediction),
        examples=traces.example_beats(recording, prediction),
    )
    return page.encode(errors="backslashreplace").decode()
