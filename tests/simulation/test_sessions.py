import numpy as np
import pytest

from ssvep_app.simulation.sessions import rehearse_sessions

LIGHTS = {12.0: 0.0, 14.0: np.pi / 2, 16.0: np.pi}


def calibration(lights=LIGHTS, **options):
    return rehearse_sessions(
        3, [*lights], 1, 3, duration=2, responsiveness=30, lights=lights, **options
    )[0]


def response_phase(session, frequency):
    turns = np.exp(-2j * np.pi * frequency * np.arange(250) / 250)
    looked_at = [each for each in session.stimuli if each.frequency == frequency]
    return np.angle(sum(each.data[2, 250:] @ turns for each in looked_at))


def turned(one, other, frequency):
    return np.angle(
        np.exp(1j * (response_phase(one, frequency) - response_phase(other, frequency)))
    )


def test_a_calibration_stores_every_light_and_the_response_has_its_phase():
    session = calibration()
    assert [each.trial.lights for each in session.baselines] == [()]
    for trial in (each.trial for each in session.stimuli):
        assert (trial.stage, trial.phase) == ("calibration", LIGHTS[trial.frequency])
        assert {light.frequency: light.phase for light in trial.lights} == LIGHTS
    in_step = calibration(dict.fromkeys(LIGHTS, 0.0))
    assert turned(session, in_step, 14.0) == pytest.approx(np.pi / 2, abs=0.1)


def test_a_later_visit_has_its_numbers_and_its_delay():
    later = calibration(visit=2, first_session=4, delay=0.02)
    assert (later.number, later.info.visit, later.stimuli[0].session) == (4, 2, 4)
    assert turned(later, calibration(), 12.0) == pytest.approx(-2 * np.pi * 12 * 0.02, abs=0.4)
