"""The true beats, P waves and rhythms of a planned course."""

import numpy as np

from ecgzoo.episodes import AF, OTHER, PACED, SINUS, VENTRICULAR, Episode
from ecgzoo.reference import Reference
from ecgzoo.simulation.remaking import courses
from ecgzoo.spans import covered, stretches_of, without

RHYTHMS_OF = {
    "fibrillation": (AF,),
    "flutter": (AF,),
    "blocked_fibrillation": (AF,),
    "supraventricular_tachycardia": (OTHER,),
    "ventricular_tachycardia": (VENTRICULAR,),
    "ventricular_fibrillation": (VENTRICULAR,),
    "second_degree_block": (SINUS,),
    "complete_block": (OTHER,),
    "junctional_rhythm": (OTHER,),
    "arrest": (SINUS, OTHER),
    "standstill": (SINUS, OTHER),
    "fibrillating_standstill": (AF, OTHER),
    "fluttering_standstill": (AF, OTHER),
    "blocked_early_p": (SINUS,),
    "pacing": (PACED,),
    "atrial_runs": (SINUS, OTHER),
    "sick_sinus": (SINUS, OTHER),
}
CLASSES_OF = {courses.JUNCTIONAL_BEAT: "N", courses.WIDE_ESCAPE_BEAT: "NV", courses.PACED_BEAT: "Q"}
BLOCKS = ("second_degree_block", "complete_block", "standstill")
# Our choices.
BORDER_SECONDS = 0.4  # between two rhythms, where either will do
BEAT_HEAD_SECONDS = 0.1  # an episode shows this long before its first beat's mark
MAX_ONSET_DELAY_SECONDS = 1.0  # and at the latest this long after the beat before it
USUAL_TAIL_SECONDS = 0.2  # the usual rhythm lasts this long after its last beat
EPISODE_TAIL_SECONDS = 0.25  # and an episode this long


def course_reference(
    course: courses.Course, kind: str, p_times: np.ndarray, seconds: float
) -> Reference:
    """The reference of the first `seconds` of a course.

    Args:
        course: From `draw_course`.
        kind: The name that came with it.
        p_times: For each event, the time of its P wave or NaN, from `resplice`.
        seconds: How much of it was drawn.
    """
    times = np.array([event.time for event in course.events])
    labels = np.array([event.label for event in course.events])
    fired = (labels != "") & (times < seconds)
    classes = np.array([CLASSES_OF.get(label, label) for label in labels[fired]], "U5")
    throughout = any(start == 0 and stop >= seconds for start, stop, _ in course.spans)
    if kind == "supraventricular_tachycardia" and throughout:
        classes[:] = "NS"  # Without its start or its end, no beat is early.

    usual = (SINUS,) if course.spans else RHYTHMS_OF.get(kind, (SINUS,))
    episodes, reached = [], 0.0
    for start, stop, _ in course.spans:
        # An episode is planned from the beat before it, but shows from its own first beat.
        first = times[np.searchsorted(times, start, "right")]
        shown = min(first - BEAT_HEAD_SECONDS, start + MAX_ONSET_DELAY_SECONDS) if start else 0.0
        episodes.append(Episode(reached, start + USUAL_TAIL_SECONDS if start else 0.0, usual))
        episodes.append(Episode(shown, stop + EPISODE_TAIL_SECONDS, RHYTHMS_OF[kind]))
        reached = stop + EPISODE_TAIL_SECONDS + BORDER_SECONDS
    episodes.append(Episode(reached, seconds, usual))

    has_p = (p_times > 0) & (p_times < seconds)
    in_block = covered(stretches_of(course.spans, *BLOCKS), times - 1e-3, times) > 0
    order = np.argsort(p_times[has_p])
    p_hidden = ("ventricular_tachycardia", "ventricular_fibrillation")
    return Reference(
        [Episode(a, min(b, seconds), rhythms) for a, b, rhythms in episodes if min(b, seconds) > a],
        times[fired],
        classes,
        beats_known=[(0.0, seconds)],
        p_waves=p_times[has_p][order],
        blocked=(in_block & (labels == ""))[has_p][order],
        p_known=without([(0.0, seconds)], stretches_of(course.spans, *p_hidden)),
    )
