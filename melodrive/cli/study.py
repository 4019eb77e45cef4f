"""melodrive study"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from melodrive.cli import options
from melodrive.cli.parsing import Group, LongCommand
from melodrive.cli.run import live_origin, live_outputs, live_source
from melodrive.cli.screen import say
from melodrive.support.printable import printable

if TYPE_CHECKING:
    from melodrive.study.design import Study

_GUESS_QUESTION = "Did the music follow your own brain (real), or someone else's (sham)?"

study_file = click.argument("file", metavar="STUDY", type=options.PATH)
reason_option = click.option("--reason", required=True, metavar="TEXT", help="Why, for the record.")


@click.group(cls=Group)
def study() -> None:
    """Compare real and sham feedback, with nobody knowing who has which."""


@study.command(cls=LongCommand)
@study_file
@click.argument("participant")
@click.option("--no-questions", is_flag=True, help="Ask for no ratings and no guess.")
@live_source
@click.option("--audio", metavar="auto|none|DEVICE", help="The sound [auto].")
@options.events
@options.force
@options.osc_out
@live_outputs
@options.settings_file
@options.reading
def run(file: Path, participant: str, no_questions: bool, **flags: Any) -> None:
    """Hold a participant's next session, and ask the study's questions."""
    from melodrive.cli.holding import hold, report
    from melodrive.storage.new_folder import claim
    from melodrive.study.answers import GUESS, GUESSES, save_answers
    from melodrive.study.decisions import FILE
    from melodrive.study.design import AFTER, BEFORE, load_study
    from melodrive.study.next_session import next_session

    design, settings = load_study(file), options.load_settings(flags)
    spared = (file, design.folder / FILE)
    outputs = options.outputs({**flags, "out": None}, settings.audio, record=True, spared=spared)
    session = next_session(design, participant, live_origin(flags), settings, outputs)
    answers: dict[str, int | str] = {}
    if not no_questions:
        _ask_ratings(design, BEFORE, answers)
    save_answers(folder := claim(session.plan.outputs.folder), answers)
    summary = hold(session, with_page=bool(settings.web))
    # Before the result, which would sway them. Leaving the questions keeps what was answered.
    if summary.feedback_s and not no_questions:
        with suppress(click.Abort):
            _ask_ratings(design, AFTER, answers)
            guesses = click.Choice(GUESSES, case_sensitive=False)
            answers[GUESS] = click.prompt(_GUESS_QUESTION, type=guesses, err=True)
        save_answers(folder, answers)
        if GUESS not in answers:
            say("\nThe remaining questions were left unanswered.", err=True)
    report(session, summary)


def _ask_ratings(design: "Study", moment: str, answers: dict[str, int | str]) -> None:
    for rating in (each for each in design.ratings if moment in each.moments):
        answers[f"{rating.name}_{moment}"] = click.prompt(
            f"{printable(rating.question)} ({rating.low} to {rating.high})",
            type=click.IntRange(rating.low, rating.high),
            err=True,
        )


@study.command()
@study_file
def status(file: Path) -> None:
    """Show who has had what, and who is due. It keeps the blind."""
    from melodrive.study.design import load_study
    from melodrive.study.status import status_lines

    _say_lines(status_lines(load_study(file)))


@study.command()
@study_file
@reason_option
@options.settings_file
def amend(file: Path, reason: str, **flags: Any) -> None:
    """Record a change to the protocol. Make the change first."""
    from melodrive.study import deciding
    from melodrive.study.design import load_study

    _say_lines(deciding.amend(load_study(file), options.load_settings(flags), reason))


@study.command()
@study_file
@click.argument("participant")
@click.argument("session", type=int)
@reason_option
def void(file: Path, participant: str, session: int, reason: str) -> None:
    """Make a session count for nothing, so that it can be held again.

    SESSION is its number. Nothing is deleted, and the table shows the reason.
    """
    from melodrive.study import deciding
    from melodrive.study.design import load_study

    _say_lines(deciding.void(load_study(file), participant, session, reason))


@study.command()
@study_file
@click.argument("participant")
@reason_option
def withdraw(file: Path, participant: str, reason: str) -> None:
    """Hold no more sessions for a participant.

    Nothing is deleted, and the table shows the reason.
    """
    from melodrive.study import deciding
    from melodrive.study.design import load_study

    _say_lines(deciding.withdraw(load_study(file), participant, reason))


def _say_lines(lines: Iterable[str]) -> None:
    say("\n".join(map(printable, lines)))


@study.command()
@study_file
@click.argument("folder", type=options.PATH)
def export(file: Path, folder: Path) -> None:
    """Write the whole study as a BIDS data set, with its ratings.

    Export again to add later sessions, and after unblinding to add the arms and the feedback.
    """
    from melodrive.cli.export import tell_what_bids_lacks
    from melodrive.study.data_set import export_study
    from melodrive.study.design import load_study

    exported = export_study(load_study(file), folder)
    say(f"Sessions in {folder}: {exported.sessions}")
    if exported.untrained:
        say(f"Left out, as they never came to training: {exported.untrained}")
    tell_what_bids_lacks(is_blind=exported.is_blind, has_pulse=exported.has_pulse)


@study.command()
@study_file
@click.argument("out", type=options.PATH, required=False)
@options.force
def table(file: Path, out: Path | None, force: bool) -> None:
    """Give the results as CSV, by participant, session and block.

    Without OUT it is printed. The arm and the feedback stay empty until the study is unblinded.
    """
    from melodrive.files.targets import check_output
    from melodrive.study.decisions import FILE
    from melodrive.study.design import load_study
    from melodrive.study.table import TABLE, table_text
    from melodrive.support.disk import write_atomically

    design = load_study(file)
    if out is None:
        say(table_text(design).rstrip("\n"))
        return
    check_output(out, TABLE, [file, Path(design.program), design.folder / FILE], force=force)
    text = table_text(design)
    # Without a mark, spreadsheets read text in the local code page.
    write_atomically(out, [text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")])
    say(f"Saved in {out}")


@study.command()
@study_file
@click.option("--yes", is_flag=True, help="Do not ask first.")
def unblind(file: Path, yes: bool) -> None:
    """End the study: show each participant's arm, and unseal what was heard."""
    from melodrive.study import visits
    from melodrive.study.design import load_study

    design = load_study(file)
    if not yes:
        click.confirm("No more sessions can be held after this. Unblind?", abort=True, err=True)
    for code in visits.unblind(design):
        say(f"{code}\t{design.arm_of(code)}".expandtabs())
