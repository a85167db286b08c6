"""The report of one participant or of a whole study: a page, with its tables and figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.storage import atomic_path
from ssvep_app.base.tables import write_table
from ssvep_app.personalization.profile import Profile, rank_sessions
from ssvep_app.personalization.spectra import response_spectrum
from ssvep_app.personalization.store import load_profile
from ssvep_app.recordings.session import Session
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.report import profile_figures, result_figures, tables
from ssvep_app.report.page import write_page
from ssvep_app.training.cohort import contrasts, pool
from ssvep_app.training.results import Result, load_results
from ssvep_app.training.statistics import GAZE_SHIFT

_EXPORT_DPI = 200
_TABLES = ("coefficients", "results", "summary", "diagonal", "contrasts")
_FIGURES = ("coefficients", "channels", "spectra", "accuracy", "confusion", "learning", "diagonal")


@dataclass(frozen=True)
class Report:
    """The page, and the files beside it that hold its tables and figures."""

    path: Path
    tables: tuple[Path, ...]
    figures: tuple[Path, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Person:
    """What is known of a participant. Without a profile, `warnings` says why."""

    sessions: Sequence[Session]
    profile: Profile | None
    results: Sequence[Result]
    warnings: tuple[str, ...]


def build_report(
    study: str | Path,
    subject: str | None = None,
    *,
    out: str | Path | None = None,
    progress: Progress = no_progress,
) -> Report:
    """Write the offline HTML report of `subject`, or else of the study, into the folder `out`.

    By default that is `report` among the derivatives. CSV tables and PNG and SVG figures go
    beside the page.
    """
    source = Study(study)
    folder = source.derivatives(subject) / "report" if out is None else Path(out)
    if subject is None:
        template, content = "study.html", _study_content(source, progress)
    else:
        source.require(subject)
        progress("Ranking", 0, 1)
        template, content = "participant.html", _participant_content(source, subject_label(subject))
    if out is None:  # in a folder of the user's choice, such a file may be their own
        _clear(folder)
    figures = _export(content["figures"], folder / "figures", progress)
    written = {folder / f"{name}.csv": rows for name, rows in content["tables"].items() if rows}
    for path, rows in written.items():
        write_table(path, rows)
    page = write_page(folder / "report.html", template, gaze_shift=GAZE_SHIFT, **content)
    return Report(page, tuple(written), figures, content["warnings"])


def _participant_content(study: Study, subject: str) -> dict[str, Any]:
    person = _read_person(study, subject)
    cohorts = pool(person.results)
    results = [cohort.example for cohort in cohorts]
    figures = {}
    if profile := person.profile:
        responses = [response_spectrum(person.sessions, each) for each in profile.ranking]
        figures["coefficients"] = profile_figures.coefficient_by_frequency(profile)
        figures["channels"] = profile_figures.channel_harmonic_maps(profile)
        figures["spectra"] = profile_figures.spectra(responses, profile.settings.harmonics)
    if results:
        figures["accuracy"] = result_figures.accuracy_by_decoder(cohorts)
        figures["confusion"] = result_figures.confusion_matrices(results)
    if networks := [each for each in results if each.fits[0].history]:
        figures["learning"] = result_figures.learning_curves(networks)
    return {
        "subject": subject,
        "sessions": person.sessions,
        "profile": profile,
        "results": results,
        "simulated": any(session.info.simulated for session in person.sessions),
        "warnings": person.warnings,
        "figures": figures,
        "tables": {
            "coefficients": tables.coefficient_rows({subject: profile} if profile else {}),
            "results": tables.result_rows(results),
            "contrasts": tables.contrast_rows(contrasts(cohorts)),
        },
    }


def _study_content(study: Study, progress: Progress) -> dict[str, Any]:
    subjects = study.subjects()
    profiles, results, simulated = dict[str, Profile](), list[Result](), list[str]()
    warned: dict[str, list[str]] = {}
    for done, subject in enumerate(subjects):
        progress("Ranking participants", done, len(subjects))
        try:
            person = _read_person(study, subject)
        except SsvepError as error:
            person = _Person((), None, (), (f"Left out. {error}",))
        if person.profile:
            profiles[subject] = person.profile
        if any(session.info.simulated for session in person.sessions):
            simulated.append(subject)
        results += person.results
        for warning in person.warnings:
            warned.setdefault(warning, []).append(subject)

    cohorts = pool(results)
    newest = [result for cohort in cohorts for result in cohort.results]
    if newest:
        for subject in sorted(set(subjects) - {result.subject for result in newest}):
            warned.setdefault("No result, so in none of the accuracies.", []).append(subject)
    figures = {}
    if profiles:
        figures["coefficients"] = profile_figures.coefficients_by_profile(profiles)
    if cohorts:
        figures["accuracy"] = result_figures.accuracy_by_decoder(cohorts)
    if ranked := [cohort for cohort in cohorts if cohort.example.ranks]:
        figures["diagonal"] = result_figures.diagonals(ranked)
    return {
        "subjects": subjects,
        "profiles": profiles,
        "results": newest,
        "simulated": simulated,
        "warnings": tuple(f"{', '.join(who)}: {warning}" for warning, who in warned.items()),
        "figures": figures,
        "tables": {
            "coefficients": tables.coefficient_rows(profiles),
            "results": tables.result_rows(newest),
            "summary": tables.summary_rows(cohorts),
            "diagonal": tables.diagonal_rows(ranked),
            "contrasts": tables.contrast_rows(contrasts(cohorts)),
        },
    }


def _read_person(study: Study, subject: str) -> _Person:
    sessions, results = study.load_sessions(subject), load_results(study, subject)
    try:
        profile = _rank_as_last_asked(study, subject, sessions)
        warnings = list(profile.warnings)
    except SsvepError as error:
        profile, warnings = None, [f"There is no profile. {error}"]
    for result in (cohort.example for cohort in pool(results)):
        warnings += result.warnings
        if sessions[-1].number > (tested := max(result.split.sessions["test"])):
            warnings.append(
                f"{result.model} was tested on session {tested}, and there is a later one now. "
                "Train again to use it."
            )
    if any(each.info.timing_verified is False and not each.info.simulated for each in sessions):
        warnings.append("The stimulus timing of some sessions is unverified.")
    return _Person(sessions, profile, results, tuple(dict.fromkeys(warnings)))


def _rank_as_last_asked(study: Study, subject: str, sessions: Sequence[Session]) -> Profile:
    """Rank afresh, as sessions may have come since, with the newest stored profile's options."""
    stored = list((study.derivatives(subject) / "profiles").glob("[!.]*.json"))
    if not stored:
        return rank_sessions(sessions)
    last = load_profile(max(stored, key=lambda path: path.stat().st_mtime_ns))
    size = max(2, len(last.best))
    return rank_sessions(sessions, classes=size, rank_on=last.rank_on, score=last.score)


def _clear(folder: Path) -> None:
    """Remove an earlier report's tables and figures, so that none outlives its result."""
    names = [f"{name}.csv" for name in _TABLES]
    names += [f"figures/{name}.{kind}" for name in _FIGURES for kind in ("png", "svg")]
    for name in names:
        (folder / name).unlink(missing_ok=True)


def _export(figures: Mapping[str, Figure], folder: Path, progress: Progress) -> tuple[Path, ...]:
    paths = []
    for done, (name, figure) in enumerate(figures.items()):
        progress("Drawing", done, len(figures))
        for kind in ("png", "svg"):
            paths.append(folder / f"{name}.{kind}")
            with atomic_path(paths[-1]) as scratch:
                figure.savefig(scratch, dpi=_EXPORT_DPI)
            figure.set_layout_engine("none")  # laying out is most of the cost, and is done now
    return tuple(paths)
