import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import parse_settings
from ssvep_app.decoders.networks.architecture import Architecture
from ssvep_app.decoders.networks.settings import NetworkSettings
from ssvep_app.decoders.registry import find_model
from tests.decoders.networks.small import NAMES


def sized(name, classes=4, samples=512, recipe="published"):
    settings = find_model(name, recipe=recipe).settings
    return Architecture.of(settings, channels=6, samples=samples, classes=classes)


@pytest.mark.parametrize("name", NAMES)
def test_the_published_recipe_has_the_published_values_and_nothing_of_ours(name):
    assert find_model(name, recipe="published").settings.training.model_dump() == {
        "epochs": 800,
        "batch_size": 64,
        "learning_rate": 0.0015,
        "plateau_epochs": 20,
        "plateau_factor": 0.9,
        "lowest_rate": 0.0001,
        "patience": 0,
        "momentum": 0.99,
        "window_step": None,
        "whiten": False,
        "start": "random",
        "penalty": True,
        "masking": {"share": 0.35, "half_width": 4.75, "harmonics": 3, "order": 4},
    }


def test_sizes_follow_the_number_of_classes_or_the_nearest():
    assert [sized("atcnet", n).tcn.length for n in range(2, 9)] == [2, 2, 2, 5, 3, 3, 3]
    assert [sized("eegtcnet", n).tcn.filters for n in (3, 4, 5, 6, 12)] == [24, 24, 24, 32, 32]


def test_only_the_published_recipe_penalizes_atcnet():
    assert {slot.l2 for slot in sized("atcnet").slots} == {0, 0.009, 0.5}
    assert {slot.l2 for slot in sized("atcnet", recipe="default").slots} == {0}


@pytest.mark.parametrize(("name", "needed"), [("eegnet", 32), ("eegtcnet", 64), ("atcnet", 392)])
def test_a_window_that_is_too_short_is_refused(name, needed):
    network = sized(name, samples=needed)
    assert network.steps == network.branches
    with pytest.raises(SsvepError, match=f"{name} needs windows of {needed} samples"):
        sized(name, samples=needed - 1)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"decoder": "atcnet", "tcn": {}}, r"atcnet needs the table \[attention\]"),
        ({"decoder": "eegnet", "tcn": {}}, r"eegnet does not use the table \[tcn\]"),
        ({"decoder": "eegnet", "front": {"dropout": 1}}, "front.dropout"),
        ({"decoder": "eegnet", "training": {"epoch": 3}}, "training.epoch: no such setting"),
    ],
)
def test_a_bad_file_is_refused_by_its_key(table, message):
    with pytest.raises(SsvepError, match=message):
        parse_settings(NetworkSettings, table, source="mine.toml")


def test_bad_options_are_refused():
    settings = NetworkSettings(decoder="eegnet")
    with pytest.raises(SsvepError, match="Choose default or published"):
        settings.using(recipe="quick")
    with pytest.raises(SsvepError, match="epochs"):
        settings.using(epochs=0)
