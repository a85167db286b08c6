"""From a model's name, or the user's own TOML file, to a decoder."""

import itertools
import re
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


@dataclass(frozen=True)
class ModelSpec:
    """A model's file, parsed. `name` labels its results, and `kind` is the file's `decoder`."""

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
        lists = dict(_flatten(self.settings.search))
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
            del table["search"]
            for key, value in values.items():
                _assign(table, key, value, source)
            found.append((values, parse_model(self.name, table, source=source)))
        return found


def find_model(
    name_or_path: str | Path, *, recipe: str = "default", epochs: int | None = None
) -> ModelSpec:
    """Read a shipped model by its name, or a TOML file. `recipe` and `epochs` bear on networks."""
    path = find_toml(name_or_path, "models")
    name = re.sub(r"[^\w-]+", "-", path.stem).strip("-")[:40] or "model"
    spec = parse_model(name, read_toml(path), source=path)
    if isinstance(spec.settings, NetworkSettings):
        spec = ModelSpec(name, spec.kind, spec.settings.using(recipe=recipe, epochs=epochs))
    spec.candidates()  # A bad [search] is refused before any training.
    return spec


def parse_model(name: str, table: Mapping[str, Any], *, source: str | Path) -> ModelSpec:
    """Check a model's table of settings."""
    check_version(table.get("format_version", 1), newest=1, source=source)
    kind = table.get("decoder")
    if not isinstance(kind, str) or kind not in _DECODERS:
        raise SsvepError(
            f'{source} needs a line such as decoder = "fbcca" at its top (it has {kind!r}). '
            f"Choose from: {', '.join(_DECODERS)}."
        )
    settings: Any = parse_settings(_DECODERS[kind][0], table, source=source)
    return ModelSpec(name, kind, settings)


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
