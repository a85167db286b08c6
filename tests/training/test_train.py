import json
import pickle
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli.results import print_scores
from ssvep_app.decoders.registry import find_model
from ssvep_app.personalization.store import build_profile
from ssvep_app.recordings.exchange.importing import import_recordings
from ssvep_app.recordings.study import Study
from ssvep_app.training.dataset import build_dataset
from ssvep_app.training.fit import TrainingJob, run_fit
from ssvep_app.training.model import load_model
from ssvep_app.training.options import DataOptions, FitOptions
from ssvep_app.training.results.predictions import ScoredWindows
from ssvep_app.training.results.result import latest, load_result, load_results
from ssvep_app.training.results.state import check_results, current_model
from ssvep_app.training.train import run_job, train
from tests.training import made_up

# CCA and FBCCA in %, from a separate implementation, on the recordings of Kalunga et al. 2016.
REFERENCE = {
    "01": (73.3, 79.2),
    "03": (87.8, 95.8),
    "05": (59.4, 81.9),
    "08": (83.0, 89.6),
    "10": (48.3, 76.0),
    "12": (90.3, 97.9),
}
FRESH_PROCESS = """
import json, sys
import numpy as np
from ssvep_app.training.model import load_model
raw = np.load(sys.argv[1])
print(json.dumps([load_model(path).predict_trial(raw).tolist() for path in sys.argv[2:]]))
"""


@pytest.fixture
def searching(tmp_path):
    """The second band holds no response, so a negative power, which favours it, is bad."""
    path, search = tmp_path / "bands.toml", "[search]\nweight_power = [-9, 2, -8]"
    path.write_text('decoder = "fbcca"\nedges = [8, 45]\n' + search, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "subject", ["01", *(pytest.param(each, marks=pytest.mark.slow) for each in list(REFERENCE)[1:])]
)
def test_the_baselines_match_the_reference_on_real_people(real_data, tmp_path, subject):
    files = sorted((real_data / "exoskeleton" / f"subject{subject}").glob("*_raw.fif"))
    import_recordings(files, tmp_path, subject, events="exoskeleton")
    dataset = build_dataset(subject, Study(tmp_path).load_sessions(subject), DataOptions(classes=3))
    job = TrainingJob(dataset, find_model("fbcca"), FitOptions())
    cca, fbcca = (run_fit(order)[1] for order in job.final_orders([])[1:])
    result = job.result([], [fbcca, cca, fbcca])
    measured = 100 * result.baseline_accuracy["cca"], 100 * result.accuracy
    assert measured == pytest.approx(REFERENCE[subject], abs=0.4)
    assert (result.frequencies, result.labels) == ((13, 17, 21), ())


def test_a_headband_with_no_baseline_decodes(real_data, tmp_path):
    import_recordings(sorted((real_data / "muse").glob("*.csv")), tmp_path, "1", events="muse")
    result = train(tmp_path, "1", "auto", profile="all").result
    assert result.frequencies == (20, 30)
    assert result.accuracy > 0.9


@pytest.mark.slow
def test_saved_models_predict_the_same_in_a_fresh_process(tmp_path):
    study = made_up.store(tmp_path / "study", "01", made_up.sessions(3, amplitude=0.2, sfreq=300.0))
    options = {"profile": "all", "idle": True, "epochs": 2, "repeats": 2, "pipeline": "offline"}
    both = [train(study.root, "01", name, **options) for name in ("auto", "eegnet")]
    np.save(tmp_path / "raw.npy", study.load_session("01", 3).fragments[0].data)
    arguments = [tmp_path / "raw.npy", *(each.model_path for each in both)]
    printed = subprocess.check_output([sys.executable, "-c", FRESH_PROCESS, *arguments])
    for trained, fresh in zip(both, json.loads(printed), strict=True):
        kept = min(trained.result.fits, key=lambda f: (-f.validation_accuracy, f.validation_loss))
        np.testing.assert_allclose(fresh, kept.probabilities[: len(fresh)], atol=1e-5)
        assert trained.result.pipeline == "offline"
    auto, network = (each.result for each in both)
    assert [len(auto.fits), len(network.fits)] == [1, 2]
    assert len(network.fits[0].history["val_loss"]) == 2
    assert network.fits[0].probabilities != network.fits[1].probabilities
    assert (auto.sfreq, network.sfreq) == (300, 250)
    assert network.labels == ("simulated", "at most 2 epochs")


def test_the_stored_result_names_each_test_window_and_what_made_it(study):
    trained = train(study.root, "01", "spatial", profile="all", seed=5)
    result = load_result(trained.result_path)
    assert result == trained.result
    assert result.windows.trials == tuple((3, index) for index in (1, 2, 3) for _ in range(4))
    assert result.windows.labels == (0,) * 4 + (1,) * 4 + (2,) * 4
    assert np.shape(result.baselines["fbcca"].probabilities) == (12, 3)
    assert result.split.sessions == {"train": [1], "validation": [2], "test": [3]}
    assert (result.seed, result.channels) == (5, made_up.CHANNELS)
    assert result.versions["numpy"] == np.__version__


def test_flattering_results_are_labelled_and_kept_apart(study):
    ways = [{}, {"rank_on": "all"}, {"split": "trials"}]
    labels = [train(study.root, "01", "cca", **way).result.labels[1:] for way in ways]
    assert labels == [(), ("ranked on all sessions",), ("within-session",)]
    assert len(latest(load_results(study))) == 3


def test_a_search_keeps_the_values_that_validate_best(study, searching):
    trained = train(study.root, "01", searching, profile="all")
    assert [each.chosen for each in trained.result.search] == [False, True, False]
    assert load_model(trained.model_path).spec.settings.weight_power == 2


@pytest.mark.parametrize(
    "model", ["auto", pytest.param("eegnet", marks=pytest.mark.slow), "search"]
)
def test_nothing_that_is_learnt_or_chosen_depends_on_the_test_session(model, searching):
    spec = find_model(searching if model == "search" else model, epochs=2)
    *earlier, last = made_up.sessions(3, amplitude=0.2)
    noise = tuple(replace(each, data=9 * each.data[::-1, ::-1]) for each in last.fragments)
    options = DataOptions(profile="all", idle=True, pipeline="offline")
    (one, first), (other, second) = (
        run_job(
            TrainingJob(build_dataset("01", [*earlier, test], options), spec, FitOptions(repeats=1))
        )
        for test in (last, replace(last, fragments=noise))
    )
    probe = last.fragments[1].data
    assert np.array_equal(first.predict_trial(probe), second.predict_trial(probe))
    assert (one.search, first.rest) == (other.search, second.rest)
    assert one.key != other.key


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repeats": 0}, "repeats"),
        ({"seed": -1}, "seed"),
        ({"classes": 1}, "classes"),
        ({"window": 0.01}, "--window"),
        ({"window": 1e9}, "window"),
        ({"profile": "good"}, "profile"),
        ({"frequencies": [9, 14]}, "no valid trial at 14 Hz.*9, 13, 17 Hz"),
        ({"frequencies": [9]}, "two classes"),
        ({"frequencies": [9, 13], "profile": "worst"}, "not both"),
        ({"frequencies": [9, 13], "classes": 3}, "classes"),
        ({"channels": ["Cz"]}, '"Cz".*O1, Oz, O2'),
        ({"channels": []}, "channels"),
        ({"visits": [2]}, "visit 2"),
        ({"profile": "common"}, "other simulated participants"),
        ({"model": "egnet"}, 'Did you mean "eegnet"'),
        ({"subject": "02"}, 'No subject "02"'),
        ({"model": "atcnet", "window": 1.0}, "(?i)atcnet needs"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_stored(study, options, message):
    with pytest.raises(SsvepError, match=message):
        train(study.root, **{"subject": "01", "model": "cca"} | options)
    assert not list(study.derivatives().rglob("*.*"))


def test_a_model_that_is_damaged_or_from_a_later_release_is_refused(study, tmp_path):
    path = train(study.root, "01", "auto").model_path
    with pytest.raises(SsvepError, match="rows O1, Oz, O2"):
        load_model(path).predict_trial(np.zeros((2, 750)))
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    later = json.dumps(json.loads(files["model.json"]) | {"format_version": 99})
    for change, message in [({"model.json": later}, "Upgrade"), ({"decoder/state.npz": ""}, "dam")]:
        with zipfile.ZipFile(tmp_path / "other.zip", "w") as archive:
            for name, content in (files | change).items():
                archive.writestr(name, content)
        with pytest.raises(SsvepError, match=rf"other\.zip.*{message}"):
            load_model(tmp_path / "other.zip")
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(SsvepError, match="damaged"):
        load_model(path)


def test_the_command_prints_the_promised_keys(study, cli):
    printed = cli.json("train", "--study", study.root, "--subject", "01", "--idle")
    assert printed["model"] == "auto"
    assert printed["split"] == {"train": [1], "validation": [2], "test": [3]}
    confusion = np.array(printed["confusion"])
    assert confusion.sum(axis=1).tolist() == [4, 4, 4]
    assert printed["accuracy"] == pytest.approx(np.trace(confusion) / 12)
    assert printed["kappa"] == pytest.approx((printed["accuracy"] - 1 / 3) / (2 / 3))
    assert list(load_model(printed["model_path"]).task.frequencies) == printed["frequencies"]


def test_the_command_refuses_one_session_and_then_labels_its_split(tmp_path, cli):
    made_up.store(tmp_path, "01", made_up.sessions(1, made_up.FREQUENCIES * 8))
    command = ["train", tmp_path, "--subject", "01", "--model", "CCA", "--profile", "all"]
    with pytest.raises(SsvepError, match="--split trials") as refusal:
        cli.text(*command)
    assert "--" not in refusal.value.plain
    printed = cli.text(*command, "--split", "trials")
    assert "within-session" in printed
    assert "Accuracy 100.0% (95% interval 54 to 100%, 6 test trials); chance 33.3%." in printed


def test_the_default_set_is_the_profiles_and_any_other_is_labelled(study, cli):
    command = ["train", study.root, "--subject", "01", "--model", "cca"]
    best = ", ".join(f"{each:g}" for each in sorted(build_profile(study.root, "01").profile.best))
    assert f"frequencies: {best} Hz\n" in cli.text(*command)
    assert "not the default set: robust score" in cli.text(*command, "--score", "robust")
    named = cli.text(*command, "--frequencies", "17, 9.001", "--channels", "o2,OZ")
    assert "9, 17 Hz (not the default set: chosen frequencies)" in named
    assert "visit 1; O2, Oz" in named
    with pytest.raises(SsvepError, match="not both"):
        cli.text(*command, "--frequencies", "9,13", "--profile", "best")


def test_an_option_that_nothing_reads_is_named(study):
    unused = {"score": "robust", "rank_on": "all", "recipe": "published", "epochs": 9, "seed": 3}
    warnings = " ".join(train(study.root, "01", "cca", profile="all", **unused).result.warnings)
    assert all(f"{name} = {value}" in warnings for name, value in unused.items())
    assert "No effect" not in " ".join(
        train(study.root, "01", "cca", score="robust").result.warnings
    )


def test_the_common_set_comes_from_the_other_participants_alone(tmp_path):
    four = (9.0, 11.0, 13.0, 17.0)
    for subject, strong in {"1": (9, 11), "2": (13, 17), "3": (13, 17)}.items():
        amplitudes = {each: 1.0 if each in strong else 0.1 for each in four}
        made = made_up.sessions(
            3, (None, *four), amplitudes=amplitudes, seed=int(subject), seconds=5
        )
        made_up.store(tmp_path, subject, made)
    options = {"model": "cca", "score": "robust"}
    own, common = (train(tmp_path, "1", profile=p, **options).result for p in ("best", "common"))
    assert (own.frequencies, common.frequencies) == ((9, 11), (13, 17))
    assert (common.profile, sorted(common.ranks)) == ("common", [3, 4])


def test_blocks_with_no_baseline_train_on_half_second_windows(real_data, tmp_path):
    """S06 of Nakanishi et al. 2015, for whom chance is 1 in 6."""
    import_recordings(real_data / "nakanishi" / "S06testEEG.mat", tmp_path, "6", layout="nakanishi")
    result = train(tmp_path, "6", window=0.5).result
    assert (result.score, result.n_classes, result.test_trials) == ("robust", 6, 6)
    assert result.interval[0] > result.chance == pytest.approx(1 / 6)


def test_a_cancelled_training_stores_nothing(study):
    class Cancelled(Exception):
        pass

    steps = []
    copy = shutil.copytree(study.root, study.root.with_name("copy"))
    trained = train(copy, "01", "cca", progress=lambda *step: steps.append(step))
    assert pickle.loads(pickle.dumps(trained)) == trained
    for last in (steps[1], steps[-1]):

        def cancel(*step, last=last):
            if step == last:
                raise Cancelled

        with pytest.raises(Cancelled):
            train(study.root, "01", "cca", progress=cancel)
    assert not list(study.derivatives().rglob("*.*"))


def test_files_that_are_held_open_lose_no_fit(study, hold):
    first = train(study.root, "01", "cca")
    train(study.root, "01", "fbcca")
    hold(first.result_path, first.model_path)
    again = train(study.root, "01", "cca")
    assert load_result(again.result_path) == again.result != load_result(first.result_path)
    assert first.model_path.name in again.result.warnings[-1]
    assert current_model(study, "01").path == first.model_path
    assert len(check_results(study, "01")) == 2


def test_a_folder_that_cannot_be_written_is_refused_before_the_fit(study):
    (study.root / "derivatives").write_text("in the way", encoding="utf-8")
    steps = []
    with pytest.raises(SsvepError, match=r"Cannot write to .*derivatives"):
        train(study.root, "01", "cca", progress=lambda task, *_: steps.append(task))
    assert not any(task.startswith("Training") for task in steps)


def test_the_confusion_of_twelve_classes_keeps_its_labels_whole(capsys):
    twelve, labels = [9.25 + 0.5 * step for step in range(12)], list(range(12))
    windows = {
        "length": 1,
        "trials": [(1, n) for n in labels],
        "starts": [0] * 12,
        "labels": labels,
    }
    fit = {"predicted": labels, "probabilities": np.eye(12).tolist()}
    print_scores(ScoredWindows(frequencies=twelve, idle=False, windows=windows, fits=[fit]))
    table = [line.split() for line in capsys.readouterr().out.splitlines()[2:15]]
    assert [float(each) for each in table[0]] == [float(row[0]) for row in table[1:]] == twelve
    assert max(len(" ".join(row)) for row in table) < 80
