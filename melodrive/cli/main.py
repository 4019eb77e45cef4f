"""The entry point. Commands import what they need when they run, to keep --help quick."""

import gc
import io
import os
import sys
from importlib import import_module

import click

from melodrive.cli.parsing import Group
from melodrive.errors import MelodriveError
from melodrive.support.extras import import_without
from melodrive.support.printable import printable
from melodrive.support.systems import needs_linux
from melodrive.version import VERSION

# Each is a function in the module of its name. --help lists them in this order.
SECTIONS = {
    "Setting up": ("setup", "config", "scan", "pair", "doctor", "service"),
    "Sessions": ("run", "replay", "sessions", "people", "report", "study"),
    "Keeping it safe": ("backup", "restore"),
    "Recordings": ("inspect", "export", "sonify", "segment"),
    "Classifiers": ("train", "classify", "evaluate"),
    "Standing in for a headset": ("simulate", "stream"),
}
COMMANDS = tuple(name for names in SECTIONS.values() for name in names)
_SHARED_MODULES = {"restore": "backup"}
_FOR_LINUX = ("setup", "scan", "pair", "doctor", "service")


def _open_log(*, verbose: bool) -> None:
    import logging

    # They would take a tenth of a second and several megabytes, for what is not used here.
    import_without("structlog", "rich", "greenlet")
    from melodrive.support import logs

    logs.configure(logging.DEBUG if verbose else logging.INFO)


def _log_every_step(_: click.Context, __: click.Parameter, verbose: bool) -> None:
    if verbose:
        _open_log(verbose=True)


_VERBOSE = click.Option(
    ["--verbose", "-v"],
    is_flag=True,
    expose_value=False,
    callback=_log_every_step,
    help="Log every step.",
)


def _add_verbose(command: click.Command) -> None:
    if _VERBOSE not in command.params:
        command.params.append(_VERBOSE)
    for each in getattr(command, "commands", {}).values():
        _add_verbose(each)


class _Commands(Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f"melodrive.cli.{_SHARED_MODULES.get(cmd_name, cmd_name)}")
        command: click.Command = getattr(module, cmd_name)
        _add_verbose(command)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for heading, names in SECTIONS.items():
            commands = filter(None, (self.get_command(ctx, name) for name in names))
            rows = [(f"{each.name:<{width}}", each.get_short_help_str(80)) for each in commands]
            with formatter.section(heading):
                formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            # click repeats stray arguments, and the shell may have taken those from file names.
            vars(error)["message"] = "\n".join(map(printable, error.message.split("\n")))
            raise


@click.group(
    cls=_Commands,
    epilog="Start with `melodrive setup`. Each command has its own --help.",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION)
@click.option("--verbose", "-v", is_flag=True, help="Log every step.")
@click.pass_context
def melodrive(context: click.Context, verbose: bool) -> None:
    """A relaxation trainer with no screen: an EEG headset drives layered music."""
    if context.invoked_subcommand in _FOR_LINUX:
        needs_linux(f"melodrive {context.invoked_subcommand}")
    _open_log(verbose=verbose)


def main() -> None:
    # The arrays are small: worker threads would only spin and take a Pi's memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Reading a long file makes many objects and no cycles, so looking for them often is waste.
    gc.set_threshold(20_000)
    # A pipe on Windows has a code page that lacks most of what a channel can be called.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        melodrive(prog_name="melodrive")
    except MelodriveError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(1)
