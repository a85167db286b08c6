import numpy as np
import pytest

from benchmarks.simulated_visits import rehearse_search
from ssvep_app.experiment.protocol import load_protocol
from ssvep_app.experiment.recording.run import run_protocol
from ssvep_app.personalization.store import build_profile
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.training.train import train


def test_the_longest_adaptive_visit_takes_a_third_of_a_usual_standard_one():
    assert load_protocol("adaptive").seconds() <= load_protocol("standard").seconds(28) / 3


@pytest.mark.slow
def test_both_protocols_choose_near_the_top_of_the_planted_curves():
    shortfalls = {"standard": [], "adaptive": []}
    for seed in range(4):
        curve = SimulatedParticipant(seed).curve
        ideal = np.mean([curve.strength(hz) for hz in curve.best(range(7, 27), 6)])
        usual = np.mean([curve.strength(hz) for hz in range(7, 27)])
        for name, found in shortfalls.items():
            best = rehearse_search(load_protocol(name), SimulatedParticipant(seed)).best
            found.append((ideal - np.mean([curve.strength(hz) for hz in best])) / (ideal - usual))
    # Frequencies picked blindly would fall short by 1.
    assert np.mean(shortfalls["standard"]) < 0.5
    assert np.mean(shortfalls["adaptive"]) < 0.25


@pytest.mark.slow
def test_an_adaptive_run_over_lsl_can_be_profiled_and_trained_on(tmp_path):
    run = run_protocol(
        "adaptive", tmp_path, "01", simulate=True, stimulator="none", speed=1000, seed=4
    )
    profile = build_profile(tmp_path, "01").profile
    assert (profile.score, profile.worst, profile.sessions) == ("robust", (), (1, 2, 3))
    assert (len(profile.best), len(profile.search_only)) == (6, 14)
    assert set(profile.best) == set(run.best)
    assert train(tmp_path, "01", "fbcca").result.accuracy > 0.6
