from types import SimpleNamespace

import numpy as np
import pytest
import torch
from running import train
from tiny_databases import write_ptbxl, write_record

import ecgzoo
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.modules.student import Lessons, Student
from ecgzoo.runs.statement_validation import validate_statements
from ecgzoo.signal import simulate


def test_a_run_holds_rare_statements_back_and_keeps_only_the_labels_outputs(tmp_path):
    rows = [(n, n % 10 + 1, {"NORM" if n % 3 else "ASMI": 100.0}) for n in range(20)]
    (tmp_path / "data").mkdir()
    root = write_ptbxl(tmp_path / "data", [*rows, (20, 7, {"PVC": 0.0}), (21, 8, {"PVC": 0.0})])
    signal = simulate(10, 100, leads=TWELVE_LEADS).recording.signal
    for header in root.rglob("*.hea"):
        write_record(header.with_suffix(""), TWELVE_LEADS, 100, signal)
    small = ["model.network.widths=[8]", "model.epochs=1", "+model.distillation.held_back.PVC=[8]"]
    train(tmp_path / "run", "model=anylead_net", "data=ptbxl", f"data.root={root}", *small)
    model = ecgzoo.load(tmp_path / "run")
    assert model.network.head.out_features == len(model.card.labels)
    assert model.card.has_seen(["ptbxl/20", "ptbxl/21"]) == {"ptbxl/20"}
    assert model.card.vocabulary == "ptbxl" and "PVC" in model.card.unvalidated
    assert model.card.lead_sets["I"] == {}


def test_a_student_follows_its_teacher_on_the_taught_labels_and_estimates_known_facts():
    student = Student(torch.nn.Linear(1, 1), labels=["taught", "untaught"], multilabel=True)
    student.lessons = Lessons(torch.empty(0), torch.tensor([0.5, 0.0]), torch.empty(0), 1.0)
    logits = torch.zeros(1, 4, requires_grad=True)
    optimizer = torch.optim.Adam([logits], lr=0.05)
    for _ in range(300):
        optimizer.zero_grad()
        student.loss(logits, torch.tensor([[1, 0.9, 0.4, 0.1, 2, torch.nan]])).backward()
        optimizer.step()
    assert logits[0, :2].sigmoid().tolist() == pytest.approx([0.7, 0.9], abs=0.02)
    assert logits[0, 2:].tolist() == pytest.approx([2, 0], abs=0.05)


def test_a_rare_statement_is_validated_only_with_its_held_back_examples_and_if_it_holds_up():
    targets = np.zeros((212, 2), np.int8)
    targets[194:] = 1
    scores = np.where(targets, [0.9, 0.3], np.linspace(0, 0.5, 212)[:, None])
    card = SimpleNamespace(labels=["WPW", "AFLT"], thresholds={}, unvalidated=["WPW", "AFLT"])
    model = SimpleNamespace(card=card, input=None, logits=list, probabilities=np.array)
    store = SimpleNamespace(x=scores.__getitem__)
    corpus = SimpleNamespace(
        split={"val": np.arange(200)}, store=store, targets_of=targets.__getitem__
    )
    found = validate_statements(model, corpus, dict.fromkeys(card.labels, np.arange(200, 212)))
    assert found["unvalidated"] == ["AFLT"] and 0.46 < found["thresholds"]["WPW"] < 0.9
    too_few = validate_statements(model, corpus, dict.fromkeys(card.labels, np.arange(200, 202)))
    assert too_few["unvalidated"] == card.labels
