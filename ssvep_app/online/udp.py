"""Sending JSON objects over UDP, for programs that have no LSL."""

import json
import socket
from collections.abc import Callable, Mapping
from typing import Any

from ssvep_app.base.errors import SsvepError


def parse_address(text: str) -> tuple[str, int]:
    """Split "HOST:PORT". An IPv6 host stands in brackets."""
    host, _, port = text.strip().rpartition(":")
    if not (host and port.isascii() and port.isdigit() and len(port) < 6 and 0 < int(port) < 2**16):
        expected = f'HOST:PORT with a port from 1 to 65535, such as 127.0.0.1:5005, not "{text}".'
        raise SsvepError(f"--udp takes {expected}", plain=f"The UDP address must be {expected}")
    return host.removeprefix("[").removesuffix("]"), int(port)


class UdpSender:
    """Sends one JSON object in each datagram. It never waits, and a failure never stops it."""

    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        host, port = parse_address(address)
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
            # "localhost" has both kinds of address, and most listeners open only IPv4.
            found.sort(key=lambda each: each[0] != socket.AF_INET)
            family, kind, *_, target = found[0]
            self._socket = socket.socket(family, kind)
        except (OSError, UnicodeError) as error:
            raise SsvepError(
                f'Cannot send over UDP to "{host}": {error}. Check the name, or give an IP address.'
            ) from error
        self._socket.setblocking(False)
        self._target: tuple[Any, ...] = target
        self._address, self._notify, self._told = address, notify, False

    def send(self, content: Mapping[str, Any]) -> None:
        """Send an object as UTF-8."""
        try:
            self._socket.sendto(json.dumps(content, ensure_ascii=False).encode(), self._target)
        except ConnectionError:
            pass  # Windows reports here that nobody took an earlier datagram.
        except OSError as error:
            if not self._told:
                self._told = True
                self._notify(f"A datagram to {self._address} was not sent: {error.strerror}.")

    def close(self) -> None:
        """Release the socket."""
        self._socket.close()
