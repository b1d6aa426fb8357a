"""The leads that each finding rests on, drawn on ECG paper."""

from collections import defaultdict
from dataclasses import replace

from ecgzoo.analysis.findings.vocabulary import TERRITORIES, UNREMARKABLE
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.analysis.times import clock
from ecgzoo.pretrained.sources import bundled_names
from ecgzoo.recording import RecordingLike
from ecgzoo.report.best_leads import MAX_LEADS, best_leads_for
from ecgzoo.report.ecg_paper import Sheet
from ecgzoo.report.finding_wording import Statement
from ecgzoo.report.traces import side_by_side

MAX_SHEETS = 6  # keeps the page short
MAX_LEADS_DRAWN = 8  # two rows; a finding in more leads is shown in `OVERVIEW_LEADS`
OVERVIEW_LEADS = ("I", "II", "V1", "V5")


def with_best_leads(recording: RecordingLike, prediction: Prediction, said: Statement) -> Statement:
    """A finding of the model's that has no territory, narrowed to the leads that show it best.

    That takes a run of the model for each lead, so it is left to the page, and to a bundled model.

    Args:
        recording: The ECG.
        prediction: Its reading.
        said: The finding.
    """
    card = prediction.card_for("records")
    is_narrow = said.label in (*TERRITORIES, *UNREMARKABLE) or len(said.leads) <= MAX_LEADS
    if is_narrow or not said.stretches or not card or not card.lead_sets:
        return said
    if card.name not in bundled_names() or recommended(card.name).card.sha256 != card.sha256:
        return said
    model, (start, _) = recommended(card.name), said.stretches[0]
    return said._replace(leads=best_leads_for(model, recording, start, said.label, said.leads))


def finding_sheets(
    recording: RecordingLike, prediction: Prediction, statements: list[Statement]
) -> list[Sheet]:
    """A sheet for each moment and set of leads behind `statements`, captioned with them.

    Args:
        recording: The ECG.
        prediction: Its reading.
        statements: The findings to show.
    """
    measured_from = prediction.median_beat.stretch[0] if prediction.median_beat else 0.0
    texts = defaultdict(list)
    for said in statements:
        # The strips already show the lead that the rhythm was read from.
        if not said.stretches and said.leads in ((), (prediction.lead,)):
            continue
        leads = said.leads or (prediction.lead,)
        if len(leads) > MAX_LEADS_DRAWN:
            leads = tuple(lead for lead in OVERVIEW_LEADS if lead in leads)
        texts[said.stretches[0][0] if said.stretches else measured_from, leads].append(said.text)
    return [
        replace(side_by_side(recording, leads, start), caption=f"{'; '.join(own)} · {clock(start)}")
        for (start, leads), own in list(texts.items())[:MAX_SHEETS]
    ]
