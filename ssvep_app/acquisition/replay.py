"""A recording, streamed over LSL with its markers as if it were being made now."""

import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.acquisition.marker_events import file_markers
from ssvep_app.acquisition.markers import Event, MarkerOutlet
from ssvep_app.acquisition.network import use_loopback
from ssvep_app.acquisition.outlets import EegOutlet, describe_eeg
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.recordings.channels import match_channels
from ssvep_app.recordings.event_map import load_event_map
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Recording

_TICK = 0.02
_MARKER_WAIT = 3.0  # seconds for a listener of the EEG to join the markers too
_LINGER = 20.0  # seconds for listeners to take the last samples, which LSL drops with the stream


@dataclass(frozen=True)
class Replay:
    """What a replay sent.

    Attributes
    ----------
    stream : str
        The name of the EEG stream.
    markers_stream : str
        The name of the marker stream.
    sfreq : float
        The sampling rate, in Hz.
    channels : tuple of str
        The channels.
    samples : int
        The number of samples that were sent.
    markers : int
        The number of markers that were sent.
    warnings : tuple of str
        What the file's reader had to assume.
    """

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

    Parameters
    ----------
    path : str or Path
        The recording.
    stream : str, default "ssvep-replay"
        The name of the EEG stream. The markers go to "NAME-markers".
    events : str or Path, optional
        An event map, or an array's layout, whose trials are sent as our markers. By default, the
        file's own markers are sent.
    speed : float, default 1
        How many times as fast as real time to play.
    channels : list of str, optional
        The channels to send. By default, all the EEG.
    sfreq : float, optional
        The sampling rate in Hz, for a file that states none.
    unit : str, optional
        "V", "mV", "uV" or "nV", in place of the file's unit.
    on_start : callable, optional
        Is called once the streams can be found.
    progress : callable, optional
        Gets a text, the seconds sent and all the seconds.

    Returns
    -------
    Replay
        What was sent.
    """
    if not 0 < speed < math.inf:
        raise SsvepError(f"--speed must be above 0, not {speed:g}.")
    recording = _read(path, channels, sfreq, unit, events)
    times = _sample_times(recording)
    event_map = None if events is None else load_event_map(events)
    script = [(float(times[sample]), text) for sample, text in file_markers(recording, event_map)]
    use_loopback()
    description = describe_eeg(
        recording.channels,
        mains=recording.mains,
        simulated=recording.simulated,
        fast_forwarded=speed != 1,
    )
    description = replace(description, types=tuple(kind.upper() for kind in recording.kinds))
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
    path: str | Path,
    channels: list[str] | None,
    sfreq: float | None,
    unit: str | None,
    layout: str | Path | None,
) -> Recording:
    recording = read_recording(path, sfreq=sfreq, unit=unit, layout=layout)
    if channels:
        named = recording.pick(match_channels(channels, recording.channels, source=str(path)))
        kinds = tuple("eeg" if kind == "other" else kind for kind in named.kinds)
        return replace(named, kinds=kinds)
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
