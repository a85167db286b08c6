"""Whether a trial is valid, for every loop and for `monitor`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ssvep_app.acquisition.buffer import Cut
from ssvep_app.experiment.protocol.recording import Tolerance
from ssvep_app.preprocessing.quality import assess_channels
from ssvep_app.recordings.session import fragment_span


@dataclass(frozen=True)
class TrialCheck:
    """Why a trial is faulty, or else its channels that carry no signal, with what shows it."""

    fault: str | None = None
    dead: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class TrialChecker:
    """Holds the trials of one stream to a protocol's tolerances."""

    sfreq: float
    channels: tuple[str, ...]
    tolerance: Tolerance

    def check(
        self, cut: Cut | None, duration: float, left_out: Collection[str], dropped_frames: int = 0
    ) -> TrialCheck:
        """Check a trial's samples and frames. `left_out` are the session's dead channels."""
        if cut is None:
            return TrialCheck("no samples came")
        size = fragment_span(0, duration, self.sfreq)[1]
        if cut.missing > self.tolerance.gap + 1e-6 or cut.data.shape[-1] < size:
            return TrialCheck(f"{1000 * cut.missing:.0f} ms of samples are missing")
        if dropped_frames > self.tolerance.dropped_frames:
            return TrialCheck(f"{dropped_frames} frames were dropped")
        states = zip(self.channels, assess_channels(cut.data, self.sfreq), strict=True)
        dead = {name: state.reason for name, state in states if state.status == "flat"}
        if {*dead, *left_out} == set(self.channels):
            return TrialCheck(f"no channel has a whole signal ({next(iter(dead.values()))})")
        return TrialCheck(dead=dead)
