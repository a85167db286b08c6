"""The feedback protocol's file."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ssvep_app.acquisition.description import ChannelSettings
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, find_toml, parse_settings, read_toml
from ssvep_app.base.storage import check_version
from ssvep_app.experiment.protocol.recording import Protocol, Tolerance
from ssvep_app.online.model_check import channel_settings
from ssvep_app.stimulus.guarded import RELIEF
from ssvep_app.stimulus.settings import StimulusSettings

if TYPE_CHECKING:  # Every `ssvep run` imports this module, and few need scikit-learn.
    from ssvep_app.training.model import Model

_FORMAT_VERSION = 1
_MOST_SOURCES = {"led": 5, "screen": 12, "none": 12}


class FeedbackTiming(Settings):
    """The `[trial]` table, in seconds."""

    cue: float = Field(default=1.0, ge=0, le=60, description="The target shows green")
    flicker: float = Field(default=6.0, gt=0, description="The longest wait for a decision")
    feedback: float = Field(default=1.0, ge=0, le=60, description="What was decoded is shown")
    rest: float = Field(default=1.0, ge=RELIEF, le=60, description="Dark, before the next cue")

    @property
    def pauses(self) -> float:
        """A trial's length, less its flicker."""
        return self.cue + self.feedback + self.rest


class IdleTrials(Settings):
    """The `[idle]` table: trials in which the lights flicker and the user looks at none."""

    trials: int = Field(default=4, ge=0, le=100)
    seconds: float = Field(default=15.0, gt=0)


class FeedbackProtocol(Settings):
    """A protocol file with `kind = "feedback"`. The model gives frequencies and channels."""

    format_version: int = _FORMAT_VERSION
    kind: Literal["feedback"] = "feedback"
    repeats: int = Field(default=4, ge=1, le=100, description="Cued trials of each frequency")
    threshold: float | None = Field(default=None, ge=0, description="Standard deviations")
    trial: FeedbackTiming = FeedbackTiming()
    idle: IdleTrials = IdleTrials()
    channels: ChannelSettings = ChannelSettings()
    tolerance: Tolerance = Tolerance()
    stimulus: StimulusSettings = StimulusSettings()

    @model_validator(mode="after")
    def _check(self) -> Self:
        cap, idle = self.stimulus.max_flicker, self.idle.seconds * bool(self.idle.trials)
        for key, seconds in {"trial.flicker": self.trial.flicker, "idle.seconds": idle}.items():
            if seconds > cap:
                raise ValueError(
                    f"{key}: expected at most stimulus.max_flicker ({cap:g} s) (got {seconds:g})"
                )
        if self.channels.use is not None:
            raise ValueError("channels.use: the model chooses the channels, so leave it out")
        return self

    def order(self, frequencies: Sequence[float], seed: int) -> list[float | None]:
        """Shuffle each round of the frequencies, and spread the idle trials (None) among them."""
        random = np.random.default_rng([seed, 8])
        rounds = (random.permutation(frequencies).tolist() for _ in range(self.repeats))
        order: list[float | None] = [frequency for each in rounds for frequency in each]
        cued, idle = len(order), self.idle.trials
        for number in reversed(range(idle)):
            order.insert(round(cued * (number + 0.5) / idle), None)
        return order

    def flicker_seconds(self, target: float | None) -> float:
        """Give the longest flicker of a cued trial, or that of an idle one."""
        return self.idle.seconds if target is None else self.trial.flicker

    def seconds(self, targets: Sequence[float | None]) -> float:
        """Give the longest that these trials take, with no fault."""
        return sum(self.flicker_seconds(each) + self.trial.pauses for each in targets)

    def for_recording(
        self, model: "Model", stimulator: str, channels: Sequence[str] | None
    ) -> Protocol:
        """Describe the run as one session of an ordinary protocol, for the journal."""
        frequencies, most = model.task.frequencies, _MOST_SOURCES[stimulator]
        if len(frequencies) > most:
            raise SsvepError(
                f"The model has {len(frequencies)} frequencies, and the stimulator {stimulator} "
                f"has {most} lights. Train one with --classes {most} or fewer."
            )
        longest = max(self.trial.flicker, self.idle.seconds * bool(self.idle.trials))
        timing = self.trial
        table = {
            "sessions": 1,
            "mains": model.task.mains,
            "trial": {
                "cue": timing.cue,
                "dark": 0.0,
                "flicker": longest,
                "rest": timing.feedback + timing.rest,
            },
            "filter": {"window": min(longest, model.task.filter.window, 4.0)},
            "selection": {"frequencies": frequencies, "refine": 0, "keep_worst": 0},
            "channels": channel_settings(model, channels, self.channels),
            "tolerance": self.tolerance,
            "stimulus": {**dict(self.stimulus), "sources": len(frequencies)},
        }
        return parse_settings(Protocol, table, source="the command's options")


def is_feedback(name_or_path: str | Path) -> bool:
    """Tell whether a protocol is of this kind."""
    return read_toml(find_toml(name_or_path, "protocols")).get("kind") == "feedback"


def load_feedback(name_or_path: str | Path) -> FeedbackProtocol:
    """Load the shipped feedback protocol by its name, or the user's own by its path."""
    path = find_toml(name_or_path, "protocols")
    table = read_toml(path)
    check_version(table.get("format_version", 1), newest=_FORMAT_VERSION, source=path)
    return parse_settings(FeedbackProtocol, table, source=path)
