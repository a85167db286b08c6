import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from ssvep_app.base.errors import SsvepError
from ssvep_app.simulation.participant import SimulatedParticipant


def evoked(events, seconds=8, seed=0):
    """What `events` add to the same person's resting EEG, at Oz."""
    stimulated, resting = SimulatedParticipant(seed), SimulatedParticipant(seed)
    events(stimulated)
    return (stimulated.read(250 * seconds) - resting.read(250 * seconds))[2]


def phasor(samples, frequency):
    return 2 * np.mean(samples * np.exp(-2j * np.pi * frequency * np.arange(len(samples)) / 250))


@settings(max_examples=15)
@given(st.lists(st.integers(0, 1000), max_size=12), st.sampled_from([125.0, 250.1, 1000.0]))
def test_the_samples_are_the_same_however_they_are_read(cuts, sfreq):
    whole, chunked = SimulatedParticipant(3, sfreq), SimulatedParticipant(3, sfreq)
    for each in (whole, chunked):
        each.flicker(0.1, 13.0, 0.3, others=[9.0])
        each.start_session(2, 0.5)
        each.flicker(0.7, 17.0)
    chunks = [chunked.read(size) for size in np.diff([0, *sorted(cuts), 1000])]
    np.testing.assert_allclose(np.hstack(chunks), whole.read(1000), atol=1e-9)


def test_the_response_starts_after_its_latency_and_dies_with_the_light():
    def events(participant):
        participant.flicker(1.0, 13.0)
        participant.stop(4.0)

    first, last = np.flatnonzero(evoked(events))[[0, -1]] / 250
    assert first == pytest.approx(1 + SimulatedParticipant(0).latency, abs=0.005)
    assert 1.08 <= first <= 1.16
    assert 4.1 < last < 4.6


def test_the_response_is_locked_in_phase_to_the_onset_even_when_told_late():
    participant, phases = SimulatedParticipant(0, responsiveness=100), []
    for _ in range(12):
        onset, start = participant.time, participant.read(101)
        participant.flicker(onset, 13.0, 3.0)
        phases.append(np.angle(phasor(np.hstack([start, participant.read(836)])[2], 13)))
    assert abs(np.mean(np.exp(1j * np.array(phases)))) > 0.9


def test_the_attended_one_of_several_frequencies_is_the_strongest():
    shown, curve = [11.0, 13.0, 17.0], SimulatedParticipant(0).curve
    gains = {}
    for target in (13.0, None):
        response = evoked(lambda p, target=target: p.flicker(0, target, others=shown))
        gains[target] = [abs(phasor(response, hz)) / curve.amplitudes(hz)[0] for hz in shown]
    assert gains[13.0][1] > 2 * max(gains[13.0][0], gains[13.0][2], *gains[None])
    assert min(gains[None]) > 0.05


def test_a_non_responder_ignores_the_light():
    lit, dark = (SimulatedParticipant(0, responsiveness=0) for _ in range(2))
    lit.flicker(0, 13.0)
    assert np.array_equal(lit.read(500), dark.read(500))


def test_people_differ_and_some_answer_most_at_a_harmonic():
    curves = [SimulatedParticipant(seed).curve for seed in range(40)]
    assert len({curve.best(range(7, 27), 1) for curve in curves}) >= 10
    assert 0.1 < np.mean([curve.snr(13).argmax() > 0 for curve in curves]) < 0.5


def test_a_new_session_brings_a_small_drift():
    drift = evoked(lambda participant: participant.start_session(2, 4.0))
    assert not drift[:1000].any()
    assert 0 < drift[1000:].std() < 0.5 * SimulatedParticipant(0).read(2000)[2].std()


@pytest.mark.parametrize(("sfreq", "mains"), [(160.0, 60.0), (1000.0, 50.0)])
def test_rest_has_a_1_over_f_spectrum_with_alpha_and_hum_at_any_rate(sfreq, mains):
    participant = SimulatedParticipant(2, sfreq, mains=mains)
    hertz, density = signal.welch(participant.read(round(120 * sfreq)), sfreq, nperseg=2 * sfreq)
    power = dict(zip(hertz.round(1), density.mean(axis=0), strict=True))
    for low in (22, 35):
        band = np.arange(low, low + 8, 0.5)
        assert np.mean([hz * power[hz] for hz in band]) == pytest.approx(20, rel=0.3)
    peak = max(np.arange(7, 14, 0.5), key=power.get)
    assert peak == pytest.approx(participant.alpha_frequency, abs=0.5)
    assert power[mains] > 3 * power[mains - 3]


def test_blinks_are_largest_at_the_front_and_neighbours_are_most_alike():
    data = SimulatedParticipant(0, channels=["Fp1", "Cz", "POz", "Oz"]).read(15_000)
    assert np.ptp(data[0]) > 120 > np.ptp(data[3])
    alike = np.corrcoef(np.diff(data))[3]
    assert alike[2] > alike[1] > 0.2


def test_any_channel_names_will_do():
    data = SimulatedParticipant(0, 500.0, [f"Ch {each}" for each in range(64)]).read(1000)
    assert np.linalg.matrix_rank(data) == 64


@pytest.mark.parametrize("arguments", [(-1,), (0, 0.0), (0, float("nan")), (0, 250.0, [])])
def test_an_impossible_participant_is_refused(arguments):
    with pytest.raises(SsvepError, match="A simulated participant needs"):
        SimulatedParticipant(*arguments)


@given(st.floats(-7, 7))
def test_each_harmonic_follows_the_phase_of_its_light(phase):
    def steady(phase):
        lights = {"others": [17.0], "phase": phase, "other_phases": [-phase]}
        response = evoked(lambda p: p.flicker(0, 13.0, **lights), seconds=5)[250:]
        return np.array([phasor(response, hz) for hz in (13, 26, 17)])

    turned = steady(phase) / steady(0.0)
    assert turned == pytest.approx(np.exp(1j * phase * np.array([1, 2, -1])), abs=0.1)


def test_an_onset_gives_a_transient_that_all_phases_share_and_that_soon_ends():
    phases = np.arange(4) * np.pi / 2  # over these, the three harmonics cancel
    common = sum(evoked(lambda p, at=at: p.flicker(1.0, 13.0, phase=at), 3) for at in phases) / 4
    first, last = np.flatnonzero(np.abs(common) > 1e-9)[[0, -1]] / 250 - 1
    assert 0.08 < first < 0.16
    assert last - first == pytest.approx(0.5, abs=0.01)
    assert 0.3 < np.abs(common).max() < 3


def test_a_later_visit_is_the_same_person_with_new_noise_and_a_delay():
    first, later = SimulatedParticipant(4), SimulatedParticipant(4, visit=2)
    assert later.curve.snr(13) == pytest.approx(first.curve.snr(13))
    assert later.alpha_frequency == first.alpha_frequency
    noise = [np.diff(each.read(2500)[2], 2) for each in (first, later)]
    assert abs(np.corrcoef(noise)[0, 1]) < 0.9
    assert (first.delay, later.delay) == (0, SimulatedParticipant(4, 500.0, visit=2).delay)
    delays = [SimulatedParticipant(4, visit=visit).delay for visit in range(2, 42)]
    assert np.std(delays) == pytest.approx(0.01, rel=0.3)


def test_a_delay_shifts_the_whole_response():
    def response(delay):
        lit, dark = (SimulatedParticipant(4, visit=2, delay=delay) for _ in range(2))
        lit.flicker(0.0, 13.0, 1.0)
        return lit.read(500) - dark.read(500)

    assert response(0.032)[:, 8:] == pytest.approx(response(0.0)[:, :-8], abs=1e-9)


def test_with_no_cue_the_gaze_follows_its_plan():
    planned, usual = SimulatedParticipant(0, gaze=[2, 0, 3]), SimulatedParticipant(0)
    assert [planned.choose([9, 11, 13]) for _ in range(4)] == [11, None, 13, 11]
    assert [usual.choose([9, 11]) for _ in range(4)] == usual.choices == [9, 11, None, 9]
    with pytest.raises(SsvepError, match="light 2, but only 1"):
        SimulatedParticipant(0, gaze=[2]).choose([9])


@pytest.mark.parametrize(
    "option", [{"visit": 0}, {"delay": float("nan")}, {"gaze": [1, -1]}, {"responsiveness": -1}]
)
def test_an_impossible_visit_is_refused(option):
    with pytest.raises(SsvepError, match="A simulated participant needs"):
        SimulatedParticipant(0, **option)
