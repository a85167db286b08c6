"""Which trials are chosen, and how they become windows."""

from dataclasses import replace

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.base import Needs
from ssvep_app.decoders.registry import find_model
from ssvep_app.preprocessing.pipeline import load_pipeline, save_pipeline
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.recordings.session import SessionInfo
from ssvep_app.training.dataset import build_dataset
from ssvep_app.training.options import DataOptions
from ssvep_app.training.windows import choose_preprocessing, cut_windows, training_windows
from tests.training import made_up

FOUR = (9.0, 11.0, 13.0, 17.0)
EARLY = dict(zip(FOUR, (0.15, 0.15, 0, 0), strict=True))
LATE = dict(zip(FOUR, (0, 0, 3, 3), strict=True))


def dataset(sessions, **options):
    return build_dataset("01", sessions, DataOptions(**options))


def test_the_test_session_does_not_choose_the_profile_unless_asked():
    shown = [None] * 3 + [*FOUR] * 6
    sessions = [
        made_up.session(1, shown, amplitudes=EARLY),
        made_up.session(2, shown, amplitudes=LATE),
    ]
    assert dataset(sessions).task.frequencies == (9.0, 11.0)
    assert sorted(dataset(sessions).ranks) == [1, 2]
    assert dataset(sessions, profile="worst").task.frequencies == (13.0, 17.0)
    assert dataset(sessions, rank_on="all").task.frequencies == (13.0, 17.0)


def test_within_a_session_the_test_trials_do_not_bear_on_the_ranking():
    session = made_up.session(1, [None] * 3 + [*FOUR] * 4, amplitudes=EARLY)
    loud = made_up.session(1, [None] * 3 + [*FOUR] * 4, amplitudes=LATE)
    other = replace(session, fragments=session.fragments[:-4] + loud.fragments[-4:])
    honest, flattered = (
        [dataset([each], split="trials", rank_on=on).coefficients for each in (session, other)]
        for on in ("training", "all")
    )
    assert honest[0] == honest[1]
    assert flattered[0] != flattered[1]


def test_sessions_are_brought_to_their_common_channels_and_lowest_rate():
    first, second = made_up.sessions(2)
    third = made_up.session(3, sfreq=500.0)
    turned = tuple(replace(each, data=each.data[[2, 1]]) for each in second.fragments)
    made = dataset([first, replace(second, channels=("O2", "Oz"), fragments=turned), third])
    assert (made.channels, made.task.sfreq) == (("Oz", "O2"), 250.0)
    validated = made.split.validation[0]
    assert np.array_equal(validated.data, second.fragments[validated.index].data[1:])
    assert made.split.test[0].data.shape == (2, 750)
    assert any("Left out" in each and "O1" in each for each in made.warnings)


def test_rest_for_the_threshold_never_comes_from_the_test_session():
    assert {each.session for each in dataset(made_up.sessions(3)).rest} == {1, 2}


@pytest.mark.parametrize(
    ("made", "options", "message"),
    [
        ({"shown": (9.0, 13.0)}, {"score": "published"}, "no baseline"),
        ({"shown": (9.0, 13.0)}, {"profile": "all", "idle": True}, "--idle learns rest"),
        ({"shown": (None, 9.0)}, {"profile": "all"}, "two classes"),
        ({}, {"profile": "all", "classes": 2}, "takes all 3 frequencies"),
        ({}, {"profile": "all", "window": 4}, "shorter --window"),
        ({"shown": (9.0, 40.0), "sfreq": 64.0}, {"profile": "all"}, "40 Hz cannot be seen"),
        (
            {"info": SessionInfo(origin="recorded", keeps_worst=False)},
            {"profile": "worst"},
            "no worst profile",
        ),
    ],
)
def test_what_cannot_be_trained_is_refused_with_the_fix(made, options, message):
    with pytest.raises(SsvepError, match=message):
        dataset(made_up.sessions(3, **made), **options)


@pytest.mark.parametrize(
    ("sfreq", "model", "rate"),
    [(256, "eegnet", 256), (128, "eegnet", 250), (128, "cca", 128), (1000, "cca", 250)],
)
def test_windows_come_at_the_decoders_rate_with_the_tone_in_place(sfreq, model, rate):
    made = dataset(made_up.sessions(3, sfreq=float(sfreq), seconds=6), profile="all")
    preprocessing = choose_preprocessing(made, find_model(model).needs)
    windows = cut_windows(made.split.test, preprocessing, find_model("cca").build(made.task))
    assert windows.data.shape == (48, 3, round(2.048 * rate))
    assert windows.starts[:2] == pytest.approx([0, 0.256], abs=0.005)
    peaks = np.abs(np.fft.rfft(windows.data[:, 1], 4 * rate)).argmax(axis=1) / 4
    assert np.array_equal(peaks, np.array(made_up.FREQUENCIES)[windows.labels])


def test_training_windows_may_be_denser_and_lose_those_with_artifacts(tmp_path):
    pipeline = tmp_path / "reject.toml"
    pipeline.write_text('[[steps]]\nstep = "reject"\namplitude = 50', encoding="utf-8")
    sessions = made_up.sessions(3, seconds=6)
    for session in sessions:
        session.stimuli[0].data[:, 10] = 500
    made = dataset(sessions, profile="all", pipeline=pipeline)
    preprocessing, decoder = choose_preprocessing(made, Needs()), find_model("cca").build(made.task)
    assert any("9 Hz 25%, 13 Hz 0%" in each and "differ" in each for each in made.warnings)
    trials = made.split.train, preprocessing, decoder
    counts = [
        np.bincount(training_windows(*trials, needs, 0, made.rejected)[1])
        for needs in (Needs(), Needs(step=0.128))
    ]
    assert counts[0][0] < counts[0][1] == 16
    assert counts[1][0] < counts[1][1] == 31
    assert len(cut_windows(made.split.test, preprocessing, decoder).labels) == 48


def test_a_split_by_trials_does_not_warn_that_the_ranking_saw_the_test():
    sessions = made_up.sessions(2, [None, *FOUR * 2])
    honest, flattered = (
        dataset(sessions, split="trials", rank_on=on) for on in ("training", "all")
    )
    assert not any("Ranked on all" in each for each in honest.warnings)
    assert any("Ranked on all" in each for each in flattered.warnings)


def test_named_channels_alone_rank_and_train():
    sessions = made_up.sessions(3, [None] * 3 + [*FOUR], amplitudes=EARLY)
    for session, loud in zip(
        sessions, made_up.sessions(3, [None] * 3 + [*FOUR], amplitudes=LATE), strict=True
    ):
        for fragment, other in zip(session.fragments, loud.fragments, strict=True):
            fragment.data[0] = other.data[0]
    options = {"score": "robust", "classes": 2}
    assert dataset(sessions, **options).task.frequencies == (13, 17)
    made = dataset(sessions, channels=["o2", "Oz"], **options)
    assert (made.task.frequencies, made.channels) == ((9, 11), ("O2", "Oz"))
    assert np.array_equal(made.split.test[0].data, sessions[2].stimuli[0].data[[2, 1]])


def quick(seconds, calibrations):
    """A search with one long trial of each frequency, then many short ones of the two kept."""
    info = made_up.described(kept=(9.0, 13.0), keeps_worst=False, score={"method": "robust"})
    sessions = [made_up.session(1, (None, *FOUR), info=info)]
    for number in range(2, 2 + calibrations):
        made = made_up.session(number, (9.0, 13.0) * 4, info=info, seconds=seconds)
        trials = (replace(f, trial=replace(f.trial, stage="calibration")) for f in made.fragments)
        sessions.append(replace(made, fragments=tuple(trials)))
    return sessions


@pytest.mark.parametrize(("seconds", "window"), [(2.0, 1.5), (1.5, 1.0), (1.0, 0.75), (0.8, 0.5)])
def test_calibration_trials_shorter_than_the_window_get_one_that_fits(seconds, window):
    made = dataset(quick(seconds, 3))
    assert (made.task.frequencies, made.task.filter.window) == ((9, 13), window)
    assert [len(side) for side in made.split.sides.values()] == [10, 8, 8]
    assert any(f"The windows last {window:g} s" in each for each in made.warnings)


def test_a_window_that_is_asked_for_is_never_changed():
    with pytest.raises(SsvepError, match=r"last 1\.5 s, less than the 2 s window"):
        dataset(quick(1.5, 3), window=2)


def test_the_only_calibration_before_the_test_mostly_trains():
    record = dataset(quick(1.5, 2)).split_record()
    assert record.sessions == {"train": [1, 2], "validation": [2], "test": [3]}
    assert record.validation == ((2, 6), (2, 7))


def test_a_visit_on_other_frequencies_does_not_validate():
    later = [made_up.session(n, (11.0, 15.0) * 2, info=made_up.described(visit=2)) for n in (3, 4)]
    last = made_up.session(5, made_up.FREQUENCIES, info=made_up.described(visit=3))
    sessions = [*made_up.sessions(2), *later, last]
    sides = dataset(sessions, profile="all").split_record().sessions
    assert sides == {"train": [1], "validation": [2], "test": [5]}
    assert dataset(sessions, profile="all", visits=[2]).task.frequencies == (11, 15)


def test_a_fit_that_comes_with_a_pipeline_is_dropped_with_a_word(tmp_path):
    signals = Signals.of(made_up.session(9).fragments[0].data, 250.0, made_up.CHANNELS)
    save_pipeline(tmp_path / "fitted.toml", load_pipeline("offline").fit(signals))
    made = dataset(made_up.sessions(3), profile="all", pipeline=tmp_path / "fitted.toml")
    assert any("is not used" in each for each in made.warnings)
