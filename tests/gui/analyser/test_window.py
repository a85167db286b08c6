"""The analyser, clicked under Xvfb. Numbers are read off the window."""

import re
import threading

import numpy as np
import pandas as pd
import pytest
from PyQt6.QtGui import QImage

from ssvep_app.analysis.preprocess import preprocess_file
from ssvep_app.gui.analyser.widgets import Form
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.session import SessionInfo
from ssvep_app.recordings.study import Study
from ssvep_app.recordings.writer import write_recording
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_run
from tests.gui.analyser.user import LEFT, RIGHT, SAMPLE


def tone_file(path, sfreq, seconds, hz=10):
    tone = 20 * np.sin(2 * np.pi * hz * np.arange(round(sfreq * seconds)) / sfreq)
    write_recording(path, Recording(tone[np.newaxis], sfreq, ("Oz",), ("eeg",)))
    return path


def test_published_check_channel_one_becomes_30_microvolts_at_5_hz_with_no_burst(user):
    user.choose("Open the sample")
    assert user.drawn()[1].max() > 250
    user.clean_channel_one()
    assert user.peaks()["Ch1"] == pytest.approx((5, 30), abs=0.5)
    times, values = user.drawn()
    assert np.abs(values - 30 * np.sin(2 * np.pi * 5 * times)).max() < 3


@pytest.mark.parametrize("kind", ["Signals", "Spectra"])
def test_published_check_the_difference_is_30_microvolts_at_10_hz(user, kind):
    user.choose("Open the sample")
    user.tick_only()
    user.choose("Subtract")
    user.fill_in(Subtract=kind, First="Ch3", Minus="Ch2")
    (peak,) = user.peaks().values()
    assert peak == pytest.approx((10, 30), abs=0.1)


def test_published_check_both_correlations_are_near_one(user):
    user.choose("Open the sample")
    tab = user.tab("correlation")
    user.set(tab.first, "Ch4")
    user.set(tab.second, "Ch5")
    assert user.correlations() == pytest.approx([0.987, 0.977], abs=0.01)
    user.set(tab.second, "Ch1")
    assert user.correlations() == pytest.approx([0, 0], abs=0.1)
    user.set(tab.second, "Ch5")
    user.set(tab.of_spectra, "Spectra")
    assert user.correlations()[0] > 0.99


def test_closed_eyes_show_an_alpha_peak(user, real_data):
    user.name_file("Open", real_data / "eegmmidb" / "S001R02.edf")
    user.tick_only("O1", "Oz", "O2")
    tab = user.tab("spectra")
    user.set(tab.quantity, "Power")
    user.set(tab.low, 4)
    assert [hz for hz, _ in user.peaks().values()] == pytest.approx([10] * 3, abs=0.5)
    view = user.tab("spectrogram").shown
    above_theta = view.frequencies > 6
    assert view.frequencies[above_theta][view.power[above_theta].mean(axis=1).argmax()] == 10


def test_the_mouse_sets_markers_that_crop_and_undo_brings_all_back(user):
    source = SAMPLE.read_bytes()
    user.drop(SAMPLE)
    before = user.drawn()
    user.mark(LEFT, 0.6)
    user.mark(RIGHT, 1.4)
    user.choose("Crop")
    times, values = user.drawn()
    assert times[-1] == pytest.approx(0.8, abs=0.015)
    assert values.max() < 60  # the spikes lie at 0.5 and 1.5 s
    user.choose("Undo")
    np.testing.assert_allclose(user.drawn(), before)
    user.choose("Redo")
    np.testing.assert_allclose(user.drawn(), (times, values))
    assert SAMPLE.read_bytes() == source


def test_markers_apart_bear_on_one_trace_alone(user):
    user.drop(SAMPLE)
    user.window.signals.apart.setChecked(True)
    user.mark(RIGHT, 1.0, lane=0)
    user.mark(LEFT, 1.2, lane=1)
    user.tick_only("Ch1")
    user.choose("Remove spikes")
    user.fill_in(Threshold=60)
    times, values = user.drawn()
    assert times[values > 60] == pytest.approx([1.5])


def test_saved_steps_repeat_exactly_in_ssvep_preprocess(user, tmp_path):
    user.drop(SAMPLE)
    user.clean_channel_one()
    user.mark(LEFT, 0.25)
    user.choose("Crop")
    user.name_file("Save steps as a pipeline", tmp_path / "steps.toml")
    user.name_file("Export signal", tmp_path / "by hand.csv")
    preprocess_file(SAMPLE, tmp_path / "steps.toml", tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_bytes() == (tmp_path / "by hand.csv").read_bytes()
    user.name_file("Export signal", tmp_path / "clean.edf")
    stored, expected = (read_recording(tmp_path / name).data for name in ("clean.edf", "again.csv"))
    np.testing.assert_allclose(stored, expected, atol=0.01)


@pytest.mark.parametrize("tab", ["signals", "spectra", "correlation", "spectrogram"])
def test_a_plot_exports_as_pictures_and_as_values(user, tmp_path, tab):
    user.drop(SAMPLE)
    user.tab(tab)
    for suffix in ("png", "jpg", "svg", "csv"):
        user.name_file("Export plot", tmp_path / f"plot.{suffix}")
    for suffix in ("png", "jpg"):
        image = QImage(str(tmp_path / f"plot.{suffix}"))
        column = {image.pixel(image.width() // 3, y) for y in range(image.height())}
        assert len(column) > 2
    assert "<svg" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    table = pd.read_csv(tmp_path / "plot.csv")
    assert table.columns[0] in ("time (s)", "frequency (Hz)")
    assert "µV" in table.columns[1]
    assert len(table) > 10


def test_an_open_file_is_never_written_over(user, tmp_path):
    path = tone_file(tmp_path / "tone.csv", 250, 2)
    source = path.read_bytes()
    user.drop(path)
    user.name_file("Export signal", path)
    assert "a source is never changed" in user.window.message.text()
    assert path.read_bytes() == source


def test_the_rate_is_asked_for_only_where_the_file_has_none(user, tmp_path):
    np.savetxt(tmp_path / "bare.txt", 20 * np.sin(2 * np.pi * np.arange(1000) / 25))
    user.drop(tone_file(tmp_path / "timed.csv", 250, 2), tmp_path / "bare.txt")
    assert user.dialog(Form).windowTitle() == "Sampling rate"
    user.fill_in(Rate=500)
    assert [hz for hz, _ in user.peaks().values()] == [10, 20]


def test_a_bad_file_gives_a_message_and_the_work_stays(user, tmp_path):
    user.drop(SAMPLE)
    user.clean_channel_one()
    (tmp_path / "<b>broken.edf").write_bytes(b"0       " + bytes(300))
    user.drop(tmp_path / "<b>broken.edf")
    assert user.window.message.isVisible()
    assert "<b>broken.edf" in user.window.message.text()
    assert user.window.sidebar.steps.count() == 3
    assert user.peaks()["Ch1"] == pytest.approx((5, 30), abs=0.5)


def test_signals_of_other_rates_and_lengths_are_aligned_and_it_is_said(user, tmp_path):
    user.drop(tone_file(tmp_path / "slow.edf", 128, 6), tone_file(tmp_path / "fast.edf", 500, 4))
    tab = user.tab("correlation")
    assert user.correlations()[0] > 0.99
    assert "128 Hz" in tab.note.text()
    assert "4 s" in tab.note.text()


def test_a_session_opens_with_its_trials_and_their_harmonics(user, tmp_path):
    person = SimulatedParticipant(0, responsiveness=6)
    info = SessionInfo(origin="recorded", simulated=True)
    for number, frequency in ((1, 9.0), (2, 12.0)):
        Study(tmp_path).write_session("01", number, [rehearse_run(person, [frequency])], info)
    user.drop(tmp_path)
    user.fill_in(Session="Subject 01, session 2")
    assert "ses-2 (simulated)" in user.window.sidebar.about.text()
    gains = re.findall(r"([+-][\d.]+) dB at (\d+) Hz", user.tab("trial").note.text())
    assert [hz for _, hz in gains] == ["12", "24", "36"]
    assert float(gains[0][0]) > 10


@pytest.mark.parametrize("command", ["Ocular regression", "ICA"])
def test_blinks_are_removed_from_the_menu(user, tmp_path, command):
    random = np.random.default_rng(0)
    blinks = np.convolve(random.random(8000) < 0.002, 200 * np.hanning(40), "same")
    brain = random.normal(size=(3, 3)) @ random.laplace(0, 3, (3, 8000))
    data = np.vstack([brain + np.outer([1, 0.5, 0.2], blinks), blinks])
    kinds = ("eeg", "eeg", "eeg", "eog")
    write_recording(tmp_path / "a.edf", Recording(data, 128, ("F3", "C3", "O1", "EOG"), kinds))
    user.drop(tmp_path / "a.edf")
    assert user.drawn()[1].max() > 190
    user.choose(command)
    user.fill_in()
    assert user.drawn()[1].max() < 50


def test_long_work_shows_progress_and_can_be_cancelled(user, qtbot):
    user.drop(SAMPLE)
    window, stopped = user.window, threading.Event()

    def endless(workspace, progress):
        try:
            while not stopped.wait(0.01):
                progress("Filtering", 3, 10)
        finally:
            stopped.set()

    before = window.state.workspace
    window.state.edit("filtering", endless)
    qtbot.waitUntil(lambda: window.progress.value() == 3, timeout=60_000)
    assert not window.commands["Notch"].isEnabled()
    qtbot.mouseClick(window.cancel, LEFT)
    assert stopped.wait(60)
    user.settle()
    assert window.state.workspace is before
    assert window.commands["Notch"].isEnabled()


def test_with_no_display_the_command_says_what_to_use(ssvep, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    assert "no display" in ssvep.error("analyze", SAMPLE)
