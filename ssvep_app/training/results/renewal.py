"""The command that makes a stored result again."""

import os
import re
import shlex

from ssvep_app.base.settings import Shelf, bundled_names
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.recordings.study import Study
from ssvep_app.training.options import DataOptions, FitOptions
from ssvep_app.training.results.result import Result


def train_command(study: Study, result: Result) -> str:
    """Write the `ssvep train` command with a result's options. Defaults are left out."""
    network = "training" in result.settings
    fitting = FitOptions(recipe=result.recipe, epochs=result.epochs)
    if network:
        fitting = fitting.model_copy(update={"repeats": len(result.fits), "seed": result.seed})
    model = result.model_file or _file(result.model, "models")
    words = ["ssvep", "train", str(study.root), "--subject", result.subject, "--model", model]
    for options in (result.options or _inferred(result), fitting):
        for name, value in options.model_dump(mode="json", exclude_defaults=True).items():
            if (name, value) == ("profile", "best"):
                continue
            words.append(f"--{name.replace('_', '-')}")
            if value is not True:
                words.append(",".join(map(_text, value if isinstance(value, list) else [value])))
    return join_command(words)


def renews(study: Study, new: Result, old: Result) -> bool:
    """Tell whether two results answer the same command, whether or not it names its defaults."""

    def command(result: Result) -> str:
        asked = result.options or _inferred(result)
        found = {"classes": len(result.frequencies), "window": result.windows.length}
        sized = asked.model_copy(update=found | {"score": result.score})
        return train_command(study, result.model_copy(update={"options": sized}))

    return command(new) == command(old)


def join_command(words: list[str]) -> str:
    """Quote a command's words for this system's shell."""
    if os.name != "nt":
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"' for word in words)


def _inferred(result: Result) -> DataOptions:
    """Read the options of a result of format version 1 off its fields."""
    usual = result.windows.length == FragmentSettings().window
    return DataOptions(
        profile=None if result.profile == "chosen" else result.profile,
        classes=len(result.frequencies) if result.score and len(result.frequencies) > 1 else None,
        rank_on="all" if result.ranked_on_all else "training",
        score="robust" if result.score == "robust" else None,
        idle=result.idle,
        split="trials" if result.split.within_session else "sessions",
        window=None if usual else result.windows.length,
        pipeline=result.pipeline and _file(result.pipeline, "pipelines"),
    )


def _file(name: str, shelf: Shelf) -> str:
    return name if name in bundled_names(shelf) else f"{name}.toml"


def _text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
