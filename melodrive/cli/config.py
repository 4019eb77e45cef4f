"""melodrive config"""

from pathlib import Path

import click

from melodrive import settings as settings_file
from melodrive.cli import options
from melodrive.cli.parsing import Group
from melodrive.cli.screen import say
from melodrive.errors import MelodriveError


@click.group(cls=Group, invoke_without_command=True)
@options.settings_file
@click.pass_context
def config(context: click.Context, settings_path: Path | None) -> None:
    """Show and change the settings.

    With no command, show them all.
    """
    context.obj = settings_path
    if context.invoked_subcommand is None:
        context.invoke(show)


@config.command()
@click.pass_obj
def show(path: Path | None) -> None:
    """Show every setting. Those with a # are at their defaults."""
    from melodrive.appliance.configuration import as_toml
    from melodrive.storage.choices import choices_of
    from melodrive.storage.people import sitting

    settings = settings_file.load(path)
    stated, chosen = settings_file.given(settings), choices_of(sitting()).in_force(settings)
    say(f"# {path or settings_file.default_path()}")
    for key in settings_file.KEYS:
        value = getattr(settings, key)
        text = "(hidden)" if key in settings_file.SECRET_KEYS else as_toml(value)
        line = f"{key} is not set" if value is None else f"{key} = {text}"
        if key in chosen:
            line += f"  # the service uses {as_toml(chosen[key])}, chosen on the page"
        say(line if key in stated else f"# {line}")


@config.command()
@click.argument("key")
@click.pass_obj
def get(path: Path | None, key: str) -> None:
    """Print one setting, even a secret one."""
    from melodrive.appliance.configuration import as_toml, check_key

    check_key(key)
    if (value := getattr(settings_file.load(path), key)) is not None:
        say(value if isinstance(value, str) else as_toml(value))


class _TakesAnyValue(click.Command):
    """A token may begin with a dash, and its letters are then no options."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        known = {flag for each in self.get_params(ctx) for flag in each.opts if flag[0] == "-"}
        flags = [each for each in args if each in known]
        words = [each for each in args if each not in {*known, "--"}]
        return super().parse_args(ctx, [*flags, "--", *words])


@config.command("set", cls=_TakesAnyValue)
@click.argument("key")
@click.argument("value")
@click.pass_obj
def set_(path: Path | None, key: str, value: str) -> None:
    """Change one setting, such as: set duration 20m"""
    from melodrive.appliance.configuration import parse

    _change(path, key, parse(key, value))


@config.command()
@click.argument("key")
@click.pass_obj
def unset(path: Path | None, key: str) -> None:
    """Return one setting to its default."""
    from melodrive.appliance.configuration import check_key
    from melodrive.support.text import read_toml

    file = path or settings_file.default_path()
    # A misspelt key can be taken out too.
    if not (file.exists() and key in read_toml(file)):
        check_key(key)
    _change(path, key, None)


def _change(path: Path | None, key: str, value: object) -> None:
    from melodrive.appliance.configuration import change
    from melodrive.storage.choices import choices_path, editing_choices
    from melodrive.storage.people import sitting
    from melodrive.views.web.access import Access

    file = path or settings_file.default_path()
    change(file, {key: value})
    # The next session must not go by an older choice from the page.
    for file_of_choices in {choices_path(), sitting().choices_path} if path is None else ():
        with editing_choices(file_of_choices) as choices:
            choices.chosen.pop(key, None)
    say(f"{'Unset' if value is None else 'Set'} {key} in {file}")
    try:
        if (settings := settings_file.load(file)).web:
            Access.parse(str(settings.web), settings.web_token)
    except MelodriveError as error:
        say(f"Still to mend: {error}", err=True)
