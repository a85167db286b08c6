"""The default choice: the spatial-filter decoder and FBCCA, blended on validation data."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field
from scipy import special
from sklearn.utils.class_weight import compute_sample_weight

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders.base import ClassicalDecoder, ClassicalSettings, Labelled, Needs
from ssvep_app.decoders.cca import Fbcca, FbccaSettings
from ssvep_app.decoders.spatial import Spatial, SpatialSettings

_SHARES = np.linspace(0, 1, 21)
_LEAST_PROBABILITY = 1e-12


class AutoSettings(ClassicalSettings):
    """`models/auto.toml`."""

    decoder: Literal["auto"] = "auto"
    share: float = Field(
        default=0.75, ge=0, le=1, description="Of the spatial decoder, before validation"
    )
    caution: float = Field(
        default=50.0, ge=0, description="How firmly the share is held there; 0 lets it go freely"
    )
    spatial: SpatialSettings = SpatialSettings()
    fbcca: FbccaSettings = FbccaSettings()

    @property
    def needs(self) -> Needs:
        """Once the blend is chosen, both members learn from the validation data too."""
        return Needs(refit=True)


class Auto(ClassicalDecoder):
    """A weighted geometric mean of a decoder that learns the person and one that needs no data.

    A few validation trials move the weights a little; many can pick either member alone.
    """

    settings: AutoSettings

    @property
    def choices_(self) -> dict[str, float]:
        """Each member's share."""
        share = float(self.state_["share"])
        return {"spatial": round(share, 6), "fbcca": round(1 - share, 6)}

    def prepare(self, fragment: FloatArray) -> FloatArray:
        """Put FBCCA's bands under the fragment itself."""
        return np.concatenate([fragment, self.settings.fbcca.split(fragment, self.task)], axis=-2)

    def fit(
        self,
        windows: FloatArray,
        labels: IntArray,
        *,
        validation: Labelled | None = None,
        progress: Progress = no_progress,
    ) -> Self:
        """Fit both members, and choose their shares."""
        self.refit(windows, labels)
        share = self.settings.share if validation is None else self._choose(*validation)
        self.state_ = {"share": np.array(share)}
        return self

    def refit(self, windows: FloatArray, labels: IntArray) -> Self:
        """Fit both members afresh, and keep their shares."""
        self.members_ = self._new_members()
        for member, rows in zip(self.members_.values(), self._parts(windows), strict=True):
            member.fit(rows, labels)
        return self

    def predict_proba(self, windows: FloatArray) -> FloatArray:
        """Give (windows, classes) probabilities."""
        return np.exp(_blend(self._logs(windows), float(self.state_["share"])))

    def save(self, folder: Path) -> None:
        """Write the share, and each member in a folder of its own."""
        super().save(folder)
        for name, member in self.members_.items():
            (folder / name).mkdir(exist_ok=True)
            member.save(folder / name)

    def restore(self, folder: Path) -> Self:
        """Take back what `save` wrote."""
        members = self._new_members()
        self.members_ = {name: member.restore(folder / name) for name, member in members.items()}
        return super().restore(folder)

    def _new_members(self) -> dict[str, ClassicalDecoder]:
        return {
            "spatial": Spatial(self.task, self.settings.spatial),
            "fbcca": Fbcca(self.task, self.settings.fbcca),
        }

    def _parts(self, windows: FloatArray) -> list[FloatArray]:
        channels = windows.shape[1] // (1 + len(self.settings.fbcca.bands(self.task)))
        return np.split(windows, [channels], axis=1)

    def _logs(self, windows: FloatArray) -> FloatArray:
        pairs = zip(self.members_.values(), self._parts(windows), strict=True)
        probabilities = [member.predict_proba(rows) for member, rows in pairs]
        return np.log(np.maximum(probabilities, _LEAST_PROBABILITY))

    def _choose(self, windows: FloatArray, labels: IntArray) -> float:
        logs, weights = self._logs(windows), compute_sample_weight("balanced", labels)
        true = np.arange(len(labels)), labels
        losses = np.array([-weights @ _blend(logs, share)[true] for share in _SHARES])
        doubts = self.settings.caution * (_SHARES - self.settings.share) ** 2
        return float(_SHARES[np.argmin(losses + doubts)])


def _blend(logs: FloatArray, share: float) -> FloatArray:
    return special.log_softmax(share * logs[0] + (1 - share) * logs[1], axis=1)
