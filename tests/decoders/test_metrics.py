import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as theirs

from ssvep_app.decoders import metrics


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), max_size=40))
def test_the_metrics_are_those_of_scikit_learn(pairs):
    labels, predicted = np.array([(0, 1), (1, 1), *pairs]).T
    confusion = metrics.confusion_matrix(labels, predicted, 4)
    assert np.array_equal(confusion, theirs.confusion_matrix(labels, predicted, labels=range(4)))
    assert metrics.accuracy(confusion) == pytest.approx(theirs.accuracy_score(labels, predicted))
    assert metrics.kappa(confusion) == pytest.approx(theirs.cohen_kappa_score(labels, predicted))


def test_kappa_is_zero_where_only_one_class_was_seen():
    assert metrics.kappa(np.array([[5, 0], [0, 0]])) == 0
