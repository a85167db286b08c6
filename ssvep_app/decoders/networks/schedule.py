"""A fit's course from epoch to epoch: its learning curves, its rate, its best epoch and its end."""

import math
from collections.abc import Mapping

from ssvep_app.decoders.networks.settings import Recipe

_PLATEAU_GAIN = 1e-4  # a smaller gain does not end a plateau, as in Keras's ReduceLROnPlateau


class Schedule:
    """Follows the validation loss, or the training loss where there is no validation."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.rate = recipe.learning_rate
        self.history: dict[str, list[float]] = {}
        self.epochs = 0
        self.best_epoch = -1
        self._best_loss = self._plateau_loss = math.inf
        self._plateau = 0

    @property
    def finished(self) -> bool:
        """Whether the epochs or the patience have run out."""
        waited = self.epochs - 1 - self.best_epoch
        return self.epochs >= self.recipe.epochs or 0 < self.recipe.patience <= waited

    def record(self, measures: Mapping[str, float]) -> bool:
        """Take an epoch's measures, set the next rate, and tell whether it was the best so far."""
        for name, value in {**measures, "learning_rate": self.rate}.items():
            self.history.setdefault(name, []).append(value)
        loss = measures.get("val_loss", measures["loss"])
        self._plateau += 1
        if loss < self._plateau_loss - _PLATEAU_GAIN:
            self._plateau_loss, self._plateau = loss, 0
        elif self._plateau >= self.recipe.plateau_epochs:
            floor = min(self.recipe.lowest_rate, self.rate)
            self.rate, self._plateau = max(self.rate * self.recipe.plateau_factor, floor), 0
        best = loss < self._best_loss
        if best:
            self._best_loss, self.best_epoch = loss, self.epochs
        self.epochs += 1
        return best
