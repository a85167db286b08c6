"""EEGNet, EEG-TCNet and ATCNet behind the decoders' contract."""

import zipfile
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.special import softmax

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.storage import atomic_path, read_document, write_document
from ssvep_app.decoders.base import Decoder
from ssvep_app.decoders.networks.architecture import Architecture, Weights
from ssvep_app.decoders.networks.scaling import Scaling
from ssvep_app.decoders.networks.settings import NetworkSettings
from ssvep_app.decoders.networks.start import harmonic_start

_KIND, _VERSION = "ssvep network", 1
_DOCUMENT, _ARRAYS = "network.json", "network.npz"
_BATCH = 64
_LARGEST_WINDOW = 2**20  # samples of all channels


class NetworkDecoder(Decoder):
    """A network with the scaling of its input. The same seed and data give the same fit.

    `history_` lists, for each epoch, `loss`, `accuracy`, `learning_rate` and, with validation,
    `val_loss` and `val_accuracy`. The weights kept are those of `best_epoch_`, counted from 0.
    """

    settings: NetworkSettings

    def fit(
        self,
        windows: FloatArray,
        labels: IntArray,
        *,
        validation: tuple[FloatArray, IntArray] | None = None,
        progress: Progress = no_progress,
    ) -> Self:
        """Learn from training windows. `validation` sets the rate, the end and the epoch kept."""
        windows = _checked(windows)
        labels = self._checked_labels(labels, len(windows))
        self.network_ = self._architecture(*windows.shape[1:])
        recipe, rng = self.settings.training, np.random.default_rng(self.seed)
        self.scaling_ = Scaling.fit(windows, whiten=recipe.whiten)

        from ssvep_app.decoders.networks.fitting import Examples, FitInputs, fit

        training, held_out = Examples(self.scaling_.apply(windows), labels), None
        if validation:
            scaled = self.scaling_.apply(_checked(validation[0], self.network_))
            held_out = Examples(scaled, self._checked_labels(validation[1], len(scaled)))
        job = FitInputs(self.network_, self._start(*training, rng), recipe, training, held_out, rng)
        self.weights_, schedule = fit(job, form=self.settings.form, progress=progress)
        self.history_, self.best_epoch_ = schedule.history, schedule.best_epoch
        return self._ready()

    def predict_proba(self, windows: FloatArray) -> FloatArray:
        """Give (windows, classes) probabilities."""
        if not hasattr(self, "weights_"):
            raise SsvepError("This network is not trained. Fit it, or load a saved model.")
        windows = _checked(windows, self.network_)
        logits = np.empty((len(windows), self.task.n_classes))
        for first in range(0, len(windows), _BATCH):
            scaled = self.scaling_.apply(windows[first : first + _BATCH])
            logits[first : first + _BATCH] = self._logits(scaled)
        return softmax(logits, axis=1)

    def keras_model(self) -> Any:
        """Give the trained network as a Keras model in the published layer order.

        It takes windows from `scaling_.apply`, and gives logits.
        """
        from ssvep_app.decoders.networks import reference

        model = reference.build(self.network_)
        reference.set_weights(model, self.network_, self.weights_)
        return model

    def save(self, folder: Path) -> None:
        """Write the weights, the scaling and the learning curves."""
        scaling = {"scaling.mean": self.scaling_.mean, "scaling.matrix": self.scaling_.matrix}
        with atomic_path(folder / _ARRAYS) as scratch:
            np.savez(scratch, allow_pickle=False, **self.weights_, **scaling)
        content = {
            "channels": self.network_.channels,
            "samples": self.network_.samples,
            "best_epoch": self.best_epoch_,
            "history": self.history_,
        }
        write_document(folder / _DOCUMENT, content, kind=_KIND, version=_VERSION)

    def restore(self, folder: Path) -> Self:
        """Take back what `save` wrote, in place of `fit`."""
        content = read_document(folder / _DOCUMENT, kind=_KIND, version=_VERSION)
        try:
            if not 0 < content["channels"] * content["samples"] <= _LARGEST_WINDOW:
                raise ValueError("its window is beyond any network's")
            self.network_ = self._architecture(content["channels"], content["samples"])
            self.history_, self.best_epoch_ = content["history"], content["best_epoch"]
            with (folder / _ARRAYS).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                self.scaling_ = Scaling(arrays["scaling.mean"], arrays["scaling.matrix"])
                weights: Weights = {slot.name: arrays[slot.name] for slot in self.network_.slots}
            if any(weights[slot.name].shape != slot.shape for slot in self.network_.slots):
                raise ValueError("its weights are those of another network")
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
            raise SsvepError(
                f"The network in {folder} is damaged ({error}). Train it again."
            ) from error
        self.weights_ = weights
        return self._ready()

    def _architecture(self, channels: int, samples: int) -> Architecture:
        sizes = {"channels": channels, "samples": samples, "classes": self.task.n_classes}
        return Architecture.of(self.settings, **sizes)

    def _start(self, windows: FloatArray, labels: IntArray, rng: np.random.Generator) -> Weights:
        weights = self.network_.initial_weights(rng)
        if self.settings.training.start == "random":
            return weights
        return harmonic_start(weights, self.network_, self.task, windows, labels)

    def _checked_labels(self, labels: IntArray, windows: int) -> IntArray:
        labels, classes = np.asarray(labels), self.task.n_classes
        if not windows or labels.shape != (windows,):
            raise SsvepError(
                f"Got {windows} windows and {labels.size} labels. "
                "Give at least one window, and one label for each."
            )
        if not np.isin(labels, range(classes)).all():
            raise SsvepError(f"Labels must be classes from 0 to {classes - 1}; see Task.label.")
        return labels.astype(np.int32)

    def _ready(self) -> Self:
        """Trace the prediction now, so that a live stream's first window does not wait for it."""
        self.classes_ = np.arange(self.task.n_classes)
        self._logits(np.zeros((1, self.network_.channels, self.network_.samples), np.float32))
        return self

    def _logits(self, scaled: FloatArray) -> FloatArray:
        from ssvep_app.decoders.networks.graphs import graphs_of

        graphs = graphs_of(self.network_)
        return graphs.predict(*graphs.flatten(self.weights_), scaled).numpy()


def _checked(windows: FloatArray, network: Architecture | None = None) -> FloatArray:
    windows = np.asarray(windows)
    if windows.ndim != 3:
        raise SsvepError(f"Give windows as (windows, channels, samples), not {windows.shape}.")
    if network and windows.shape[1:] != (network.channels, network.samples):
        raise SsvepError(
            f"This network takes windows of {network.channels} channels and {network.samples} "
            f"samples, and these have {windows.shape[1]} and {windows.shape[2]}. "
            "Use the channels, rate and window length that it was trained on."
        )
    if not np.isfinite(windows).all():
        raise SsvepError("Some windows hold missing or infinite values. Leave those windows out.")
    return windows
