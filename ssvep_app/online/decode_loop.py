"""The loops of `decode`: samples and markers in, published decisions out."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.acquisition.inlet import EegInlet, PullLoop
from ssvep_app.acquisition.marker_events import MarkerTranslator, file_markers
from ssvep_app.acquisition.markers import MarkerListener, parse_event
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.online.decider import GAP, Decider, Decision
from ssvep_app.online.model_check import check_source
from ssvep_app.online.onsets import OnsetSchedule, light_change
from ssvep_app.online.outlets import DecisionPublisher
from ssvep_app.online.stream_decoder import StreamDecoder
from ssvep_app.recordings.event_map import EventMap
from ssvep_app.recordings.markers import describe_markers
from ssvep_app.recordings.recording import Recording

_WAIT = 0.1
_FILE_CHUNK = 1.0  # seconds
_UNKNOWN_MARKERS = 3  # after which the user is told that none was an onset


@dataclass(frozen=True)
class Decoded:
    """The decisions from a stream or a file.

    Attributes
    ----------
    source : str
        The stream's name, or the file's path.
    stream : str
        The LSL stream on which the decisions were published.
    frequencies : tuple of float
        The model's frequencies, in Hz.
    threshold : float
        The evidence that a self-paced decision needed, in standard deviations above rest.
    baseline_seconds : float
        Seconds of rest from which the model knows that level.
    seconds : float
        Seconds of EEG that were decoded.
    decisions : tuple of Decision
        In time order.
    gaps : int
        How often the EEG was interrupted.
    simulated : bool
        Whether the source says that it is simulated.
    ended : str
        Why there are no more decisions.
    warnings : tuple of str
        What the user should know.
    model : str
        The path of the model's file.
    labels : tuple of str
        The name of each frequency.
    phases : tuple of float
        The phase in radians at which each frequency's light must start.
    cued : bool
        Whether there was one decision for each onset.
    onsets : tuple of float
        The start of each flicker, in seconds of EEG, like a decision's `time`.
    false_rate : float or None
        The false commands a minute for which the threshold was set, if it was.
    evidence_stream : str
        The LSL stream on which the running evidence was published.
    """

    source: str
    stream: str
    frequencies: tuple[float, ...]
    threshold: float
    baseline_seconds: float
    seconds: float
    decisions: tuple[Decision, ...]
    gaps: int
    simulated: bool
    ended: str
    warnings: tuple[str, ...]
    model: str = ""
    labels: tuple[str, ...] = ()
    phases: tuple[float, ...] = ()
    cued: bool = False
    onsets: tuple[float, ...] = ()
    false_rate: float | None = None
    evidence_stream: str = ""


@dataclass(kw_only=True)
class DecodeLoop:
    """Decodes one source. Its fields are `decode`'s options."""

    decider: Decider = field(kw_only=False)
    path: Path
    cued: bool
    event_map: EventMap | None
    labels: tuple[str, ...]
    udp: str | None
    limit: float
    """The most samples to decode."""
    timeout: float
    wait_for_listener: bool
    on_start: Callable[[str], None]
    on_decision: Callable[[Decision], None]
    decisions: list[Decision] = field(default_factory=list)

    def read_file(self, path: Path, recording: Recording, progress: Progress) -> Decoded:
        """Decode a recording as fast as possible, with the decisions that it would get live."""
        decider, simulated = self.decider, recording.simulated
        self._accept(f"file {path}", recording.sfreq, recording.mains, simulated, recording.notes)
        schedule = self._file_onsets(path, recording)
        end = int(min(self.limit, recording.data.shape[-1]))
        breaks = _breaks(recording)
        edges = sorted({*breaks, *range(0, end, round(_FILE_CHUNK * decider.model.sfreq)), end})
        ended = "Decoding was interrupted."
        with self._publishing(path.stem, simulated) as publisher, suppress(KeyboardInterrupt):
            self._announce(publisher)
            for start, stop in pairwise(edge for edge in edges if edge <= end):
                if start in breaks:
                    decider.restart()
                for decision in schedule.push(recording.data[:, start:stop]):
                    publisher.send(decision, LslClock().now())
                    self._keep(decision)
                publisher.send_evidence(decider.evidence, decider.progress, LslClock().now())
                progress("Decoding", stop, end)
            ended = "The time is up." if end == self.limit else "The file has ended."
        gaps = sum(0 < sample < decider.count for sample in breaks)
        return self._result(str(path), publisher, schedule.onsets, gaps, simulated, ended)

    def follow(self, inlet: EegInlet, markers: MarkerListener) -> Decoded:
        """Decode a stream until the time is up, it stays lost, or Ctrl+C comes."""
        facts = inlet.sfreq, inlet.description.mains, inlet.simulated
        self._accept(f'stream "{inlet.name}"', *facts, inlet.notes)
        ended = "Decoding was stopped."
        with self._publishing(inlet.name, inlet.simulated) as publisher:
            decoder = StreamDecoder(self.decider, publisher)
            with suppress(KeyboardInterrupt):
                self._announce(publisher)
                while self.wait_for_listener and len(inlet.pull()) > _WAIT * inlet.sfreq:
                    pass  # What piled up during the wait is too old to act on.
                ended = self._follow(inlet, markers, decoder)
        onsets, gaps = decoder.onsets, decoder.gaps
        return self._result(inlet.name, publisher, onsets, gaps, inlet.simulated, ended)

    def _follow(self, inlet: EegInlet, markers: MarkerListener, decoder: StreamDecoder) -> str:
        decider, translator = self.decider, MarkerTranslator(self.event_map)
        loop = PullLoop(inlet, patience=self.timeout, on_reconnect=decoder.reconnected)
        for samples in loop:
            for marker in markers.pull():
                found = translator.translate(*marker)
                if found and (change := light_change(found[1], decider)):
                    decoder.mark(found[0], change)
                if len(translator.foreign) == _UNKNOWN_MARKERS and self.event_map is None:
                    decider.tell(
                        f'The stream "{markers.name}" has another program\'s markers. Say which '
                        "are onsets with --events MAP."
                    )
            if not loop.receiving:
                lost = f'The stream "{inlet.name}" was lost. Nothing is decided until it is back.'
                decider.tell(loop.trouble or lost)
            if not inlet.description.fast_forwarded:
                decoder.check_pace(samples, inlet.chunk)
            left = int(min(self.limit - decider.count, len(samples)))
            for _, decision in decoder.take(samples[:left]):
                self._keep(decision)
            if decider.count >= self.limit:
                return "The time is up."
        return f'The stream "{inlet.name}" was lost, and was not back in {loop.allowed:g} s.'

    def _file_onsets(self, path: Path, recording: Recording) -> OnsetSchedule:
        schedule, lit = OnsetSchedule(self.decider), False
        for sample, text in file_markers(recording, self.event_map):
            if (event := parse_event(text)) and (change := light_change(event, self.decider)):
                schedule.add(sample, change)
                lit |= change.lit
        if self.cued and not lit:
            raise SsvepError(
                f"Cued decoding needs the flicker's onsets, and none is known in {path}. "
                f"{describe_markers(recording.markers)} Say which are onsets with --events MAP."
            )
        return schedule

    def _accept(
        self, source: str, sfreq: float, mains: float | None, simulated: bool, notes: Sequence[str]
    ) -> None:
        doubts = check_source(self.decider.model, source, sfreq, mains=mains, simulated=simulated)
        for message in (*notes, *doubts):
            self.decider.tell(message)

    @contextmanager
    def _publishing(self, source: str, simulated: bool) -> Iterator[DecisionPublisher]:
        publisher = DecisionPublisher(
            source,
            self.decider.model.task,
            simulated=simulated,
            labels=self.labels,
            udp=self.udp,
            threshold=self.decider.threshold,
            notify=self.decider.tell,
        )
        with closing(publisher):
            yield publisher

    def _announce(self, publisher: DecisionPublisher) -> None:
        self.on_start(publisher.name)
        deadline = time.monotonic() + self.timeout
        while self.wait_for_listener and not publisher.wait_for_listener(_WAIT):
            if time.monotonic() > deadline:
                raise SsvepError(
                    f'Nobody opened the stream "{publisher.name}" in {self.timeout:g} s. '
                    "Start the program that listens, or raise --timeout."
                )

    def _keep(self, decision: Decision) -> None:
        self.decisions.append(decision)
        self.on_decision(decision)

    def _result(
        self,
        source: str,
        publisher: DecisionPublisher,
        onsets: Sequence[int],
        gaps: int,
        simulated: bool,
        ended: str,
    ) -> Decoded:
        decider, model = self.decider, self.decider.model
        if not onsets and (self.cued or self.event_map):
            decider.tell("No marker gave a flicker's onset. Check --markers and --events.")
        if not decider.looks and not self.cued:
            decider.tell(
                f"Nothing could be decided: that takes {model.task.filter.window:g} s of "
                "continuous EEG, and no part was that long."
            )
        return Decoded(
            source=source,
            stream=publisher.name,
            frequencies=model.task.frequencies,
            threshold=decider.threshold,
            baseline_seconds=model.rest.seconds,
            seconds=decider.count / model.sfreq,
            decisions=tuple(self.decisions),
            gaps=gaps,
            simulated=simulated,
            ended=ended,
            warnings=tuple(decider.warnings),
            model=str(self.path),
            labels=self.labels,
            phases=model.task.phases,
            cued=self.cued,
            onsets=tuple(sample / model.sfreq for sample in onsets),
            false_rate=decider.false_rate,
            evidence_stream=publisher.evidence_name,
        )


def _breaks(recording: Recording) -> set[int]:
    """Give the samples that follow a gap, and mark as missing what the reader filled in.

    Filling in uses the sample after a hole, which a live stream would not have yet.
    """
    for start, stop in recording.filled:
        recording.data[:, start:stop] = np.nan
    return {gap.sample for gap in recording.gaps if not 0 < gap.duration <= GAP}
