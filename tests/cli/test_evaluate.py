import json

from tests.learn.synthetic import pair_of_files
from tests.support import cli


def test_real_eeg_is_told_apart_on_later_seconds(data, tmp_path):
    rest, task = (data / "eegmat" / f"Subject12_{number}.edf" for number in (1, 2))
    plot = tmp_path / "plot.svg"
    outcome = cli("evaluate", "--task", task, "--meditation", rest, "--json", "--plot", plot)
    report = json.loads(outcome.stdout)
    assert (report["method"], report["protocol"]) == ("riemann", "later_blocks")
    assert report["accuracy"] >= 0.9
    assert [each["protocol"] for each in report["other_protocols"]] == ["random_seconds"]
    assert next(iter(report["importances"])) in plot.read_text()


def test_several_people_are_tested_as_strangers(tmp_path):
    people = [each for seed in range(3) for each in pair_of_files(tmp_path, seed)]
    lines = cli("evaluate", *people).stdout.splitlines()
    assert lines[0] == "knn on P3, P4, 10 s windows"
    assert lines[2].startswith("Unseen people")
    assert lines[-1].startswith("Most important: P alpha")
    assert "shorter --window" in cli("evaluate", *people, "--window", 60).stderr
