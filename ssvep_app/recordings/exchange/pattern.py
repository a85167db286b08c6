"""Reads the subject, session, frequency and trial out of the names of single-trial files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.formats.bids import natural_order
from ssvep_app.recordings.markers import parse_frequency

_FIELDS = {
    "subject": r"[^\W_]+?",
    "session": r"[^\W_]+?",
    "trial": r"\d{1,6}",
    "frequency": r"\d{1,4}(?:[.,p]\d+)?",
}
_HERTZ = r"[ _-]?(?:hz|гц)"
_TRIAL_PART = r"[-_ .(]*[^\W\d_]*[-_ .(#]*\{trial\}\)?"
_RECORDINGS = (".edf", ".bdf")


@dataclass(frozen=True)
class TrialFile:
    """A file that holds one trial, or one baseline if `frequency` is None."""

    path: Path
    subject: str | None
    session: str
    frequency: float | None
    trial: int


def find_trial_files(
    folder: Path, pattern: str, baseline: str
) -> tuple[list[TrialFile], list[Path]]:
    """List the files that fit `pattern`, in order, and the recordings that do not.

    `baseline` is the word that stands in the frequency's place, or a pattern of its own.
    """
    if not folder.is_dir():
        raise SsvepError(f"{folder} is no folder. A pattern needs the folder of the trials.")
    if "{frequency}" not in pattern:
        raise SsvepError(
            f'The pattern "{pattern}" needs {{frequency}}, as in '
            '"{subject}/session{session}/{frequency}.edf".'
        )
    pattern = re.sub(r"(?<=\{frequency\})" + _HERTZ, "", pattern, flags=re.IGNORECASE)
    expressions = [_compile(each) for each in (*_baseline_patterns(pattern, baseline), pattern)]
    suffixes = {*_RECORDINGS, Path(pattern).suffix.lower()}
    found, others = list[TrialFile](), list[Path]()
    for path in sorted(folder.rglob("*")):
        relative = path.relative_to(folder)
        if not path.is_file() or any(part.startswith(".") for part in relative.parts):
            continue
        name = f"{folder.resolve().name}/{relative.as_posix()}"
        if match := next(filter(None, (each.fullmatch(name) for each in expressions)), None):
            found.append(_trial_file(path, match.groupdict()))
        elif path.suffix.lower() in suffixes:
            others.append(path)
    if not any(file.frequency for file in found):
        seen = [each.relative_to(folder).as_posix() for each in others[:5]]
        raise SsvepError(
            f'No trial in {folder} fits the pattern "{pattern}". '
            + (
                f"Its files have names such as: {', '.join(seen)}"
                if seen
                else "It has no EDF files."
            )
        )
    _check_distinct(found)
    return sorted(found, key=_order), others


def _baseline_patterns(pattern: str, baseline: str) -> list[str]:
    if "{" in baseline:
        return [baseline]
    word = re.sub(r"\.[eb]df$", "", baseline, flags=re.IGNORECASE)
    named = pattern.replace("{frequency}", word)
    alone = "/".join([*re.split(r"[/\\]", pattern)[:-1], word + Path(pattern).suffix])
    single = re.sub(_TRIAL_PART, "", pattern.replace("{frequency}", "{}")).replace("{}", word)
    # Without its own folder for each session, a bare "baseline.edf" would belong to none.
    bare = [alone] if "{frequency}" not in alone and _same_fields(alone, pattern) else []
    return [named, single, *bare]


def _same_fields(one: str, other: str) -> bool:
    return all((field in one) == (field in other) for field in ("{subject}", "{session}"))


def _compile(pattern: str) -> re.Pattern[str]:
    """Match the end of a path, whatever its case. `*` stands for any text within one name."""
    parts, seen = [], set()
    text = re.sub(r"\*+", "*", pattern.replace("\\", "/").removeprefix("./"))
    for part in re.split(r"(\{[^{}]*\}|\*)", text):
        field = part[1:-1] if re.fullmatch(r"\{[^{}]*\}", part) else None
        if field is None:
            parts.append("[^/]*?" if part == "*" else re.escape(part))
            continue
        if field not in _FIELDS:
            known = ", ".join(f"{{{name}}}" for name in _FIELDS)
            raise SsvepError(f'The pattern "{pattern}" has {part}. It may have: {known}.')
        parts.append(f"(?P={field})" if field in seen else f"(?P<{field}>{_FIELDS[field]})")
        parts.append(f"(?:{_HERTZ})?" * (field == "frequency"))
        seen.add(field)
    ending = "" if re.search(r"\.[A-Za-z]\w*$", text) else r"\.[eb]df"
    return re.compile("(?:.*/)?" + "".join(parts) + ending, re.IGNORECASE)


def _trial_file(path: Path, fields: dict[str, str]) -> TrialFile:
    session = fields.get("session", "1")
    return TrialFile(
        path,
        fields.get("subject"),
        session.lstrip("0") or session,
        parse_frequency(fields.get("frequency", "")),  # 0 Hz is no flicker, and so a baseline
        int(fields.get("trial", 1)),
    )


def _order(file: TrialFile) -> tuple[object, ...]:
    place = natural_order(file.subject or ""), natural_order(file.session)
    return *place, file.frequency is not None, file.trial, file.frequency or 0


def _check_distinct(files: Sequence[TrialFile]) -> None:
    seen: dict[tuple[object, ...], TrialFile] = {}
    for file in files:
        key = file.subject, file.session, file.frequency, file.trial
        if (twin := seen.setdefault(key, file)) is not file:
            raise SsvepError(
                f"{twin.path} and {file.path} are the same trial by the pattern. Tell them apart "
                "with {subject}, {session} or {trial}."
            )
