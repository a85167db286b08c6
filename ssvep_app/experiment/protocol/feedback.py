"""The protocols that put a trained model to work: cued feedback, and free use."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, StringConstraints, model_validator

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.experiment.protocol.recording import (
    FORMAT_VERSION,
    LONGEST_VISIT,
    Protocol,
    Tolerance,
)
from ssvep_app.online.model_check import channel_settings
from ssvep_app.stimulus.guarded import RELIEF
from ssvep_app.stimulus.settings import MOST_SOURCES, StimulusSettings

if TYPE_CHECKING:  # Every `ssvep run` imports this module, and few need scikit-learn.
    from ssvep_app.training.model import Model

Label = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60)]


class FeedbackTiming(Settings):
    """The `[trial]` table of a feedback protocol, in seconds."""

    cue: float = Field(default=1.0, ge=0, le=60, description="The target shows green")
    flicker: float = Field(default=6.0, ge=0.5, description="The longest wait for a decision")
    feedback: float = Field(default=1.0, ge=0, le=60, description="What was decoded is shown")
    rest: float = Field(default=1.0, ge=RELIEF, le=60, description="Dark, before the next cue")

    @property
    def pauses(self) -> float:
        """A trial's length, less its flicker."""
        return self.cue + self.feedback + self.rest


class IdleTrials(Settings):
    """The `[idle]` table: trials in which the lights flicker and the user looks at none."""

    trials: int = Field(default=4, ge=0, le=100)
    seconds: float = Field(default=15.0, ge=0.5)


class BurstTiming(Settings):
    """The `[burst]` table of a free protocol, in seconds."""

    flicker: float = Field(default=8.0, ge=1, description="The longest; a selection ends it")
    feedback: float = Field(default=0.5, ge=0, le=60, description="The selection is shown")
    rest: float = Field(default=1.0, ge=RELIEF, le=60, description="Dark, before the next burst")


class ControlProtocol(Settings):
    """What feedback and free use share. The model gives frequencies, phases and channels."""

    format_version: int = FORMAT_VERSION
    introduction: bool = Field(default=False, description="A screen first gives the task")
    threshold: float | None = Field(default=None, ge=0, description="Standard deviations")
    false_rate: float | None = Field(
        default=None, ge=1e-4, le=10, description="False commands a minute at rest"
    )
    channels: ChannelSettings = ChannelSettings()
    tolerance: Tolerance = Tolerance()
    stimulus: StimulusSettings = StimulusSettings()

    @model_validator(mode="after")
    def _check(self) -> Self:
        cap = self.stimulus.max_flicker
        for key, seconds in self.flickers().items():
            if seconds > cap:
                raise ValueError(
                    f"{key}: expected at most stimulus.max_flicker ({cap:g} s) (got {seconds:g})"
                )
        if self.channels.use is not None:
            raise ValueError("channels.use: the model chooses the channels, so leave it out")
        if self.threshold is not None and self.false_rate is not None:
            raise ValueError("false_rate: it sets the threshold, so give only one of the two")
        return self

    def flickers(self) -> dict[str, float]:
        """Give the length of each kind of flicker, by its key."""
        return {}

    def for_recording(
        self,
        model: "Model",
        stimulator: str,
        channels: Sequence[str] | None,
        changes: Mapping[str, Any],
    ) -> Protocol:
        """Describe the run as one session of a recording protocol, with the options' `changes`."""
        task, most = model.task, MOST_SOURCES[stimulator]
        if len(task.frequencies) > most:
            said = (
                f"The model has {len(task.frequencies)} frequencies, and the stimulator "
                f"{stimulator} has {most} lights. Train one with"
            )
            raise SsvepError(
                f"{said} --classes {most} or fewer.", plain=f"{said} {most} frequencies or fewer."
            )
        longest = max(self.flickers().values())
        table = {
            "sessions": 1,
            "lights": "together",
            "introduction": self.introduction,
            "mains": task.mains,
            "trial": {"cue": 0.0, "dark": 0.0, "flicker": longest, "rest": RELIEF},
            "filter": {"window": min(longest, task.filter.window, 4.0)},
            "selection": {
                "strategy": "none",
                "frequencies": task.frequencies,
                "phases": task.phases,
            },
            "channels": self.channels,
            "tolerance": self.tolerance,
            "stimulus": {**dict(self.stimulus), "sources": len(task.frequencies)},
        }
        protocol = parse_settings(Protocol, table, source="the model").changed(changes)
        return protocol.model_copy(
            update={"channels": channel_settings(model, channels, protocol.channels)}
        )


class FeedbackProtocol(ControlProtocol):
    """A protocol file with `kind = "feedback"`."""

    kind: Literal["feedback"] = "feedback"
    repeats: int = Field(default=4, ge=1, le=100, description="Cued trials of each frequency")
    cued: bool | None = Field(
        default=None, description="Decide once in each cued trial, as early as is safe"
    )
    trial: FeedbackTiming = FeedbackTiming()
    idle: IdleTrials = IdleTrials()

    @property
    def decides_cued(self) -> bool:
        """Whether cued trials use the cue. A file that sets a threshold means it to apply."""
        return self.threshold is None if self.cued is None else self.cued

    def flickers(self) -> dict[str, float]:
        """Give the longest cued and idle flicker."""
        idle = self.idle.seconds * bool(self.idle.trials)
        return {"trial.flicker": self.trial.flicker, "idle.seconds": idle}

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


class FreeProtocol(ControlProtocol):
    """A protocol file with `kind = "free"`."""

    kind: Literal["free"] = "free"
    seconds: float = Field(default=300.0, ge=1, le=LONGEST_VISIT, description="It ends after this")
    labels: tuple[Label, ...] | None = Field(
        default=None, description="A name for each light, by rising frequency"
    )
    burst: BurstTiming = BurstTiming()

    def flickers(self) -> dict[str, float]:
        """Give the longest burst."""
        return {"burst.flicker": self.burst.flicker}
