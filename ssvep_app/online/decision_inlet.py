"""Reads the decisions that `ssvep decode` publishes."""

import cmath
import time
from collections.abc import Sequence

from ssvep_app.acquisition.connection import Connection, StreamLost
from ssvep_app.acquisition.streams import Stream, list_streams, streams_named
from ssvep_app.base.errors import SsvepError

_SUFFIX = "-decisions"
_SAME_FREQUENCY, _SAME_PHASE = 1e-4, 0.01  # Hz, radians


class DecisionInlet:
    """Decisions among the given lights, from the EEG stream `eeg_name` or the only decoded one.

    A decoder that expects other frequencies or phases is refused, as it would choose wrongly.
    """

    def __init__(
        self,
        eeg_name: str | None,
        frequencies: Sequence[float],
        phases: Sequence[float],
        timeout: float,
    ) -> None:
        self._lights, self._timeout = list(zip(frequencies, phases, strict=True)), timeout
        self._connection = self._connect(eeg_name)
        self.eeg_name = self._connection.stream.name.removesuffix(_SUFFIX)

    @property
    def lost(self) -> bool:
        """Whether the decoder had gone at the last `after`."""
        return self._connection.lost

    def after(self, onset: float) -> list[tuple[int, float]]:
        """Take what has come, and give each later decision's light and confidence. Never blocks."""
        try:
            values, stamps = self._connection.drain(0.0)
        except StreamLost:
            return []
        later = values[stamps + self._connection.correction() > onset]
        return [
            (self._nearest(frequency), confidence) for frequency, confidence, *_ in later.tolist()
        ]

    def restore(self) -> None:
        """Drop the decisions so far, and wait for a decoder that has gone."""
        self.after(0.0)
        if self.lost:
            old, self._connection = self._connection, self._connect(self.eeg_name)
            old.close()

    def close(self) -> None:
        """Disconnect."""
        self._connection.close()

    def _nearest(self, frequency: float) -> int:
        distances = [abs(each - frequency) for each, _ in self._lights]
        return distances.index(min(distances))

    def _connect(self, eeg_name: str | None) -> Connection:
        connection = Connection(_find(eeg_name, self._timeout), max(self._timeout, 10.0))
        expected, drawn = sorted(_described_lights(connection)), sorted(self._lights)
        if len(expected) != len(drawn) or not all(map(_same_light, expected, drawn)):
            connection.close()
            raise SsvepError(
                f'The decoder of "{connection.stream.name}" expects {_listing(expected)}, but the '
                f"lights are {_listing(drawn)}. Give the model that ssvep decode uses."
            )
        return connection


def _find(eeg_name: str | None, timeout: float) -> Stream:
    deadline = time.monotonic() + timeout
    while True:
        seen = streams_named(eeg_name + _SUFFIX, 1.0) if eeg_name else list_streams()
        found = [each for each in seen if each.kind == "Decisions"]
        if len(found) == 1:
            return found[0]
        if found:
            raise SsvepError(
                f"Several decoders are running: {', '.join(map(str, found))}. "
                "Stop all but one, or give the EEG stream's name as stream."
            )
        if time.monotonic() > deadline:
            source = f' for the EEG stream "{eeg_name}"' if eeg_name else ""
            raise SsvepError(
                f"Found no decisions{source} in {timeout:g} s. Start ssvep decode with the "
                "participant's model."
            )


def _described_lights(connection: Connection) -> list[tuple[float, float]]:
    info = connection.inlet.info(10.0)
    lights, element = [], info.desc().child("classes").child("class")
    while not element.empty():
        lights.append(
            (float(element.child_value("frequency")), float(element.child_value("phase")))
        )
        element = element.next_sibling("class")
    return lights


def _same_light(one: tuple[float, float], other: tuple[float, float]) -> bool:
    turn = cmath.phase(cmath.rect(1, one[1] - other[1]))
    return abs(one[0] - other[0]) < _SAME_FREQUENCY and abs(turn) < _SAME_PHASE


def _listing(lights: Sequence[tuple[float, float]]) -> str:
    return ", ".join(f"{hz:g} Hz at {phase:.2f} rad" for hz, phase in lights) or "unknown lights"
