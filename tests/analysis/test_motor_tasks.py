"""`ssvep erd` and `ssvep classify`, on PhysioNet's motor tasks (Schalk et al. 2004)."""

import numpy as np
import pytest

from ssvep_app import Marker, Recording, SsvepError, classify_trials, measure_erd, write_recording


@pytest.fixture
def runs(real_data):
    return [real_data / "eegmmidb" / f"S001R{run}.edf" for run in ("05", "09", "13")]


@pytest.mark.slow
def test_both_fists_desynchronize_beta_at_c3_and_c4(ssvep, runs, tmp_path):
    page = tmp_path / "erd.html"
    facts = ssvep.json("erd", *runs, "--event", "T1", "--channels", "C3,c4", "--out", page)
    assert facts["mean_percent"] == pytest.approx({"C3": -38, "c4": -35}, abs=2)
    low, high = facts["interval"]["C3"]
    assert low < facts["mean_percent"]["C3"] < high < 0
    assert facts["trials"] == 23
    assert page.with_suffix(".csv").exists()


def test_the_alpha_band_gives_its_reference_values(runs):
    found = measure_erd(runs, "T1", channels=["C3", "C4"], band=(8, 13)).mean_percent
    assert found == pytest.approx({"C3": -54, "C4": -42}, abs=2)


def test_an_unknown_event_lists_the_known(runs):
    with pytest.raises(SsvepError, match=r"T0.*T1.*T2"):
        measure_erd(runs[:1], "fists")


def test_fists_and_feet_are_told_apart_on_held_out_runs(ssvep, runs):
    facts = ssvep.json("classify", *runs, "--event", "T1", "--event", "T2")
    assert [fold["name"] for fold in facts["folds"]] == [run.name for run in runs]
    assert facts["interval"][0] > facts["chance"]
    assert facts["bits_per_minute"] > 0


def test_selection_from_many_features_of_noise_stays_at_chance(tmp_path):
    """Selecting before the folds would score far above chance here."""
    data = np.random.default_rng(0).normal(0, 10, (32, 128 * 245))
    markers = tuple(Marker(1.0 + 4 * number, "ab"[number % 2]) for number in range(60))
    channels = tuple(f"E{row}" for row in range(32))
    write_recording(tmp_path / "a.edf", Recording(data, 128, channels, ("eeg",) * 32, markers))
    result = classify_trials([tmp_path / "a.edf"], ["a", "b"], features=["stft", "wavelet", "ar"])
    assert result.accuracy < 0.65
    assert len({fold.features for fold in result.folds}) > 1
    assert any("not reliably above chance" in each for each in result.warnings)
