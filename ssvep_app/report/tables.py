"""The reports' numbers as tidy rows. The pages and the CSV files are both made from these."""

from collections.abc import Mapping, Sequence
from typing import Any

from ssvep_app.personalization.profile import Profile
from ssvep_app.personalization.ranking import Ranked
from ssvep_app.report.chart import Row
from ssvep_app.report.person import Person
from ssvep_app.training.results import statistics
from ssvep_app.training.results.assessments import Assessment
from ssvep_app.training.results.cohort import Cohort, contrasts
from ssvep_app.training.results.result import Result
from ssvep_app.training.results.state import CheckedResult, ResultState
from ssvep_app.training.results.statistics import Interval, Spread

Names = Mapping[Any, str]
"""The decoders' names, by `Result.configuration`."""


def role(profile: Profile, frequency: float) -> str:
    """Say where a frequency stands. With no reliable response, none is best or worst."""
    if all(each.frequency != frequency for each in profile.ranking):
        return "search only"
    sets = {"best": profile.best, "worst": profile.worst} if profile.reliable else {}
    return " and ".join(name for name, chosen in sets.items() if frequency in chosen) or "ranked"


def coefficient_rows(subject: str, profile: Profile, robust: Profile | None = None) -> list[Row]:
    """Give a row for each frequency, with the `robust` score beside K where it is given."""
    beside = {x.frequency: x for x in (*robust.ranking, *robust.search_only)} if robust else {}
    rows = []
    for place, each in enumerate((*profile.ranking, *profile.search_only), start=1):
        row = {
            "subject": subject,
            "frequency": each.frequency,
            "rank": place if place <= len(profile.ranking) and profile.reliable else None,
            "profile": role(profile, each.frequency),
            "score": profile.score,
            **score_cells("coefficient", each),
            "channel": each.channel,
            "harmonic": each.harmonic,
            "trials": each.trials,
            "reliable": profile.reliable,
            "ranked_on": profile.rank_on,
            "simulated": profile.simulated,
            "unit": profile.unit,
            "stability": profile.sureness(each.frequency) if profile.reliable else None,
            "unscored_harmonics": _words(each.unscored),
            "sessions": _words(each.sessions),
            "visits": _words(profile.visits),
            "labels": ", ".join(profile.labels),
        }
        rows.append(row | score_cells("robust", beside.get(each.frequency)) if robust else row)
    return rows


def score_cells(name: str, ranked: Ranked | None) -> Row:
    """Give a score with its interval."""
    return {
        name: ranked and ranked.coefficient,
        **bounds(name, ranked.interval if ranked else None),
    }


def result_rows(person: Person, names: Names) -> list[Row]:
    """Give a row for each result. One that is out of date has no figures."""
    order = ("best", "common", "worst", "all", "chosen")
    rows = [_result_row(person, each, names) for each in person.results]
    return sorted(rows, key=lambda x: (x["decoder"], x["classes"], order.index(x["profile"])))


def _result_row(person: Person, checked: CheckedResult, names: Names) -> Row:
    result, state = checked.result, checked.state
    figures = {
        "accuracy": result.accuracy,
        **bounds("accuracy", result.interval),
        "kappa": result.kappa,
        "trial_accuracy": statistics.trial_accuracy(result),
        "chance": result.chance,
        "bits_a_minute": statistics.bits_a_minute(result) if state.current else None,
        "cca": result.baseline_accuracy.get("cca"),
        "fbcca": result.baseline_accuracy.get("fbcca"),
    }
    return {
        "subject": result.subject,
        **configuration(result, names[result.configuration]),
        "frequencies": " ".join(f"{each:g}" for each in result.frequencies),
        **(dict.fromkeys(figures) if state.kind == "out of date" else figures),
        "repeats": len(result.fits),
        "test_trials": result.test_trials,
        "test_windows": len(result.windows.labels),
        **{f"{side}_sessions": _words(each) for side, each in result.split.sessions.items()},
        "seed": result.seed,
        "result": result.name,
        "visits": _words(result.visits),
        "default_set": person.is_default(result.frequencies),
        "in_use": person.model is not None and person.model.result.name == result.name,
        "state": state.kind,
        "reason": state.reason,
        "renew_with": "" if state.current else state.command,
    }


def summary_rows(cohorts: Sequence[Cohort]) -> list[Row]:
    """Give a row for each configuration, over the people."""
    return [
        {
            **configuration(cohort.example, cohort.name),
            "people": len(cohort.results),
            **_spread("accuracy", cohort.spread(lambda each: each.accuracy)),
            **_spread("kappa", cohort.spread(lambda each: each.kappa, statistics.SIGNED)),
            "trial_accuracy": cohort.spread(statistics.trial_accuracy).mean,
            "chance": cohort.spread(lambda each: each.chance).mean,
            "bits_a_minute": cohort.spread(statistics.bits_a_minute).mean,
            "cca": cohort.spread(lambda each: each.baseline_accuracy["cca"]).mean,
            "fbcca": cohort.spread(lambda each: each.baseline_accuracy["fbcca"]).mean,
        }
        for cohort in cohorts
    ]


def diagonal_rows(cohorts: Sequence[Cohort]) -> list[Row]:
    """Give a row for each configuration and rank within the profile."""
    return [
        {
            **configuration(cohort.example, cohort.name),
            "rank": rank,
            "accuracy": share,
            "people": len(cohort.results),
        }
        for cohort in cohorts
        for rank, share in enumerate(cohort.diagonal(), start=1)
    ]


def contrast_rows(cohorts: Sequence[Cohort]) -> list[Row]:
    """Give a row for the best set against the worst, and one against the common set."""
    return [
        {
            **configuration(contrast.best.example, contrast.best.name),
            "profile": f"best less {other}",
            "people": len(contrast.differences),
            "best": contrast.best.spread(lambda each: each.accuracy).mean,
            "worst": None,
            other: contrast.other.spread(lambda each: each.accuracy).mean,
            **_spread("gain", contrast.gain),
            "people_who_gain": sum(each > 0 for each in contrast.differences),
            "p_value": contrast.p_value,
            "against": other,
        }
        for other in ("worst", "common")
        for contrast in contrasts(cohorts, other)
    ]


def visit_rows(person: Person) -> list[Row]:
    """Give a row for each visit of a person who came back."""
    return [
        {
            "subject": person.subject,
            "visit": each.visit,
            "days": each.days,
            "sessions": _words(each.sessions),
            "order": " ".join(f"{x.frequency:g}" for x in each.ranking) if each.reliable else "",
            "reliable": each.reliable,
            "shared_frequencies": each.shared or None,
            "spearman": each.agreement,
            "simulated": person.simulated,
        }
        for each in person.visits
    ]


def model_test_rows(person: Person, names: Names) -> list[Row]:
    """Give a row for each test of a stored model: that of its training, then the later ones."""
    tested = {each.model for each in person.tests}
    tested |= {person.model.result.name} if person.model and person.visits else set()
    trained = {x.result.name: x for x in person.results if x.result.name in tested}

    def row(model: str, visit: int | None, scored: Result | Assessment, state: ResultState) -> Row:
        stale = state.kind == "out of date"
        return {
            "subject": person.subject,
            "model": model,
            "decoder": names[trained[model].result.configuration] if model in trained else model,
            "test": "in training" if isinstance(scored, Result) else "later",
            "visit": visit,
            "accuracy": None if stale else scored.accuracy,
            **bounds("accuracy", None if stale else scored.interval),
            "chance": scored.chance,
            "test_trials": scored.test_trials,
            "labels": ", ".join(scored.labels),
            "state": state.kind,
            "note": state.reason,
            "renew_with": "" if state.current else state.command,
        }

    rows = []
    for name, each in trained.items():
        visit = person.visit_of.get(max(each.result.split.sessions["test"]))
        state = ResultState("current") if each.state.current else each.state
        rows.append(row(name, visit, each.result, state))
    rows += [row(x.model, max(x.visits), x, _test_state(person, x)) for x in person.tests]
    return sorted(rows, key=lambda each: (each["model"], each["visit"] or 0))


def _test_state(person: Person, test: Assessment) -> ResultState:
    model = person.study.derivatives(person.subject) / "models" / f"{test.model}.zip"
    command = person.command("test", str(model), "--visits", ",".join(map(str, test.visits)))
    if test.out_of_date:
        return ResultState("out of date", test.out_of_date, command)
    if test.incomplete:
        return ResultState("incomplete test", test.incomplete, command)
    return ResultState("current", test.advice)


def feedback_rows(person: Person) -> list[Row]:
    """Give a row for each live run. Free use has no cues, and so no accuracy."""
    measures = ["cued", "right", "wrong", "undecided", "accuracy", "seconds_to_decide"]
    measures += ["bits_per_minute", "false_commands_per_minute"]
    return [
        {
            "subject": person.subject,
            "run": each.number,
            "kind": each.kind,
            "visit": each.visit,
            "frequencies": " ".join(f"{hz:g}" for hz in each.frequencies),
            "selections": each.selections,
            **{name: getattr(each.figures, name, None) for name in measures},
            "finished": each.finished,
            "simulated": each.simulated,
        }
        for each in person.feedback
    ]


def configuration(result: Result, name: str) -> Row:
    """Give the columns that say what was trained."""
    return {
        "decoder": name,
        "profile": result.profile,
        "classes": result.n_classes,
        "labels": ", ".join(result.labels),
    }


def bounds(name: str, interval: Interval | None) -> Row:
    """Give an interval as two columns."""
    low, high = interval or (None, None)
    return {f"{name}_low": low, f"{name}_high": high}


def _spread(name: str, spread: Spread) -> Row:
    return {
        name: spread.mean,
        **bounds(name, spread.interval),
        f"{name}_min": spread.minimum,
        f"{name}_max": spread.maximum,
        f"{name}_sd": spread.deviation,
    }


def _words(numbers: Sequence[int]) -> str:
    return " ".join(map(str, numbers))
