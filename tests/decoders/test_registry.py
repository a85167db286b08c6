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


@pytest.mark.parametrize(("typed", "name"), [("AUTO", "auto"), ("EEG-TCNet", "eegtcnet")])
def test_a_name_is_found_in_any_letter_case(tmp_path, typed, name):
    assert find_model(typed) == find_model(name)
    assert find_model(own(tmp_path, 'decoder = "FBCCA"')).kind == "fbcca"


def test_an_auto_file_of_version_1_uses_power_alone_unless_it_says_otherwise(tmp_path):
    old = 'format_version = 1\ndecoder = "auto"\n'
    assert not find_model(own(tmp_path, old)).needs.phase
    assert find_model(own(tmp_path, f"{old}phase = true")).needs.phase
    assert find_model("auto").needs.phase


def test_a_members_own_search_is_crossed_with_the_whole_models(tmp_path):
    text = 'decoder = "auto"\n[search]\nshare = [0.5, 1]\n[spatial.search]\npooling = [0, 5]'
    found = [each for _, each in find_model(own(tmp_path, text)).candidates()]
    points = [(each.settings.share, each.settings.spatial.pooling) for each in found]
    assert points == [(0.5, 0), (0.5, 5), (1, 0), (1, 5)]
    assert found[0].candidates() == []
    with pytest.raises(SsvepError, match="one setting twice"):
        find_model(own(tmp_path, text.replace("share", "spatial.pooling")))


def test_a_search_of_the_published_recipe_takes_effect_or_is_refused(tmp_path):
    path = own(tmp_path, 'decoder = "eegnet"\n[search]\npublished.epochs = [3, 5]')
    found = find_model(path, recipe="published").candidates()
    assert [each.settings.training.epochs for _, each in found] == [3, 5]
    with pytest.raises(SsvepError, match="--recipe published"):
        find_model(path)


@pytest.mark.parametrize("table", ["training", "published"])
def test_epochs_beside_a_search_of_them_are_refused(tmp_path, table):
    path = own(tmp_path, f'decoder = "eegnet"\n[search]\n{table}.epochs = [3, 5]')
    with pytest.raises(SsvepError, match="--epochs sets it to 9"):
        find_model(path, recipe="published", epochs=9)
