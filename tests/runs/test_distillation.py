from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import torch
from lightning import Trainer
from running import train
from tiny_databases import write_ptbxl, write_record

import ecgzoo
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.modules import Classifier
from ecgzoo.modules.callbacks import KeepBest
from ecgzoo.modules.student import DistillationTargets, Student
from ecgzoo.runs.distillation import _teacher_targets
from ecgzoo.runs.statement_validation import validate_statements
from ecgzoo.signal import simulate


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    rows = [(n, n % 10 + 1, {"NORM" if n % 3 else "ASMI": 100.0}) for n in range(20)]
    rows += [(20, 7, {"PVC": 0.0}), (21, 8, {"PVC": 0.0})]
    root = write_ptbxl(tmp_path_factory.mktemp("data"), rows)
    signal = simulate(10, 100, leads=TWELVE_LEADS).recording.signal
    for header in root.rglob("*.hea"):
        write_record(header.with_suffix(""), TWELVE_LEADS, 100, signal)
    return (
        *("model=anylead_net", "data=ptbxl", f"data.root={root}", "model.network.widths=[8]"),
        *("model.epochs=2", "+model.distillation.held_back.PVC=[8]"),
    )


@pytest.fixture(scope="module")
def unbroken(settings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    train(folder, *settings)
    return folder


def test_a_run_holds_rare_statements_back_and_keeps_only_the_labels_outputs(unbroken):
    model = ecgzoo.load(unbroken)
    assert model.network.head.out_features == len(model.card.labels)
    assert model.card.has_seen(["ptbxl/20", "ptbxl/21"]) == {"ptbxl/20"}
    assert model.card.vocabulary == "ptbxl" and "PVC" in model.card.unvalidated
    assert model.card.lead_sets["I"] == {}


def test_a_stopped_run_resumes_to_the_model_of_an_unbroken_one(settings, unbroken, tmp_path):
    def stop_in_second_epoch(student):
        if student.current_epoch == 1:
            raise KeyboardInterrupt

    with (
        mock.patch.object(Student, "on_after_backward", stop_in_second_epoch),
        pytest.raises(KeyboardInterrupt),
    ):
        train(tmp_path, *settings)
    assert (tmp_path / "last.ckpt").exists()
    train(tmp_path, f"resume={tmp_path}")
    resumed, whole = ecgzoo.load(tmp_path), ecgzoo.load(unbroken)
    weights = resumed.network.state_dict(), whole.network.state_dict()
    torch.testing.assert_close(*weights, rtol=0, atol=0)
    assert resumed.card.calibration == whole.card.calibration


def test_its_checkpoint_loads_as_a_plain_classifier(unbroken):
    module = Classifier.load_from_checkpoint(unbroken / "last.ckpt")
    weights = module.to_model().network.state_dict(), ecgzoo.load(unbroken).network.state_dict()
    torch.testing.assert_close(*weights)


def test_another_optimiser_is_used_and_another_loss_refused(settings, tmp_path):
    with pytest.raises(ecgzoo.EcgzooError, match="has a loss of its own"):
        train(tmp_path, *settings, "model.loss=squared_error")
    train(tmp_path, *settings, "model.epochs=1", "model.optimizer={_target_:torch.optim.RMSprop}")
    (optimizer,) = torch.load(tmp_path / "last.ckpt")["optimizer_states"]
    assert "square_avg" in optimizer["state"][0]


def data_for(settings, **options):
    root = settings[2].removeprefix("data.root=")
    return ecgzoo.create_datamodule("ptbxl", "anylead_net", root=root, **options)


def test_the_teacher_sees_all_leads_whichever_the_student_sees(settings):
    teaching = {"teacher": "resnet1d", "untaught": [], "share": 0.5}
    corpora = data_for(settings).corpus, data_for(settings, input={"leads": ["II"]}).corpus
    on_twelve, on_one = (_teacher_targets(corpus, teaching)[0] for corpus in corpora)
    assert on_twelve.any()
    torch.testing.assert_close(on_one, on_twelve)


def test_another_rate_is_refused(settings, tmp_path):
    with pytest.raises(ecgzoo.EcgzooError, match="reads 100 Hz, not 500"):
        train(tmp_path, *settings, "model.input.fs=500")
    with pytest.raises(ecgzoo.EcgzooError, match="reads 100 Hz, not 500"):
        ecgzoo.create_module("anylead_net", ["a", "b"], input={"fs": 500})


def test_a_fine_tuning_run_validates_the_sets_of_leads_again(settings, unbroken, tmp_path, capsys):
    train(tmp_path, *settings, "model.epochs=1", f"model.init={unbroken}")
    assert (
        ecgzoo.load(tmp_path).card.lead_sets.keys() == ecgzoo.load(unbroken).card.lead_sets.keys()
    )
    warnings = capsys.readouterr().err
    assert "model.distillation is ignored" in warnings and "fewer leads" not in warnings


@pytest.mark.filterwarnings("ignore::UserWarning:lightning")
@pytest.mark.parametrize("weights_stay", [True, False])
def test_from_python_the_sets_of_leads_stay_only_with_their_weights(
    weights_stay, settings, unbroken, capsys
):
    data, start = data_for(settings), ecgzoo.load(unbroken)
    module = ecgzoo.create_module("anylead_net", data.labels, pretrained=start, lr=0)
    callbacks = [KeepBest(patience=1)] if weights_stay else []
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    Trainer(max_epochs=1, callbacks=callbacks, **quiet).fit(module, data)
    assert module.to_model().card.lead_sets == (start.card.lead_sets if weights_stay else {})
    assert ("fewer leads" in capsys.readouterr().err) != weights_stay


def test_a_student_follows_its_teacher_on_the_taught_labels_and_estimates_known_numbers():
    student = Student(torch.nn.Linear(1, 1), labels=["taught", "untaught"], multilabel=True)
    student.distillation = DistillationTargets(
        torch.empty(0), torch.tensor([0.5, 0.0]), torch.empty(0), 1.0
    )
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
