"""One self-contained HTML page about a prediction."""

from functools import cache, partial
from typing import TYPE_CHECKING

from ecgzoo import __version__
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.times import clock, span
from ecgzoo.recording import Recording
from ecgzoo.report import traces
from ecgzoo.report.rate_chart import rate_chart
from ecgzoo.report.summary import chance, class_name
from ecgzoo.report.text_table import printable

if TYPE_CHECKING:
    from jinja2 import Template

MOST_FINDINGS_DRAWN = 8
RUNNERS_UP = 6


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
    environment.filters |= {"span": span, "clock": clock, "chance": chance, "shown": format}
    return environment.get_template("page.html")


def render_page(name: str, recording: Recording, prediction: Prediction) -> str:
    drawn = {found.stretches[0] for found in prediction.present[:MOST_FINDINGS_DRAWN]}
    present = {found.label for found in prediction.present}
    absent = [item for item in prediction.findings.items() if item[0] not in present]
    page = _template().render(
        name=printable(name),
        version=__version__,
        prediction=prediction,
        class_name=partial(class_name, prediction),
        twelve=traces.twelve_leads(recording, prediction),
        strips=traces.strips(recording, prediction),
        whole=traces.shown_whole(recording),
        chart=rate_chart(prediction),
        examples=traces.example_beats(recording, prediction),
        evidence={stretch: traces.evidence(recording, prediction, stretch) for stretch in drawn},
        runners_up=sorted(absent, key=lambda item: -item[1])[:RUNNERS_UP],
    )
    return page.encode(errors="backslashreplace").decode()
