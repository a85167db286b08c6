"""Whole runs with a simulated participant, and the runs that are refused."""

from collections import Counter

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.recording.run import run_protocol, salvage_run
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.personalization.store import build_profile
from ssvep_app.recordings.study import Study
from ssvep_app.simulation.participant import SimulatedParticipant
from tests.acquisition.amplifier import Amplifier
from tests.experiment.runs import bids_errors, brief_protocol, files_of, simulated


@pytest.fixture(scope="module")
def standard(tmp_path_factory):
    return simulated("standard", tmp_path_factory.mktemp("runs") / "Müller" / "中文", seed=3)


@pytest.fixture(scope="module")
def sessions(standard):
    return Study(standard.study).load_sessions("01")


@pytest.fixture(scope="module")
def short(tmp_path_factory, ssvep):
    study = tmp_path_factory.mktemp("runs") / "study"
    options = ["--simulate", "--stimulator", "none", "--speed", 200, "--seed", 1]
    return study, ssvep.json("run", "short", "--study", study, "--subject", "01", *options)


def test_the_search_is_refined_and_the_12_kept_are_shown_in_five_more_sessions(standard, sessions):
    first = sessions[0].stimuli
    search = [each.frequency for each in first if each.trial.stage == "search"]
    refined = [each.frequency for each in first if each.trial.stage == "refinement"]
    assert search != sorted(search) == list(range(7, 27))
    assert 6 <= len(refined) <= 12
    assert {frequency % 1 for frequency in refined} == {0.5}
    kept = sorted(standard.best + standard.worst)
    orders = [tuple(each.frequency for each in session.stimuli) for session in sessions[1:]]
    assert (len(kept), len(set(orders))) == (12, 5)
    assert all(sorted(order) == kept for order in orders)
    assert all(sorted(session.info.kept) == kept for session in sessions)
    assert standard.finished
    assert (standard.trials, standard.left_out) == (80 + len(refined), 0)


def test_every_session_has_the_published_timing_and_says_how_it_came_about(sessions):
    for session in sessions:
        baseline, *trials = (each.trial for each in session.fragments)
        assert baseline.frequency is None
        assert baseline.onset == pytest.approx(2 if session.number == 1 else 62, abs=0.06)
        assert np.diff([each.onset for each in trials]) == pytest.approx(16.0)
        assert {each.data.shape for each in session.fragments} == {(6, 1500)}
        assert (session.info.seed, session.info.simulated) == (3, True)
        assert not session.info.timing_verified
        assert not session.info.unfinished
    sources = Counter(each.trial.details["source"] for s in sessions for each in s.stimuli)
    assert sorted(sources) == [1, 2, 3, 4, 5]


def test_the_live_scores_equal_those_of_the_stored_files_to_the_bit(standard, sessions):
    def table(ranking):
        return [(e.frequency, e.coefficient, e.channel, e.harmonic) for e in ranking]

    assert table(standard.ranking) == table(rank_sessions(sessions, rank_on="all").ranking)


def test_a_run_ends_on_the_set_and_the_ranking_that_profile_gives(standard):
    profile = build_profile(standard.study, "01").profile
    last = Remote(standard.study, "01").status()
    assert (standard.best, standard.worst) == (profile.best, profile.worst)
    assert (last.result.frequencies, last.result.headline) == (profile.best, profile.headline())
    ranking = [(each.frequency, each.coefficient) for each in profile.ranking]
    assert [(each.frequency, each.coefficient) for each in last.ranking] == ranking
    assert [(each.frequency, each.coefficient) for each in standard.ranking] != ranking


def test_the_frequencies_kept_as_best_are_the_stronger_ones_of_the_planted_curve(standard):
    curve = SimulatedParticipant(3).curve
    best, worst = ([curve.strength(f) for f in kept] for kept in (standard.best, standard.worst))
    assert np.median(best) > np.quantile([curve.strength(f) for f in range(7, 27)], 0.6)
    assert np.median(best) > np.median(worst)


def test_the_study_passes_the_official_validator_and_opens_in_mne_bids(short):
    import mne_bids

    path = mne_bids.BIDSPath("01", "2", "ssvep", root=short[0], datatype="eeg")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    assert len(raw.annotations) == 5
    assert bids_errors(short[0]) == []


def test_a_seed_gives_the_same_files_at_any_speed_and_in_any_process(short, tmp_path):
    study, printed = short
    result = simulated("short", tmp_path / "same")
    simulated("short", tmp_path / "other", seed=2)
    assert files_of(tmp_path / "same" / "sub-01") == files_of(study / "sub-01")
    assert files_of(tmp_path / "other" / "sub-01") != files_of(study / "sub-01")
    assert printed["ranking"] == [dict(each) for each in result.ranking]
    assert (printed["finished"], printed["sessions"], printed["trials"]) == (True, [1, 2, 3], 12)


def test_the_lights_delay_moves_the_onsets_of_flicker_and_not_of_baselines(tmp_path):
    onsets = []
    for name, delay in (("plain", None), ("delayed", 0.2)):
        simulated(brief_protocol(tmp_path), tmp_path / name, delay=delay)
        fragments = Study(tmp_path / name).load_session("01", 1).fragments
        onsets.append([each.trial.onset for each in fragments])
    baseline, first, _ = np.subtract(onsets[1], onsets[0])
    assert baseline == 0
    # Once in the stamp, and once in the dark before it, which waits for the delayed samples.
    assert first == pytest.approx(2 * 0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "already has a run.*--new-visit"),
        ({"resume": True, "new_visit": True}, "not both"),
        ({"subject": "02", "protocol": "followup", "new_visit": True}, "no earlier visit"),
        ({"subject": "02", "model": "a.zip"}, "takes no model"),
        ({"subject": "02", "language": "xx"}, "xx"),
        ({"subject": "sub-01"}, "already has a run"),
        ({"subject": "../x"}, "cannot be a subject ID"),
        ({"subject": "02", "resume": True}, "no run to go on with"),
        ({"resume": True, "protocol": "standard"}, "differs in sessions"),
        ({"resume": True, "seed": 9}, "began with the seed 1"),
        ({"subject": "02", "protocol": "standrad"}, 'Did you mean "standard"'),
        ({"subject": "02", "speed": 0}, "--speed"),
        ({"subject": "02", "seed": -1}, "--seed"),
        ({"subject": "02", "mains": 55}, "mains: expected 50 or 60"),
    ],
)
def test_a_refused_run_touches_nothing(options, message, short):
    study, before = short[0], files_of(short[0])
    with pytest.raises(SsvepError, match=message) as refusal:
        simulated(**{"protocol": "short", "study": study, **options})
    assert "--" not in refusal.value.plain
    assert files_of(study) == before


def test_an_id_that_windows_would_take_for_another_is_refused_before_the_run(tmp_path):
    simulated(brief_protocol(tmp_path), tmp_path / "study", "P1")
    with pytest.raises(SsvepError, match="Windows"):
        simulated(brief_protocol(tmp_path), tmp_path / "study", "p1")


def test_resuming_or_salvaging_a_finished_run_changes_nothing(short):
    study, before = short[0], files_of(short[0])
    assert simulated("short", study, resume=True).finished
    assert salvage_run(study, "01").trials == 12
    assert files_of(study) == before


@pytest.mark.parametrize(
    ("amplifier", "options", "message"),
    [
        ({}, {}, 'No channel "PO3" in stream'),
        ({"sfreq": 50}, {"channels": ["Oz"]}, "too few for flicker at 26 Hz"),
        ({}, {"speed": 2}, "Only a simulated participant"),
    ],
)
def test_a_stream_that_does_not_fit_makes_no_study(amplifier, options, message, tmp_path):
    with Amplifier(**amplifier) as source, pytest.raises(SsvepError, match=message):
        run_protocol("standard", tmp_path / "study", "01", stream=source.name, **options)
    assert not (tmp_path / "study").exists()
