"""The content of one participant's report."""

from collections.abc import Sequence

from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.personalization.spectra import response_spectra
from ssvep_app.personalization.stability import RESAMPLES
from ssvep_app.recordings.session import Session
from ssvep_app.report import profile_figures, result_figures, tables
from ssvep_app.report.answer import answer_for
from ssvep_app.report.folder import ReportContent
from ssvep_app.report.person import Person
from ssvep_app.training.results import statistics
from ssvep_app.training.results.cohort import pool
from ssvep_app.training.results.configuration import decoder_names


def participant_content(person: Person, sessions: Sequence[Session]) -> ReportContent:
    """Put the answer first, and then all that it rests on."""
    subject, profile, answer = person.subject, person.profile, answer_for(person)
    shown = [*person.results, *([answer.result] if answer.result else [])]
    names = decoder_names(each.result for each in shown)
    cohorts = pool(person.current, names)
    charts, scores = {}, []
    if profile:
        robust = None
        if profile.score == "published":
            every = max(2, len(profile.ranking))  # Only its scores are shown, so no set is chosen.
            robust = rank_sessions(sessions, classes=every, score="robust", rank_on=profile.rank_on)
        scores = tables.coefficient_rows(subject, profile, robust)
        responses = response_spectra(sessions, profile.ranking)
        charts["coefficients"] = profile_figures.scores_by_frequency(subject, profile, robust)
        charts["channels"] = profile_figures.channel_harmonic_maps(subject, profile)
        charts["spectra"] = profile_figures.spectra(subject, profile, responses)
    if person.visits:
        charts["visits"] = profile_figures.scores_by_visit(person)
    if cohorts:
        charts["accuracy"] = result_figures.accuracy_by_decoder(cohorts)
        charts["confusion"] = result_figures.confusion_matrices(cohorts)
    if networks := [each for each in cohorts if each.example.fits[0].history]:
        charts["learning"] = result_figures.learning_curves(networks)
    context = {
        "person": person,
        "profile": profile,
        "answer": answer,
        "names": names,
        "sessions": sessions,
        "set_aside": [
            each for each in person.study.visits(subject, set_aside=True) if each.set_aside
        ],
        "resamples": RESAMPLES,
        "statistics": statistics,
    }
    rows = {
        "coefficients": scores,
        "results": tables.result_rows(person, names),
        "contrasts": tables.contrast_rows(cohorts),
        "visits": tables.visit_rows(person),
        "tests": tables.model_test_rows(person, names),
        "feedback": tables.feedback_rows(person),
    }
    return ReportContent("participant.html", context, rows, charts, person.warnings)
