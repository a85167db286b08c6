"""Decoding with a stored model, from a live stream or from a file."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.acquisition.inlet import ChannelSettings, EegInlet, PullLoop, open_inlet
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.settings import parse_settings
from ssvep_app.online.decider import GAP, Decider, Decision, Notify
from ssvep_app.online.model_check import (
    channel_settings,
    check_source,
    source_labels,
    wanting_channels,
)
from ssvep_app.online.outlets import DecisionOutlet
from ssvep_app.online.stream_decoder import StreamDecoder
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Recording
from ssvep_app.training.model import load_model

_WAIT = 0.1
_FILE_CHUNK = 5.0  # seconds


@dataclass(frozen=True)
class Decoded:
    """The decisions from `seconds` of EEG. `ended` says why there are no more."""

    source: str
    stream: str
    """The LSL stream on which they were published."""
    frequencies: tuple[float, ...]
    threshold: float
    baseline_seconds: float
    """Of the rest that the threshold stands on."""
    seconds: float
    decisions: tuple[Decision, ...]
    gaps: int
    simulated: bool
    ended: str
    warnings: tuple[str, ...]


def decode(
    model: str | Path,
    *,
    stream: str | None = None,
    file: str | Path | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    sfreq: float | None = None,
    threshold: float | None = None,
    seconds: float | None = None,
    timeout: float = 10.0,
    wait_for_listener: bool = False,
    on_start: Callable[[str], None] = lambda _: None,
    on_decision: Callable[[Decision], None] = lambda _: None,
    on_warning: Notify = lambda _: None,
    progress: Progress = no_progress,
) -> Decoded:
    """Decode `file`, or the LSL `stream`, or the only EEG stream, and publish the decisions.

    It ends after `seconds` of EEG, at Ctrl+C, at the file's end, or when a stream has been lost
    for `timeout` seconds. `channels` are the source's labels for the model's channels, in the
    model's order. `on_start` gets the name of the stream of decisions once that is on offer.
    """
    _check_options(stream, file, sfreq, seconds, timeout)
    loaded = load_model(model)
    decider = Decider(loaded, threshold=threshold, notify=on_warning)
    limit = math.inf if seconds is None else max(1, round(seconds * loaded.sfreq))
    job = _Job(decider, limit, timeout, wait_for_listener, on_start, on_decision)
    if file is not None:
        with wanting_channels(loaded):
            labels = source_labels(loaded, channels)
            recording = read_recording(file, sfreq=sfreq, unit=unit, channels=labels)
        return job.read_file(Path(file), recording, progress)
    base = parse_settings(ChannelSettings, {"unit": unit}, source="the options")
    with wanting_channels(loaded):
        inlet = open_inlet(
            stream, channel_settings(loaded, channels, base), timeout=timeout, keep="named"
        )
    with inlet:
        return job.follow(inlet)


def _check_options(
    stream: str | None,
    file: str | Path | None,
    sfreq: float | None,
    seconds: float | None,
    timeout: float,
) -> None:
    if stream is not None and file is not None:
        raise SsvepError("Give --stream or --file, not both.")
    if sfreq is not None and file is None:
        raise SsvepError("--sfreq is for a file. A stream states its own rate.")
    for name, value in {"--seconds": seconds, "--timeout": timeout}.items():
        if value is not None and not 0 < value < math.inf:
            raise SsvepError(f"{name} must be above 0, not {value:g}.")


@dataclass
class _Job:
    decider: Decider
    limit: float
    """The most samples to decode."""
    timeout: float
    wait_for_listener: bool
    on_start: Callable[[str], None]
    on_decision: Callable[[Decision], None]
    decisions: list[Decision] = field(default_factory=list)

    def read_file(self, path: Path, recording: Recording, progress: Progress) -> Decoded:
        """Decode a recording as fast as can be, with the decisions that it would get live."""
        decider, model = self.decider, self.decider.model
        facts = recording.sfreq, recording.mains, recording.simulated
        self._accept(f"file {path}", *facts, recording.notes)
        end = int(min(self.limit, recording.data.shape[-1]))
        breaks = _breaks(recording)
        edges = sorted({*breaks, *range(0, end, round(_FILE_CHUNK * model.sfreq)), end})
        ended = "Decoding was interrupted."
        with closing(DecisionOutlet(path.stem, simulated=recording.simulated)) as outlet:
            with suppress(KeyboardInterrupt):
                self._announce(outlet)
                for start, stop in pairwise(edge for edge in edges if edge <= end):
                    if start in breaks:
                        decider.restart()
                    for decision in decider.push(recording.data[:, start:stop]):
                        outlet.send(decision, LslClock().now())
                        self._keep(decision)
                    progress("Decoding", stop, end)
                ended = "The time is up." if end == self.limit else "The file has ended."
            gaps = sum(0 < sample < decider.count for sample in breaks)
            return self._result(str(path), outlet, gaps, recording.simulated, ended)

    def follow(self, inlet: EegInlet) -> Decoded:
        """Decode a stream until the time is up, it is lost for good, or Ctrl+C comes."""
        facts = inlet.sfreq, inlet.description.mains, inlet.simulated
        self._accept(f'stream "{inlet.name}"', *facts, inlet.notes)
        ended = "Decoding was stopped."
        with closing(DecisionOutlet(inlet.name, simulated=inlet.simulated)) as outlet:
            follower = StreamDecoder(self.decider, outlet)
            with suppress(KeyboardInterrupt):
                self._announce(outlet)
                while self.wait_for_listener and len(inlet.pull()) > _WAIT * inlet.sfreq:
                    pass  # What piled up during the wait is too old to act on.
                ended = self._follow(inlet, follower)
            return self._result(inlet.name, outlet, follower.gaps, inlet.simulated, ended)

    def _follow(self, inlet: EegInlet, follower: StreamDecoder) -> str:
        loop = PullLoop(inlet, patience=self.timeout, on_reconnect=follower.reconnected)
        for samples in loop:
            if loop.trouble:
                raise SsvepError(loop.trouble)
            if not loop.receiving:
                self.decider.tell(f'The stream "{inlet.name}" was lost. Nothing is decided then.')
            if not len(samples):
                continue
            if not inlet.description.fast_forwarded:
                follower.check_pace(samples)
            left = int(min(self.limit - self.decider.count, len(samples)))
            for _, decision in follower.take(samples[:left]):
                self._keep(decision)
            if self.decider.count >= self.limit:
                return "The time is up."
        return f'The stream "{inlet.name}" was lost, and was not back in {self.timeout:g} s.'

    def _accept(
        self, source: str, sfreq: float, mains: float | None, simulated: bool, notes: Sequence[str]
    ) -> None:
        doubts = check_source(self.decider.model, source, sfreq, mains=mains, simulated=simulated)
        for message in (*notes, *doubts):
            self.decider.tell(message)

    def _announce(self, outlet: DecisionOutlet) -> None:
        self.on_start(outlet.name)
        deadline = time.monotonic() + self.timeout
        while self.wait_for_listener and not outlet.wait_for_listener(_WAIT):
            if time.monotonic() > deadline:
                raise SsvepError(
                    f'Nobody opened the stream "{outlet.name}" in {self.timeout:g} s. '
                    "Start the program that listens, or raise --timeout."
                )

    def _keep(self, decision: Decision) -> None:
        self.decisions.append(decision)
        self.on_decision(decision)

    def _result(
        self, source: str, outlet: DecisionOutlet, gaps: int, simulated: bool, ended: str
    ) -> Decoded:
        decider, model = self.decider, self.decider.model
        if not decider.looks:
            decider.tell(
                f"Nothing could be decided: that takes {model.task.filter.window:g} s of unbroken "
                "EEG, and there was no such stretch."
            )
        return Decoded(
            source=source,
            stream=outlet.name,
            frequencies=model.task.frequencies,
            threshold=decider.threshold,
            baseline_seconds=model.rest.seconds,
            seconds=decider.count / model.sfreq,
            decisions=tuple(self.decisions),
            gaps=gaps,
            simulated=simulated,
            ended=ended,
            warnings=tuple(decider.warnings),
        )


def _breaks(recording: Recording) -> set[int]:
    """Give the samples that follow a gap, and mark as missing what the reader filled in.

    Filling in draws on the sample after a hole, which a live stream would not have yet.
    """
    for start, stop in recording.filled:
        recording.data[:, start:stop] = np.nan
    return {gap.sample for gap in recording.gaps if not 0 < gap.duration <= GAP}
