"""The frame of every HTML page: one offline file, with users' text escaped."""

import base64
import io
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from ssvep_app import __version__
from ssvep_app.base.storage import write_text

# The Okabe-Ito colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DPI = 110


def new_figure(width: float = 9.0, height: float = 3.2) -> Figure:
    """Make a figure, in inches, that needs no display and touches no global state."""
    return Figure(figsize=(width, height), dpi=_DPI, layout="constrained")


def plot_text(text: str) -> str:
    """Keep a user's text from being read as Matplotlib's mathematics."""
    return text.replace("$", r"\$")


def write_page(path: Path, template: str, **context: Any) -> Path:
    """Fill a file of `templates/` and store it. In it, `figure | image("what it shows")` embeds."""
    write_text(path, fill_page(template, **context))
    return path


def fill_page(template: str, **context: Any) -> str:
    """Give the text of a page."""
    return _environment().get_template(template).render(version=__version__, **context)


def embed_png(png: bytes, description: str) -> Markup:
    """Give an image that is part of the page, so that the page is one file."""
    return Markup('<img alt="{}" src="data:image/png;base64,{}">').format(
        description, base64.b64encode(png).decode("ascii")
    )


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ssvep_app.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["image"] = _image
    return environment


def _image(figure: Figure, description: str) -> Markup:
    png = io.BytesIO()
    figure.savefig(png, format="png")
    return embed_png(png.getvalue(), description)
