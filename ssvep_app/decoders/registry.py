"""From a model's name, or the user's own TOML file, to a decoder."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import find_toml, parse_settings, read_toml
from ssvep_app.base.storage import check_version
from ssvep_app.decoders.auto import Auto, AutoSettings
from ssvep_app.decoders.base import ClassicalSettings, Decoder, Needs, Task
from ssvep_app.decoders.cca import Cca, CcaSettings, Fbcca, FbccaSettings
from ssvep_app.decoders.networks.decoder import NetworkDecoder
from ssvep_app.decoders.networks.settings import NATIVE_RATES, NetworkSettings
from ssvep_app.decoders.spatial import Spatial, SpatialSettings
from ssvep_app.decoders.templates import Tdca, TdcaSettings, Trca, TrcaSettings

DecoderSettings = ClassicalSettings | NetworkSettings

_DECODERS: dict[str, tuple[type[DecoderSettings], type[Decoder]]] = {
    "cca": (CcaSettings, Cca),
    "fbcca": (FbccaSettings, Fbcca),
    "spatial": (SpatialSettings, Spatial),
    "auto": (AutoSettings, Auto),
    "trca": (TrcaSettings, Trca),
    "tdca": (TdcaSettings, Tdca),
    "eegnet": (NetworkSettings, NetworkDecoder),
    "eegtcnet": (NetworkSettings, NetworkDecoder),
    "atcnet": (NetworkSettings, NetworkDecoder),
}
_MOST_CANDIDATES = 1000
_PUBLISHED = "published."


@dataclass(frozen=True)
class ModelSpec:
    """A model's file of settings, parsed.

    Attributes
    ----------
    name : str
        The file's name, which labels its results.
    kind : str
        The file's `decoder`, such as "auto".
    settings : Settings
        All its keys, with their defaults.
    """

    name: str
    kind: str
    settings: DecoderSettings

    @property
    def is_network(self) -> bool:
        """Whether it trains by epochs, under a recipe."""
        return isinstance(self.settings, NetworkSettings)

    @property
    def needs(self) -> Needs:
        """How its data is to be prepared."""
        if not isinstance(self.settings, NetworkSettings):
            return self.settings.needs
        recipe = self.settings.training
        return Needs(NATIVE_RATES, recipe.masking, recipe.window_step, seeded=True)

    def table(self) -> dict[str, Any]:
        """Give the settings as plain values, which `parse_model` takes back."""
        return self.settings.model_dump(mode="json")

    def build(self, task: Task, seed: int = 0) -> Decoder:
        """Make the decoder, not yet fitted."""
        return _DECODERS[self.kind][1](task, self.settings, seed)

    def candidates(self) -> list[tuple[dict[str, Any], "ModelSpec"]]:
        """Give each combination of the `[search]` values, with the model that it makes."""
        lists = self._searched()
        source = f'[search] of the model "{self.name}"'
        for key, values in lists.items():
            if not isinstance(values, list) or not values:
                raise SsvepError(f"{key} under {source} must be a list of the values to try.")
        points = list(itertools.islice(itertools.product(*lists.values()), _MOST_CANDIDATES + 1))
        if len(points) > _MOST_CANDIDATES:
            raise SsvepError(f"{source} has over {_MOST_CANDIDATES} combinations. List fewer.")
        found = []
        for point in points if lists else ():
            values, table = dict(zip(lists, point, strict=True)), self.table()
            for part in (table, *(table[member] for member in self._members())):
                del part["search"]
            for key, value in values.items():
                _assign(table, key, value, source)
                if key.startswith(_PUBLISHED):  # `training` holds the recipe in force.
                    _assign(table, _in_force(key), value, source)
            found.append((values, parse_model(self.name, table, source=source)))
        return found

    def _members(self) -> dict[str, ClassicalSettings]:
        return {name: part for name, part in self.settings if isinstance(part, ClassicalSettings)}

    def _searched(self) -> dict[str, Any]:
        """Give the lists of `[search]` and of its members' own, such as `[spatial.search]`."""
        lists = list(_flatten(self.settings.search))
        for name, member in self._members().items():
            lists += _flatten(member.search, f"{name}.")
        counts = Counter(_in_force(key) for key, _ in lists)
        if twice := [key for key, _ in lists if counts[_in_force(key)] > 1]:
            raise SsvepError(
                f'The model "{self.name}" searches one setting twice: {" and ".join(twice)}. '
                "Keep one list."
            )
        return dict(lists)


def find_model(
    name_or_path: str | Path, *, recipe: str = "default", epochs: int | None = None
) -> ModelSpec:
    """Read a shipped model by its name, or a TOML file. `recipe` and `epochs` bear on networks."""
    path = find_toml(model_name(name_or_path), "models")
    name = re.sub(r"[^\w-]+", "-", path.stem).strip("-")[:40] or "model"
    spec = parse_model(name, read_toml(path), source=path)
    if isinstance(spec.settings, NetworkSettings):
        _check_search(spec.settings, path, recipe, epochs)
        spec = ModelSpec(name, spec.kind, spec.settings.using(recipe=recipe, epochs=epochs))
    spec.candidates()  # A bad [search] is refused before any training.
    return spec


def model_name(name_or_path: str | Path) -> str | Path:
    """Spell a shipped model's name as its file does: "EEG-TCNet" is "eegtcnet". A path stays."""
    plain = str(name_or_path).strip().lower().replace("-", "")
    return plain if plain in _DECODERS and not Path(name_or_path).is_file() else name_or_path


def parse_model(name: str, table: Mapping[str, Any], *, source: str | Path) -> ModelSpec:
    """Check a model's table of settings."""
    kind = table.get("decoder")
    if isinstance(kind, str):
        kind = kind.lower().replace("-", "")
    check_version(table.get("format_version", 1), newest=2 if kind == "auto" else 1, source=source)
    if not isinstance(kind, str) or kind not in _DECODERS:
        raise SsvepError(
            f'{source} needs a line such as decoder = "fbcca" at its top (it has {kind!r}). '
            f"Choose from: {', '.join(_DECODERS)}."
        )
    settings: Any = parse_settings(_DECODERS[kind][0], {**table, "decoder": kind}, source=source)
    return ModelSpec(name, kind, settings)


def _check_search(settings: NetworkSettings, path: Path, recipe: str, epochs: int | None) -> None:
    """Refuse a search that the options would leave without effect, or that would override them."""
    for key, _ in _flatten(settings.search):
        if key.startswith(_PUBLISHED) and recipe != "published":
            raise SsvepError(
                f"{path} searches {key}, which only the published recipe uses. "
                f"Pass --recipe published, or search {_in_force(key)}."
            )
        if epochs is not None and _in_force(key) == "training.epochs":
            raise SsvepError(
                f"{path} searches {key}, and --epochs sets it to {epochs}. Leave out one of them."
            )


def _in_force(key: str) -> str:
    return f"training.{key.removeprefix(_PUBLISHED)}" if key.startswith(_PUBLISHED) else key


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _assign(table: dict[str, Any], dotted: str, value: Any, source: str) -> None:
    *parents, last = dotted.split(".")
    inner: Any = table
    for parent in parents:
        inner = inner.get(parent) if isinstance(inner, dict) else None
    if not isinstance(inner, dict) or last not in inner:
        raise SsvepError(f"{dotted} under {source} is not one of its settings. Check its spelling.")
    inner[last] = value
