"""Runs one command in this process, which saves the seconds that starting `ssvep` takes."""

import typer
from typer.testing import CliRunner


def invoke(module, *arguments):
    app = typer.Typer(add_completion=False)
    app.command()(module.command)
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done
