"""A recording, streamed over LSL with its markers as if it were being made now."""

import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.acquisition.markers import Event, MarkerOutlet
from ssvep_app.acquisition.network import use_loopback
from ssvep_app.acquisition.outlets import EegOutlet, describe_eeg
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.recordings.channels import match_channels
from ssvep_app.recordings.event_map import load_event_map, parse_frequency
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Marker, Recording

_TICK = 0.02
_MARKER_WAIT = 3.0  # seconds for a listener of the EEG to join the markers too
_LINGER = 20.0  # seconds for listeners to take the last samples, which LSL drops with the stream


@dataclass(frozen=True)
class Replay:
    """What was sent."""

    stream: str
    markers_stream: str
    sfreq: float
    channels: tuple[str, ...]
    samples: int
    markers: int
    warnings: tuple[str, ...]


def replay(
    path: str | Path,
    *,
    stream: str = "ssvep-replay",
    events: str | Path | None = None,
    speed: float = 1.0,
    channels: list[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    on_start: Callable[[], None] = lambda: None,
    progress: Progress = no_progress,
) -> Replay:
    """Stream a file's EEG once, from when the first listener joins, or until Ctrl+C.

    With the event map `events`, its trials go out as our markers; otherwise its own markers do.
    """
    if not 0 < speed < math.inf:
        raise SsvepError(f"--speed must be above 0, not {speed:g}.")
    recording = _read(path, channels, sfreq, unit)
    times = _sample_times(recording)
    script = _script(recording, events, times)
    use_loopback()
    description = describe_eeg(
        recording.channels,
        mains=recording.mains,
        simulated=recording.simulated,
        fast_forwarded=speed != 1,
    )
    clock, sent = LslClock(), 0
    with (
        closing(MarkerOutlet(stream, fast_forwarded=speed != 1)) as markers,
        closing(EegOutlet(stream, recording.sfreq, description)) as outlet,
        suppress(KeyboardInterrupt),
    ):
        on_start()
        while not outlet.wait_for_listener(0.2):
            pass
        markers.wait_for_listener(_MARKER_WAIT)
        start = clock.now()
        # At speed, markers go ahead: on their own connection they could fall minutes behind.
        lead = speed if speed > 1 else 0.0
        while sent < len(times):
            clock.sleep(_TICK)
            # A pause of this process is not made up in one rush, which could overflow a listener.
            now = min(
                (clock.now() - start) * speed, math.inf if speed == 1 else times[sent] + speed
            )
            while markers.sent < len(script) and script[markers.sent][0] <= now + lead:
                moment, text = script[markers.sent]
                markers.send(text, start + moment)
            due = int(np.searchsorted(times, now, side="right"))
            outlet.send(recording.data[:, sent:due], start + times[sent:due])
            sent = due
            progress("Replaying, in seconds", int(sent / recording.sfreq), int(recording.duration))
        markers.send(Event(kind="end"), start + times[-1])
        deadline = time.monotonic() + _LINGER
        while outlet.wait_for_listener(0.0) and time.monotonic() < deadline:
            time.sleep(0.1)
    count = min(markers.sent, len(script))
    return Replay(
        stream, markers.name, recording.sfreq, recording.channels, sent, count, recording.notes
    )


def _read(
    path: str | Path, channels: list[str] | None, sfreq: float | None, unit: str | None
) -> Recording:
    recording = read_recording(path, sfreq=sfreq, unit=unit)
    if channels:
        return recording.pick(match_channels(channels, recording.channels, source=str(path)))
    if not recording.indices("eeg"):
        raise SsvepError(
            f"No channel of {path} looks like EEG. Name those to send with --channels."
        )
    return recording.pick(recording.indices("eeg"))


def _sample_times(recording: Recording) -> FloatArray:
    """Give each sample its time from the first, so that a gap in the file is one in the stream."""
    times = np.arange(recording.data.shape[-1]) / recording.sfreq
    for gap in recording.gaps:
        times[gap.sample :] += max(gap.duration, 0.0)
    return times


def _script(
    recording: Recording, events: str | Path | None, times: FloatArray
) -> list[tuple[float, str]]:
    """List the markers to send, each with its time."""
    if events is None:
        onsets = [(marker.onset, _as_ours(marker)) for marker in recording.markers]
    else:
        trials = load_event_map(events).trials(recording)
        onsets = [
            (each.onset, _trial_text(each.frequency, each.duration))
            for each in trials
            if not each.fault
        ]
    script = []
    for onset, text in onsets:
        sample = min(max(round(onset * recording.sfreq), 0), len(times) - 1)
        script.append((float(times[sample]), text))
    return sorted(script, key=lambda entry: entry[0])


def _as_ours(marker: Marker) -> str:
    """Send a trial in a study's own file as the marker that the run sent for it."""
    frequency = parse_frequency(marker.text) if marker.text.endswith(" Hz") else None
    if marker.duration > 0 and (frequency or marker.text == "baseline"):
        return _trial_text(frequency, marker.duration)
    return marker.text


def _trial_text(frequency: float | None, duration: float) -> str:
    if frequency is None:
        return Event(kind="baseline", duration=duration).text
    return Event(kind="flicker", frequency=frequency, duration=duration).text
