import json

from benchmarks.speed.targets import Target
from benchmarks.speed.timed import run_each


def test_a_failing_benchmark_is_named_and_stops_nothing(tmp_path):
    after = ["json.tool", str(tmp_path / "in.json"), str(tmp_path / "out.json")]
    (tmp_path / "in.json").write_text("1")
    assert run_each([["nonesuch", "--save"], after], tmp_path) == ["nonesuch --save"]
    assert (tmp_path / "out.json").exists()


def test_a_target_is_met_missed_or_not_measured(tmp_path):
    (tmp_path / "b.json").write_text(json.dumps({"figures": {"row": {"ratio": 3.9}}}))
    found = Target("", "b", ("row", "ratio"))
    assert found._replace(at_least=4).row(tmp_path)[1:] == ("3.90", "at least 4", "missed")
    assert found._replace(at_most=4).row(tmp_path)[1:] == ("3.90", "at most 4", "met")
    assert found._replace(benchmark="c").row(tmp_path)[3] == "not measured"
