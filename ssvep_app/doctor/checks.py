"""Checks a lab's set-up before the participant comes: stream, channels, light and disk."""

import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.acquisition.inlet import ChannelSettings, open_inlet
from ssvep_app.acquisition.streams import find_stream, list_streams
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.doctor import eeg, light
from ssvep_app.doctor.findings import Check, Diagnosis
from ssvep_app.experiment import preflight
from ssvep_app.experiment.protocol import Protocol, load_protocol
from ssvep_app.stimulus.interface import StopKeyPressed

_SEARCH = 2.0  # seconds
_LISTENING = (3.0, 600.0)
_PUBLISHED_STREAM = (250.0, 6)  # Hz and channels, for the disk's check where there is no stream
_ROOM_TO_SPARE = 1e9  # bytes


def check_setup(
    protocol: str | Path = "standard",
    *,
    study: str | Path = ".",
    stream: str | None = None,
    stimulator: str = "screen",
    channels: Sequence[str] | None = None,
    mains: float | None = None,
    screen: int | None = None,
    refresh_rate: float | None = None,
    port: str | None = None,
    delay: float | None = None,
    photodiode: str | None = None,
    seconds: float = 6.0,
    progress: Progress = no_progress,
) -> Diagnosis:
    """Check what a run of `protocol` with these options needs. A failure does not end the checks.

    Nothing flickers unless `photodiode` names a channel of the stream. Then the light does
    flicker, with no screening, so nobody at risk may be watching.
    """
    preflight.check_pace(1.0, False, stimulator)
    if not _LISTENING[0] <= seconds <= _LISTENING[1]:
        raise SsvepError("--seconds must be from {:g} to {:g}.".format(*_LISTENING))
    if photodiode and stimulator == "none":
        raise SsvepError("A photodiode needs a light. Give --stimulator screen or led.")
    changes = {
        "channels.use": channels,
        "mains": mains,
        "stimulus.screen": screen,
        "stimulus.refresh_rate": refresh_rate,
        "stimulus.port": port,
        "stimulus.delay": delay,
    }
    settings = load_protocol(protocol).changed({k: v for k, v in changes.items() if v is not None})
    visit = _Visit(settings, stream, stimulator, photodiode, seconds, progress)
    steps = (
        ("stream", visit.find_stream()),
        ("channels", visit.listen()),
        ("serial port" if stimulator == "led" else "screen", visit.try_light()),
        ("photodiode", visit.flash()),
        ("disk", visit.check_disk(Path(study))),
    )
    checks = []
    for done, (name, step) in enumerate(steps):
        progress(f"Checking the {name}", done, len(steps))
        try:
            for check in step:
                checks.append(check)
        except StopKeyPressed:
            raise
        except SsvepError as error:
            checks.append(Check(name, "failed", str(error)))
    return Diagnosis(tuple(checks))


@dataclass
class _Visit:
    """Each step yields its findings, and leaves here what later steps need."""

    protocol: Protocol
    stream: str | None
    stimulator: str
    photodiode: str | None
    seconds: float
    progress: Progress

    def __post_init__(self) -> None:
        self._found: str | None = None
        self._shape = _PUBLISHED_STREAM
        self._frequencies = self.protocol.selection.candidates()

    def find_stream(self) -> Iterator[Check]:
        stream = find_stream(self.stream, _SEARCH)
        self._found = stream.name
        others = [str(each) for each in list_streams() if each != stream]
        also = f" Also on offer: {', '.join(others)}." if others else ""
        yield Check("stream", "ok", f"{stream}.{also}", {"name": stream.name, "others": others})

    def listen(self) -> Iterator[Check]:
        if self._found is None:
            yield Check("channels", "skipped", "There is no stream to listen to.")
            return
        with open_inlet(self._found, self.protocol.channels) as inlet:
            if inlet.description.fast_forwarded:
                raise SsvepError("This stream is fast-forwarded, so it has no true rate to check.")
            preflight.check_stream(self.protocol, inlet)
            self._shape = inlet.sfreq, len(inlet.channels)
            with eeg.listening(inlet, self.seconds) as buffer:
                time.sleep(self.seconds)
                until = LslClock().now()
        if inlet.simulated:
            yield Check("source", "warning", "This stream is a simulated participant.")
        for note in inlet.notes:
            yield Check("units", "warning", note)
        data, line = eeg.timed(buffer, inlet.name)
        yield eeg.check_rate(line, inlet.sfreq, until)
        diode = (self.photodiode or "").casefold()
        if rows := [row for row, name in enumerate(inlet.channels) if name.casefold() != diode]:
            mains = self.protocol.mains or inlet.description.mains or 50.0
            names = [inlet.channels[row] for row in rows]
            yield eeg.check_channels(data[rows], inlet.sfreq, names, mains)

    def try_light(self) -> Iterator[Check]:
        settings = self.protocol.stimulus
        if self.stimulator == "led":
            yield from light.check_leds(settings, self._frequencies)
            return
        yield light.list_ports()
        if self.stimulator == "screen":
            yield from light.check_screen(settings, self._frequencies, self.seconds)

    def flash(self) -> Iterator[Check]:
        if not self.photodiode:
            said = "The light's true delay is unknown without one; see --photodiode."
            yield Check("photodiode", "skipped", said)
        elif self._found is None:
            yield Check("photodiode", "skipped", "There is no stream to listen to.")
        else:
            with open_inlet(
                self._found, ChannelSettings(use=(self.photodiode,)), keep="named"
            ) as diode:
                yield from light.check_photodiode(
                    self.stimulator, self.protocol.stimulus, self._frequencies, diode, self.progress
                )

    def check_disk(self, study: Path) -> Iterator[Check]:
        study = study.resolve()
        folder = next(filter(Path.exists, (study, *study.parents)), study)
        try:
            tempfile.TemporaryFile(dir=folder).close()
            free = shutil.disk_usage(folder).free
        except OSError as error:
            raise SsvepError(
                f"Cannot write in {folder}: {error.strerror}. Choose another --study."
            ) from error
        needed = preflight.needed_bytes(self.protocol, *self._shape)
        said = f"{free / 1e9:.1f} GB free in {folder}; the run needs about {needed / 1e6:.0f} MB."
        values = {"free": free, "needed": round(needed)}
        if free < needed + _ROOM_TO_SPARE:
            said += " Free some space, or choose another --study."
            yield Check("disk", "failed" if free < needed else "warning", said, values)
        else:
            yield Check("disk", "ok", said, values)
