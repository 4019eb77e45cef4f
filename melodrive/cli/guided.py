"""The options of `train --guided`, and its questionnaire."""

from pathlib import Path
from typing import Any

import click

from melodrive.cli import options
from melodrive.cli.parsing import Time
from melodrive.cli.run import BOARD_FLAGS, SIMULATION_FLAGS, SOURCE_FLAGS, live_origin, live_source
from melodrive.cli.screen import say

_ORDERS = ("task-first", "meditation-first")
_QUESTIONS = {
    "task_focus": "How focused were you on the puzzles?",
    "task_difficulty": "How hard were they?",
    "meditation_focus": "How well did you keep count of your breaths?",
    "meditation_calm": "How calm did you feel while breathing?",
    "sleepiness": "How sleepy were you?",
}
_QUESTIONNAIRE_VERSION = 1

#: The flags that do nothing without --guided.
GUIDED_FLAGS = (
    *("order", "phase_seconds", "questionnaire", "audio", "out", "settings_path"),
    *(*SOURCE_FLAGS, "heart_rate", "adapter", *SIMULATION_FLAGS, *BOARD_FLAGS),
)

guided_options = options.group(
    click.option("--guided", is_flag=True, help="Record both states now, from a live source."),
    click.option("--order", type=click.Choice(_ORDERS), help="With --guided [task-first]."),
    click.option(
        "--phase-seconds",
        type=Time(30, 3600, whole=True),
        metavar="TIME",
        help="With --guided: the time in each state, in all [180].",
    ),
    click.option("--questionnaire", is_flag=True, help="With --guided: five questions at the end."),
    live_source,
    click.option("--audio", metavar="auto|none|OUT.wav|DEVICE", help="The guide's voice [auto]."),
    click.option("--out", type=options.PATH, metavar="FOLDER", help="Where the recording goes."),
    options.settings_file,
)


def record_guided(flags: dict[str, Any]) -> tuple[Path, Path]:
    """Return the recordings of the task and of the meditation."""
    from melodrive.cli.holding import hold
    from melodrive.engine.guided import GuidedTakes, guided_program
    from melodrive.engine.plan import make_plan
    from melodrive.engine.session import Session

    settings = options.load_settings_for("guided", {**flags, "model": None}, "duration")
    task_first = flags["order"] != "meditation-first"
    program = guided_program(task_first=task_first, phase_s=flags["phase_seconds"])
    outputs = options.outputs(flags, settings.audio, record=True)
    # With a reference to read, the flags for reading are of use whatever the source.
    is_for_reference = flags["reference"] and not flags["simulate"] and not flags["lsl"]
    origin = live_origin(flags | dict.fromkeys(options.READING_FLAGS if is_for_reference else ()))
    session, takes = Session(make_plan(origin, settings, outputs, program=program)), GuidedTakes()
    task, meditation = takes.save(session, hold(session, [takes]))
    say(f"Saved in {task.parent}")
    if flags["questionnaire"]:
        _ask(task.parent / "questionnaire.json")
    return task, meditation


def _ask(path: Path) -> None:
    import json
    from contextlib import suppress

    from melodrive.support.disk import write_atomically

    answers = {}
    say("Answer from 1 (not at all) to 5 (very).")
    # Leaving the questions must not cost the model.
    with suppress(click.Abort):
        for key, question in _QUESTIONS.items():
            answers[key] = click.prompt(question, type=click.IntRange(1, 5), prompt_suffix=" ")
    write_atomically(path, [json.dumps({"version": _QUESTIONNAIRE_VERSION, **answers}).encode()])
