import numpy as np
import pytest

from ssvep_app.decoders.base import Task
from ssvep_app.decoders.networks.settings import MaskingSettings
from ssvep_app.training.masking import mask_windows

TASK = Task((17.0, 12.0), 250.0, idle=True)


def mask(windows, labels, sessions, **settings):
    rng = np.random.default_rng(0)
    return mask_windows(windows, labels, sessions, TASK, MaskingSettings(**settings), rng)


def test_35_percent_of_each_sessions_flicker_windows_change_and_rest_never():
    windows = np.random.default_rng(0).normal(size=(90, 2, 512))
    labels, sessions = np.arange(90) % 3, np.repeat([1, 2], [30, 60])
    before = windows.copy()
    changed = (mask(windows, labels, sessions) != before).any(axis=(1, 2))
    assert [changed[sessions == each].sum() for each in (1, 2)] == [7, 14]
    assert not changed[labels == 2].any()
    assert np.array_equal(windows, before)


@pytest.mark.parametrize(("tone", "kept"), [(17, 1), (34, 1), (7, 0), (25.5, 0), (51, 0)])
def test_the_harmonics_stay_less_that_in_the_mains_band(tone, kept):
    windows = np.sin(2 * np.pi * tone * np.arange(512) / 250).reshape(1, 1, -1)
    masked = mask(windows, np.array([0]), np.array([1]), share=1)
    assert np.abs(masked[..., 150:-150]).max() == pytest.approx(kept, abs=0.05)
