"""melodrive sessions"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from melodrive.cli.parsing import Number

if TYPE_CHECKING:
    from melodrive.storage.history import PastSession
    from melodrive.storage.people import Person
    from melodrive.storage.space import OldSignal


@click.group(invoke_without_command=True, subcommand_metavar="[COMMAND [ARGS]...]")
@click.option("--json", "as_json", is_flag=True, help="Print the list as JSON, newest first.")
@click.option("--person", metavar="NAME", help="Only this person's [everyone's].")
@click.pass_context
def sessions(context: click.Context, as_json: bool, person: str | None) -> None:
    """List past sessions and your progress; open, note, move, export or delete one."""
    import json

    from melodrive.storage.folder import sessions_path
    from melodrive.storage.space import space_warning

    if context.invoked_subcommand:
        if as_json or (person is not None and context.invoked_subcommand != "practice"):
            flag = "--json" if as_json else "--person"
            raise click.UsageError(f"{flag} is for the list, and goes with no command.")
        return
    found, people = _sessions_of(person)
    if as_json:
        names = {each.id: each.name for each in people}
        click.echo(
            json.dumps([x.as_dict() | {"person": names.get(x.person_id or "")} for x in found])
        )
    else:
        click.echo("\n".join(_lines(sessions_path(), found, people)))
        if warning := space_warning():
            click.echo(f"\n{warning} To make room, run: melodrive sessions trim")


@sessions.command()
@click.argument("name")
@click.argument("text", required=False)
@click.option(
    "--feeling",
    type=Number(1, 5, whole=True),
    metavar="N",
    help="From 1, restless, to 5, deeply calm.",
)
def note(name: str, text: str | None, feeling: int | None) -> None:
    """Say how a session felt, or write a note on it."""
    from melodrive.storage.notes import change_notes

    changes = {key: x for key, x in (("note", text), ("feeling", feeling)) if x is not None}
    if not changes:
        raise click.UsageError("Give a TEXT, a --feeling, or both.")
    change_notes(_find(name).folder, changes)


@sessions.command()
@click.argument("name")
@click.argument("person")
def move(name: str, person: str) -> None:
    """Give a session to another person."""
    from melodrive.storage import people
    from melodrive.storage.notes import change_notes

    change_notes(_find(name).folder, {"person": people.named(person).id})


@sessions.command()
@click.pass_context
def practice(context: click.Context) -> None:
    """Print each session's minutes, feeling, note and measures as CSV."""
    from melodrive.views.practice import as_csv

    found, people = _sessions_of(context.parent.params["person"] if context.parent else None)
    click.echo(as_csv(found, {each.id: each.name or "" for each in people}), nl=False)


@sessions.command("open")
@click.argument("name", required=False)
@click.pass_context
def open_(context: click.Context, name: str | None) -> None:
    """Make a session's report, and show it in a browser.

    Without NAME it is the latest. With no desktop, only the report's path is printed.
    """
    import os
    import sys

    from melodrive.cli.report import report

    page = context.invoke(report, session=None if name is None else _find(name).folder)
    has_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    if has_desktop and sys.stdout.isatty():
        click.launch(str(page))


@sessions.command()
@click.argument("name")
@click.argument("out", type=click.Path(path_type=Path, readable=False))
@click.option("--force", is_flag=True, help="Let OUT replace a file of another kind.")
@click.pass_context
def export(context: click.Context, name: str, out: Path, force: bool) -> None:
    """Save a session's EEG, or its whole folder.

    The ending of OUT chooses: .edf, .csv or .json for the EEG, and .zip for the folder.
    """
    from melodrive.cli.export import export as export_eeg
    from melodrive.cli.screen import say
    from melodrive.files.session_folder.archive import as_zip
    from melodrive.files.targets import ZIP, check_output
    from melodrive.support.disk import write_atomically

    folder = _find(name).folder
    if out.suffix.lower() != ".zip":
        context.invoke(export_eeg, file=folder, out=out, force=force)
        return
    check_output(out, ZIP, force=force)
    write_atomically(out, as_zip(folder))
    say(f"Saved in {out}")


@sessions.command()
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@click.option("--yes", is_flag=True, help="Do not ask first.")
def delete(names: tuple[str, ...], yes: bool) -> None:
    """Delete sessions for good, after asking."""
    from melodrive.storage import history

    chosen = [_find(name) for name in dict.fromkeys(names)]
    for session in chosen:
        history.check_deletable(session)
    click.echo("\n".join(_table(chosen)))
    if not yes:
        click.confirm("Delete for good?", abort=True)
    for session in chosen:
        was_link = session.folder.is_symlink()
        history.delete(session)
        what = "the link, and kept the folder that it led to:" if was_link else "the session"
        click.echo(f"Deleted {what} {session.folder.name!r}")


@sessions.command()
@click.option("--yes", is_flag=True, help="Do not ask first.")
def trim(yes: bool) -> None:
    """Drop old sessions' raw signal, and keep their results.

    Their reports, notes and progress stay. Their EEG can no longer be replayed or exported.
    """
    from melodrive.storage import space
    from melodrive.storage.folder import sessions_path
    from melodrive.support.progress import progress

    old = space.old_signal(sessions_path())
    if not old.sessions:
        click.echo(
            f"There is no raw signal to drop. The {space.NEWEST_KEPT} latest sessions keep theirs, "
            f"as do those of the last {space.OLD_AFTER_DAYS} days, guided ones and a study's."
        )
        return
    if not yes:
        click.confirm(f"Drop {_signal_text(old)} for good, and keep the results?", abort=True)
    with progress("Dropping raw signal", old.sessions) as report:
        dropped = space.drop_old_signal(sessions_path(), report)
    click.echo(f"Dropped {_signal_text(dropped)}.")


def _signal_text(old: "OldSignal") -> str:
    from melodrive.views.history import size_text

    count = "1 old session" if old.sessions == 1 else f"{old.sessions} old sessions"
    return f"{size_text(old.size_bytes)} of raw signal from {count}"


def _find(name: str) -> "PastSession":
    from melodrive.storage.folder import sessions_path
    from melodrive.storage.history import find

    return find(sessions_path(), name)


def _sessions_of(name: str | None) -> tuple[list["PastSession"], list["Person"]]:
    """One person's sessions, or everyone's; and who that is."""
    from melodrive.storage import people
    from melodrive.storage.folder import sessions_path
    from melodrive.storage.history import history, of_person

    if name is None:
        return history(sessions_path()), people.everyone()
    person = people.named(name)
    return of_person(history(sessions_path()), person.id), [person]


def _lines(folder: Path, found: Sequence["PastSession"], people: list["Person"]) -> Iterator[str]:
    from melodrive.storage.history import free_bytes, of_person
    from melodrive.support.printable import printable
    from melodrive.views import history as words

    if not found:
        yield f"There is no session in {folder} yet."
        return
    # The newest comes last, where the eye is.
    if len(people) == 1:
        yield from _table(found[::-1])
        yield f"\n{words.disk_text(found, free_bytes(folder))} They are in {folder}"
        yield from _progress_lines(found)
        return
    for person in people:
        if own := of_person(found, person.id):
            yield printable(person.title)
            yield from (*_table(own[::-1]), *_progress_lines(own), "")
    if nobodys := [each for each in found if each.person_id not in {x.id for x in people}]:
        yield from ("Of nobody here", *_table(nobodys[::-1]), "")
    yield f"{words.disk_text(found, free_bytes(folder))} They are in {folder}"


def _progress_lines(found: Sequence["PastSession"]) -> Iterator[str]:
    from datetime import date

    from melodrive.views import history as words
    from melodrive.views.practice import describe

    practice = describe(found, date.today())
    if practice["total_minutes"] or practice["felt_text"]:
        yield f"\n{practice['text']} {practice['felt_text']}".rstrip()
    for measure, compared, left_out in words.progress_in(found):
        yield ""
        if compared:
            yield f"Progress: {measure.meaning}, in {measure.unit}"
            yield "Month     Sessions  Median  Lowest  Highest"
        for day, values in words.months(compared):
            figures = f"{words.median(values):8.1f}{min(values):8.1f}{max(values):9.1f}"
            yield f"{day:%b %Y}{len(values):10}{figures}"
        yield f"{words.trend_text(measure, compared)} {left_out}".strip()


def _table(found: Sequence["PastSession"]) -> Iterator[str]:
    from melodrive.support.printable import printable
    from melodrive.support.wording import clock_text
    from melodrive.views import history as words

    rows = [("Name", "Started", "Program", "Length", "Size", "Result")]
    rows += [
        (
            printable(each.folder.name),
            each.started.isoformat(" ")[:16] if each.started else "unknown",
            printable((each.program or "")[:24]),
            clock_text(each.length_s),
            words.size_text(each.size_bytes),
            ", ".join(words.titles(each)) or words.result_text(each),
        )
        for each in found
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    line = "  ".join(f"{{:{side}{width}}}" for side, width in zip("<<<>><", widths, strict=True))
    return (line.format(*row).rstrip() for row in rows)
