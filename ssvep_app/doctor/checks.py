"""Checks a lab's set-up before the participant comes: stream, channels, light and disk."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.acquisition.streams import Stream, find_stream, list_streams
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.doctor import disk, eeg, light
from ssvep_app.doctor.findings import Check, Diagnosis
from ssvep_app.experiment import preflight
from ssvep_app.experiment.options import RunOptions, new_setup
from ssvep_app.experiment.protocol import Protocol, load_protocol
from ssvep_app.recordings.study import Study
from ssvep_app.stimulus.interface import StopKeyPressed

_SEARCH = 2.0  # seconds
_LISTENING = (3.0, 600.0)
_PUBLISHED_STREAM = (250.0, 6)  # Hz and channels, for the disk's check where there is no stream
_ANSWER = 10.0  # seconds
_FEWEST_CHUNKS = 5


def check_setup(
    protocol: str | Path = "standard",
    *,
    study: str | Path = ".",
    stream: str | None = None,
    stimulator: str | None = "screen",
    channels: Sequence[str] | None = None,
    mains: float | None = None,
    screen: int | None = None,
    refresh_rate: float | None = None,
    port: str | None = None,
    delay: float | None = None,
    photodiode: str | None = None,
    seconds: float = 6.0,
    progress: Progress = no_progress,
    rename: Mapping[str, str] | None = None,
) -> Diagnosis:
    """Check what a run of `protocol` with these options needs. A failure does not end the checks.

    Nothing flickers unless `photodiode` names a channel of the stream. Then the light does
    flicker, with no screening, so nobody at risk may be watching. What is not given is taken as a
    run takes it: from the protocol, or else from the set-up that the study remembers.

    Parameters
    ----------
    protocol : str or Path, default "standard"
        A recording protocol, by its name or its file.
    study : str or Path, default "."
        The study's folder. It need not exist, and nothing is stored in it.
    stream : str, optional
        The name of the LSL stream. By default the study's last, or the only EEG stream.
    stimulator : str or None, default "screen"
        "screen", "led" or "none". None takes the one that the study remembers.
    channels : sequence of str, optional
        The channels to score, in place of the protocol's.
    mains : float, optional
        The mains frequency in Hz: 50 or 60.
    screen : int, optional
        The number of the participant's screen, from 0.
    refresh_rate : float, optional
        The rate in Hz of a screen whose rate cannot be measured.
    port : str, optional
        The serial port of the LED board.
    delay : float, optional
        The light's delay in seconds, to compare with what the photodiode shows.
    photodiode : str, optional
        The channel of a light sensor, with which to measure real flicker.
    seconds : float, default 6
        How long to watch the stream, and the screen: 3 to 600.
    progress : callable, optional
        Gets a text, the steps done and all the steps.
    rename : mapping, optional
        From a channel's label in the stream to its electrode site.

    Returns
    -------
    Diagnosis
        Each check's finding.
    """
    options = RunOptions(
        stream=stream,
        stimulator=stimulator,
        channels=channels,
        rename=rename,
        photodiode=photodiode,
        mains=mains,
        screen=screen,
        refresh_rate=refresh_rate,
        port=port,
        delay=delay,
    )
    if not _LISTENING[0] <= seconds <= _LISTENING[1]:
        raise SsvepError("--seconds must be from {:g} to {:g}.".format(*_LISTENING))
    loaded = load_protocol(protocol)
    setup = new_setup(options, loaded, Study(study).room())
    if photodiode and setup.stimulator == "none":
        raise SsvepError("A photodiode needs a light. Give --stimulator screen or led.")
    settings = loaded.changed({**setup.changes, "channels.use": channels})
    checker = _SetupChecker(settings, setup.stream, setup.stimulator, photodiode, seconds, progress)
    steps = (
        ("stream", checker.find_stream()),
        ("channels", checker.listen()),
        ("serial port" if setup.stimulator == "led" else "screen", checker.try_light()),
        ("photodiode", checker.flash()),
        ("disk", checker.check_disk(Path(study))),
    )
    checks = []
    if setup.remembered:
        said = f"From the study's last run: {', '.join(setup.remembered)}."
        checks.append(Check("set-up", "ok", said))
    for done, (name, step) in enumerate(steps):
        progress(f"Checking the {name}", done, len(steps))
        try:
            for check in step:
                checks.append(check)
        except StopKeyPressed:
            raise
        except SsvepError as error:
            checks.append(Check(name, "failed", str(error), plain=error.plain))
    return Diagnosis(tuple(checks))


@dataclass
class _SetupChecker:
    """Each step yields its findings, and leaves here what later steps need."""

    protocol: Protocol
    stream: str | None
    stimulator: str
    photodiode: str | None
    seconds: float
    progress: Progress

    def __post_init__(self) -> None:
        self._found: Stream | None = None
        self._shape = _PUBLISHED_STREAM
        self._frequencies = self.protocol.selection.candidates()

    def find_stream(self) -> Iterator[Check]:
        stream = find_stream(self.stream, _SEARCH)
        self._found = stream
        others = [str(each) for each in list_streams() if each != stream]
        also = f" Also listed: {', '.join(others)}." if others else ""
        yield Check("stream", "ok", f"{stream}.{also}", {"name": stream.name, "others": others})

    def listen(self) -> Iterator[Check]:
        if self._found is None:
            yield Check("channels", "skipped", "There is no stream to listen to.")
            return
        protocol = self.protocol
        with EegInlet(self._found, protocol.channels, _ANSWER, keep="all") as inlet:
            if inlet.description.fast_forwarded:
                raise SsvepError("This stream is fast-forwarded, so it has no true rate to check.")
            preflight.check_stream(protocol, inlet)
            self._shape = inlet.sfreq, len(inlet.channels)
            seconds = max(self.seconds, _FEWEST_CHUNKS * inlet.chunk)
            with eeg.listening(inlet, seconds) as buffer:
                time.sleep(seconds)
                until = LslClock().now() - inlet.chunk
        if inlet.simulated:
            yield Check("source", "warning", "This stream is a simulated participant.")
        if inlet.chunk:
            said = f"Samples come {inlet.chunk:.1f} s at a time, which delays live decisions."
            yield Check("chunks", "warning", said, {"seconds": inlet.chunk})
        for note in inlet.notes:
            yield Check("units" if "µV" in note else "labels", "warning", note)
        samples, line = eeg.timed(buffer, inlet.name)
        gap = protocol.tolerance.gap
        yield eeg.check_rate(line, inlet.sfreq, until, trial=protocol.trial.flicker, allowed=gap)
        yield eeg.check_losses(samples, inlet.sfreq, gap)
        mains = protocol.mains or inlet.description.mains or 50.0
        scored = samples.data[list(inlet.scored)]
        yield eeg.check_channels(scored, inlet.sfreq, inlet.scored_channels, mains)
        if unscored := eeg.list_unscored(inlet):
            yield unscored

    def try_light(self) -> Iterator[Check]:
        settings = self.protocol.stimulus
        if self.stimulator == "led":
            yield from light.check_leds(settings, self._frequencies)
            return
        yield light.list_ports()
        if self.stimulator == "screen":
            yield from light.check_screen(
                settings,
                self._frequencies,
                self.seconds,
                trial=self.protocol.trial.flicker,
                allowed=self.protocol.tolerance.dropped_frames,
            )

    def flash(self) -> Iterator[Check]:
        if not self.photodiode:
            said = "The light's true delay is not known without one"
            yield Check("photodiode", "skipped", f"{said}; see --photodiode.", plain=f"{said}.")
        elif self._found is None:
            yield Check("photodiode", "skipped", "There is no stream to listen to.")
        else:
            # The EEG's own faults must not stand in the way of this check.
            rename = self.protocol.channels.rename
            named = ChannelSettings(rename=rename, photodiode=self.photodiode)
            with EegInlet(self._found, named, _ANSWER, keep="all", require_eeg=False) as inlet:
                stimulus, row = self.protocol.stimulus, inlet.photodiode or 0
                yield from light.check_photodiode(
                    self.stimulator, stimulus, self._frequencies, inlet, row, self.progress
                )

    def check_disk(self, study: Path) -> Iterator[Check]:
        yield disk.check_disk(study, preflight.needed_bytes(self.protocol, *self._shape))
