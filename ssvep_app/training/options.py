"""The options of training, defined once. The command line makes its flags from these fields."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from ssvep_app.base.settings import Settings, Shelf, bundled_names, parse_settings

ProfileName = Literal["best", "common", "worst", "all"]
SplitBy = Literal["sessions", "trials"]

LONGEST_WINDOW = 120.0


def _option(default: Any, text: str, metavar: str | None = None, **limits: Any) -> Any:
    return Field(default, description=text, title=metavar, **limits)


def anchored(name_or_path: str | Path, shelf: Shelf) -> str:
    """Give a shipped file's name, or a path that holds from any folder."""
    own = str(name_or_path) not in bundled_names(shelf) and Path(name_or_path).is_file()
    return str(Path(name_or_path).resolve()) if own else str(name_or_path)


def _split(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int | float) else value


_Listed = BeforeValidator(_split)
Numbers = Annotated[tuple[PositiveInt, ...] | None, _Listed]


class DataOptions(Settings):
    """Which trials are used, and how they are cut.

    Attributes
    ----------
    profile, classes, frequencies, channels, visits, rank_on, score, idle, split, window, pipeline
        The arguments of `train` that have these names.
    """

    profile: ProfileName | None = _option(
        None, "The set of frequencies; by default best. common ranks the other participants."
    )
    classes: int | None = _option(
        None, "The size of the set; by default as `ssvep profile` chooses it.", "N", ge=2
    )
    frequencies: Annotated[tuple[PositiveFloat, ...] | None, _Listed] = _option(
        None, "Train on just these frequencies, in place of a profile.", "HZ,HZ", min_length=1
    )
    channels: Annotated[tuple[str, ...] | None, _Listed] = _option(
        None, "Use just these EEG channels.", "A,B", min_length=1
    )
    visits: Numbers = _option(None, "Use just these visits; by default all.", "N,M", min_length=1)
    rank_on: Literal["training", "all"] = _option(
        "training",
        "Rank without the test session, or on all as published, which can overestimate accuracy.",
    )
    score: Literal["published", "robust"] | None = _option(
        None, "The score that ranks the frequencies; by default the protocol's."
    )
    idle: bool = _option(False, "Add rest, from the baselines, as a class.")
    split: SplitBy = _option(
        "sessions", "Test on the last session, or on the last trials: a within-session result."
    )
    window: float | None = _option(
        None,
        "The length of a window; by default the protocol's, or one that fits shorter trials.",
        "SECONDS",
        gt=0,
        le=LONGEST_WINDOW,
    )
    pipeline: str | Path | None = _option(
        None, "Preprocessing that runs first, and is stored with the model.", "NAME_OR_TOML"
    )

    @field_validator("frequencies", "visits")
    @classmethod
    def _rising(cls, values: tuple[float, ...] | None) -> tuple[float, ...] | None:
        return values and tuple(sorted(set(values)))

    @field_validator("pipeline")
    @classmethod
    def _anchored(cls, pipeline: str | Path | None) -> str | None:
        return None if pipeline is None else anchored(pipeline, "pipelines")

    @model_validator(mode="after")
    def _names_one_set(self) -> Self:
        if self.frequencies and self.profile not in (None, "all"):
            raise ValueError(f'frequencies: give these or the profile "{self.profile}", not both')
        if self.frequencies and self.classes not in (None, len(self.frequencies)):
            raise ValueError(
                f"classes: leave it out; {len(self.frequencies)} frequencies are named"
            )
        return self

    @property
    def set_name(self) -> ProfileName | Literal["chosen"]:
        """The profile in force, or "chosen" where the frequencies are named."""
        return "chosen" if self.frequencies else self.profile or "best"

    @property
    def ranked(self) -> bool:
        """Whether a ranking gives the frequencies."""
        return self.set_name not in ("all", "chosen")


class FitOptions(Settings):
    """How long and how often a network is trained."""

    recipe: Literal["default", "published"] = _option(
        "default", "Networks stop early by default; the published recipe runs 800 epochs."
    )
    epochs: int | None = _option(None, "The most epochs for a network.", "N", ge=1)
    repeats: int = _option(4, "How often a network is trained.", "N", ge=1, le=1000)
    seed: int = _option(0, "The seed of a network's first repeat.", "N", ge=0, le=2**30)


class SessionOptions(Settings):
    """Which sessions test a stored model."""

    sessions: Numbers = Field(default=None, min_length=1)
    visits: Numbers = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _names_one_kind(self) -> Self:
        if self.sessions and self.visits:
            raise ValueError("sessions: give these or visits, not both")
        return self


def parse_sessions(**given: Any) -> SessionOptions:
    """Check a caller's choice of sessions."""
    return parse_settings(SessionOptions, given, source="the options")


def parse_options(**given: Any) -> tuple[DataOptions, FitOptions]:
    """Check a caller's keywords, once, where they enter."""
    effort = {name: given.pop(name) for name in FitOptions.model_fields if name in given}
    data = parse_settings(DataOptions, given, source="the options")
    return data, parse_settings(FitOptions, effort, source="the options")


def unused_options(
    data: DataOptions, fitting: FitOptions, *, ranked: bool, network: bool
) -> list[str]:
    """Name the options that were set, and that nothing reads."""
    notes = []
    if not ranked and (names := _changed(data, "score", "rank_on")):
        notes.append(f"No effect, since no frequencies are ranked: {names}.")
    if not network and (names := _changed(fitting, *FitOptions.model_fields)):
        notes.append(f"No effect, since no network is trained: {names}.")
    return notes


def _changed(options: Settings, *names: str) -> str:
    changed = options.model_dump(include=set(names), exclude_defaults=True)
    return ", ".join(f"{name} = {value}" for name, value in changed.items())
