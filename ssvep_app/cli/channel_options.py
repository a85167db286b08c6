"""The option that gives channels their sites, which `run` and `doctor` share."""

from typing import Annotated

import typer

from ssvep_app.base.errors import SsvepError

Rename = Annotated[
    list[str] | None,
    typer.Option(
        "--rename", metavar="LABEL=SITE", help="Give a channel its site. Repeat it for each."
    ),
]


def parse_sites(pairs: list[str] | None) -> dict[str, str] | None:
    """Read each LABEL=SITE. An empty one alone says that nothing is renamed."""
    sites = {}
    for pair in filter(None, pairs or ()):
        label, _, site = pair.rpartition("=")
        if not label.strip() or not site.strip():
            raise SsvepError(f'--rename takes LABEL=SITE, as in --rename P3=PO3, and got "{pair}".')
        sites[label.strip()] = site.strip()
    return sites if pairs else None
