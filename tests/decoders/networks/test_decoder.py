import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import softmax

from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.networks.backend import keras
from ssvep_app.decoders.networks.decoder import NetworkDecoder
from ssvep_app.preprocessing.windows import sliding_windows
from tests.decoders.networks import small

RECIPE = {"epochs": 25, "batch_size": 16, "momentum": 0.8, "learning_rate": 0.01}
RECIPE |= {"start": "harmonics", "whiten": True, "penalty": False}
TRAINING, VALIDATION, TEST = (small.examples(90, seed) for seed in range(3))


def decoder(name="eegnet", seed=0, task=small.TASK, **changes):
    return NetworkDecoder(task, small.settings(name, dropout=0.1, **RECIPE | changes), seed)


@pytest.fixture(scope="module")
def fitted():
    return {name: decoder(name).fit(*TRAINING, validation=VALIDATION) for name in small.NAMES}


@pytest.mark.parametrize("name", small.NAMES)
def test_networks_learn_frequencies_and_keep_their_curves(fitted, name):
    network = fitted[name]
    assert network.score(*TEST) > 0.9
    curves = network.history_
    assert set(curves) == {"loss", "accuracy", "val_loss", "val_accuracy", "learning_rate"}
    assert {len(curve) for curve in curves.values()} == {25}
    assert curves["val_accuracy"][network.best_epoch_] == pytest.approx(network.score(*VALIDATION))


@pytest.mark.slow
def test_the_reference_form_learns_too_and_repeats_with_its_seed():
    plain = decoder(epochs=6, learning_rate=0.02)
    plain.settings = plain.settings.model_copy(update={"form": "reference"})
    first = plain.fit(*TRAINING).predict_proba(TEST[0])
    assert plain.score(*TEST) > 0.9
    np.testing.assert_array_equal(plain.fit(*TRAINING).predict_proba(TEST[0]), first)


@pytest.mark.parametrize("name", small.NAMES)
def test_random_labels_for_each_trial_score_at_chance(name):
    trials, _ = small.examples(360, seed=3, samples=small.SAMPLES + 100)
    windows = np.array([sliding_windows(trial, 250.0, 1.0, 0.2) for trial in trials])
    labels = np.random.default_rng(0).permutation(np.arange(360) % 3)
    training, validation, test = (
        (np.concatenate(windows[part]), np.repeat(labels[part], 3))
        for part in (slice(45), slice(45, 60), slice(60, None))
    )
    accuracy = decoder(name, epochs=10).fit(*training, validation=validation).score(*test)
    assert accuracy == pytest.approx(1 / 3, abs=0.08)  # three standard errors of 300 trials


def test_the_seed_alone_decides_the_fit():
    first, other, again = (
        decoder(seed=seed, epochs=2).fit(*TRAINING).predict_proba(TEST[0]) for seed in (1, 2, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert np.abs(first - other).max() > 0.01


FRESH = """
import json, sys
from pathlib import Path
import numpy as np
from tests.decoders.networks.small import NAMES, TASK, examples
from ssvep_app.decoders.networks.decoder import NetworkDecoder
from ssvep_app.decoders.networks.settings import NetworkSettings
assert "tensorflow" not in sys.modules
for name, table in json.load(sys.stdin).items():
    folder = Path(sys.argv[1], name)
    decoder = NetworkDecoder(TASK, NetworkSettings.model_validate(table)).restore(folder)
    np.save(folder / "fresh.npy", decoder.predict_proba(examples(90, 2)[0]))
"""


@pytest.mark.slow
def test_saved_networks_predict_the_same_in_a_fresh_and_silent_process(fitted, tmp_path, request):
    folder = tmp_path / "Müller 中文"
    for name, network in fitted.items():
        (folder / name).mkdir(parents=True)
        network.save(folder / name)
    tables = {name: network.settings.model_dump() for name, network in fitted.items()}
    done = subprocess.run(
        [sys.executable, "-c", FRESH, folder],
        input=json.dumps(tables),
        capture_output=True,
        text=True,
        cwd=request.config.rootpath,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    for name, network in fitted.items():
        fresh = np.load(folder / name / "fresh.npy")
        np.testing.assert_array_equal(fresh, network.predict_proba(TEST[0]))


@pytest.mark.filterwarnings("ignore:__array__ implementation:DeprecationWarning")  # in Keras
def test_the_keras_model_saves_and_loads_in_safe_mode(fitted, tmp_path):
    network = fitted["atcnet"]
    network.keras_model().save(tmp_path / "atcnet.keras")
    model = keras.saving.load_model(tmp_path / "atcnet.keras", safe_mode=True)
    logits = model(network.scaling_.apply(TEST[0])).numpy()
    np.testing.assert_allclose(softmax(logits, axis=1), network.predict_proba(TEST[0]), atol=1e-4)


def test_damaged_or_foreign_weights_are_refused(fitted, tmp_path):
    fitted["eegtcnet"].save(tmp_path)
    with pytest.raises(SsvepError, match="another network"):
        decoder("eegnet").restore(tmp_path)
    arrays = tmp_path / "network.npz"
    arrays.write_bytes(arrays.read_bytes()[:500])
    with pytest.raises(SsvepError, match=r"damaged.*Train it again"):
        decoder("eegtcnet").restore(tmp_path)


def test_bad_input_is_refused(fitted):
    windows, labels = TRAINING
    for action, message in [
        (lambda: decoder().predict(windows), "not trained"),
        (lambda: fitted["eegnet"].predict(windows[:, :2]), "3 channels and 250 samples"),
        (lambda: fitted["eegnet"].predict(windows[0]), r"\(windows, channels, samples\)"),
        (lambda: fitted["eegnet"].predict(windows * np.nan), "missing or infinite"),
        (lambda: decoder().fit(windows, labels + 13), "classes from 0 to 2"),
        (lambda: decoder().fit(windows, labels[1:]), "one label for each"),
        (lambda: decoder().fit(windows[:0], labels[:0]), "at least one window"),
    ]:
        with pytest.raises(SsvepError, match=message):
            action()
