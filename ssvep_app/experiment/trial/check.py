"""Whether a trial is valid and which channels count, for every loop and for `monitor`."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from ssvep_app.acquisition.buffer import Cut
from ssvep_app.acquisition.photodiode import LightCheck, check_light
from ssvep_app.acquisition.sensors import find_sensors
from ssvep_app.experiment.protocol.recording import Tolerance
from ssvep_app.preprocessing.quality import assess_channels
from ssvep_app.recordings.session import fragment_span

_SHORTEST_NOISE = 1.0  # seconds; in less, a single blink or twitch decides the amplitude
_NOISY_TRIALS = 2  # one electrode pop is not worth a channel for the whole session

ChannelCheck = tuple[bool, Collection[str], Mapping[str, str]]
"""Of a valid trial: whether it is a baseline, its dead channels, and its noisy ones with why."""


@dataclass(frozen=True)
class TrialCheck:
    """Why a trial is faulty, or else its dead and its noisy channels, each with what shows it."""

    fault: str | None = None
    dead: Mapping[str, str] = field(default_factory=dict)
    noisy: Mapping[str, str] = field(default_factory=dict)
    sensors: Mapping[str, str] = field(default_factory=dict)
    """The scored channels that copy the flicker or count samples."""
    light: LightCheck = field(default_factory=LightCheck)


@dataclass(frozen=True)
class ExpectedLight:
    """What flickered in a trial from `onset` on. A photodiode watches the first of `lights`."""

    onset: float
    lights: Mapping[float, float]
    """The phase of each frequency."""
    watched: bool = True
    frame: float = 0.0
    """Seconds of a screen's frame."""
    dropped_frames: int = 0


@dataclass(frozen=True)
class TrialChecker:
    """Holds the trials of a stream to a protocol's tolerances. Only `scored` channels count."""

    sfreq: float
    mains: float
    channels: tuple[str, ...]
    scored: tuple[str, ...]
    tolerance: Tolerance
    photodiode: str | None = None

    @property
    def rows(self) -> list[int]:
        """The rows of the scored channels."""
        return [self.channels.index(name) for name in self.scored]

    def check(
        self, cut: Cut | None, duration: float, left_out: Collection[str], light: ExpectedLight
    ) -> TrialCheck:
        """Check a trial's samples and frames. Its session is scored without `left_out`."""
        if cut is None:
            return TrialCheck("no samples came")
        size = fragment_span(0, duration, self.sfreq)[1]
        if cut.missing > self.tolerance.gap + 1e-6 or cut.data.shape[-1] < size:
            return TrialCheck(f"{1000 * cut.missing:.0f} ms of samples are missing")
        if light.dropped_frames > self.tolerance.dropped_frames:
            return TrialCheck(f"{light.dropped_frames} frames were dropped")
        if (seen := self._check_light(cut, duration, light)).fault:
            return TrialCheck(seen.fault)
        data = cut.data[self.rows]
        qualities = assess_channels(data, self.sfreq, mains=self.mains)
        states = dict(zip(self.scored, qualities, strict=True))
        dead = {name: each.reason for name, each in states.items() if each.status == "flat"}
        if {*dead, *left_out} == set(self.scored):
            return TrialCheck(f"no channel has a whole signal ({next(iter(dead.values()))})")
        noisy = {name: each.reason for name, each in states.items() if each.status == "noisy"}
        if duration < _SHORTEST_NOISE:
            return TrialCheck(dead=dead, light=seen)
        found = find_sensors(data, self.sfreq, list(light.lights))
        sensors = {self.scored[row]: reason for row, reason in found.items()}
        return TrialCheck(dead=dead, noisy=noisy, sensors=sensors, light=seen)

    def _check_light(self, cut: Cut, duration: float, light: ExpectedLight) -> LightCheck:
        if self.photodiode is None or not light.lights or not light.watched:
            return LightCheck()
        (frequency, phase), *others = light.lights.items()
        return check_light(
            cut,
            self.channels.index(self.photodiode),
            light.onset,
            duration,
            frequency,
            phase=phase,
            frame=light.frame,
            others=[each for each, _ in others],
        )


def channels_left_out(
    channels: Sequence[str], checks: Iterable[ChannelCheck], chosen: Mapping[str, bool]
) -> dict[str, str]:
    """Name the channels that a session is scored without, each with the reason.

    Those are the ones that were dead in any trial, that the operator has not `chosen`, or that were
    noisy in a baseline or two trials and were not taken back. One channel at least always stays.
    """
    dead: dict[str, str] = {}
    noisy: dict[str, str] = {}
    times = Counter[str]()
    for is_baseline, flat, loud in checks:
        dead |= dict.fromkeys(flat, "it had no signal")
        times.update(dict.fromkeys(loud, _NOISY_TRIALS if is_baseline else 1))
        noisy = {name: f"noisy: {reason}" for name, reason in loud.items()} | noisy
    unwanted = {name: "the operator left it out" for name, used in chosen.items() if not used}
    noisy = {n: why for n, why in noisy.items() if times[n] >= _NOISY_TRIALS and n not in chosen}
    reasons = dead
    for more in (unwanted, noisy):
        if not {*more, *reasons} >= set(channels):
            reasons = more | reasons
    return {name: reasons[name] for name in channels if name in reasons}


def channel_alerts(
    found: TrialCheck, before: Collection[str], after: Collection[str], scored: Collection[str]
) -> dict[str, str]:
    """Say, by channel, what a trial showed. `before` and `after` it, these were left out."""
    alerts = {}
    for name in (name for name in after if name not in before):
        if name in found.dead:
            alerts[name] = f"Channel {name} is dead ({found.dead[name]})"
        elif name in found.noisy:
            alerts[name] = f"Channel {name} is noisy ({found.noisy[name]})"
    if found.noisy and {*found.noisy, *after} >= set(scored) and not alerts:
        alerts[""] = f"Every channel is noisy ({next(iter(found.noisy.values()))})"
    return alerts


def sensor_warning(name: str, reason: str) -> str:
    """Warn of a scored channel that seems to be no EEG."""
    return (
        f"Channel {name} seems to be no EEG: {reason}. Scores and accuracies that include it "
        "are false. Leave it out, or set its kind in the protocol."
    )
