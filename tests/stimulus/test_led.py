"""The real driver, through pyserial, against the real firmware in simavr."""

import os
from contextlib import closing

import numpy as np
import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.board import fit_clock
from ssvep_app.stimulus.factory import open_stimulator
from ssvep_app.stimulus.led import LedStimulator
from ssvep_app.stimulus.settings import StimulusSettings
from tests.stimulus.simulated import StillClock, always, ignore
from tests.stimulus.uno import GREEN, WHITE, Uno, build


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build(tmp_path_factory.mktemp("firmware"))


@pytest.fixture
def uno(built, request):
    board = Uno(built, **getattr(request, "param", {}))
    yield board
    board.close()


@pytest.fixture
def leds(uno):
    stimulator = LedStimulator(StimulusSettings(port=uno.port), uno, timer=uno)
    yield stimulator
    stimulator.close()


@pytest.fixture
def talk(uno):
    """Sends a line by hand, and gives the replies without their ticks."""
    with serial.Serial(uno.port, 115200, timeout=0) as port:

        def send(line, wait=0.02):
            port.write(line + b"\n")
            uno.sleep(wait)
            text = b"".join(iter(lambda: port.read(4096), b"")).decode()
            replies = (reply.split(" ") for reply in text.splitlines())
            return [" ".join([kind, *rest]) for kind, _, *rest in replies]

        uno.sleep(0.02)
        assert send(b"ID") == ["BOOT ssvep-leds 2", "OK ID ssvep-leds 2"]
        yield send


@pytest.mark.parametrize(
    "uno",
    [{}, {"error": 0.005, "latency": 0.001}, {"error": -0.005, "latency": 0.004}],
    indirect=True,
    ids=["exact clock", "fast clock", "slow clock and link"],
)
def test_five_square_waves_keep_their_frequency_to_a_hundredth_and_their_onset(uno, leds):
    frequencies, onsets = {0: 7.0, 1: 13.37, 2: 17.5, 3: 26.0, 4: 59.99}, []
    shown = leds.flicker(frequencies, 3, always, onsets.append)
    for source, frequency in frequencies.items():
        rose, fell = uno.edges(WHITE[source])
        assert (len(rose) - 1) / (rose[-1] - rose[0]) == pytest.approx(frequency, abs=0.01)
        assert np.mean((fell - rose)[:-1]) * frequency == pytest.approx(0.5, abs=0.005)
        assert rose[0] == pytest.approx(shown.onset, abs=0.001)
    assert onsets == [shown.onset]
    assert shown.completed
    assert shown.offset - shown.onset == pytest.approx(3, abs=0.001)
    assert leds.clock_error == pytest.approx(uno.hz / 16e6 - 1, abs=1e-4)
    assert uno.lit == []


def test_each_square_wave_has_the_sign_of_its_sine_and_the_next_starts_at_phase_0(uno, leds):
    phases = {0: 0.0, 1: np.pi / 2, 2: np.pi, 3: -np.pi / 2, 4: 7.0}
    onset = leds.flicker(dict.fromkeys(phases, 10.0), 0.3, always, ignore, phases=phases).onset
    falls = [uno.edges(pin)[1][0] - onset for pin in WHITE]
    assert falls == pytest.approx([0.05, 0.025, 0.1, 0.075, 0.0386], abs=0.001)
    onset = leds.flicker({2: 10.0}, 0.08, always, ignore).onset
    assert uno.edges(WHITE[2])[0][-1] == pytest.approx(onset, abs=0.001)


def test_the_first_firmware_works_until_a_phase_is_needed(tmp_path):
    uno = Uno(build(tmp_path, version=1))
    with (
        closing(uno),
        closing(LedStimulator(StimulusSettings(port=uno.port), uno, timer=uno)) as old,
    ):
        assert old.flicker({0: 10}, 0.2, always, ignore, phases={0: 2 * np.pi}).completed
        assert len(uno.edges(WHITE[0])[0]) >= 2
        with pytest.raises(SsvepError, match=r"old firmware.*Flash"):
            old.check([10, 12], phases=[0, np.pi])


def test_the_cue_is_green_and_a_wrong_decision_white(uno, leds):
    seen = set()

    def look():
        seen.add(tuple(uno.lit))
        return True

    leds.cue(3, 0.7, look)
    leds.feedback(3, 1, 0.1, look)
    rose, fell = uno.edges(GREEN[3])
    assert fell - rose == pytest.approx([0.7], abs=0.01)
    assert (seen, uno.lit) == ({(GREEN[3],), (WHITE[1],)}, [])
    assert uno.chip.uno_outputs() == 0b00011111_01111100


def test_the_board_goes_dark_when_the_host_hangs_and_the_trial_is_incomplete(uno, leds):
    shown = leds.flicker({0: 25}, 1.5, always, lambda onset: uno.sleep(1.0))
    _, fell = uno.edges(WHITE[0])
    assert fell[-1] - shown.onset == pytest.approx(0.5, abs=0.025)
    assert shown.offset - shown.onset == pytest.approx(0.5, abs=0.002)
    assert not shown.completed


def test_a_cut_cable_darkens_the_board_and_is_an_error(uno, leds):
    with pytest.raises(SsvepError, match=r"does not answer.*--resume"):
        leds.flicker({0: 0.2}, 6, always, lambda onset: setattr(uno, "connected", False))
    rose, fell = uno.edges(WHITE[0])
    assert fell - rose == pytest.approx([0.5], abs=0.002)


def test_a_restarted_board_is_noticed(uno, leds):
    with pytest.raises(SsvepError, match="restarted"):
        leds.flicker({0: 10}, 2, always, lambda onset: uno.chip.uno_reset())


def test_a_frequency_garbled_on_the_wire_is_never_shown(uno, leds):
    uno.tamper = lambda sent: sent.replace(b"SET 0 1", b"SET 0 2")
    with pytest.raises(SsvepError, match="answered"):
        leds.flicker({0: 12}, 2, always, ignore)
    assert not uno.edges(WHITE[0])[0].size


def test_calling_off_and_crashing_both_darken_at_once(uno, leds):
    end = uno.time + 0.2
    assert not leds.flicker({0: 0.2}, 6, lambda: uno.time < end, ignore).completed
    assert uno.edges(WHITE[0])[1] == pytest.approx([end], abs=0.016)
    with pytest.raises(ZeroDivisionError):
        leds.flicker({1: 0.2}, 6, always, lambda onset: 1 / 0)
    rose, fell = uno.edges(WHITE[1])
    assert fell - rose == pytest.approx([0], abs=0.01)


def test_frequencies_beyond_the_board_are_refused(leds):
    with pytest.raises(SsvepError, match="not at 120 Hz"):
        leds.check([10, 120])


def test_the_board_ends_a_flicker_and_a_steady_light_by_itself(uno, talk):
    assert talk(b"SET 2 10000") + talk(b"GO 230") == ["OK SET 2 10000", "OK GO 230"]
    assert talk(b"PING 7", wait=0.3) == ["OK PING 7", "END done"]
    rose, fell = uno.edges(WHITE[2])
    assert fell[-1] - rose[0] == pytest.approx(0.23, abs=2e-4)
    assert talk(b"HOLD 1 2", wait=0.6) == ["OK HOLD 1 2", "END silent"]
    assert uno.lit == []


def test_a_bad_line_is_refused_and_darkens(uno, talk):
    bad = [b"SET 5 1000", b"SET 0 110001", b"GO 999999", b"GO -1", b"GO", b"HOLD 32 0", b"go 5"]
    for line in [
        *bad,
        b"PHASE 5 0",
        b"PHASE 0 10000",
        b"GO 4294967297",
        b"PING 1 2",
        b"PING " + b"1" * 50,
        b"\xff\x00",
    ]:
        talk(b"HOLD 31 31")
        assert len(uno.lit) == 10
        assert [reply[:4] for reply in talk(line)] == ["ERR "]
        assert uno.lit == []


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_port_with_no_board_is_refused():
    wire, terminal = os.openpty()
    clock = StillClock()
    with pytest.raises(SsvepError, match=r"No LED board answers.*flash"):
        LedStimulator(StimulusSettings(port=os.ttyname(terminal)), clock, timer=clock)
    os.close(wire)
    os.close(terminal)


def test_settings_that_the_board_cannot_honour_are_refused(tmp_path):
    for settings, message in [
        ({}, "--port"),
        ({"port": str(tmp_path / "absent")}, "Cannot open the serial port"),
        ({"sources": 6}, "has 5 sources"),
        ({"contrast": 0.5}, "only on or off"),
    ]:
        with pytest.raises(SsvepError, match=message):
            open_stimulator("led", StimulusSettings(**settings), StillClock())


@given(st.floats(0.99, 1.01), st.floats(-1e5, 1e5), st.integers(0, 1000))
def test_the_clock_fit_ignores_late_pings(scale, offset, seed):
    random = np.random.default_rng(seed)
    board = np.arange(150) * 0.02
    late = random.uniform(0, 0.001, 150) + 0.05 * (random.random(150) < 0.2)
    found, shift = fit_clock(zip(board, scale * board + offset - late, strict=True))
    assert found == pytest.approx(scale, abs=3e-4)
    assert found * 3 + shift == pytest.approx(scale * 3 + offset, abs=5e-4)
