import json
from pathlib import Path

import pytest

from melodrive.files.session_folder.saved import load_session
from tests.support import cli

SESSION = Path(__file__).parent.parent / "frozen/session-v1-capture"


@pytest.mark.parametrize("path", [SESSION, SESSION / "capture.tsv"])
def test_the_counts_are_those_of_the_live_run(path):
    summary = load_session(SESSION).summary.as_dict()
    facts = json.loads(cli("inspect", path, "--json").stdout)
    assert (facts["rate"], facts["channels"], facts["link_drops"]) == (250, ["P3", "P4"], 1)
    assert facts["missing"] == summary["samples_lost"] > 0
    assert facts["samples"] == summary["samples_received"] + summary["samples_lost"]


def test_the_plain_form_has_a_line_a_fact():
    assert (
        "rate        250 Hz\nchannels    P4\n" in cli("inspect", SESSION, "--channels", "p4").stdout
    )
