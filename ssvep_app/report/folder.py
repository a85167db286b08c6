"""A report's folder: its page, tables and figures. A file that is held open costs nothing."""

import hashlib
import io
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import quote

from markupsafe import Markup

from ssvep_app import __version__
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.base.storage import FileHeld, atomic_path, write_text
from ssvep_app.base.tables import write_table
from ssvep_app.report.chart import Chart, Row
from ssvep_app.report.page import embed_png, fill_page

_DPI = 200
_TABLES = "coefficients|results|summary|diagonal|contrasts|visits|tests|feedback"
_FIGURES = "coefficients|channels|spectra|accuracy|profiles|confusion|learning|diagonal|visits"
_OURS = re.compile(
    rf"(({_TABLES})(-\d+)?\.csv|report-\d+\.html|figures/({_FIGURES})(-\d+)?\.(png|svg|csv))"
)


@dataclass(frozen=True)
class Report:
    """A report's page, and the files beside it.

    Attributes
    ----------
    path : Path
        The HTML page. Where `report.html` is held open, this is a new file beside it.
    tables : tuple of Path
        The tables, as CSV.
    figures : tuple of Path
        Each figure as PNG and as SVG.
    warnings : tuple of str
        What to know about the data and the results, and the files that were held open.
    figure_data : tuple of Path
        Each figure's numbers, as CSV.
    participants : tuple of Path
        In a study's report, the participants' pages that it links to.
    """

    path: Path
    tables: tuple[Path, ...]
    figures: tuple[Path, ...]
    warnings: tuple[str, ...]
    figure_data: tuple[Path, ...] = ()
    participants: tuple[Path, ...] = ()


@dataclass(frozen=True)
class ReportContent:
    """All that goes into a report. The template also gets `context`."""

    template: str
    context: Mapping[str, Any]
    tables: Mapping[str, Sequence[Row]]
    charts: Mapping[str, Chart]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Shown:
    image: Markup
    links: Mapping[str, str]


class ReportFolder:
    """Writes one report. `ours` is false for a folder that the user named: nothing is deleted."""

    def __init__(self, path: Path, *, ours: bool) -> None:
        self._path, self._ours = path, ours
        self._written: list[Path] = []
        self._held: list[str] = []

    def link(self, target: Path) -> str:
        """Give the address of a file from this folder's page."""
        return quote(Path(os.path.relpath(target, self._path)).as_posix())

    def write(self, content: ReportContent, progress: Progress) -> Report:
        """Write the figures, the tables and last the page."""
        shown, files = {}, []
        for done, (name, chart) in enumerate(content.charts.items()):
            progress("Drawing", done, len(content.charts))
            png, svg = self._draw(name, chart)
            files.append((png, svg, self._table(f"figures/{name}.csv", chart.rows)))
            links = {each.suffix[1:].upper(): self.link(each) for each in files[-1]}
            shown[name] = _Shown(embed_png(png.read_bytes(), chart.description), links)
        tables = [self._table(f"{x}.csv", rows) for x, rows in content.tables.items() if rows]
        text = fill_page(
            content.template,
            **content.context,
            tables=content.tables,
            table_links={each.name: self.link(each) for each in tables},
            figures=shown,
            warnings=content.warnings,
        )
        page = self._store("report.html", lambda path: write_text(path, text))
        if self._ours:
            self._remove_old()
        return Report(
            path=page,
            tables=tuple(tables),
            figures=tuple(path for each in files for path in each[:2]),
            warnings=(*content.warnings, *self._held),
            figure_data=tuple(each[2] for each in files),
        )

    def _draw(self, name: str, chart: Chart) -> tuple[Path, Path]:
        """Draw a figure, unless its files show the same already: each carries a digest."""
        shows = repr((__version__, chart.note, chart.simulated, chart.rows))
        digest = hashlib.sha256(shows.encode()).hexdigest()
        png, svg = (self._path / "figures" / f"{name}.{kind}" for kind in ("png", "svg"))
        with suppress(OSError):
            if all(digest.encode() in each.read_bytes() for each in (png, svg)):
                self._written += [png, svg]
                return png, svg
        figure = chart.figure()

        def save(path: Path) -> None:
            drawn = io.BytesIO()
            about = {"Source": digest, "Date": None}
            figure.savefig(drawn, format=path.suffix[1:], dpi=_DPI, metadata=about)
            with atomic_path(path) as scratch:
                scratch.write_bytes(drawn.getvalue())

        return self._store(f"figures/{png.name}", save), self._store(f"figures/{svg.name}", save)

    def _table(self, name: str, rows: Sequence[Row]) -> Path:
        return self._store(name, lambda path: write_table(path, rows))

    def _store(self, name: str, write: Callable[[Path], None]) -> Path:
        path = wanted = self._path / name
        try:
            try:
                write(path)
            except FileHeld:
                names = (wanted.with_stem(f"{wanted.stem}-{number}") for number in count(2))
                path = next(each for each in names if not each.exists())
                write(path)
                self._held.append(
                    f"{wanted} is open in another program, or is read-only, so it still has the "
                    f"old content. The new content is in {path.name}, beside it."
                )
        except OSError as error:
            raise SsvepError(
                f"Cannot write the report in {self._path}: {error.strerror or error}. "
                "Check that the folder can be written, and the free space."
            ) from error
        self._written.append(path)
        return path

    def _remove_old(self) -> None:
        """Remove what an earlier report left, so that no table or figure outlives its result."""
        for path in sorted({*self._path.glob("*"), *self._path.glob("figures/*")}):
            replaced = any(each.stem.startswith(f"{path.stem}-") for each in self._like(path))
            if _OURS.fullmatch(path.relative_to(self._path).as_posix()) and not (
                path in self._written or replaced
            ):
                try:
                    path.unlink()
                except OSError:
                    self._held.append(
                        f"{path} is from an earlier report, and could not be removed: it is open "
                        "in another program. Do not use it."
                    )

    def _like(self, path: Path) -> list[Path]:
        return [x for x in self._written if (x.parent, x.suffix) == (path.parent, path.suffix)]
