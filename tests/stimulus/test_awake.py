"""Keeping the computer awake, against a desktop's service that the test sets up."""

import shutil
import subprocess
import sys
import threading
from contextlib import closing, suppress

import pytest

from ssvep_app.stimulus.factory import open_stimulator
from ssvep_app.stimulus.led import LedStimulator
from ssvep_app.stimulus.settings import StimulusSettings
from tests.stimulus.simulated import StillClock

BUS = """<busconfig><type>session</type><listen>unix:dir={folder}</listen>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy></busconfig>"""


class Desktop:
    """A bus of our own, on which the screen saver's service notes what it is asked."""

    def __init__(self, folder):
        from jeepney import message_bus
        from jeepney.io.blocking import open_dbus_connection

        (folder / "bus.conf").write_text(BUS.format(folder=folder), encoding="utf-8")
        command = ["dbus-daemon", f"--config-file={folder / 'bus.conf'}", "--print-address"]
        self.bus = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.address, self.asked = self.bus.stdout.readline().strip(), []
        self.link = open_dbus_connection(self.address)
        self.link.send_and_get_reply(message_bus.RequestName("org.freedesktop.ScreenSaver"))
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()

    def serve(self):
        from jeepney import HeaderFields, MessageType, new_method_return

        with suppress(OSError):
            while message := self.link.receive():
                if message.header.message_type == MessageType.method_call:
                    self.asked.append(message.header.fields[HeaderFields.member])
                    cookie = ("u", (7,)) if self.asked[-1] == "Inhibit" else ()
                    self.link.send(new_method_return(message, *cookie))

    def close(self):
        self.bus.terminate()
        self.bus.wait()
        self.bus.stdout.close()
        self.thread.join()
        self.link.close()


@pytest.fixture
def desktop(tmp_path_factory, monkeypatch):
    if sys.platform != "linux" or not shutil.which("dbus-daemon"):
        pytest.skip("a desktop's service needs Linux and dbus-daemon")
    with closing(Desktop(tmp_path_factory.mktemp("bus"))) as made:
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", made.address)
        yield made


@pytest.fixture
def boardless(monkeypatch):
    """LEDs that open with no board."""
    monkeypatch.setattr(LedStimulator, "__init__", LedStimulator.__base__.__init__)


@pytest.mark.parametrize("kind", ["led", "none"])
def test_the_desktop_is_kept_awake_while_a_stimulator_is_open(desktop, boardless, kind):
    with closing(open_stimulator(kind, StimulusSettings(), StillClock())) as stimulator:
        assert (stimulator.kept_awake, desktop.asked) == (True, ["Inhibit"])
    stimulator.close()
    assert desktop.asked == ["Inhibit", "UnInhibit"]


@pytest.mark.filterwarnings("ignore")  # wakepy leaves its socket open then
def test_a_desktop_that_has_gone_fails_no_run(desktop):
    stimulator = open_stimulator("none", StimulusSettings(), StillClock())
    desktop.close()
    stimulator.close()
    assert desktop.asked == ["Inhibit"]
    with closing(open_stimulator("none", StimulusSettings(), StillClock())) as later:
        assert not later.kept_awake


@pytest.mark.skipif(sys.platform == "linux", reason="Windows and macOS need no desktop service")
def test_the_system_agrees_to_stay_awake(boardless):
    with closing(open_stimulator("led", StimulusSettings(), StillClock())) as stimulator:
        assert stimulator.kept_awake
