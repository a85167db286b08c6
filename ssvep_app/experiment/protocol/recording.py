"""A protocol: what a participant is shown, for how long, and how it is recorded and scored."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ssvep_app.acquisition.description import ChannelSettings
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, bundled_names, find_toml, parse_settings, read_toml
from ssvep_app.base.storage import check_version
from ssvep_app.experiment.frequency_search import Round, SelectionSettings
from ssvep_app.personalization.settings import ScoreSettings
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.stimulus.guarded import RELIEF
from ssvep_app.stimulus.settings import StimulusSettings

FORMAT_VERSION = 1
LEAD_IN = 2.0
"""Seconds before a baseline, in which the participant is told to keep still."""

USUAL_MAINS = 50.0
ASSUMED_MAINS = "Mains of 50 Hz is assumed. Where it is 60 Hz, give --mains 60."

_LONGEST = 600.0


class TrialTiming(Settings):
    """The `[trial]` table, in seconds."""

    cue: float = Field(default=0.5, ge=0, le=_LONGEST, description="A source shows green")
    dark: float = Field(default=1.5, ge=0, le=_LONGEST, description="From the cue to the flicker")
    flicker: float = Field(default=6.0, gt=0, le=_LONGEST, description="That source flickers")
    rest: float = Field(default=8.0, ge=RELIEF, le=_LONGEST, description="Dark, after the flicker")

    @property
    def seconds(self) -> float:
        """The length of the whole trial."""
        return self.cue + self.dark + self.flicker + self.rest


class SearchTiming(Settings):
    """The `[search]` table: the lengths that differ in the first session."""

    baseline: float | None = Field(default=None, gt=0, le=_LONGEST)
    cue: float | None = Field(default=None, ge=0, le=_LONGEST)
    dark: float | None = Field(default=None, ge=0, le=_LONGEST)
    flicker: float | None = Field(default=None, gt=0, le=_LONGEST)
    rest: float | None = Field(default=None, ge=RELIEF, le=_LONGEST)


class Tolerance(Settings):
    """The `[tolerance]` table: what a valid trial may have."""

    dropped_frames: int = Field(default=3, ge=0, description="Dropped frames in a trial")
    gap: float = Field(default=0.01, ge=0, le=0.5, description="Missing seconds in a trial")
    retries: int = Field(default=2, ge=0, le=2, description="Further tries of a faulty trial")
    silence: float = Field(
        default=1.0,
        ge=0.1,
        le=600,
        description="Seconds with no sample that count as a lost stream",
    )


class Protocol(Settings):
    """A protocol file. The defaults are the published protocol, on all of a stream's EEG."""

    format_version: int = FORMAT_VERSION
    sessions: int = Field(default=6, ge=1, le=100)
    baseline: float = Field(default=6.0, gt=0, le=_LONGEST, description="Seconds")
    break_seconds: float = Field(default=60.0, ge=0, le=3600)
    repeats: int = Field(
        default=1, ge=1, le=100, description="Trials of each kept frequency in a later session"
    )
    mains: float | None = Field(default=None, description="Hz")
    trial: TrialTiming = TrialTiming()
    search: SearchTiming = SearchTiming()
    selection: SelectionSettings = SelectionSettings()
    channels: ChannelSettings = ChannelSettings()
    tolerance: Tolerance = Tolerance()
    stimulus: StimulusSettings = StimulusSettings()
    filter: FragmentSettings = FragmentSettings()
    score: ScoreSettings = ScoreSettings()

    @field_validator("mains")
    @classmethod
    def _check_mains(cls, mains: float | None) -> float | None:
        if mains not in (None, 50, 60):
            raise ValueError("expected 50 or 60")
        return mains

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        window, cap = self.filter.window, self.stimulus.max_flicker
        flickers = {"trial.flicker": self.trial.flicker, "search.flicker": self.search.flicker}
        for key, seconds in flickers.items():
            if seconds is not None and not window <= seconds <= cap:
                raise ValueError(
                    f"{key}: expected from filter.window ({window:g} s) to stimulus.max_flicker "
                    f"({cap:g} s) (got {seconds:g})"
                )
        least = window + 2 * self.filter.step
        for key, seconds in {
            "baseline": self.baseline,
            "search.baseline": self.search.baseline,
        }.items():
            if seconds is not None and seconds < least:
                raise ValueError(
                    f"{key}: a threshold needs three windows, which take {least:g} s "
                    f"(got {seconds:g})"
                )
        return self

    @model_validator(mode="after")
    def _check_selection(self) -> Self:
        high = self.filter.band[1]
        if outside := [each for each in self.selection.grid() if each > high]:
            raise ValueError(
                f"selection: {outside[0]:g} Hz cannot be scored, as filter.band ends at {high:g} Hz"
            )
        if self.selection.strategy == "adaptive" and self.score.method != "robust":
            raise ValueError('score.method: the adaptive strategy needs "robust"')
        return self

    def timing(self, session: int) -> TrialTiming:
        """Give the lengths of a session's trials."""
        changes = self.search.model_dump(exclude={"baseline"}, exclude_none=True)
        return self.trial.model_copy(update=changes) if session == 1 else self.trial

    def baseline_seconds(self, session: int) -> float:
        """Give the length of a session's baseline."""
        return (self.search.baseline if session == 1 else None) or self.baseline

    def session_seconds(self, session: int, trials: int) -> float:
        """Give the length of a session with this many trials, with the break before it."""
        opening = LEAD_IN + self.baseline_seconds(session) + RELIEF
        return (session > 1) * self.break_seconds + opening + trials * self.timing(session).seconds

    def seconds(self, search_trials: int | None = None) -> float:
        """Give the length of a visit with no faults; by default, of the longest one."""
        first = self.selection.most_trials() if search_trials is None else search_trials
        later = self.session_seconds(2, self.selection.n_kept * self.repeats)
        return self.session_seconds(1, first) + (self.sessions - 1) * later

    def later_round(self, kept: tuple[float, ...], seed: int, session: int) -> Round:
        """Order the trials of a session after the first: all kept frequencies, then all again."""
        random = np.random.default_rng([seed, 2, session])
        order = [each for _ in range(self.repeats) for each in random.permutation(sorted(kept))]
        return Round("main", tuple(map(float, order)))

    def source(self, seed: int, session: int, place: int) -> int:
        """Draw the light, from 0, for a session's trial."""
        return int(np.random.default_rng([seed, 3, session, place]).integers(self.stimulus.sources))

    def changed(self, changes: Mapping[str, Any]) -> "Protocol":
        """Apply the command line's options, by dotted keys such as "stimulus.port", unless None."""
        table = self.model_dump(mode="json")
        for key, value in changes.items():
            name, _, inner = key.partition(".")
            if value is not None:
                table[name] = {**table[name], inner: value} if inner else value
        return parse_settings(Protocol, table, source="the command's options")


def load_protocol(name_or_path: str | Path) -> Protocol:
    """Load a shipped protocol by its name, or the user's own by its path."""
    path = find_toml(name_or_path, "protocols")
    table = read_toml(path)
    check_version(table.get("format_version", 1), newest=FORMAT_VERSION, source=path)
    if table.get("kind") == "feedback":
        raise SsvepError(
            f"{path} is a feedback protocol, which only `ssvep run` and `run_feedback` take. "
            "Give another, such as standard."
        )
    pipeline = table["filter"].get("pipeline") if isinstance(table.get("filter"), dict) else None
    if isinstance(pipeline, str) and pipeline not in bundled_names("pipelines"):
        table["filter"]["pipeline"] = str(path.parent / pipeline)
    return parse_settings(Protocol, table, source=path)
