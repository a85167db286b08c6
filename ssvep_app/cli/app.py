"""Assembles the commands, and turns a user's mistake into a message."""

import importlib
import inspect
import io
import keyword
import sys
from typing import Annotated

import typer

from ssvep_app import __version__
from ssvep_app.base.errors import SsvepError
from ssvep_app.cli.output import fail

# In the order of an experiment. Each is the function `command` of its module in `commands`.
COMMANDS = (
    *("demo", "console", "doctor", "run", "status", "visit", "simulate", "replay", "monitor"),
    *("import", "export", "profile", "train", "test", "evaluate", "report", "decode"),
    *("info", "convert", "preprocess", "erd", "classify", "analyze"),
)


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        # Redirected on Windows, these have a legacy code page that lacks most characters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        _build_app()(prog_name="ssvep")
    except SsvepError as error:
        fail(str(error))
    except OSError as error:
        fail(f"{error}. Check the path, its permissions and the free space.")
    except MemoryError:
        fail("The memory is full. Close other programs, or use fewer channels or workers.")
    sys.exit(1)


def _build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_ssvep,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in COMMANDS:
        module = name + "_" * keyword.iskeyword(name)
        command = importlib.import_module(f"ssvep_app.cli.commands.{module}").command
        summary = inspect.cleandoc(command.__doc__).partition("\n\n")[0]
        app.command(name, short_help=summary)(command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"ssvep {__version__}")
        raise typer.Exit


def _ssvep(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the flicker frequencies that give a person a strong SSVEP, and decode with them.

    Example: ssvep demo
    """
