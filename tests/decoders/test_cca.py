import numpy as np
import pytest
from sklearn.cross_decomposition import CCA

from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.cca import Fbcca, FbccaSettings, squared_correlations
from tests.training import made_up


def test_the_correlation_is_that_of_scikit_learn():
    window = made_up.trial(np.random.default_rng(0), 13.0, amplitude=0.3, seconds=2)
    phases = 2 * np.pi * np.outer(np.arange(500) / 250, [13, 26, 39])
    reference = np.hstack([np.sin(phases), np.cos(phases)])
    left, right = CCA(1, tol=1e-12).fit_transform(window.T, reference)
    ours = squared_correlations(window, Task((13.0,), 250.0), 3)
    assert ours[0] == pytest.approx(np.corrcoef(left.T, right.T)[0, 1] ** 2)


@pytest.mark.parametrize(
    ("lowest", "sfreq", "edges", "top"),
    [
        (9.0, 250.0, [8, 16, 24, 32, 40], 60),
        (8.5, 250.0, [6, 16, 24, 32, 40], 60),
        (7.0, 250.0, [6, 16, 24, 32, 40], 60),
        (13.0, 64.0, [8, 16, 24], 31.36),
    ],
)
def test_only_the_first_edge_moves_and_bands_fit_the_rate(lowest, sfreq, edges, top):
    bands = FbccaSettings().bands(Task((lowest, 20.0), sfreq))
    np.testing.assert_allclose(bands, [(low, top) for low in edges])


def test_windows_that_were_not_split_into_bands_are_refused():
    with pytest.raises(SsvepError, match="prepare"):
        Fbcca(Task((9.0, 13.0), 250.0), FbccaSettings()).scores(np.ones((2, 3, 500)))
