import json

import numpy as np
import pytest
import wfdb

from ecgzoo.commands.score import score
from ecgzoo.errors import EcgzooError


def write(path, seconds, fs=360, stated=True):
    path.parent.mkdir(exist_ok=True)
    samples, rate = np.array(seconds) * fs, fs if stated else None
    wfdb.wrann(
        path.stem, path.suffix[1:], samples, ["N"] * len(samples), fs=rate, write_dir=path.parent
    )
    return path


def counts(result):
    return [result["qrs"][key] for key in ("tp", "fp", "fn")]


def test_two_files_over_either_period(tmp_path, capsys):
    pair = write(tmp_path / "a.atr", [1, 301, 302, 303]), write(tmp_path / "a.qrs", [301, 302, 400])
    score(*pair, as_json=True)
    assert counts(json.loads(capsys.readouterr().out)) == [2, 1, 1]
    score(*pair, whole=True)
    row = capsys.readouterr().out.splitlines()[1]
    assert " ".join(row.split()) == "QRS 2 1 2 50.00 66.67 75.00 40.00"


@pytest.mark.parametrize("folder", ["reference", "mine"])
def test_folders_give_each_record_and_the_pool(tmp_path, capsys, folder):
    for name in ("a", "b", "skipped"):
        write(tmp_path / "reference" / f"{name}.atr", [301, 302])
    write(tmp_path / folder / "a.qrs", [301, 302]).with_suffix(".json").write_text("{}")
    write(tmp_path / folder / "b.qrs", [301, 305, 306])
    write(tmp_path / folder / "stray.qrs", [301])
    score(tmp_path / "reference", tmp_path / folder, as_json=True)
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert counts(result) == [3, 2, 1]
    assert [counts(each) for each in result["records"].values()] == [[2, 0, 0], [1, 2, 1]]
    assert "test file: skipped" in err and "reference file: stray" in err
    score(tmp_path / "reference", tmp_path / folder)
    assert capsys.readouterr().out.splitlines()[3].split()[:4] == ["b", "1", "2", "1"]

    write(tmp_path / folder / "a.xqrs", [301])
    with pytest.raises(EcgzooError, match=r"a\.qrs, a\.xqrs"):
        score(tmp_path / "reference", tmp_path / folder)


def test_fs_serves_only_files_that_state_no_rate(tmp_path, capsys):
    reference = write(tmp_path / "a.atr", [301, 302], stated=False)
    test = write(tmp_path / "a.qrs", [301, 302], fs=128)
    with pytest.raises(EcgzooError, match="--fs"):
        score(reference, test)
    score(reference, test, as_json=True, fs=360)
    assert counts(json.loads(capsys.readouterr().out)) == [2, 0, 0]


def test_a_test_file_without_a_rate_takes_that_of_the_reference(tmp_path, capsys):
    pair = write(tmp_path / "a.atr", [301], 250), write(tmp_path / "a.qrs", [301], 250, False)
    score(*pair, as_json=True)
    assert counts(json.loads(capsys.readouterr().out)) == [1, 0, 0]


def test_bad_input_names_the_mend(tmp_path):
    short, text = write(tmp_path / "a.atr", [1, 2]), tmp_path / "notes.txt"
    text.write_text("not annotations")
    for pair, message in [
        ((short, short), "--whole"),
        ((short, tmp_path), "two of a kind"),
        ((short, tmp_path / "gone"), "no such file"),
        ((short, text), "not a WFDB annotation file"),
        ((tmp_path, tmp_path), "name them like a.qrs"),
    ]:
        with pytest.raises(EcgzooError, match=message):
            score(*pair)
