"""Steps that take eye movements and blinks out of the EEG."""

import re
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings
from ssvep_app.preprocessing import filters, ica, ocular
from ssvep_app.preprocessing.correlation import largest_correlation
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.base import Processor, Step
from ssvep_app.preprocessing.steps.filtering import BandFilter, Cutoff

_ABOVE_THE_EYES = re.compile(r"(?<![a-z])(fp[12z]|af[78])(?![a-z0-9])", re.IGNORECASE)
_FEW_CHANNELS = 16
_MEMORY_SECONDS = 30.0


class Projection(Settings):
    """A learned correction: `targets` lose `spread @ gather @ (sources − mean)`."""

    sources: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    mean: tuple[float, ...] = ()
    gather: tuple[tuple[float, ...], ...] = ()
    spread: tuple[tuple[float, ...], ...] = ()
    warnings: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        sources = {len(self.mean), *map(len, self.gather)} == {len(self.sources)}
        targets = len(self.spread) == len(self.targets)
        if not (sources and targets and all(len(row) == len(self.gather) for row in self.spread)):
            raise ValueError("the sizes of these values do not agree; delete them and fit again")
        return self


class _EyeStep(Step):
    eog: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="The eye channels; by default those of kind EOG"
    )
    learned: Projection | None = None

    kinds: ClassVar[tuple[str, ...]] = ("eeg",)

    @property
    def causal(self) -> bool:
        return True

    @property
    def needs_fit(self) -> bool:
        return self.learned is None

    @property
    def fixed(self) -> bool:
        return False

    def rows(self, signals: Signals) -> list[int]:
        if self.learned is None:
            return self._eeg(signals) + self._eyes(signals)
        return signals.rows(dict.fromkeys(self.learned.targets + self.learned.sources))

    def processor(self, signals: Signals) -> Processor:
        learned: Projection = self._fitted(self.learned)
        if not learned.gather:
            return lambda chunk: chunk
        rows = self.rows(signals)
        sources = [rows.index(row) for row in signals.rows(learned.sources)]
        mean, gather = np.array(learned.mean)[:, np.newaxis], np.array(learned.gather)
        spread = np.zeros((len(rows), len(gather)))
        spread[: len(learned.targets)] = learned.spread
        return lambda chunk: chunk - spread @ (gather @ (chunk[sources] - mean))

    def warnings(self) -> tuple[str, ...]:
        return self.learned.warnings if self.learned else ()

    def _eyes(self, signals: Signals) -> list[int]:
        return signals.rows(self.eog) if self.eog else signals.rows_of("eog")

    def _eeg(self, signals: Signals) -> list[int]:
        eyes = self._eyes(signals)
        return [row for row in Step.rows(self, signals) if row not in eyes]


class RegressEog(_EyeStep):
    """Subtracts the EOG's share from each EEG channel."""

    step: Literal["regress_eog"] = "regress_eog"
    method: Literal["least_squares", "lms", "rls", "ud", "sqrt"] = "ud"
    forgetting: float | None = Field(
        default=None, gt=0.5, le=1, description="γ; by default a memory of 30 s"
    )
    step_size: float | None = Field(default=None, gt=0, description="μ of LMS")
    drift: float = Field(
        default=0.1, ge=0, description="The adaptive forms first high-pass here, Hz; 0 for none"
    )

    @property
    def needs_fit(self) -> bool:
        return self.method == "least_squares" and self.learned is None

    def fit(self, signals: Signals) -> Self:
        eeg, eyes = self._eeg(signals), self._eyes(signals)
        eog = signals.take_sound(eyes)
        learned = Projection(
            sources=signals.names(eyes),
            targets=signals.names(eeg),
            mean=eog.mean(axis=1).tolist(),
            gather=tuple(map(tuple, np.eye(len(eyes)))),
            spread=ocular.least_squares(signals.take_sound(eeg), eog).tolist(),
        )
        return self.model_copy(update={"learned": learned})

    def processor(self, signals: Signals) -> Processor:
        if self.method == "least_squares":
            return super().processor(signals)
        count = len(self._eeg(signals))
        regression = ocular.AdaptiveRegression(
            count,
            len(self._eyes(signals)),
            method=self.method,
            forgetting=self._forgetting(signals),
            step_size=self.step_size,
        )
        # The model has no offset. One filter on both signals removes theirs and leaves θ as it is.
        centre: Processor = np.asarray
        if self.drift:
            centre = filters.CausalFilter(
                filters.butterworth(signals.sfreq, "highpass", (self.drift,), 1)
            )

        def clean(chunk: FloatArray) -> FloatArray:
            centred = centre(chunk)
            return np.concatenate([regression(centred[:count], centred[count:]), chunk[count:]])

        return clean

    def describe(self, signals: Signals) -> str:
        names = self.learned.sources if self.learned else signals.names(self._eyes(signals))
        memory = f"γ {self._forgetting(signals):.6g}"
        how = {
            "least_squares": "least squares",
            "lms": f"LMS, μ {self.step_size:g}" if self.step_size else f"LMS, {memory}",
            "rls": f"RLS, {memory}",
            "ud": f"UD-factorised RLS, {memory}",
            "sqrt": f"square-root RLS, {memory}",
        }
        return f"Regress out {', '.join(names)} by {how[self.method]}"

    def _eyes(self, signals: Signals) -> list[int]:
        if eyes := super()._eyes(signals):
            return eyes
        raise SsvepError(
            f"Ocular regression needs an EOG channel, and none of {', '.join(signals.channels)} "
            'is known to be one. Name it with eog = ["…"] in the pipeline, or with --eog.'
        )

    def _forgetting(self, signals: Signals) -> float:
        return self.forgetting or 1 - 1 / (_MEMORY_SECONDS * signals.sfreq)


class Ica(_EyeStep):
    """Removes the independent components that follow the eye channels."""

    step: Literal["ica"] = "ica"
    components: int | None = Field(default=None, ge=2, description="By default all that there are")
    threshold: float = Field(
        default=0.5, gt=0, lt=1, description="Ocular above this correlation in 1–10 Hz"
    )
    seed: int = Field(default=0, ge=0, lt=2**32)

    def fit(self, signals: Signals) -> Self:
        eeg = signals.good(self._eeg(signals))
        eyes = self._eyes(signals)
        frontal = [row for row in eeg if _ABOVE_THE_EYES.search(signals.channels[row])]
        notes = []
        if len(eeg) < _FEW_CHANNELS:
            notes.append(
                f"{len(eeg)} channels are too few for ICA to part the eyes from the brain "
                f"reliably; it wants {_FEW_CHANNELS} or more. Prefer regression or rejection."
            )
        if not eyes + frontal:
            notes.append(
                "ICA removed nothing: it knows ocular components by an EOG channel or by Fp1, "
                'Fp2, Fpz, AF7 or AF8, and there is none. Name one with eog = ["…"] or --eog.'
            )
            return self.model_copy(update={"learned": Projection(warnings=tuple(notes))})

        rows = eeg + eyes
        names = signals.names(rows)
        steady = Cutoff(frequency=1.0, channels=names).apply(signals).take_sound(rows)
        found = ica.decompose(steady, signals.sfreq, components=self.components, seed=self.seed)
        slow = BandFilter(low=1.0, high=10.0, channels=names).apply(signals).take_sound(rows)
        watched = slow[[rows.index(row) for row in eyes + frontal]]
        ocular_ones = largest_correlation(found.unmixing @ slow, watched) > self.threshold
        if not ocular_ones.any():
            notes.append("ICA removed nothing: no component follows the eye channels.")
        learned = Projection(
            sources=names,
            targets=signals.names(eeg),
            mean=signals.take_sound(rows).mean(axis=1).tolist(),
            gather=found.unmixing[ocular_ones].tolist(),
            spread=found.mixing[: len(eeg), ocular_ones].tolist(),
            warnings=(*notes, *found.warnings),
        )
        return self.model_copy(update={"learned": learned})

    def describe(self, signals: Signals) -> str:
        return f"ICA (FastICA): ocular components removed: {len(self._fitted(self.learned).gather)}"
