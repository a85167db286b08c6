"""A recording protocol: what is shown, for how long, and how it is recorded and scored."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.experiment.recording.frequency_search import Round, SelectionSettings
from ssvep_app.personalization.settings import ScoreSettings
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.stimulus.guarded import RELIEF
from ssvep_app.stimulus.settings import StimulusSettings

FORMAT_VERSION = 2
LEAD_IN = 2.0
"""Seconds before a baseline, in which the participant is told to keep still."""

USUAL_MAINS = 50.0
ASSUMED_MAINS = "Mains of 50 Hz is assumed. Where it is 60 Hz, set the mains for the run."
LONGEST_VISIT = 8 * 3600.0
"""Seconds."""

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
    test_repeats: int | None = Field(
        default=None, ge=1, le=100, description="The same for the last two, which validate and test"
    )
    lights: Literal["single", "together", "as before"] = Field(
        default="single", description="Whether all kept frequencies flicker in each later trial"
    )
    introduction: bool = Field(
        default=False, description="A screen first gives the task and a practice trial"
    )
    train: str | None = Field(default=None, min_length=1, description="A model, trained at the end")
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
        if self.lights != "single" and self.baseline > cap:
            raise ValueError(
                f"baseline: the lights flicker in it, so expected at most stimulus.max_flicker "
                f"({cap:g} s) (got {self.baseline:g})"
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
        if self.lights == "as before" and not self.takes_own_frequencies:
            raise ValueError('lights: "as before" needs strategy = "none" and no frequencies')
        kept, sources = self.selection.n_kept, self.stimulus.sources
        if self.lights == "together" and kept > sources and not self.takes_own_frequencies:
            raise ValueError(
                f"stimulus.sources: {kept} frequencies flicker together, so expected at least "
                f"{kept} (got {sources})"
            )
        if self.selection.phases and self.selection.strategy != "none":
            raise ValueError('selection.phases: they need strategy = "none"')
        if self.selection.strategy == "adaptive" and self.score.method != "robust":
            raise ValueError('score.method: the adaptive strategy needs "robust"')
        return self

    @property
    def takes_own_frequencies(self) -> bool:
        """Whether the frequencies are still to be taken from the participant's earlier visits."""
        return self.selection.strategy == "none" and self.selection.frequencies is None

    def stage(self, session: int) -> str:
        """Name what a session is: "search", "calibration" or "main"."""
        if session == 1 and self.selection.strategy != "none":
            return "search"
        return "calibration" if self.lights == "together" else "main"

    def timing(self, session: int) -> TrialTiming:
        """Give the lengths of a session's trials."""
        changes = self.search.model_dump(exclude={"baseline"}, exclude_none=True)
        return self.trial.model_copy(update=changes if self.stage(session) == "search" else {})

    def baseline_seconds(self, session: int) -> float:
        """Give the length of a session's baseline."""
        return (self.search.baseline if self.stage(session) == "search" else None) or self.baseline

    def longest_flicker(self) -> float:
        """Give the longest that any light flickers without a pause."""
        lit = self.baseline if self.lights == "together" else 0.0
        return max(self.timing(1).flicker, self.timing(2).flicker, lit)

    def session_repeats(self, session: int) -> int:
        """Give how often a session that is no search shows each frequency."""
        return (self.test_repeats if session >= self.sessions - 1 else None) or self.repeats

    def session_trials(self, session: int, kept: int | None = None) -> int:
        """Give a session's trials with `kept` frequencies; by default, the most it can have."""
        if self.stage(session) == "search":
            return self.selection.most_trials()
        return (kept or self.selection.n_kept) * self.session_repeats(session)

    def session_seconds(self, session: int, trials: int) -> float:
        """Give the length of a session with this many trials, with the break before it."""
        opening = LEAD_IN + self.baseline_seconds(session) + RELIEF
        return (session > 1) * self.break_seconds + opening + trials * self.timing(session).seconds

    def seconds_after(self, session: int, kept: int | None = None) -> float:
        """Give the length of the sessions that follow this one."""
        later = range(session + 1, self.sessions + 1)
        return sum(self.session_seconds(each, self.session_trials(each, kept)) for each in later)

    def seconds(self, search_trials: int | None = None) -> float:
        """Give the length of a visit with no faults; by default, of the longest one."""
        first = self.session_trials(1) if search_trials is None else search_trials
        return self.session_seconds(1, first) + self.seconds_after(1)

    def later_round(self, kept: tuple[float, ...], seed: int, session: int) -> Round:
        """Order the trials of a session with no search: all kept frequencies, then all again."""
        random = np.random.default_rng([seed, 2, session])
        rounds = (random.permutation(sorted(kept)) for _ in range(self.session_repeats(session)))
        return Round(self.stage(session), tuple(float(hz) for each in rounds for hz in each))

    def phases(self, kept: tuple[float, ...]) -> dict[float, float]:
        """Give the phase of each kept frequency after the search, in radians, lowest first."""
        selection = self.selection
        if selection.frequencies and selection.phases:
            return dict(sorted(zip(selection.frequencies, selection.phases, strict=True)))
        # A quarter of a cycle between neighbours tells them apart soonest after the onset.
        step = math.pi / 2 if self.lights == "together" else 0.0
        return {frequency: step * (place % 4) for place, frequency in enumerate(sorted(kept))}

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
        return parse_settings(Protocol, table, source="the run's options")


def check_length(protocol: Protocol, source: str | Path) -> None:
    """Refuse a visit that nobody could sit through. A journal's protocol is not held to this."""
    if (seconds := protocol.seconds()) > LONGEST_VISIT:
        raise SsvepError(
            f"The protocol {source} takes up to {seconds / 3600:.3g} hours, and a visit may take "
            f"{LONGEST_VISIT / 3600:g} at most. Lower sessions ({protocol.sessions}), repeats "
            f"({protocol.repeats}), the lengths under [trial], or the number of frequencies "
            "under [selection]."
        )
