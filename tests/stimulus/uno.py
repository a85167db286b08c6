"""The real firmware in simavr, behind a real serial port. Its time moves only in `sleep`."""

import ctypes
import os
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
OnPins = ctypes.CFUNCTYPE(None, ctypes.c_uint64, ctypes.c_int, ctypes.c_int)
WHITE, GREEN = (2, 3, 4, 5, 6), (8, 9, 10, 11, 12)  # the Uno's pins, from docs/leds.md


def build(folder, version=2):
    """Compile the firmware with its own Makefile, and the simulator's wrapper.

    Version 1 is the firmware with no command PHASE.
    """
    tools = all(map(shutil.which, ["make", "cc", "avr-gcc"]))
    if not tools or not Path("/usr/include/simavr/sim_elf.h").exists():
        pytest.skip("the firmware's tests need make, gcc, gcc-avr, avr-libc and libsimavr-dev")
    firmware = HERE.parents[1] / "firmware"
    if version == 1:
        firmware = shutil.copytree(firmware, folder / "firmware")
        source = firmware / "ssvep_leds" / "leds.c"
        text = source.read_text(encoding="utf-8").replace("ssvep-leds 2", "ssvep-leds 1")
        source.write_text(text.replace('matches(line, "PHASE", 2, n)', "false"), encoding="utf-8")
    subprocess.run(["make", "-s", "-C", firmware, f"BUILD={folder}"], check=True)
    wrapper = ["cc", "-O2", "-shared", "-fPIC", HERE / "uno.c", "-o", folder / "uno.so"]
    subprocess.run([*wrapper, "-lsimavr"], check=True)
    return folder


class Uno:
    """A board whose clock is off by `error`, on a link that holds bytes up to `latency` seconds."""

    def __init__(self, folder, error=0.0, latency=0.0):
        self.hz, self.latency = 16e6 * (1 + error), latency
        self.time, self.changes, self.connected = 0.0, [], True
        self.tamper = lambda sent: sent
        self._random = np.random.default_rng(0)
        self._wire, self._terminal = os.openpty()
        os.set_blocking(self._wire, False)
        self.port = os.ttyname(self._terminal)
        self._callback = OnPins(lambda *change: self.changes.append(change))
        self.chip = ctypes.CDLL(str(folder / "uno.so"))
        assert not self.chip.uno_start(bytes(folder / "leds.elf"), self._wire, self._callback)

    def now(self):
        return self.time

    def sleep(self, seconds):
        end = self.time + seconds
        sent = b""
        with suppress(BlockingIOError):
            sent = self.tamper(os.read(self._wire, 4096))
        if sent and self.connected:
            self._run_until(self.time + self.latency * self._random.random())
            for byte in sent:
                self.chip.uno_receive(byte)
                self._run_until(self.time + 10 / 115200)
        self._run_until(end)

    def _run_until(self, time):
        self.time = max(self.time, time)
        assert not self.chip.uno_run_until(ctypes.c_uint64(int(self.time * self.hz)))

    def edges(self, pin):
        """The times at which an Arduino pin rose, and those at which it fell."""
        port, bit = ("D", pin) if pin < 8 else ("B", pin - 8)
        changes = [(0, 0), *((c, v >> bit & 1) for c, p, v in self.changes if p == ord(port))]
        cycles, levels = np.array(changes).T
        times, steps = cycles[1:] / self.hz, np.diff(levels)
        return times[steps > 0], times[steps < 0]

    @property
    def lit(self):
        return [pin for pin in WHITE + GREEN if np.subtract(*map(len, self.edges(pin)))]

    def close(self):
        os.close(self._wire)
        os.close(self._terminal)
