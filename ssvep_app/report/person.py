"""What the reports show of one participant, read once."""

from collections.abc import Sequence
from dataclasses import dataclass

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.model_use.stored_feedback import FeedbackSummary, list_feedback_runs
from ssvep_app.personalization.candidates import visit_numbers
from ssvep_app.personalization.consistency import VisitRanking, rank_visits
from ssvep_app.personalization.profile import Profile, RankOn, rank_sessions
from ssvep_app.personalization.settings import Method
from ssvep_app.recordings.session import Session
from ssvep_app.recordings.study import Study
from ssvep_app.training.results.assessments import Assessment, load_assessments
from ssvep_app.training.results.renewal import join_command
from ssvep_app.training.results.result import Result
from ssvep_app.training.results.state import (
    CheckedResult,
    CurrentModel,
    check_results,
    current_model,
)


@dataclass(frozen=True)
class Person:
    """A participant's profile, results and runs. It holds no samples."""

    study: Study
    subject: str
    simulated: bool
    visit_of: dict[int, int]
    """Each session's visit."""
    profile: Profile | None
    """As the report was asked for it. Without one, `warnings` says why."""
    default: Profile | None
    visits: Sequence[VisitRanking]
    """Empty for a person who came once."""
    results: Sequence[CheckedResult]
    model: CurrentModel | None
    tests: Sequence[Assessment]
    feedback: Sequence[FeedbackSummary]
    warnings: tuple[str, ...]

    @property
    def current(self) -> list[Result]:
        """The results that may enter means and contrasts."""
        return [each.result for each in self.results if each.state.current]

    def command(self, *words: str) -> str:
        """Write an `ssvep` command for this participant."""
        whose = ["--study", str(self.study.root), "--subject", self.subject]
        return join_command(["ssvep", *words, *whose])

    def is_default(self, frequencies: Sequence[float]) -> bool:
        """Tell whether these are the participant's default set."""
        return self.default is not None and set(frequencies) == set(self.default.best)


def read_person(
    study: Study, subject: str, sessions: Sequence[Session], score: Method | None, rank_on: RankOn
) -> Person:
    """Rank the sessions afresh, and read what was stored. A damaged file becomes a warning."""
    warnings: list[str] = []
    default = profile = None
    try:
        default = rank_sessions(sessions)
        same = score in (None, default.score) and rank_on == default.rank_on
        profile = default if same else rank_sessions(sessions, score=score, rank_on=rank_on)
        warnings += profile.warnings
    except SsvepError as error:
        warnings.append(f"There is no profile. {error.plain}")
    results = check_results(study, subject, warnings)
    for each in results:
        if each.state.kind != "out of date":
            known = profile.warnings if profile else ()
            warnings += [f"At training: {x}" for x in each.result.warnings if x not in known]
        if not each.state.current:
            warnings.append(
                f"The {each.result.model} result on the {each.result.profile} set is left out "
                f"({each.state.kind}). {each.state.reason}"
            )
    if any(each.info.timing_verified is False and not each.info.simulated for each in sessions):
        warnings.append("The stimulus timing of some sessions is unverified.")
    tests = load_assessments(study, subject, warnings)
    return Person(
        study=study,
        subject=subject,
        simulated=any(each.info.simulated for each in sessions),
        visit_of={each.number: each.info.visit for each in sessions},
        profile=profile,
        default=default,
        visits=rank_visits(sessions) if len(visit_numbers(sessions)) > 1 else (),
        results=results,
        model=current_model(study, subject),
        tests=tests,
        feedback=list_feedback_runs(study, subject),
        warnings=tuple(dict.fromkeys(warnings)),
    )
