"""Templates and respliced courses, held against waves whose places are known."""

import numpy as np
import pytest
from drawn_beats import FS as DRAWN_FS
from drawn_beats import P_WAVE, QRST, drawn

from ecgzoo.signal.resampling import resample
from ecgzoo.simulation.remaking.course_reference import course_reference
from ecgzoo.simulation.remaking.courses import KINDS, draw_course
from ecgzoo.simulation.remaking.draws import FS
from ecgzoo.simulation.remaking.resplicing import resplice
from ecgzoo.simulation.remaking.templates import leftover, template_of

BEATS = np.arange(1, 12, 0.875)


def donor(p_wave=P_WAVE, complexes=QRST):
    signal = resample(drawn(13, (p_wave, BEATS), (complexes, BEATS))[None], DRAWN_FS, FS)
    return signal, np.round(BEATS * FS).astype(np.int64)


@pytest.mark.parametrize("pr", [0.16, 0.3])
def test_a_template_finds_the_p_wave_and_leaves_only_noise(pr):
    signal, beats = donor(np.array([[-pr, 0.022, 0.2]]))
    template = template_of(signal, beats, 0.875)
    assert template.pr == pytest.approx(pr, abs=0.012)
    assert np.abs(leftover(signal, beats, template)).max() < 0.04


def test_beats_without_p_waves_give_no_template():
    assert template_of(*donor(P_WAVE * [1, 1, 0], QRST[1:]), 0.875) is None


def respliced(kind, seed):
    rng, template = np.random.default_rng(seed), template_of(*donor(), 0.875)
    course, _ = draw_course(rng, 36, kind)
    signal, p_times = resplice(rng, course, template, template.ventricular, 36)
    return signal[0], course_reference(course, kind, p_times, 36)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_course_has_its_waves_where_its_reference_says(kind):
    lead, reference = respliced(kind, 3)
    assert np.isfinite(lead).all() and (np.diff(reference.beats) > 0.2).all()
    normal = reference.beats[(reference.classes == "N") & (reference.beats < 35.9)]
    assert (lead[np.round(normal * FS).astype(int)] > 0.6).all()
    assert all(0 <= start < stop <= 36 for start, stop, _ in reference.episodes)


def test_the_p_waves_of_a_standstill_are_drawn_and_blocked():
    lead, reference = respliced("standstill", 1)
    blocked = reference.p_waves[reference.blocked]
    alone = blocked[np.abs(blocked[:, None] - reference.beats).min(axis=1) > 0.6]
    assert len(alone) > 2 and (lead[np.round(alone * FS).astype(int)] > 0.08).all()
