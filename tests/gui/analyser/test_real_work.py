"""The analyser on long, unfiltered recordings, and on a study's sessions."""

import numpy as np
import pytest
from PyQt6.QtCore import Qt

from ssvep_app.analysis.preprocess import preprocess_file
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Marker, Recording
from ssvep_app.recordings.session import Run, Trial
from ssvep_app.recordings.study import Study
from ssvep_app.recordings.writer import write_recording
from tests.gui.analyser.user import LEFT
from tests.recordings.makers import NAMES, RECORDED, snapshot

RATE = 250
SHOWN = (None, 10.0, 15.0, 10.0, 15.0)


def flicker_recording(markers=()):
    """Trials of 4 s every 5 s. Each adds a sine of 4 µV to white noise of 2 µV."""
    data = np.random.default_rng(0).normal(0, 2, (3, 26 * RATE))
    for place, frequency in enumerate(SHOWN):
        sine = 4 * np.sin(2 * np.pi * (frequency or 0) * np.arange(4 * RATE) / RATE)
        data[:, (1 + 5 * place) * RATE :][:, : 4 * RATE] += sine
    return Recording(data, RATE, NAMES, ("eeg",) * 3, tuple(markers))


@pytest.fixture
def study(tmp_path):
    trials = tuple(Trial(1 + 5 * place, 4, frequency) for place, frequency in enumerate(SHOWN))
    Study(tmp_path).write_session("01", 1, [Run(flicker_recording(), trials)], RECORDED)
    return Study(tmp_path)


def test_a_drifting_recording_opens_on_a_readable_page_and_keys_turn_it(user, qtbot, tmp_path):
    times = np.arange(95 * RATE) / RATE
    data = 60_000 + 400 * times + 20 * np.sin(2 * np.pi * 10 * times)
    data[0] = 0  # as OpenBCI's files start
    write_recording(tmp_path / "a.bdf", Recording(data[None], RATE, ("Oz",), ("eeg",)))
    user.drop(tmp_path / "a.bdf")
    tab = user.tab("signals")
    assert np.std(tab.view.curves[0].getData()[1]) > 0.1  # of the lane's height
    user.window.activateWindow()
    qtbot.waitUntil(user.window.isActiveWindow)

    def after(*keys):
        for key in keys:
            qtbot.keyClick(tab.canvas, getattr(Qt.Key, f"Key_{key}"))
        return pytest.approx(tab.view.plot.viewRange()[0], abs=0.02)

    assert after() == [0, 10]
    assert after("PageDown", "PageDown", "Left") == [19, 29]
    assert tab.pager.value() / tab.pager.maximum() == pytest.approx(19 / 85)
    assert after("End", "PageDown") == [85, 95]
    tab.pager.setValue(tab.pager.maximum() // 2)
    assert after() == [42.5, 52.5]
    assert after("Home", "Minus") == [0, 20]


def test_each_frequencys_mean_spectrum_stands_against_the_baseline(user, tmp_path):
    codes = {None: "0", 10.0: "1", 15.0: "2"}
    markers = [Marker(1 + 5 * place, codes[frequency]) for place, frequency in enumerate(SHOWN)]
    write_recording(tmp_path / "a.edf", flicker_recording(markers))
    (tmp_path / "map.toml").write_text('duration = 4\n[events]\n0 = "baseline"\n1 = 10\n2 = 15\n')
    user.drop(tmp_path / "a.edf")
    assert "Apply an event map" in user.tab("responses").note.text()
    user.name_file("Apply an event map", tmp_path / "map.toml")
    shown = user.tab("responses").shown
    assert shown.counts == {10: 2, 15: 2}
    # 8 µV² in Hann's 0.75 Hz, over 4 µV² spread on 125 Hz.
    assert [shown.spectra[hz].gains[hz] for hz in (10, 15)] == pytest.approx([25.2] * 2, abs=3)
    assert abs(shown.spectra[10].gains[20]) < 5


def test_a_mark_is_saved_in_the_study_and_undo_takes_it_back(user, study):
    before = snapshot(study.root)
    user.drop(study.root)
    user.mark(LEFT, 7.0, lane=1)
    user.choose("Mark a trial as bad")
    user.fill_in(Reason="blink")
    user.choose("Mark a channel as bad")
    user.fill_in()
    session = study.load_session("01", 1)
    assert (session.left_out, session.channels) == ((Trial(6, 4, 10, fault="blink"),), ("O1", "O2"))
    assert user.tab("responses").shown.counts == {10: 1, 15: 2}
    user.choose("Undo")
    user.choose("Undo")
    assert snapshot(study.root) == before
    user.choose("Redo")
    user.choose("Close")
    user.drop(study.root)
    user.choose("Take back a mark")
    user.fill_in(Mark="10 Hz at 6.0 s: blink")
    assert snapshot(study.root) == before


def test_a_new_reference_is_subtracted_and_repeats_in_a_pipeline(user, tmp_path):
    write_recording(tmp_path / "a.csv", flicker_recording())
    user.drop(tmp_path / "a.csv")
    user.choose("Re-reference")
    for line in (0, 2):
        user.dialog().fields["Channels"].item(line).setCheckState(Qt.CheckState.Checked)
    user.fill_in()
    user.name_file("Save steps as a pipeline", tmp_path / "steps.toml")
    preprocess_file(tmp_path / "a.csv", tmp_path / "steps.toml", tmp_path / "again.csv")
    raw, again = (read_recording(tmp_path / name).data for name in ("a.csv", "again.csv"))
    np.testing.assert_allclose(again, raw - (raw[0] + raw[2]) / 2, atol=1e-3)
    user.choose("Re-reference")
    user.fill_in()
    data = user.window.state.item.content.signals.data
    np.testing.assert_allclose(data, raw - raw.mean(axis=0), atol=1e-3)
