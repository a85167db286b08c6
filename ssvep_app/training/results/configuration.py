"""The settings that a result is known by, and names that tell results of one model apart."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import parse_settings
from ssvep_app.decoders.registry import parse_model
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.training.results.predictions import INCOMPLETE
from ssvep_app.training.results.result import Result

Values = tuple[tuple[str, str], ...]
"""Settings as text, by their dotted names."""

_USUAL_WINDOW = FragmentSettings().window
_NO_BEARING = {"format_version", "description", "fit_seconds", "fitted_on", "learned", "eog_rows"}
_MOST_SHOWN = 3


class Configuration(NamedTuple):
    """All that was set for a result. What follows from a person's data is not part of it."""

    model: str
    profile: str
    size: int
    frequencies: tuple[float, ...]
    """Only where the user named them."""
    idle: bool
    score: str | None
    recipe: str
    window: float
    pipeline: str | None
    labels: tuple[str, ...]
    filter: Values
    steps: Values
    settings: Values


def configuration_of(result: Result) -> Configuration:
    """Give what results of different participants must share to be pooled."""
    filtering, steps = _filter_values(json.dumps(result.filter))
    settings = dict(_model_values(json.dumps(result.settings)))
    for name in result.search[0].values if result.search else ():
        tried = sorted({_text(each.values[name]) for each in result.search})
        settings = {key: text for key, text in settings.items() if not key.startswith(f"{name}.")}
        settings[name] = f"best of {' / '.join(tried)}"
    if "training.epochs" in settings:
        settings |= {"seed": str(result.seed), "repeats": str(len(result.fits))}
    if result.epochs is not None:  # A label says it.
        settings.pop("training.epochs", None)
    return Configuration(
        model=result.model,
        profile=result.profile,
        size=len(result.frequencies),
        frequencies=result.frequencies if result.profile == "chosen" else (),
        idle=result.idle,
        score=result.score,
        recipe=result.recipe,
        window=result.windows.length,
        pipeline=result.pipeline,
        labels=tuple(label for label in result.labels if label != INCOMPLETE),
        filter=filtering,
        steps=steps,
        settings=tuple(sorted(settings.items())),
    )


def decoder_names(results: Iterable[Result]) -> dict[Any, str]:
    """Name the decoder of each `Result.configuration`, with what sets it apart from namesakes.

    The profile, its size and the result's labels are not in the name.
    """
    every = list(dict.fromkeys(map(configuration_of, results)))
    return {each: _name(each, [x for x in every if x.model == each.model]) for each in every}


def _name(own: Configuration, namesakes: Sequence[Configuration]) -> str:
    options = {
        "published recipe": own.recipe == "published",
        "with rest": own.idle,
        f"{own.pipeline} pipeline": own.pipeline is not None,
        "robust score": own.score == "robust",
        f"{own.window:g} s windows": own.window != _USUAL_WINDOW,
        f"{' '.join(f'{each:g}' for each in own.frequencies)} Hz": own.frequencies,
    }
    name = ", ".join([own.model, *(option for option, used in options.items() if used)])
    differences = [
        *_differences(own.filter, [x.filter for x in namesakes]),
        *_differences(own.steps, [x.steps for x in namesakes if x.pipeline == own.pipeline]),
        *_differences(own.settings, [x.settings for x in namesakes if x.recipe == own.recipe]),
    ]
    return f"{name} ({'; '.join(differences)})" if differences else name


def _differences(own: Values, everyone: Sequence[Values]) -> list[str]:
    """Give a few of the values that differ, and always enough to tell `own` from each other."""
    others = [dict(each) for each in everyone]
    shown: list[str] = []
    untold = others
    for key, text in own:
        if any(other.get(key, text) != text for other in others):
            same = [other for other in untold if other.get(key, text) == text]
            if len(shown) < _MOST_SHOWN or len(same) < len(untold):
                shown.append(f"{key} = {text}")
            untold = same
    return shown


@lru_cache(maxsize=256)
def _model_values(stored: str) -> Values:
    table = json.loads(stored)
    with suppress(SsvepError):  # Parsing fills in the settings that an older release lacked.
        table = parse_model("model", table, source="a result").table()
    unread = ("published", "search")  # The recipe in force stands under "training".
    return tuple(_flatten({key: value for key, value in table.items() if key not in unread}))


@lru_cache(maxsize=256)
def _filter_values(stored: str) -> tuple[Values, Values]:
    table = json.loads(stored)
    with suppress(SsvepError):
        table = parse_settings(FragmentSettings, table, source="a result").model_dump(mode="json")
    steps = (table.get("pipeline") or {}).get("steps", [])
    names = [step.pop("step") for step in steps]
    values = [("steps", " ".join(names)), ("EOG", "used" if table.get("eog_rows") else "unused")]
    for place, (name, step) in enumerate(zip(names, steps, strict=True)):
        values += _flatten(
            step, f"{name}{names[:place].count(name) + 1 if name in names[:place] else ''}."
        )
    rest = {key: value for key, value in table.items() if key not in ("pipeline", "window")}
    return tuple(_flatten(rest, "filter.")), tuple(values)


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if key in _NO_BEARING:
            continue
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{' '.join(map(_text, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value).strip('"')
