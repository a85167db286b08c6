"""Choosing features, from training trials alone."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from scipy.special import log_softmax
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.model_selection import StratifiedKFold

from ssvep_app.base.arrays import BoolArray, FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.correlation import largest_correlation

_TINY = 1e-300
_CANDIDATES = 100
_INNER_FOLDS = 5
_SHRINKAGE = 0.2
_POPULATION = 40
_GENERATIONS = 30


def t_statistic(features: FloatArray, labels: IntArray) -> FloatArray:
    """Give each feature's largest |t| (Welch) of one class against the rest."""
    scores = []
    for label in np.unique(labels):
        one, rest = features[labels == label], features[labels != label]
        error = one.var(axis=0, ddof=1) / len(one) + rest.var(axis=0, ddof=1) / len(rest)
        scores.append(np.abs(one.mean(axis=0) - rest.mean(axis=0)) / np.sqrt(error + _TINY))
    return np.max(scores, axis=0)


def fisher_score(features: FloatArray, labels: IntArray) -> FloatArray:
    """Give each feature's variance between the classes over its variance within them."""
    groups = [features[labels == label] for label in np.unique(labels)]
    mean = features.mean(axis=0)
    between = np.sum([len(group) * (group.mean(axis=0) - mean) ** 2 for group in groups], axis=0)
    return between / (np.sum([len(group) * group.var(axis=0) for group in groups], axis=0) + 1e-30)


def label_correlation(features: FloatArray, labels: IntArray) -> FloatArray:
    """Give each feature's largest absolute correlation with being in a class."""
    membership = (labels == np.unique(labels)[:, np.newaxis]).astype(float)
    return largest_correlation(features.T, membership)


class _InnerLda:
    """Judges subsets by an LDA's held-out log-likelihood, from moments that are computed once."""

    def __init__(self, features: FloatArray, labels: IntArray, seed: int) -> None:
        spread = features.std(axis=0)
        features = (features - features.mean(axis=0)) / np.where(spread > 0, spread, 1)
        folds = min(_INNER_FOLDS, np.bincount(labels).min())
        self._folds = []
        splitter = StratifiedKFold(folds, shuffle=True, random_state=seed)
        for fit, held in splitter.split(features, labels):
            classes = range(labels.max() + 1)
            means = np.array([features[fit][labels[fit] == each].mean(axis=0) for each in classes])
            residuals = features[fit] - means[labels[fit]]
            covariance = (1 - _SHRINKAGE) * residuals.T @ residuals / len(fit)
            covariance += _SHRINKAGE * np.eye(len(covariance))
            self._folds.append((means, covariance, features[held], labels[held]))

    def __call__(self, subsets: IntArray) -> FloatArray:
        """Score each row of (subsets, features)."""
        total = np.zeros(len(subsets))
        for means, covariance, held, labels in self._folds:
            centres = means.T[subsets]
            blocks = covariance[subsets[:, :, np.newaxis], subsets[:, np.newaxis, :]]
            weights = np.linalg.solve(blocks, centres)
            scores = held.T[subsets].mT @ weights - (centres * weights).sum(1, keepdims=True) / 2
            total += log_softmax(scores, axis=-1)[:, np.arange(len(labels)), labels].sum(axis=1)
        return total


def _forward(judge: _InnerLda, count: int, keep: int, seed: int) -> IntArray:
    """Add the feature that helps most, `keep` times."""
    chosen = np.zeros(0, int)
    for _ in range(keep):
        subsets = np.array([[*chosen, new] for new in range(count) if new not in chosen])
        chosen = subsets[judge(subsets).argmax()]
    return chosen


def _genetic(judge: _InnerLda, count: int, keep: int, seed: int) -> IntArray:
    """Breed subsets of `keep` features. The better half lives on, and its children mutate."""
    random = np.random.default_rng(seed)
    population = np.array([random.permutation(count)[:keep] for _ in range(_POPULATION)])
    for _ in range(_GENERATIONS):
        parents = population[np.argsort(-judge(population))[: _POPULATION // 2]]
        children = []
        for _ in parents:
            genes = np.unique([*random.choice(parents, 2).flat, *random.integers(count, size=2)])
            children.append(random.permutation(genes)[:keep])
        population = np.concatenate([parents, children])
    return population[judge(population).argmax()]


_SCORES = {"t": t_statistic, "fisher": fisher_score, "correlation": label_correlation}
_SEARCHES: dict[str, Callable[..., IntArray]] = {"forward": _forward, "genetic": _genetic}
METHODS = (*_SCORES, *_SEARCHES, "none")


class FeatureSelector(SelectorMixin, BaseEstimator):
    """A scikit-learn step that keeps the best columns of (trials, features).

    Parameters
    ----------
    method : str
        A score: "t", "fisher" (the default) or "correlation". Or a search among the 100 features
        with the best Fisher score, judged on inner folds: "forward" or "genetic". Or "none".
    keep : int
        How many features to keep; 10 by default.
    seed : int
        The seed of the searches.
    """

    def __init__(self, method: str = "fisher", keep: int = 10, seed: int = 0) -> None:
        self.method = method
        self.keep = keep
        self.seed = seed

    def fit(self, features: FloatArray, labels: Any) -> Self:
        """Choose among (trials, features)."""
        if self.method not in METHODS or self.keep < 1:
            raise SsvepError(
                f'Cannot keep {self.keep} features by "{self.method}". '
                f"Keep 1 or more, by one of {', '.join(METHODS)}."
            )
        _, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
        if len(counts) < 2 or counts.min() < 2:
            raise SsvepError("Selection needs 2 classes with 2 training trials each, or more.")
        self.n_features_in_ = features.shape[1]
        score = _SCORES.get(self.method, fisher_score)
        chosen = np.argsort(-score(features, labels), kind="stable")
        if self.method in _SEARCHES and self.keep < len(chosen):
            chosen = chosen[: max(_CANDIDATES, 2 * self.keep)]
            judge = _InnerLda(features[:, chosen], labels, self.seed)
            chosen = chosen[_SEARCHES[self.method](judge, len(chosen), self.keep, self.seed)]
        self.chosen_ = chosen if self.method == "none" else chosen[: self.keep]
        return self

    def _get_support_mask(self) -> BoolArray:
        return np.isin(np.arange(self.n_features_in_), self.chosen_)
