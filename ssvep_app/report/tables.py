"""The reports' figures as tidy rows. The pages and the CSV files are both made from these."""

from collections.abc import Mapping, Sequence
from typing import Any

from ssvep_app.personalization.profile import Profile
from ssvep_app.report.profile_figures import role
from ssvep_app.report.result_figures import decoder_name
from ssvep_app.training import statistics
from ssvep_app.training.cohort import Cohort, Contrast
from ssvep_app.training.results import Result
from ssvep_app.training.statistics import Interval, Spread

Row = dict[str, Any]


def coefficient_rows(profiles: Mapping[str, Profile]) -> list[Row]:
    """Give a row for each person and frequency."""
    return [
        {
            "subject": subject,
            "frequency": each.frequency,
            "rank": place if place <= len(profile.ranking) and profile.reliable else None,
            "profile": role(profile, each.frequency),
            "score": profile.score,
            "coefficient": each.coefficient,
            **_bounds("coefficient", each.interval),
            "channel": each.channel,
            "harmonic": each.harmonic,
            "trials": each.trials,
            "reliable": profile.reliable,
            "ranked_on": profile.rank_on,
            "simulated": profile.simulated,
        }
        for subject, profile in profiles.items()
        for place, each in enumerate((*profile.ranking, *profile.search_only), start=1)
    ]


def result_rows(results: Sequence[Result]) -> list[Row]:
    """Give a row for each person and configuration."""
    return [
        {
            "subject": result.subject,
            **_configuration(result),
            "frequencies": " ".join(f"{each:g}" for each in result.frequencies),
            "accuracy": result.accuracy,
            **_bounds("accuracy", statistics.accuracy_interval(result)),
            "kappa": result.kappa,
            "trial_accuracy": statistics.trial_accuracy(result),
            "chance": statistics.chance_level(result),
            "bits_a_minute": statistics.bits_a_minute(result),
            "cca": result.baseline_accuracy.get("cca"),
            "fbcca": result.baseline_accuracy.get("fbcca"),
            "repeats": len(result.fits),
            "test_trials": len(set(result.windows.trials)),
            "test_windows": len(result.windows.labels),
            **{
                f"{side}_sessions": " ".join(map(str, sessions))
                for side, sessions in result.split.sessions.items()
            },
            "seed": result.seed,
            "result": result.name,
        }
        for result in results
    ]


def summary_rows(cohorts: Sequence[Cohort]) -> list[Row]:
    """Give a row for each configuration, over the people."""
    return [
        {
            **_configuration(cohort.example),
            "people": len(cohort.results),
            **_spread("accuracy", cohort.spread(lambda each: each.accuracy)),
            **_spread("kappa", cohort.spread(lambda each: each.kappa)),
            "trial_accuracy": cohort.spread(statistics.trial_accuracy).mean,
            "chance": cohort.spread(statistics.chance_level).mean,
            "bits_a_minute": cohort.spread(statistics.bits_a_minute).mean,
            "cca": cohort.spread(lambda each: each.baseline_accuracy["cca"]).mean,
            "fbcca": cohort.spread(lambda each: each.baseline_accuracy["fbcca"]).mean,
        }
        for cohort in cohorts
    ]


def diagonal_rows(cohorts: Sequence[Cohort]) -> list[Row]:
    """Give a row for each configuration and rank within the profile."""
    return [
        {**_configuration(cohort.example), "rank": rank, "accuracy": share}
        for cohort in cohorts
        for rank, share in enumerate(cohort.diagonal(), start=1)
    ]


def contrast_rows(contrasts: Sequence[Contrast]) -> list[Row]:
    """Give a row for each configuration that has both profiles."""
    return [
        {
            **_configuration(contrast.best.example),
            "profile": "best less worst",
            "people": len(contrast.differences),
            "best": contrast.best.spread(lambda each: each.accuracy).mean,
            "worst": contrast.worst.spread(lambda each: each.accuracy).mean,
            **_spread("gain", contrast.gain),
            "people_who_gain": sum(each > 0 for each in contrast.differences),
            "p_value": contrast.p_value,
        }
        for contrast in contrasts
    ]


def _configuration(result: Result) -> Row:
    return {
        "decoder": decoder_name(result),
        "profile": result.profile,
        "classes": result.n_classes,
        "labels": ", ".join(result.labels),
    }


def _bounds(name: str, interval: Interval | None) -> Row:
    low, high = interval or (None, None)
    return {f"{name}_low": low, f"{name}_high": high}


def _spread(name: str, spread: Spread) -> Row:
    return {
        name: spread.mean,
        **_bounds(name, spread.interval),
        f"{name}_min": spread.minimum,
        f"{name}_max": spread.maximum,
        f"{name}_sd": spread.deviation,
    }
