"""The `ssvep` command."""

from ssvep_app.cli.app import main

__all__ = ["main"]
