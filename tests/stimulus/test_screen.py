import gc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.interface import Prompt, StopKeyPressed
from tests.stimulus.simulated import SimulatedScreen, always, amplitude, ignore, strongest


def shown(screen, frequency, seconds=6.0, **settings):
    return screen.open(**settings).flicker({0: frequency}, seconds, always, ignore)


def stuttering():
    screen = SimulatedScreen(60)
    screen.stalls = dict.fromkeys(range(0, 1000, 4), 0.02)
    return screen


def test_every_half_hertz_step_is_a_pure_sine_of_full_luminance_cycles():
    screen = SimulatedScreen(60)
    stimulator = screen.open()
    for frequency in np.arange(7, 26.5, 0.5):
        screen.frames.clear()
        stimulator.flicker({2: frequency}, 2.0, always, ignore)
        times, light = screen.light(2)
        assert light == pytest.approx(0.5 + 0.5 * np.sin(2 * np.pi * frequency * times), abs=0.006)
        stimulator.dark(1, always)


@pytest.mark.parametrize(("frequency", "second_harmonic"), [(26, 8), (7, 14), (13, 26)])
def test_gamma_correction_keeps_a_second_harmonic_out_of_the_sweep(frequency, second_harmonic):
    def distortion(assumed_gamma):
        screen = SimulatedScreen(60)
        shown(screen, frequency, gamma=assumed_gamma)
        light = screen.light(0, gamma=2.2)
        return amplitude(*light, second_harmonic) / amplitude(*light, frequency)

    assert distortion(1.0) > 0.2
    assert distortion(2.2) < 0.005


@pytest.mark.parametrize("rate", [59.94, 60.05, 143.856, 239.76])
def test_the_rate_is_not_rounded_to_what_the_system_reports(rate):
    screen = SimulatedScreen(rate, reported=int(rate), jitter=0.0005)
    stimulator = screen.open()
    result = stimulator.flicker({0: 26}, 6, always, ignore)
    assert stimulator.timing_verified
    assert stimulator.refresh_rate == pytest.approx(rate, rel=3e-4)
    assert strongest(*screen.light(0)) == pytest.approx(26, abs=0.003)
    assert (result.dropped_frames, len(result.frame_times)) == (0, round(6 * rate))


def test_dropped_frames_while_measuring_do_not_bend_the_rate():
    screen = SimulatedScreen(59.94)
    screen.stalls, screen.late = {30: 0.02, 31: 0.04, 100: 0.02}, {60: 0.012}
    assert screen.open().refresh_rate == pytest.approx(59.94, abs=0.002)


@pytest.mark.parametrize(
    ("screen", "reason"),
    [
        (SimulatedScreen(2500, synced=False), "2500 Hz"),
        (SimulatedScreen(240, synced=False), "vertical sync"),
        (SimulatedScreen(60, synced=False), "vertical sync"),
        (SimulatedScreen(60, reported=144), "another screen"),
        (stuttering(), "on time"),
    ],
)
def test_a_rate_that_cannot_be_believed_is_refused_with_the_reason(screen, reason):
    with pytest.raises(SsvepError, match=f"trusted: [^.]*(.00 Hz[^.]*)?{reason}.*--refresh-rate"):
        screen.open()
    assert screen.closed


def test_a_stated_rate_paces_the_frames_and_is_unverified():
    screen = SimulatedScreen(400, synced=False)
    stimulator = screen.open(refresh_rate=75)
    result = stimulator.flicker({0: 11.5}, 4, always, ignore)
    assert not stimulator.timing_verified
    assert np.diff(result.frame_times) == pytest.approx(1 / 75)
    assert strongest(*screen.light(0)) == pytest.approx(11.5, abs=0.002)


def test_a_measured_rate_wins_over_a_stated_one():
    stimulator = SimulatedScreen(144).open(refresh_rate=60)
    assert (stimulator.refresh_rate, stimulator.timing_verified) == (pytest.approx(144), True)


def test_the_onset_is_the_first_flip_and_is_announced_before_the_second():
    screen, announced = SimulatedScreen(60), []
    stimulator = screen.open()
    screen.stalls = {0: 0.05}
    result = stimulator.flicker(
        {0: 10}, 1, always, lambda onset: announced.append((onset, len(screen.frames)))
    )
    assert announced == [(screen.frames[0][0], 1)]
    assert [*result.frame_times, result.offset] == [time for time, _ in screen.frames]
    assert result.completed
    assert result.offset - result.onset == pytest.approx(1)


@given(st.dictionaries(st.sampled_from(range(5, 100, 5)), st.integers(1, 3), max_size=4))
def test_dropped_frames_are_counted_and_the_phase_survives_them(lost):
    screen = SimulatedScreen(60)
    stimulator = screen.open()
    screen.stalls = {frame: (count + 0.2) / 60 for frame, count in lost.items()}
    result = stimulator.flicker({0: 13.5}, 3, always, ignore)
    times, light = screen.light(0)
    wrong = np.abs(light - 0.5 - 0.5 * np.sin(2 * np.pi * 13.5 * times)) > 0.01
    assert result.dropped_frames == sum(lost.values())
    assert set(np.flatnonzero(wrong)) <= set(lost)


def test_a_late_stamp_is_no_dropped_frame():
    screen = SimulatedScreen(60)
    stimulator = screen.open()
    screen.late = {20: 0.012}
    assert stimulator.flicker({0: 10}, 1, always, ignore).dropped_frames == 0


def test_losing_the_sync_in_a_trial_counts_against_it():
    screen = SimulatedScreen(60)
    stimulator = screen.open()
    screen.rate, screen.synced = 500, False
    assert stimulator.flicker({0: 10}, 1, always, ignore).dropped_frames > 60


def test_frequencies_near_or_over_half_the_rate_are_refused_by_name():
    stimulator = SimulatedScreen(59.94).open()
    stimulator.check([7, 26, 29])
    with pytest.raises(SsvepError, match=r"59\.94 Hz .* not 30, 41\.5 Hz"):
        stimulator.check([41.5, 26, 30])


def test_a_fast_clock_shortens_the_flicker_and_keeps_its_frequency():
    screen = SimulatedScreen(60)
    result = screen.open(speed=4).flicker({0: 12.5}, 8, always, ignore)
    times, light = screen.light(0)
    assert times[-1] == pytest.approx(2, abs=0.02)
    assert strongest(times, light) == pytest.approx(12.5, abs=0.002)
    assert result.offset - result.onset == pytest.approx(8, abs=0.1)
    assert result.dropped_frames == 0


def test_sources_flicker_at_once_and_the_patch_follows_the_target():
    screen = SimulatedScreen(60)
    frequencies = {0: 8.5, 3: 12.0, 5: 21.5}
    screen.open(sources=6, photodiode=True).flicker(frequencies, 2, always, ignore, target=3)
    for source, frequency in frequencies.items():
        assert strongest(*screen.light(source)) == pytest.approx(frequency, abs=0.005)
    assert not screen.colours(1).any()
    assert (screen.colours_at(5, 895) == screen.colours(3)).all()


def test_contrast_and_brightness_set_the_light():
    screen = SimulatedScreen(60)
    shown(screen, 7.5, contrast=0.4, brightness=0.5)
    _, light = screen.light(0)
    assert light.max() == pytest.approx(0.5, abs=0.005)
    assert np.ptp(light) / (light.max() + light.min()) == pytest.approx(0.4, abs=0.01)


def test_the_cue_is_green_and_a_wrong_decision_white():
    screen = SimulatedScreen(60)
    stimulator = screen.open()
    stimulator.cue(4, 0.5, always)
    assert screen.colours(4).tolist() == [[0, 255, 0]] * 30 + [[0, 0, 0]]
    stimulator.feedback(4, 1, 0.5, always)
    assert screen.colours(1)[31:].tolist() == [[255, 255, 255]] * 30 + [[0, 0, 0]]


def test_the_frame_after_escape_is_dark():
    screen = SimulatedScreen(60)
    stimulator, flip = screen.open(), screen.flip

    def flip_and_press():
        flip()
        screen.stop_asked = len(screen.frames) == 20

    screen.flip = flip_and_press
    with pytest.raises(StopKeyPressed):
        stimulator.flicker({0: 10}, 6, always, ignore)
    assert screen.colours(0)[19:, 0].astype(bool).tolist() == [True, False]


def test_a_step_that_is_called_off_ends_dark_and_incomplete():
    screen = SimulatedScreen(60)
    result = screen.open().flicker({0: 10}, 6, lambda: len(screen.frames) < 8, ignore)
    assert (result.completed, len(result.frame_times)) == (False, 8)
    assert not screen.colours(0)[-1].any()


@pytest.mark.parametrize("crash", [ZeroDivisionError, KeyboardInterrupt])
def test_a_crash_leaves_the_screen_dark(crash):
    def fail(onset):
        raise crash

    screen = SimulatedScreen(60)
    with pytest.raises(crash):
        screen.open().flicker({0: 10}, 6, always, fail)
    assert screen.colours(0)[:, 0].astype(bool).tolist() == [True, False]
    assert gc.isenabled()


def test_a_window_that_cannot_be_darkened_is_closed():
    screen = SimulatedScreen(60)
    stimulator = screen.open()
    with pytest.raises(TypeError):
        stimulator.flicker({0: 10}, 6, always, lambda onset: setattr(screen, "draw", None))
    assert screen.closed


@given(st.lists(st.floats(-7, 7), min_size=3, max_size=3))
def test_each_source_starts_at_its_own_phase(phases):
    screen, frequencies = SimulatedScreen(60), {0: 9.25, 1: 11.0, 4: 14.75}
    phases = dict(zip(frequencies, phases, strict=True))
    screen.open().flicker(frequencies, 0.5, always, ignore, phases=phases)
    for source, frequency in frequencies.items():
        times, light = screen.light(source)
        wave = np.sin(2 * np.pi * frequency * times + phases[source])
        assert light == pytest.approx(0.5 + 0.5 * wave, abs=0.006)


def test_an_idle_trial_keeps_its_mark_and_its_text_in_every_frame():
    screen, prompt = SimulatedScreen(60), Prompt("Look at the cross", mark="away")
    stimulator = screen.open(max_flicker=1)
    stimulator.dark(0.2, always, prompt)
    for _ in range(2):
        stimulator.flicker({0: 10, 1: 12}, 1, always, ignore, message=prompt)
    assert len(screen.frames) > 3 * 60
    assert screen.colours_at(720, 95)[:, 1].all()
    assert all(texts == ["Look at the cross"] for texts in screen.texts)


def test_the_mark_lies_on_the_cued_source_and_the_patch_follows_it():
    screen = SimulatedScreen(60)
    stimulator = screen.open(photodiode=True)
    stimulator.flicker({0: 8, 3: 12}, 0.5, always, ignore, message=Prompt(mark=3))
    x, y = stimulator.place(3)
    assert {*map(tuple, screen.colours_at(720 + 900 * x, 450 + 900 * y))} == {(0, 178, 0)}
    assert (screen.colours_at(5, 895) == screen.colours(3)).all()


def test_a_break_counts_down_and_shows_no_source_or_label():
    screen = SimulatedScreen(60)
    stimulator = screen.open()
    stimulator.set_labels(["left", "right"])
    stimulator.dark(3, always, Prompt("Break", page=True, until=screen.clock.now() + 61))
    assert list(dict.fromkeys(map(tuple, screen.texts))) == [
        ("Break", left) for left in ("1:01", "1:00", "0:59")
    ]
    assert not any(boxes for _, boxes in screen.frames)
    stimulator.flicker({0: 10}, 0.1, always, ignore)
    assert screen.texts[-2:] == [["left", "right"]] * 2
