"""The default choice: power, and the flicker's phase where the trials are locked to it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special
from sklearn.utils.class_weight import compute_sample_weight

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders.base import (
    ClassicalDecoder,
    ClassicalSettings,
    Epoch,
    Labelled,
    Needs,
    WindowTiming,
)
from ssvep_app.decoders.cca import Fbcca, FbccaSettings
from ssvep_app.decoders.phase import weigh_delays, window_likelihoods
from ssvep_app.decoders.response import ResponseModel
from ssvep_app.decoders.response_fit import fit_response
from ssvep_app.decoders.spatial import Spatial, SpatialSettings

_RESPONSE_FILE = "response.npz"
_SHARES = np.linspace(0, 1, 21)
_LEAST_PROBABILITY = 1e-12


class AutoSettings(ClassicalSettings):
    """`models/auto.toml`."""

    format_version: Literal[1, 2] = 2  # type: ignore[assignment]
    decoder: Literal["auto"] = "auto"
    phase: bool = Field(default=True, description="Use the phase, if the trials are locked to it")
    share: float = Field(
        default=0.75, ge=0, le=1, description="Of the spatial decoder, before validation"
    )
    caution: float = Field(
        default=50.0, ge=0, description="How firmly the share is held there; 0 lets it go freely"
    )
    spatial: SpatialSettings = SpatialSettings()
    fbcca: FbccaSettings = FbccaSettings()

    @model_validator(mode="before")
    @classmethod
    def _version_1_uses_power(cls, table: Any) -> Any:
        old = isinstance(table, dict) and table.get("format_version") == 1
        return {"phase": False} | table if old else table

    @property
    def needs(self) -> Needs:
        """Once the blend is chosen, both members learn from the validation data too."""
        return Needs(refit=True, phase=self.phase)


class Auto(ClassicalDecoder):
    """A weighted geometric mean of a decoder that learns the person and one that needs no data.

    A few validation trials move the weights a little; many can pick either member alone. Both use
    power, and decide bare windows. Windows with a known time since the onset are also matched
    against the person's waveforms, if `fit_phase` found the trials locked in phase.
    """

    settings: AutoSettings
    response_: ResponseModel | None

    @property
    def choices_(self) -> dict[str, float]:
        """Each member's share of the power, and the share of the phase against the power."""
        share = float(self.state_["share"])
        shares = {"spatial": share, "fbcca": 1 - share}
        if self.response_ is not None:
            shares["phase"] = float(self.state_["phase"])
        return {name: round(value, 6) for name, value in shares.items()}

    @property
    def uses_phase(self) -> bool:
        """Whether `fit_phase` found the trials locked."""
        return self.response_ is not None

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
        self._final_response: ResponseModel | None = None
        self.refit(windows, labels)
        share = self.settings.share
        if validation is not None:
            share = self._choose(self._logs(validation[0]), validation[1])
        self.state_ = {"share": np.array(share)}
        return self

    def fit_phase(
        self,
        training: Sequence[Epoch],
        held_out: Sequence[Epoch],
        validation: Labelled,
        timing: WindowTiming,
    ) -> Self:
        """Test all the trials for locking, and choose the phase's share on the held-out ones."""
        final = fit_response([*training, *held_out], self.task, self.task.sfreq)
        if final.locked:
            self._final_response = final
            self.response_ = fit_response(training, self.task, self.task.sfreq, locked=True)
            logs, _ = self._timed_logs(self.response_, validation[0], timing)
            self.state_["phase"] = np.array(self._choose(logs, validation[1]))
        return self

    def refit(self, windows: FloatArray, labels: IntArray) -> Self:
        """Fit both members afresh, and keep their shares."""
        self.members_, self.response_ = self._new_members(), self._final_response
        for member, rows in zip(self.members_.values(), self._parts(windows), strict=True):
            member.fit(rows, labels)
        return self

    def predict_proba(self, windows: FloatArray) -> FloatArray:
        """Give (windows, classes) probabilities."""
        return np.exp(_blend(self._logs(windows), float(self.state_["share"])))

    def predict_timed(self, windows: FloatArray, timing: WindowTiming) -> FloatArray:
        """Blend the phase in, as far as each window shows that it still holds."""
        if self.response_ is None:
            return self.predict_proba(windows)
        logs, holds = self._timed_logs(self.response_, windows, timing)
        blended = _blend(logs, float(self.state_["phase"]))
        return holds[:, None] * np.exp(blended) + (1 - holds[:, None]) * np.exp(logs[1])

    def save(self, folder: Path) -> None:
        """Write the share, and each member in a folder of its own."""
        super().save(folder)
        if self.response_ is not None:
            self.response_.save(folder / _RESPONSE_FILE)
        for name, member in self.members_.items():
            (folder / name).mkdir(exist_ok=True)
            member.save(folder / name)

    def restore(self, folder: Path) -> Self:
        """Take back what `save` wrote."""
        members = self._new_members()
        self.members_ = {name: member.restore(folder / name) for name, member in members.items()}
        super().restore(folder)
        locked = "phase" in self.state_
        self.response_ = ResponseModel.load(folder / _RESPONSE_FILE) if locked else None
        self._final_response = self.response_
        return self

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

    def _timed_logs(
        self, response: ResponseModel, windows: FloatArray, timing: WindowTiming
    ) -> tuple[FloatArray, FloatArray]:
        """Give the logs by phase and by power, and the probability that the phase holds."""
        power = _blend(self._logs(windows), float(self.state_["share"]))
        known = np.isfinite(timing.phases.sum(axis=1))
        timing = replace(timing, phases=np.nan_to_num(timing.phases))
        rows = self._parts(windows)[0]
        likelihoods = window_likelihoods(response, rows, timing, idle=self.task.idle)
        likelihoods[~known] = 0
        seconds = rows.shape[-1] / self.task.sfreq
        phase, holds = weigh_delays(likelihoods, timing, response.rate, seconds)
        phase = np.where(known[:, None], np.maximum(phase, np.log(_LEAST_PROBABILITY)), power)
        return np.array([phase, power]), holds

    def _choose(self, logs: FloatArray, labels: IntArray) -> float:
        """Give the share of the first of two members."""
        weights = compute_sample_weight("balanced", labels)
        true = np.arange(len(labels)), labels
        losses = np.array([-weights @ _blend(logs, share)[true] for share in _SHARES])
        doubts = self.settings.caution * (_SHARES - self.settings.share) ** 2
        return float(_SHARES[np.argmin(losses + doubts)])


def _blend(logs: FloatArray, share: float) -> FloatArray:
    return special.log_softmax(share * logs[0] + (1 - share) * logs[1], axis=1)
