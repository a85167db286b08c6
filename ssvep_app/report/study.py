"""The report of a whole study, and the one way to write either report."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.personalization.profile import RankOn
from ssvep_app.personalization.settings import Method
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.report import profile_figures, result_figures, tables
from ssvep_app.report.folder import Report as Report
from ssvep_app.report.folder import ReportContent, ReportFolder
from ssvep_app.report.participant import participant_content
from ssvep_app.report.person import Person, read_person
from ssvep_app.training.results import statistics
from ssvep_app.training.results.cohort import compare_profiles, pool
from ssvep_app.training.results.configuration import decoder_names


def build_report(
    study: str | Path,
    subject: str | None = None,
    *,
    out: str | Path | None = None,
    progress: Progress = no_progress,
    score: Method | None = None,
    rank_on: RankOn = "training",
) -> Report:
    """Write the offline HTML report of a participant, or of the study.

    A study's report links to each participant's, and writes those too. Tables go beside the page
    as CSV, and figures into `figures` as PNG, SVG and CSV.

    Parameters
    ----------
    study : str or Path
        The study's folder.
    subject : str, optional
        The participant's ID. By default the whole study.
    out : str or Path, optional
        The folder to write to. By default `report`, among the study's derivatives.
    progress : callable, optional
        Called with the task's name, the steps done and their total.
    score : {"published", "robust"}, optional
        The score that ranks the frequencies. By default that of `build_profile`.
    rank_on : {"training", "all"}, default "training"
        "all" also ranks on the test session. A set that is not the default one is labelled.

    Returns
    -------
    Report
        The page, the files beside it, and the warnings.
    """
    if score not in (None, "published", "robust") or rank_on not in ("training", "all"):
        raise SsvepError(
            'The score is "published" or "robust", and rank_on is "training" or "all" '
            f"(got {score!r} and {rank_on!r})."
        )
    source = Study(study)

    def folder(whose: str | None) -> ReportFolder:
        if out is None:
            return ReportFolder(source.derivatives(whose) / "report", ours=True)
        return ReportFolder(Path(out) / (f"sub-{whose}" if whose != subject else ""), ours=False)

    def read(whose: str) -> tuple[Person, ReportContent]:
        sessions = source.load_sessions(whose)
        person = read_person(source, whose, sessions, score, rank_on)
        return person, participant_content(person, sessions)

    if subject is not None:
        subject = subject_label(subject)
        progress("Ranking", 0, 1)
        return folder(subject).write(read(subject)[1], progress)

    subjects, people, pages = source.subjects(), [], {}
    warned: dict[str, list[str]] = defaultdict(list)
    held: list[str] = []
    for done, each in enumerate(subjects):
        progress("Participants' reports", done, len(subjects))
        try:
            person, content = read(each)
        except SsvepError as error:
            warned[f"Left out. {error.plain}"].append(each)
            continue
        report = folder(each).write(content, no_progress)
        people.append(person)
        pages[each] = report.path
        held += report.warnings[len(person.warnings) :]
        for warning in person.warnings:
            warned[warning].append(each)
    if any(person.current for person in people):
        for person in (each for each in people if not each.current):
            warned["No current result, so in none of the accuracies."].append(person.subject)
    warnings = tuple(f"{', '.join(who)}: {warning}" for warning, who in warned.items())
    links = {each: folder(None).link(path) for each, path in pages.items()}
    report = folder(None).write(_study_content(subjects, people, links, warnings), progress)
    return replace(report, warnings=(*report.warnings, *held), participants=tuple(pages.values()))


def _study_content(
    subjects: Sequence[str],
    people: Sequence[Person],
    links: Mapping[str, str],
    warnings: tuple[str, ...],
) -> ReportContent:
    profiles = {each.subject: each.profile for each in people if each.profile}
    names = decoder_names(each.result for person in people for each in person.results)
    cohorts = pool((result for person in people for result in person.current), names)
    charts = {}
    if comparisons := compare_profiles(cohorts):
        charts["profiles"] = result_figures.profiles_side_by_side(comparisons)
    if cohorts:
        charts["accuracy"] = result_figures.accuracy_by_decoder(cohorts)
    if ranked := [cohort for cohort in cohorts if cohort.example.ranks]:
        charts["diagonal"] = result_figures.diagonals(ranked)
    if profiles:
        charts["coefficients"] = profile_figures.scores_by_person(profiles)
    context = {
        "subjects": subjects,
        "people": people,
        "links": links,
        "simulated": [each.subject for each in people if each.simulated],
        "statistics": statistics,
    }
    rows = {
        "coefficients": [row for x in profiles.items() for row in tables.coefficient_rows(*x)],
        "results": [row for each in people for row in tables.result_rows(each, names)],
        "summary": tables.summary_rows(cohorts),
        "diagonal": tables.diagonal_rows(ranked),
        "contrasts": tables.contrast_rows(cohorts),
        "visits": [row for each in people for row in tables.visit_rows(each)],
        "tests": [row for each in people for row in tables.model_test_rows(each, names)],
        "feedback": [row for each in people for row in tables.feedback_rows(each)],
    }
    return ReportContent("study.html", context, rows, charts, warnings)
