"""Results are pooled by their settings, whatever their files are called."""

import pytest

from ssvep_app import train
from ssvep_app.base.settings import bundled
from ssvep_app.decoders.registry import find_model
from ssvep_app.training.dataset import build_dataset
from ssvep_app.training.fit import TrainingJob
from ssvep_app.training.options import DataOptions, FitOptions
from ssvep_app.training.results.cohort import compare_profiles, contrasts, pool
from ssvep_app.training.results.result import latest
from tests.training import made_up


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for seed in (1, 2):
        made_up.store(folder, f"0{seed}", made_up.sessions(3, seed=seed, amplitude=0.3))
    return folder


@pytest.fixture(scope="module")
def plain(root):
    return train(root, "01", "cca").result


def copy_of(shelf, name, folder, old="", new=""):
    text = (bundled(shelf) / f"{name}.toml").read_text(encoding="utf-8")
    assert old in text
    (folder / f"{name}.toml").write_text(text.replace(old, new) + "\n# mine", encoding="utf-8")
    return folder / f"{name}.toml"


def shown(*results):
    return {each.name: [result.subject for result in each.results] for each in pool(results)}


def test_an_edited_model_stands_apart_with_what_differs(root, plain, tmp_path):
    edited = copy_of("models", "cca", tmp_path, "harmonics = 3", "harmonics = 1")
    assert shown(plain, train(root, "02", edited).result) == {
        "cca (harmonics = 1)": ["02"],
        "cca (harmonics = 3)": ["01"],
    }
    same = train(root, "02", copy_of("models", "cca", tmp_path)).result
    assert shown(plain, same) == {"cca": ["01", "02"]}


def test_an_edited_pipeline_hides_nothing_and_each_persons_fit_is_no_difference(
    root, plain, tmp_path
):
    edited = copy_of("pipelines", "offline", tmp_path, "low = 4.0", "low = 20.0")
    ways = [("01", "offline"), ("02", "offline"), ("01", edited)]
    results = [train(root, who, "cca", pipeline=pipeline).result for who, pipeline in ways]
    assert shown(plain, *results) == {
        "cca": ["01"],
        "cca, offline pipeline (bandpass.low = 20)": ["01"],
        "cca, offline pipeline (bandpass.low = 4)": ["01", "02"],
    }


def test_k_is_never_pooled_or_compared_with_db(plain):
    robust = plain.model_copy(update={"score": "robust", "subject": "02"})
    assert shown(plain, robust) == {"cca": ["01"], "cca, robust score": ["02"]}
    worst = plain.model_copy(update={"score": "robust", "profile": "worst"})
    assert contrasts(pool([plain, worst])) == []


def test_people_whose_search_ended_differently_are_pooled(root, tmp_path):
    (tmp_path / "cca.toml").write_text(
        'decoder = "cca"\n[search]\nharmonics = [1, 2]', encoding="utf-8"
    )
    one = train(root, "01", tmp_path / "cca.toml").result
    winner = {"harmonics": 3 - one.settings["harmonics"]}
    other = one.model_copy(update={"subject": "02", "settings": one.settings | winner})
    assert shown(one, other) == {"cca": ["01", "02"]}


def test_namesakes_that_differ_in_many_settings_all_get_names_of_their_own(plain):
    many = {"band_order": 2, "mains_width": 4, "mains_order": 2, "band": [5, 40]}
    filters = [plain.filter, plain.filter | many, plain.filter | many | {"step": 0.5}]
    assert len(shown(*(plain.model_copy(update={"filter": each}) for each in filters))) == 3


def test_a_limit_of_epochs_that_equals_the_recipes_keeps_a_result_of_its_own(plain):
    dataset = build_dataset("01", made_up.sessions(3), DataOptions(frequencies=plain.frequencies))
    results = []
    for epochs in (None, find_model("eegnet").settings.training.epochs):
        job = TrainingJob(
            dataset, find_model("eegnet", epochs=epochs), FitOptions(epochs=epochs, repeats=1)
        )
        results.append(job.result([], [plain.fits[0]] * 3))
    assert results[0].name != results[1].name
    assert len(latest(results)) == 2


def test_profiles_stand_side_by_side_for_the_people_who_have_them_all(plain):
    have = {"01": "best common worst", "02": "best worst", "03": "best common worst"}
    results = [
        plain.model_copy(update={"subject": subject, "profile": profile})
        for subject, profiles in have.items()
        for profile in profiles.split()
    ]
    (together,) = compare_profiles(pool(results))
    for cohort in (together.best, together.common, together.worst):
        assert [each.subject for each in cohort.results] == ["01", "03"]
    assert [len(contrasts(pool(results), each)[0].differences) for each in ("common", "worst")] == [
        2,
        3,
    ]
