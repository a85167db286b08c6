import numpy as np
import pytest

from ssvep_app.decoders.networks import reference
from ssvep_app.decoders.networks.architecture import Architecture
from ssvep_app.decoders.networks.settings import NetworkSettings

AUTHORS = {
    "eegnet": (512, 2_484, {"front": {"filters": 8, "depth": 2, "length": 64}}),
    "eegtcnet": (
        1125,
        4_096,
        {
            "front": {"filters": 8, "depth": 2, "length": 32, "pools": (8, 8)},
            "tcn": {"blocks": 2, "length": 4, "filters": 12},
        },
    ),
    "atcnet": (
        1125,
        113_732,
        {
            "front": {"filters": 16, "depth": 2, "length": 64, "pools": (8, 7)},
            "tcn": {"blocks": 2, "length": 4, "filters": 32},
            "attention": {"branches": 5, "heads": 2, "head_size": 8},
        },
    ),
}


@pytest.fixture(scope="module", params=AUTHORS)
def published(request):
    samples, count, tables = AUTHORS[request.param]
    settings = NetworkSettings.model_validate({"decoder": request.param, **tables})
    network = Architecture.of(settings, channels=22, samples=samples, classes=4)
    return network, reference.build(network), count


def test_networks_have_their_authors_counts_of_weights(published):
    _, model, count = published
    assert sum(np.prod(each.shape) for each in model.trainable_weights) == count


def test_the_tuned_form_lacks_only_the_first_batch_norm(published):
    network, _, count = published
    trainable = sum(slot.size for slot in network.slots if slot.trainable)
    assert trainable == count - 2 * network.front.filters


def test_kernels_start_as_keras_starts_them(published):
    network, model, _ = published
    from_keras = reference.get_weights(model, network)
    from_keras["temporal.kernel"] = model.get_layer("temporal").kernel.value.numpy()
    ours = network.initial_weights(np.random.default_rng(0))
    for name in (name for name in ours if name.endswith(".kernel")):
        assert np.abs(ours[name]).max() == pytest.approx(np.abs(from_keras[name]).max(), rel=0.3)
