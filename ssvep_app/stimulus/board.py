"""The serial link to the LED board, and the board's clock. docs/leds.md has the protocol."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

import serial
from serial.tools import list_ports

from ssvep_app.base.clock import Clock
from ssvep_app.base.errors import SsvepError

_IDENTITY, _WITHOUT_PHASES = "ssvep-leds 2", "ssvep-leds 1"
_BAUD = 115_200
_BYTE = 10 / _BAUD  # seconds on the wire
_TICK = 1e-4  # seconds, by the board's own clock
_TICKS_WRAP = 2**32
_POLL = 0.001
_REPLY_TIMEOUT = 1.0
_GREETINGS, _GREETING_PAUSE = 12, 0.5  # opening the port restarts an Uno, which takes a while
_HISTORY = 1200  # pings; about a minute, so that the fit follows the board as it warms


def serial_ports() -> dict[str, str]:
    """Name this computer's serial ports, each with its description. None is opened."""
    return {port.device: port.description for port in sorted(list_ports.comports())}


def fit_clock(points: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """Fit `host = scale * board + offset` to pings, given as (board's time, time sent).

    A ping arrives late by a varying amount and never early, so the line is the edge of the
    points' upper hull that spans their middle.
    """
    hull: list[tuple[float, float]] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    middle = (hull[0][0] + hull[-1][0]) / 2
    (x0, y0), (x1, y1) = next(edge for edge in pairwise(hull) if edge[1][0] >= middle)
    scale = (y1 - y0) / (x1 - x0)
    return scale, y0 - scale * x0


class Board:
    """Sends commands and checks their echoes. Times from the board are seconds on its clock."""

    def __init__(self, port: str | None, timer: Clock) -> None:
        self._timer = timer
        self._name = port
        self._received = b""
        self._ticks = self._sent_pings = 0
        self.pings: deque[tuple[float, float]] = deque(maxlen=_HISTORY)
        self.ending: tuple[float, str] | None = None
        """When and why the board last went dark by itself: `done` or `silent`."""
        if port is None:  # never guessed: another port may be the amplifier's
            raise SsvepError(
                f"Name the LED board's serial port with --port. {_port_hint()}",
                plain=f"Choose the LED board's serial port. {_port_hint()}",
            )
        try:
            self._port = serial.Serial(
                port, _BAUD, timeout=0, write_timeout=_REPLY_TIMEOUT, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise SsvepError(
                f'Cannot open the serial port "{port}": {error}. Plug the board in, and close '
                f"any program that holds it, such as a serial monitor. {_port_hint()}"
            ) from error
        try:
            self.has_phases = self._greet() == _IDENTITY
        except BaseException:
            self._port.close()
            raise

    def command(self, text: str) -> float:
        """Send one command, and give the time at which it took effect."""
        self._write(text)
        for line in self._read_lines(_REPLY_TIMEOUT):
            kind, ticks, rest = [*line.split(" ", 2), "", ""][:3]
            if kind == "BOOT":
                raise self._fault("has restarted")
            if not ticks.isdigit() or (kind != "END" and (kind, rest) != ("OK", text)):
                raise self._fault(f'answered "{line}" to "{text}"')
            self._ticks += (int(ticks) - self._ticks) % _TICKS_WRAP
            if kind == "OK":
                return self._ticks * _TICK
            self.ending = self._ticks * _TICK, rest
        raise self._fault("does not answer")

    def ping(self) -> None:
        """Keep the light alive, and note a point for `fit_clock`."""
        self._sent_pings += 1
        text = f"PING {self._sent_pings}"
        sent = self._timer.now() + (len(text) + 1) * _BYTE
        self.pings.append((self.command(text), sent))

    def close(self) -> None:
        """Ask for darkness without waiting for the answer, and release the port."""
        if not self._port.is_open:
            return
        try:
            self._write("\nOFF")
            self._timer.sleep(0.02)  # Windows drops what is unsent when a port closes
        except SsvepError:
            pass  # a board that cannot be reached goes dark by itself
        finally:
            self._port.close()

    def _greet(self) -> str:
        for _ in range(_GREETINGS):
            self._write("\nID")
            identity = ""
            for line in self._read_lines(_GREETING_PAUSE):  # all of them, so that none is left
                if line.startswith("OK ") and " ID " in line:
                    identity = line.partition(" ID ")[2]
            if identity in (_IDENTITY, _WITHOUT_PHASES):
                return identity
            if identity:
                raise SsvepError(
                    f'The board on {self._name} runs "{identity}", and this release needs '
                    f'"{_IDENTITY}". Flash firmware/ssvep_leds onto it.'
                )
        raise SsvepError(
            f"No LED board answers on {self._name}. Check the port, and flash "
            f"firmware/ssvep_leds onto the board. {_port_hint()}"
        )

    def _write(self, text: str) -> None:
        try:
            self._port.write(f"{text}\n".encode("ascii"))
        except OSError as error:
            raise self._fault(f"is gone ({error})") from error

    def _read_lines(self, seconds: float) -> Iterator[str]:
        deadline, late = self._timer.now() + seconds, False
        while not late:
            late = self._timer.now() >= deadline  # still read once: it may be we who stalled
            try:
                self._received += self._port.read(1024)
            except OSError as error:
                raise self._fault(f"is gone ({error})") from error
            while b"\n" in self._received:
                line, _, self._received = self._received.partition(b"\n")
                yield line.decode("ascii", errors="replace")
            self._timer.sleep(_POLL)

    def _fault(self, what: str) -> SsvepError:
        cause = (
            f"The LED board on {self._name} {what}. It goes dark by itself within half a second. "
            "Check its cable and power, then"
        )
        return SsvepError(f"{cause} go on with --resume.", plain=f"{cause} resume the run.")


def _port_hint() -> str:
    ports = [f"{name} ({description})" for name, description in serial_ports().items()]
    return f"Ports here: {', '.join(ports)}." if ports else "This computer shows no serial port."
