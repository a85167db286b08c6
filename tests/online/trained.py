"""Fixtures of a small trained model."""

import pytest

from ssvep_app.training.model import load_model
from ssvep_app.training.train import train
from tests.training import made_up


@pytest.fixture(scope="session")
def plain_study(tmp_path_factory):
    """Three sessions of sines in white noise, at 9, 13 and 17 Hz."""
    root = tmp_path_factory.mktemp("trained") / "study"
    made_up.store(root, "01", made_up.sessions(3, (None, *made_up.FREQUENCIES) * 2, seconds=5.0))
    return root


@pytest.fixture(scope="session")
def model_path(plain_study):
    return train(plain_study, "01", "spatial", profile="all").model_path


@pytest.fixture(scope="session")
def model(model_path):
    return load_model(model_path)
