"""Assembles the commands, and turns a user's mistake into a message."""

import importlib
import pkgutil
import sys

import typer

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli import commands
from ssvep_app.cli.output import fail


def build_app() -> typer.Typer:
    """Make the application with all its commands."""
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        no_args_is_help=True,
    )
    app.callback()(lambda: None)
    for found in pkgutil.iter_modules(commands.__path__):
        if sys.argv[1:2] in (["--help"], [found.name.rstrip("_")]):
            module = importlib.import_module(f"{commands.__name__}.{found.name}")
            app.command(found.name.rstrip("_"))(module.command)
    return app


def main() -> None:
    """Run the command line."""
    try:
        build_app()(prog_name="ssvep")
    except (SsvepError, OSError) as error:
        fail(str(error))
        sys.exit(1)
