"""A trained model: one zip file with its preprocessing, channels, frequencies and weights."""

import tempfile
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, parse_settings
from ssvep_app.base.storage import atomic_path, read_document, versions, write_document
from ssvep_app.decoders.base import Decoder, Task
from ssvep_app.decoders.registry import ModelSpec, parse_model
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.training.rest import RestLevel
from ssvep_app.training.windows import Preprocessing

_KIND, _VERSION = "ssvep-model", 1
_MANIFEST, _WEIGHTS = "model.json", "decoder"
_LARGEST = 2**30


@dataclass(frozen=True, eq=False)
class Model:
    """Decodes unfiltered EEG in µV, with the rows `channels`, at the rate `sfreq`."""

    subject: str
    channels: tuple[str, ...]
    preprocessing: Preprocessing
    spec: ModelSpec
    decoder: Decoder
    labels: tuple[str, ...] = ()
    """Those of its result, such as "simulated"."""
    rest: RestLevel = field(default_factory=RestLevel)
    """What live decoding sets its threshold by."""

    @property
    def sfreq(self) -> float:
        """The sampling rate of the EEG that it takes."""
        return self.preprocessing.sfreq

    @property
    def task(self) -> Task:
        """Its classes: `task.frequency(column)` names a column of the probabilities."""
        return self.preprocessing.task

    def predict_trial(self, raw: FloatArray) -> FloatArray:
        """Give (windows, classes) probabilities for a whole trial, exactly as in testing."""
        if raw.ndim != 2 or len(raw) != len(self.channels):
            raise SsvepError(
                f"The model takes (channels, samples) with the rows {', '.join(self.channels)}, "
                f"and got the shape {raw.shape}."
            )
        return self.decoder.predict_proba(self.preprocessing.cut(raw, self.decoder)[0])


class _Manifest(Settings):
    subject: str
    name: str
    channels: tuple[str, ...]
    sfreq: float
    decoder_sfreq: float
    mains: float
    frequencies: tuple[float, ...]
    idle: bool
    filter: FragmentSettings
    onset_delay: float | None
    settings: dict[str, Any]
    seed: int
    labels: tuple[str, ...]
    rest: RestLevel = RestLevel()
    versions: dict[str, str]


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
        idle=task.idle,
        filter=task.filter,
        onset_delay=model.preprocessing.onset_delay,
        settings=model.spec.table(),
        seed=model.decoder.seed,
        labels=model.labels,
        rest=model.rest,
        versions=versions(),
    )
    with tempfile.TemporaryDirectory() as name, atomic_path(path) as scratch:
        folder = Path(name)
        content = manifest.model_dump(mode="json")
        write_document(folder / _MANIFEST, content, kind=_KIND, version=_VERSION)
        (folder / _WEIGHTS).mkdir()
        model.decoder.save(folder / _WEIGHTS)
        with zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(folder.rglob("*")):
                archive.write(file, file.relative_to(folder).as_posix())


def load_model(path: str | Path) -> Model:
    """Read the model that `ssvep train` stored. No code in the file is run."""
    path = Path(path)
    advice = "Give the model file that `ssvep train` named."
    if not path.is_file():
        raise SsvepError(f"There is no model at {path}. {advice}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(each.file_size for each in archive.infolist()) > _LARGEST:
                    raise ValueError("it unpacks to over 1 GiB")
                archive.getinfo(_MANIFEST)
                archive.extractall(folder)
            return _restore(folder, path)
        except SsvepError as error:
            raise SsvepError(str(error).replace(str(folder / _MANIFEST), str(path))) from error
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, KeyError, ValueError) as error:
            raise SsvepError(f"{path} is damaged or is no model ({error}). {advice}") from error


def _restore(folder: Path, source: Path) -> Model:
    document = read_document(folder / _MANIFEST, kind=_KIND, version=_VERSION)
    stored = parse_settings(_Manifest, document, source=source)
    task = Task(stored.frequencies, stored.decoder_sfreq, stored.mains, stored.idle, stored.filter)
    spec = parse_model(stored.name, stored.settings, source=source)
    return Model(
        subject=stored.subject,
        channels=stored.channels,
        preprocessing=Preprocessing(stored.sfreq, task, stored.onset_delay),
        spec=spec,
        decoder=spec.build(task, stored.seed).restore(folder / _WEIGHTS),
        labels=stored.labels,
        rest=stored.rest,
    )
