"""A study as its operator meets it: changes, crashes, withdrawals and the export."""

import asyncio
import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import melodrive
from hil.pulse import wait_until
from hil.test_bids import FROZEN, contents, export, validator_errors
from melodrive.engine.outputs import Outputs
from melodrive.files.session_folder.saved import load_header, logged_records
from melodrive.study.design import load_study
from melodrive.study.next_session import next_session
from tests.audio.listening import tone_scene, write_tone
from tests.support import cli
from tests.support.study import (
    PROGRAM,
    array,
    edit,
    operate,
    ready_study,
    refusal,
    study_file,
    table_rows,
    waxing,
)

EXAMPLE = Path(__file__).parents[1] / "examples/study/study.toml"
SIMULATED = ("--simulate", "--speed", 200, "--audio", "none")
UNASKED = (*SIMULATED, "--no-questions")
WHY = ("--reason", "Because")


def hold(path, code, seconds=24, **settings):
    origin, settings = array(waxing(seconds, 5)), melodrive.Settings(**settings)
    session = next_session(load_study(path), code, origin, settings, Outputs())
    asyncio.run(session.run())
    return session.folder


def fail_to_calibrate(path, code):
    with pytest.raises(melodrive.MelodriveError, match="too short"):
        hold(path, code, seconds=3)


def tsv(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


@pytest.fixture
def study(tmp_path):
    """P1 has had the first of two sessions."""
    path = ready_study(tmp_path, sessions=2)[0].path
    hold(path, "P1")
    return path


CHANGES = [
    ("program.toml", "seconds = 4", "seconds = 3", "block 3 (training) was 4 s and is now 3 s"),
    ("program.toml", '"rest"', '"breathing"', "block 4 was rest and is now breathing"),
    ("program.toml", "index =", 'scene = "shore"\nindex =', "and is now shore"),
    ("program.toml", "index =", 'channels = ["P3"]\nindex =', "channels was empty"),
    ("study.toml", "rest_seconds = 2", "rest_seconds = 5", "rest_seconds was 2 and is now 5"),
    ("study.toml", "sessions = 2", "sessions = 3", "sessions was 2 and is now 3"),
    ("study.toml", '["donor"]', '["donor", "donor"]', "donors was donor and is now donor, donor"),
    ("study.toml", '"Calm?"', '"Calm?", high = 9', "(1 to 9, before and after)"),
    ("study.toml", 'name = "calm"', 'name = "still"', "ratings was calm and is now still"),
    ("donor/events.jsonl", '"volume": 0.', '"volume": 0.0', "the sound of donor 1 was"),
]


def test_each_change_is_refused_by_name_and_harmless_edits_are_not(study, tmp_path):
    for name, old, new, named in CHANGES:
        before = (tmp_path / name).read_text()
        edit(tmp_path / name, old, new)
        for command in (("run", "P2", *UNASKED), ("table",), ("export", tmp_path / "bids")):
            assert named in refusal(command[0], study, *command[1:])
        assert named in operate("status", study)
        (tmp_path / name).write_text(before)
    edit(study, '"P2"]', '"P2", "P3"]  # One more')
    (tmp_path / "program.toml").write_bytes(f"# Notes{PROGRAM}".replace("\n", "\r\n").encode())
    assert "Nothing differs" in refusal("amend", study, *WHY)
    moved = shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name}-moved"))
    operate("run", moved / study.name, "P3", *UNASKED)


def test_what_the_settings_file_makes_heard_is_part_of_the_protocol(study, tmp_path):
    (tmp_path / "own.toml").write_text('scene = "shore"\nbell_interval = 60')
    own = ("--settings", tmp_path / "own.toml")
    said = refusal("run", study, "P2", *UNASKED, *own)
    assert "is now shore" in said
    assert "bell_interval was unset and is now 60" in said
    operate("amend", study, *WHY, *own)
    operate("run", study, "P2", *UNASKED, *own)
    assert "scene was shore" in refusal("run", study, "P1", *UNASKED)


def test_the_sound_of_a_scene_of_ones_own_is_part_of_it_too(tmp_path):
    study = ready_study(tmp_path)[0].path
    (tmp_path / "tones").mkdir()
    tone_scene(tmp_path / "tones")
    edit(tmp_path / "program.toml", "index =", 'scene = "tones"\nindex =')
    hold(study, "P1")
    write_tone(tmp_path / "tones/bed.flac", 200)
    assert "the sound of the scene was" in refusal("table", study)


def test_the_protocol_is_open_until_someone_has_trained(tmp_path):
    study = ready_study(tmp_path)[0].path
    fail_to_calibrate(study, "P1")
    edit(study, "rest_seconds = 2", "rest_seconds = 1")
    assert "no protocol to amend" in refusal("amend", study, *WHY)
    assert load_header(hold(study, "P1"))["study"]["session"] == 1


def test_a_lost_or_damaged_record_of_decisions_is_noticed(study, tmp_path):
    edit(study, "rest_seconds = 2", "rest_seconds = 1")
    assert "reason is empty" in refusal("amend", study, "--reason", " ")
    operate("amend", study, *WHY)
    hold(study, "P2")
    operate("withdraw", study, "P2", *WHY)
    record = tmp_path / "study-sessions/decisions.json"
    assert "replace an input" in refusal("table", study, record, "--force")
    edit(record, '"P2"', '"P9"')
    assert "no longer lists P9" in refusal("status", study)
    edit(record, '"reason"', '"why"')
    assert "needs a reason" in refusal("status", study)
    record.write_text('{"version": 1,\n"voided": {},\n}')
    assert "comma too many" in refusal("status", study)
    record.unlink()
    assert "its amendment is missing" in refusal("run", study, "P1", *UNASKED)


def test_a_study_from_before_an_upgrade_goes_on_as_it_began(tmp_path):
    """Its shipped program was then another, and a long gap was analysed otherwise."""
    study = shutil.copytree(FROZEN / "study-v1", tmp_path / "copy") / "study.toml"
    earlier = study.parent / "study-sessions/P2_01"
    (earlier / "unblinded.jsonl").unlink()
    edit(study, '"program.toml"', '"classic"')
    edit(earlier / "session.json", '"program.toml"', '"classic"')
    shutil.copytree(FROZEN / "session-v2-sham", study.with_name("donor"))
    later = hold(study, "P1")
    assert (later / "program.toml").read_text() == (earlier / "program.toml").read_text()
    assert load_header(later)["analysis"]["long_gap"] == "continue"
    assert {each["protocol"] for each in table_rows(study)} == {"1"}


def test_only_the_last_session_is_held_again_when_it_is_voided(study):
    hold(study, "P1")
    assert "no session 1 that counts" in refusal("void", study, "P2", 1, *WHY)
    assert "not held again" in operate("void", study, "P1", 1, *WHY)
    assert "no session 1 that counts" in refusal("void", study, "P1", 1, *WHY)
    assert "has had session 2 of 2" in refusal("run", study, "P1", *UNASKED)
    operate("unblind", study, "--yes")
    operate("void", study, "P1", 2, *WHY)
    reasons = {each["session"]: each["voided"] for each in table_rows(study)}
    assert reasons == {"1": "Because", "2": "Because (decided after unblinding)"}


def test_the_examples_seed_is_refused_unless_it_is_too_late(tmp_path, monkeypatch):
    seed = load_study(EXAMPLE).seed
    study = ready_study(tmp_path, seed=seed)[0].path
    assert "the example's seed" in refusal("run", study, "P1", *UNASKED)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("melodrive.study.design._EXAMPLE_SEED", "")
        hold(study, "P1")
    assert "the example's seed" in operate("run", study, "P2", *UNASKED)


def test_a_failed_fitting_with_a_pulse_takes_no_number(tmp_path):
    (tmp_path / "p.toml").write_text('index = "heart"\nblock = [{kind = "training", seconds = 9}]')
    settings = melodrive.Settings(program=tmp_path / "p.toml")
    muse = melodrive.Simulator(headset="muse-2", speed=100)
    melodrive.run(muse, settings, out=tmp_path / "donor")
    study = study_file(tmp_path, program="p.toml", rest_seconds=600)
    session = next_session(load_study(study), "P1", muse, melodrive.Settings(), Outputs())

    async def stop_at_the_first_seal():
        stop = asyncio.Event()
        running = asyncio.create_task(session.run(stop))
        while not list(tmp_path.rglob("sealed.txt")) and not running.done():
            await asyncio.sleep(0.01)
        stop.set()
        await running

    asyncio.run(stop_at_the_first_seal())
    assert (session.folder / "sealed.txt").exists()
    assert "never came to training" in operate("status", study)
    assert "ses-01untrained" in str(export(session.folder, tmp_path / "bids"))


def test_a_later_export_keeps_the_owners_additions_and_moves_nothing(study, tmp_path):
    root = tmp_path / "bids"
    operate("export", study, root)
    (root / "participants.tsv").write_bytes("participant_id\tsite\r\nsub-P1\tKöln".encode("cp1252"))
    (root / "participants.json").write_text('{"arm": {"Description": "Ours"}}')
    hold(study, "P2")
    operate("export", study, root)
    sites = [(x["participant_id"], x["site"]) for x in tsv(root / "participants.tsv")]
    assert sites == [("sub-P1", "Köln"), ("sub-P2", "n/a")]
    assert json.loads((root / "participants.json").read_text())["arm"] == {"Description": "Ours"}
    before = contents(root)
    operate("export", study, root)
    operate("void", study, "P1", 1, *WHY)
    assert f"remove {root / 'sub-P1/ses-01'}," in refusal("export", study, root)
    assert contents(root) == before


def crash_in_training(study, code):
    """Kill the command, ten seconds into the training."""
    flags = ("--simulate", "--speed", "10", "--audio", "none", "--no-questions")
    command = [sys.executable, "-m", "melodrive", "study", "run", study, code, *flags]
    folder = study.parent / f"study-sessions/{code}_01"

    def trained_s():
        events = list(logged_records(folder)) if (folder / "events.jsonl").exists() else []
        starts_s = [each["t"] for each in events if each.get("kind") == "training"]
        return events[-1]["t"] - starts_s[0] if starts_s else 0

    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(trained_s, "The training never began")
            assert "is running" in refusal("void", study, code, 1, *WHY)
            wait_until(lambda: trained_s() >= 10, "The training stood still")
        finally:
            process.kill()
    return folder


@pytest.mark.private_network
def test_a_rehearsal_of_eight_from_the_study_file_to_the_table(tmp_path):
    study, program = Path(shutil.copy(EXAMPLE, tmp_path)), tmp_path / "program.toml"
    edit(study, "sessions = 12", "sessions = 2")
    edit(study, "rest_seconds = 60", "rest_seconds = 2")
    program.write_text(
        'index = "relative"\nreward_rate = 0.65\n'
        'block = [{kind = "calibration", seconds = 8}, {kind = "training", seconds = 60}]'
    )
    for donor in ("first", "second"):
        out = tmp_path / "donors" / donor
        assert cli("run", *SIMULATED, "--program", program, "--out", out).status == 0
    assert "the example's seed" in refusal("run", study, "P01", *UNASKED)
    edit(study, load_study(study).seed, "olive tractor lamp")
    codes = load_study(study).participants

    def visit(code):
        operate("run", study, code, *SIMULATED, stdin="7\n1\n6\n2\n4\nunsure\n")

    fail_to_calibrate(study, "P01")
    crashed = crash_in_training(study, "P02")
    kept = contents(crashed)
    assert "(cut_off), and counts unless it is voided" in operate("status", study)
    assert "held again" in operate("void", study, "p02", 1, "--reason", "=The laptop died")
    for code in codes[:4]:
        visit(code)
    operate("withdraw", study, "P03", "--reason", "Moved away")
    operate("withdraw", study, "P08", "--reason", "Never came")
    assert "was withdrawn: Moved away" in refusal("run", study, "P03", *UNASKED)
    edit(program, "seconds = 60", "seconds = 12")
    assert "was 60 s and is now 12 s" in refusal("run", study, "P05", *UNASKED)
    assert "was 60 s and is now 12 s" in operate("amend", study, "--reason", "Too tiring")
    for code in (*codes[4:7], "P01", "P02", *codes[3:6]):
        visit(code)
    lines = [each.split() for each in operate("status", study).splitlines()]
    due = {x[0]: " ".join([x[1], *x[5:]]) for x in lines if x and x[0] in codes}
    assert due == dict.fromkeys(codes, "2 finished") | {
        "P03": "1 withdrawn: Moved away",
        "P07": "1 session 2",
        "P08": "0 withdrawn: Never came",
    }

    root = tmp_path / "bids"
    operate("export", study, root)
    assert {each["arm"] for each in tsv(root / "participants.tsv")} == {"n/a"}
    assert contents(crashed) == kept
    arms = dict(map(str.split, operate("unblind", study, "--yes").splitlines()))
    assert sorted(arms.values()) == ["real"] * 4 + ["sham"] * 4
    operate("export", study, root)
    assert validator_errors(root) == []
    exported = {x["participant_id"][4:]: x["arm"] for x in tsv(root / "participants.tsv")}
    assert exported | {"P08": arms["P08"]} == arms
    assert [each.name for each in sorted(root.glob("sub-P01/ses-*"))] == ["ses-01", "ses-02"]
    sessions = tsv(root / "sub-P02/sub-P02_sessions.tsv")
    assert [(x["session_id"], x["protocol"], x["relaxed_after"]) for x in sessions] == [
        ("ses-01void", "1", "n/a"),
        ("ses-01", "1", "6"),
        ("ses-02", "2", "6"),
    ]
    assert len(list(root.rglob("*_stim.tsv.gz"))) == 13

    rows = table_rows(study)
    assert {(each["participant"], each["arm"]) for each in rows} == set(arms.items())
    trainings = [each for each in rows if each["kind"] == "training"]
    (void,) = [each for each in trainings if each["voided"]]
    assert (void["folder"], void["ending"], void["voided"][:2]) == ("P02_01", "cut_off", "'=")
    versions = [(x["protocol"], x["amendment"], x["duration_s"]) for x in trainings if x != void]
    assert sorted(versions) == [("1", "", "60")] * 4 + [("2", "Too tiring", "12")] * 8
    withdrawn = {x["participant"]: x["withdrawn"] for x in rows if x["withdrawn"]}
    assert withdrawn == {"P03": "Moved away", "P08": "Never came"}
