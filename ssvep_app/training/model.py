"""A trained model: one zip file with its preprocessing, channels, frequencies and weights."""

import tempfile
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.base.storage import atomic_path, read_document, versions, write_document
from ssvep_app.decoders.base import Decoder, Task, WindowTiming
from ssvep_app.decoders.evidence import SPANS
from ssvep_app.decoders.registry import ModelSpec, parse_model
from ssvep_app.decoders.response import ResponseModel
from ssvep_app.decoders.response_fit import fit_response
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.training.dataset import Dataset
from ssvep_app.training.model_file import unpack
from ssvep_app.training.rest import RestLevel, calibrate_rest
from ssvep_app.training.windows import Preprocessing, whole_trials

_KIND, _VERSION = "ssvep-model", 2
_MANIFEST, _WEIGHTS, _RESPONSE = "model.json", "decoder", "response.npz"
_LONGEST_WINDOW = 2**15  # samples
_MOST_SAMPLES = 2**24  # of all channels, in what live use keeps
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, RuntimeError),
    *(LookupError, TypeError, ValueError, ArithmeticError),
)

_Rate = Annotated[float, Field(ge=1, le=100_000)]


@dataclass(frozen=True, eq=False)
class Model:
    """A trained model, which decodes unfiltered EEG.

    Attributes
    ----------
    subject : str
        The participant whom it was trained on.
    channels : tuple of str
        The rows that it takes, in µV. EOG channels that its pipeline reads come last.
    preprocessing : Preprocessing
        The filters and the resampling between the EEG and the decoder.
    spec : ModelSpec
        The decoder's name, kind and settings.
    decoder : Decoder
        A scikit-learn classifier of filtered windows.
    labels : tuple of str
        Those of its result, such as "simulated".
    rest : RestLevel
        What the baselines showed. Self-paced use sets its threshold by it.
    response : ResponseModel or None
        The person's response in unfiltered EEG, for live use. None in format version 1.
    origin : dict or None
        Its result's name and the sessions that it learned from. None in format version 1.
    """

    subject: str
    channels: tuple[str, ...]
    preprocessing: Preprocessing
    spec: ModelSpec
    decoder: Decoder
    labels: tuple[str, ...] = ()
    rest: RestLevel = field(default_factory=RestLevel)
    response: ResponseModel | None = None
    origin: dict[str, Any] | None = None

    @property
    def sfreq(self) -> float:
        """The sampling rate of the EEG that it takes."""
        return self.preprocessing.sfreq

    @property
    def task(self) -> Task:
        """Its classes: `task.frequency(column)` names a column of the probabilities."""
        return self.preprocessing.task

    @property
    def uses_phase(self) -> bool:
        """Whether it was trained on trials locked to their onsets, and uses that phase."""
        templates = self.preprocessing.onset_delay is not None
        return templates or bool(self.response and self.response.locked)

    def predict_trial(self, raw: FloatArray) -> FloatArray:
        """Classify each window of a whole trial, as in testing.

        Parameters
        ----------
        raw : ndarray, shape (channels, samples)
            Unfiltered EEG in µV at the rate `sfreq`, from the flicker's onset on. A model that
            uses the phase takes the lights to have started at `task.phases`.

        Returns
        -------
        ndarray, shape (windows, classes)
            Probabilities.
        """
        if raw.ndim != 2 or len(raw) != len(self.channels):
            raise SsvepError(
                f"The model takes (channels, samples) with the rows {', '.join(self.channels)}, "
                f"and got the shape {raw.shape}."
            )
        windows, starts = self.preprocessing.cut(raw, self.decoder)
        return self.decoder.predict_timed(windows, WindowTiming.of_trial(starts, self.task))


def build_model(
    dataset: Dataset,
    preprocessing: Preprocessing,
    spec: ModelSpec,
    decoder: Decoder,
    labels: tuple[str, ...] = (),
) -> Model:
    """Add to a trained decoder what live use needs, learned from all but the test side."""
    task, split = preprocessing.task, dataset.split
    eeg = len(dataset.channels) - len(task.filter.eog_rows)
    trials = [each for each in split.train + split.validation if each.frequency is not None]
    epochs = whole_trials([*trials, *dataset.rest], task, lambda raw: raw[..., :eeg, :])
    response = fit_response(epochs, task, preprocessing.sfreq, locked=decoder.uses_phase)
    rest = calibrate_rest(dataset, preprocessing, response)
    return Model(
        dataset.subject, dataset.channels, preprocessing, spec, decoder, labels, rest, response
    )


class _Manifest(Settings):
    subject: str
    name: str
    channels: tuple[str, ...] = Field(min_length=1, max_length=1024)
    sfreq: _Rate
    decoder_sfreq: _Rate
    mains: float = Field(ge=1, le=1000)
    frequencies: tuple[Annotated[float, Field(ge=0.01)], ...] = Field(min_length=1, max_length=1000)
    phases: tuple[float, ...] = ()
    idle: bool
    filter: FragmentSettings
    onset_delay: float | None = Field(ge=0, le=60)
    settings: dict[str, Any]
    seed: int
    labels: tuple[str, ...]
    rest: RestLevel = RestLevel()
    origin: dict[str, Any] | None = None
    versions: dict[str, str]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        lights, evidence = len(self.frequencies), self.rest.evidence
        window = self.filter.window * self.decoder_sfreq
        kept = len(self.channels) * max(self.sfreq, self.decoder_sfreq) * max(self.filter.window, 8)
        if window > _LONGEST_WINDOW or kept > _MOST_SAMPLES:
            raise ValueError("its window, rate or channels are beyond any model's")
        if max(self.frequencies) >= self.sfreq / 2 or len(self.phases) not in (0, lights):
            raise ValueError("its frequencies do not fit its rate or its phases")
        shapes = np.shape(evidence.means), len(evidence.deviations)
        if shapes not in [((0,), 0), ((len(SPANS), lights), lights)]:
            raise ValueError("its level of rest does not fit its frequencies")
        return self


def save_model(path: Path, model: Model) -> None:
    """Write a model, whole or not at all."""
    task = model.task
    manifest = _Manifest(
        subject=model.subject,
        name=model.spec.name,
        channels=model.channels,
        sfreq=model.sfreq,
        decoder_sfreq=task.sfreq,
        mains=task.mains,
        frequencies=task.frequencies,
        phases=task.phases,
        idle=task.idle,
        filter=task.filter,
        onset_delay=model.preprocessing.onset_delay,
        settings=model.spec.table(),
        seed=model.decoder.seed,
        labels=model.labels,
        rest=model.rest,
        origin=model.origin,
        versions=versions(),
    )
    with tempfile.TemporaryDirectory() as name, atomic_path(path) as scratch:
        folder = Path(name)
        content = manifest.model_dump(mode="json")
        write_document(folder / _MANIFEST, content, kind=_KIND, version=_VERSION)
        (folder / _WEIGHTS).mkdir()
        model.decoder.save(folder / _WEIGHTS)
        if model.response is not None:
            model.response.save(folder / _RESPONSE)
        with zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(folder.rglob("*")):
                archive.write(file, file.relative_to(folder).as_posix())


def load_model(path: str | Path) -> Model:
    """Read a model that `ssvep train` stored. No code in the file is run.

    Parameters
    ----------
    path : str or Path
        The model's zip file.

    Returns
    -------
    Model
        For `Decider`, or to classify whole trials.
    """
    path = Path(path)
    advice = "Give the model file that `ssvep train` named."
    if not path.is_file():
        raise SsvepError(f"There is no model at {path}. {advice}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        try:
            unpack(path, folder)
            if not (folder / _MANIFEST).is_file():
                raise ValueError(f"it has no {_MANIFEST}")
            return _tried(_restore(folder, path))
        except SsvepError as error:
            raise SsvepError(str(error).replace(str(folder / _MANIFEST), str(path))) from error
        except _DAMAGE as error:
            raise SsvepError(f"{path} is damaged or is no model ({error}). {advice}") from error


def _tried(model: Model) -> Model:
    """Let arrays that do not fit together fail now, and not in the middle of a run."""
    if not model.spec.is_network:  # A network checks its own weights.
        seconds = max(model.task.filter.window + (model.preprocessing.onset_delay or 0) + 0.1, 4)
        shape = len(model.channels), round(seconds * model.sfreq)
        windows, starts = model.preprocessing.cut(
            np.random.default_rng(0).normal(size=shape), model.decoder
        )
        found = model.decoder.predict_timed(
            windows[:1], WindowTiming.of_trial(starts[:1], model.task)
        )
        if found.shape != (1, model.task.n_classes) or not np.isfinite(found).all():
            raise ValueError("its decoder gives no probabilities of its classes")
    return model


def _restore(folder: Path, source: Path) -> Model:
    document = read_document(folder / _MANIFEST, kind=_KIND, version=_VERSION)
    stored = parse_settings(_Manifest, document, source=source)
    task = Task(
        stored.frequencies,
        stored.decoder_sfreq,
        stored.mains,
        stored.idle,
        stored.filter,
        stored.phases,
    )
    spec = parse_model(stored.name, stored.settings, source=source)
    response = None
    if (folder / _RESPONSE).is_file():
        response = ResponseModel.load(folder / _RESPONSE)
        eeg = len(stored.channels) - len(task.filter.eog_rows)
        if (response.sfreq, response.channels, len(response.hertz)) != (
            stored.sfreq,
            eeg,
            len(task.frequencies),
        ):
            raise ValueError(f"{_RESPONSE} is another model's")
    return Model(
        subject=stored.subject,
        channels=stored.channels,
        preprocessing=Preprocessing(stored.sfreq, task, stored.onset_delay),
        spec=spec,
        decoder=spec.build(task, stored.seed).restore(folder / _WEIGHTS),
        labels=stored.labels,
        rest=stored.rest,
        response=response,
        origin=stored.origin,
    )
