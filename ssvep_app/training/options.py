"""The options of training, defined once. The command line makes its flags from these fields."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ssvep_app.base.settings import Settings, parse_settings

ProfileName = Literal["best", "worst", "all"]
SplitBy = Literal["sessions", "trials"]


def _option(default: Any, text: str, metavar: str | None = None, **limits: Any) -> Any:
    return Field(default, description=text, title=metavar, **limits)


class DataOptions(Settings):
    """Which trials are used, and how they are cut."""

    profile: ProfileName = _option("best", "Which frequencies are the classes.")
    classes: int | None = _option(
        None, "The profile's size: by default 6, or half of under 12.", "N", ge=2
    )
    rank_on: Literal["training", "all"] = _option(
        "training", "Rank without the test session, or on all as published, which flatters."
    )
    score: Literal["published", "robust"] | None = _option(
        None, "The score that ranks the frequencies; by default the protocol's."
    )
    idle: bool = _option(False, "Add rest, from the baselines, as a class.")
    split: SplitBy = _option(
        "sessions", "Split by trials where there is one session; the result is within-session."
    )
    window: float | None = _option(
        None, "The windows' length; by default the protocol's 2.048.", "SECONDS", gt=0
    )
    pipeline: str | Path | None = _option(
        None, "Preprocessing to apply first, and to keep.", "NAME_OR_TOML"
    )


class FitOptions(Settings):
    """How long and how often a decoder is trained."""

    recipe: Literal["default", "published"] = _option(
        "default", "Networks stop early by default; the published recipe runs 800 epochs."
    )
    epochs: int | None = _option(None, "A network's epochs, at most.", "N", ge=1)
    repeats: int = _option(4, "How often a network is trained.", "N", ge=1, le=1000)
    seed: int = _option(0, "The seed of the first repeat.", "N", ge=0, le=2**30)


def parse_options(**given: Any) -> tuple[DataOptions, FitOptions]:
    """Check a caller's keywords, once, where they enter."""
    effort = {name: given.pop(name) for name in FitOptions.model_fields if name in given}
    data = parse_settings(DataOptions, given, source="the options")
    return data, parse_settings(FitOptions, effort, source="the options")
