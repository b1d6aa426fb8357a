import numpy as np
import pytest

from ecgzoo.databases.remade_rhythms import RemadeRhythms, planned_episodes
from ecgzoo.databases.rhythm_mix import episodes_of
from ecgzoo.databases.synthetic import Synthetic
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.rhythm_lead import RhythmLead
from ecgzoo.signal.r_peaks import find_r_peaks
from ecgzoo.simulation.remaking.draws import FS
from ecgzoo.simulation.remaking.pieces import Piece


class Holters(Synthetic):
    """Records with annotated beats, and no notes on rhythm."""

    def catalogue(self, need):
        return super().catalogue("beats")

    def episodes(self, record, duration):
        return []


def remade(source=Holters, **options):
    database = RemadeRhythms(holters=source(patients=6, seconds=40), **{"pieces": 4, **options})
    records = database.catalogue("rhythms").records
    return database, [record for record in records if "~" in record.name]


def test_pieces_only_train_and_owe_nothing_to_other_patients():
    class Others(Holters):
        def read(self, record):
            assert record.part == "train"
            return super().read(record)

    (one, pieces), (other, _) = remade(), remade(Others)
    assert {piece.part for piece in pieces} == {"train"}
    # In opposite orders, since a piece must not depend on those read before it.
    signals = {piece: other.read(piece).signal for piece in reversed(pieces)}
    assert all(np.array_equal(one.read(piece).signal, signals[piece]) for piece in pieces)


def test_pieces_called_fibrillation_are_the_irregular_ones():
    database, pieces = remade(pieces=20)
    changes = {("sinus",): [], ("af",): []}
    for piece in pieces:
        recording = database.read(piece)
        episodes = episodes_of(database, piece, recording.duration)[1]
        if len(episodes) == 1 and episodes[0].rhythms in changes:
            rr = np.log(np.diff(find_r_peaks(recording.signal[0], recording.fs)))
            changes[episodes[0].rhythms].append(np.percentile(np.abs(np.diff(rr)), 30))
    assert np.median(changes["af",]) > 3 * np.median(changes["sinus",])


def test_pieces_are_drawn_as_a_group_of_their_own():
    database, pieces = remade()
    examples = [each for r in pieces for each in RhythmLead(fs=100).examples(database, r, True)]
    assert {each.group for each in examples} == {"remade"}


@pytest.mark.parametrize(("run", "rr", "sure"), [(5, 0.3, True), (5, 0.5, False), (2, 0.3, False)])
def test_only_a_fast_run_of_three_is_surely_ventricular(run, rr, sure):
    times = np.r_[1, 2, 3 + rr * np.arange(run), 7, 8]
    labels = np.array(list("NN" + "V" * run + "NN"))
    piece = Piece(np.zeros(9 * FS), np.round(times * FS).astype(int), labels)
    episodes = planned_episodes(piece, ("sinus",))

    def at(time):
        return [rhythms for start, stop, rhythms in episodes if start <= time < stop]

    assert at(1.5) == at(7.5) == [("sinus",)]
    assert at(3.2) == ([("ventricular",)] if sure else [("sinus",)] if run < 3 else [])


@pytest.mark.parametrize(
    ("options", "words"), [({"pieces": -1}, "data.pieces"), ({"split_by": "kfold"}, "rhythm_mix")]
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(EcgzooError, match=words):
        remade(**options)
