"""The EEG that is shown before a run: from a stream, or from a simulated participant."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.acquisition.recorder import Recorder
from ssvep_app.acquisition.streams import Stream
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.channels import ChannelLayout
from ssvep_app.recordings.recording import ChannelKind
from ssvep_app.simulation.participant import PUBLISHED_CHANNELS, SimulatedParticipant

SECONDS = 6.0
_LEAST = 2.0  # seconds that a verdict needs
_TIMEOUT = 10.0
_SILENCE = 2.0


class StreamSource:
    """Connects and disconnects in the background, so that the window never waits."""

    def __init__(self, stream: Stream, unit: str | None) -> None:
        self.sfreq = stream.sfreq
        self._thread = ThreadPoolExecutor(1, "preview")
        self._recorder = self._thread.submit(_connect, stream, ChannelSettings(unit=unit))

    def layout(self) -> ChannelLayout | None:
        """Give the stream's channels once it is open. Raises why it cannot be opened."""
        return self._recorder.result().inlet.layout if self._recorder.done() else None

    @property
    def mains(self) -> float | None:
        """The mains frequency that an open stream states."""
        return self._recorder.result().inlet.description.mains

    def last(self) -> FloatArray | None:
        """Give the last seconds, with a row for each channel of the layout, if there are enough."""
        recorder = self._recorder.result()
        recorder.check()
        if not recorder.receiving:
            raise SsvepError(recorder.trouble or "No samples are coming. Check the amplifier.")
        data = recorder.buffer.last(SECONDS).data
        return (
            data[np.argsort(recorder.inlet.columns)]
            if data.shape[-1] >= _LEAST * self.sfreq
            else None
        )

    def close(self) -> None:
        """Disconnect, as soon as a connection under way is made."""
        self._thread.submit(self._disconnect)
        self._thread.shutdown(wait=False)

    def _disconnect(self) -> None:
        with suppress(SsvepError):
            self._recorder.result().close()


class SimulatedSource:
    """A simulated person at rest, in real time."""

    mains = None

    def __init__(self, channels: Sequence[str] | None) -> None:
        self._person = SimulatedParticipant(0, channels=channels or PUBLISHED_CHANNELS)
        self.sfreq = self._person.sfreq
        self._data = self._person.read(round(SECONDS * self.sfreq))
        self._read_at = time.monotonic()

    def layout(self) -> ChannelLayout:
        """Give the channels."""
        count = len(self._person.channels)
        kinds: tuple[ChannelKind, ...] = ("eeg",)
        return ChannelLayout(tuple(self._person.channels), kinds * count, ("uV",) * count)

    def last(self) -> FloatArray:
        """Give the last seconds."""
        before, self._read_at = self._read_at, time.monotonic()
        if count := round(min(self._read_at - before, SECONDS) * self.sfreq):
            self._data = np.hstack([self._data, self._person.read(count)])[:, count:]
        return self._data

    def close(self) -> None:
        """Nothing is held."""


def _connect(stream: Stream, settings: ChannelSettings) -> Recorder:
    inlet = EegInlet(stream, settings, _TIMEOUT, keep="all", require_eeg=False)
    recorder = Recorder(inlet, longest_trial=0.0, silence=_SILENCE)
    recorder.start()
    return recorder
