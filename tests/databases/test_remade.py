from dataclasses import replace

import numpy as np
import pytest

from ecgzoo.databases.base import Record
from ecgzoo.databases.remade import Remade
from ecgzoo.databases.strip_choice import chosen_strips
from ecgzoo.databases.synthetic import Synthetic
from ecgzoo.errors import EcgzooError


def remade(source=Synthetic, **options):
    database = Remade(source(patients=6, seconds=40), **{"pieces": 6, **options})
    records = database.catalogue("beats").records
    return database, [record for record in records if "~" in record.name], records


def test_pieces_stay_in_their_patients_part_and_never_test():
    _, pieces, records = remade()
    parts = {(record.patient, record.part) for record in records}
    assert len(parts) == len({patient for patient, _ in parts})
    assert {piece.part for piece in pieces} == {"train", "val"}


def test_training_pieces_owe_nothing_to_other_patients():
    class Others(Synthetic):
        def read(self, record):
            recording = super().read(record)
            if record.part == "train":
                return recording
            return replace(recording, signal=recording.signal[:, ::-1])

    (one, pieces, _), (other, _, _) = remade(), remade(Others)
    # In opposite orders, since a piece must not depend on those read before it.
    signals = {piece: other.read(piece).signal for piece in reversed(pieces)}
    for piece in pieces:
        assert np.array_equal(one.read(piece).signal, signals[piece]) == (piece.part == "train")


def test_only_a_classifier_is_shown_false_beats():
    counts = []
    for mistakes in (False, True):
        database, pieces, _ = remade(mistakes=mistakes)
        counts.append(sum(len(database.annotations(piece).samples) for piece in pieces))
        for piece in pieces:
            samples = database.annotations(piece).samples
            assert (np.diff(samples) > 0).all()
            assert (samples < database.read(piece).samples).all()
    assert counts[1] > counts[0]


def test_strips_come_from_training_records_whose_beats_a_rule_can_tell():
    cases = [("NORM", "val"), ("NORM", "train"), ("NORM", "train"), ("SR PVC", "train")]
    cases += [("PVC PAC", "train"), ("SR PACE", "train"), ("other", "train"), ("AFIB", "test")]
    records = [
        Record(str(n), str(n), labels=tuple(labels.split()), part=part)
        for n, (labels, part) in enumerate(cases)
    ]
    chosen = [(record.name, finding) for record, finding, _ in chosen_strips(records, 1)]
    assert chosen == [("1", "sinus"), ("3", "ventricular")]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pieces": -1}, "data.pieces"),
        ({"motion": "much"}, "data.motion"),
        ({"split_by": "kfold"}, "data=mitbih_svdb"),
        ({"root": "here"}, "data.ptbxl.root"),
    ],
)
def test_options_that_cannot_work_are_refused(options, words):
    with pytest.raises(EcgzooError, match=words):
        remade(**options)
