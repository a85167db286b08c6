import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.auto import AutoSettings
from ssvep_app.decoders.registry import find_model, parse_model


def own(tmp_path, text, name="mine"):
    path = tmp_path / f"{name}.toml"
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("name", ["spatial", "fbcca", "cca", "auto", "trca", "tdca"])
def test_a_shipped_file_states_the_defaults(name):
    assert find_model(name) == parse_model(name, {"decoder": name}, source="the test")


def test_auto_blends_the_shipped_members():
    members = find_model("spatial").settings, find_model("fbcca").settings
    assert (AutoSettings().spatial, AutoSettings().fbcca) == members


def test_the_published_recipe_masks_and_epochs_override_it():
    assert find_model("eegnet", recipe="published").needs.masking.share == 0.35
    assert find_model("eegnet", recipe="published").settings.training.epochs == 800
    assert find_model("eegnet", recipe="published", epochs=3).settings.training.epochs == 3


def test_a_search_crosses_its_lists_however_the_keys_are_written(tmp_path):
    search = '[search]\n"front.filters" = [4, 8]\ntraining.learning_rate = [0.1, 0.2]'
    spec = find_model(own(tmp_path, f'decoder = "eegnet"\n{search}'), epochs=2)
    settings = [each.settings for _, each in spec.candidates()]
    points = [(s.front.filters, s.training.learning_rate, s.training.epochs) for s in settings]
    assert points == [(4, 0.1, 2), (4, 0.2, 2), (8, 0.1, 2), (8, 0.2, 2)]


def test_a_file_name_becomes_a_safe_label(tmp_path):
    assert find_model(own(tmp_path, 'decoder = "cca"', "=my [CCA] 2")).name == "my-CCA-2"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("harmonics = 3", "needs a line such as decoder"),
        ('decoder = "svm"', "Choose from: cca"),
        ('decoder = "cca"\nharmonic = 3', "harmonic: no such setting"),
        ('decoder = "cca"\nformat_version = 2', "Upgrade ssvep"),
        ('decoder = "cca"\n[search]\nharmonics = 2', "must be a list"),
        ('decoder = "cca"\n[search]\nharmonics = [1, 0]', "harmonics: Input should be greater"),
        ('decoder = "cca"\n[search]\na.b = [1]', "a.b under .* is not one of its settings"),
    ],
)
def test_a_bad_file_is_refused_by_its_key(tmp_path, text, message):
    with pytest.raises(SsvepError, match=message):
        find_model(own(tmp_path, text))
