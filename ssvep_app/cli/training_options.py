"""Gives `train` and `evaluate` a flag for each field of the training options."""

import functools
from collections.abc import Callable
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from ssvep_app.training.options import DataOptions, FitOptions, parse_options

Command = Callable[..., None]


_FIELDS = DataOptions.model_fields | FitOptions.model_fields


def _option(name: str) -> Any:
    field = _FIELDS[name]
    return typer.Option(f"--{name.replace('_', '-')}", help=field.description, metavar=field.title)


RankOn = Annotated[Literal["training", "all"], _option("rank_on")]
Score = Annotated[Literal["published", "robust"] | None, _option("score")]
Visits = Annotated[str | None, _option("visits")]


def parse_visits(text: str | None) -> tuple[int, ...] | None:
    """Read the value of `Visits`."""
    return parse_options(visits=text)[0].visits


def training_flags(*without: str) -> Callable[[Command], Command]:
    """Show a command's keywords `data` and `fitting` as flags, less the fields `without`."""
    flags = [_flag(name) for name in _FIELDS if name not in without]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def parsed(**given: Any) -> None:
            data, fitting = parse_options(**{flag.name: given.pop(flag.name) for flag in flags})
            command(**given, data=data, fitting=fitting)

        own = list(signature(command).parameters.values())
        place = [each.name for each in own].index("data")
        own[place : place + 2] = flags
        parsed.__annotations__ = {each.name: each.annotation for each in own}
        parsed.__signature__ = Signature(own)  # type: ignore[attr-defined]
        return parsed

    return decorate


def _flag(name: str) -> Parameter:
    field = _FIELDS[name]
    # Lists and paths go to the field as they were typed.
    as_text = any(each is Path or get_origin(each) is tuple for each in get_args(field.annotation))
    kind: Any = str | None if as_text else field.annotation
    hint = Annotated[kind, _option(name)]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=field.default, annotation=hint)
