import pytest

from tests.gui.analyser.user import User


@pytest.fixture
def user(display, qtbot):
    return User(qtbot)
