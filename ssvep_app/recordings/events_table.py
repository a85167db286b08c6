"""A run's `events.tsv`. Each edit by hand takes effect, or is refused with its line."""

import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.session import Light, Trial, fragment_span
from ssvep_app.recordings.sidecars import (
    Cell,
    EditedTable,
    Row,
    column_name,
    read_json,
    read_table,
    rewrite_table,
    row_cells,
    write_json,
    write_tsv,
)

_COLUMNS: dict[str, dict[str, Any]] = {
    "onset": {"Description": "Start, from the first sample of the run", "Units": "s"},
    "duration": {"Description": "Length of the baseline or the flicker", "Units": "s"},
    "trial_type": {
        "Description": "What the participant saw",
        "Levels": {"baseline": "No flicker", "stimulus": "Flicker"},
    },
    "frequency": {"Description": "Full luminance cycles a second", "Units": "Hz"},
    "sample": {"Description": "The sample of the onset, counted from 0"},
    "stage": {"Description": "The part of the protocol"},
    "fault": {"Description": "Why the trial is left out of scoring and training"},
}
_PHASE_COLUMNS: dict[str, dict[str, Any]] = {
    "phase": {"Description": "Phase at the onset of the light that was looked at", "Units": "rad"},
    "lights": {
        "Description": "Every light that flickered: its frequency in Hz, its phase in radians, "
        "its number, and its place in screen heights from the centre"
    },
}
_REQUIRED = ("onset", "duration", "trial_type", "frequency", "fault")
_STAGES = ("main", "search", "refinement", "calibration", "feedback")


def write_events(path: Path, trials: Sequence[Trial], sfreq: float) -> None:
    """Write the table, and the JSON file that describes its columns."""
    columns = dict(_COLUMNS)
    if any(trial.phase or trial.lights for trial in trials):
        columns |= _PHASE_COLUMNS
    for name in dict.fromkeys(name for trial in trials for name in trial.details):
        is_text = any(isinstance(trial.details.get(name), str) for trial in trials)
        about = {"Description": name.replace("_", " "), "Format": "string" if is_text else "number"}
        if column_name(name) not in _COLUMNS | _PHASE_COLUMNS:
            columns[name] = about
    rows: list[dict[str, Cell]] = [
        {
            **trial.details,
            "onset": trial.onset,
            "duration": trial.duration,
            "trial_type": "baseline" if trial.frequency is None else "stimulus",
            "frequency": trial.frequency,
            "sample": fragment_span(trial.onset, trial.duration, sfreq)[0],
            "stage": trial.stage,
            "fault": trial.fault,
            "phase": None if trial.frequency is None else trial.phase,
            "lights": "|".join(map(_light_text, trial.lights)),
        }
        for trial in trials
    ]
    write_tsv(path, list(columns), rows)
    write_json(path.with_suffix(".json"), columns)


def read_events(path: Path, sfreq: float, samples: int, *, phases: bool) -> tuple[Trial, ...]:
    """Read the trials in time order. Before format version 2, `phases` had no columns of ours."""
    described = read_json(path.with_suffix(".json"))
    numeric = {
        column_name(name)
        for name, about in described.items()
        if isinstance(about, dict) and about.get("Format") == "number"
    }
    ours = _COLUMNS | _PHASE_COLUMNS if phases else _COLUMNS
    table = read_table(path, *_REQUIRED, *(name for name in described if name in ours))
    trials: dict[object, Trial] = {}
    for row in table.rows:
        details = {
            table.headings[name]: row.number(name) if name in numeric else cell
            for name in row.cells
            if name not in ours and (cell := row.get(name))
        }
        trial = replace(_trial(row, sfreq, samples), details=details)
        if phases:
            phase = row.number("phase") if row.get("phase") else 0.0
            trial = replace(trial, phase=phase, lights=_lights(row))
        # A copied row would put the same EEG in two trials, and so perhaps on two sides of a split.
        key = row.line if trial.fault else (trial.onset, trial.duration, trial.frequency)
        if trials.setdefault(key, trial) is not trial:
            raise row.error(f"the trial at {trial.onset:g} s is listed twice. Delete one line.")
    return tuple(sorted(trials.values(), key=lambda trial: trial.onset))


def set_fault(path: Path, sfreq: float, samples: int, onset: float, fault: str | None) -> None:
    """Leave out the trial that starts at `onset`, or with None take it back."""
    table = read_table(path, *_REQUIRED)
    rows = [row for row in table.rows if abs(row.number("onset") - onset) < 0.5 / sfreq]
    if not rows:
        raise SsvepError(f"No trial starts at {onset:g} s in {path}. Open the session again.")
    changed = replace(rows[-1], cells={**rows[-1].cells, "fault": fault or ""}, extra="")
    if fault and not changed.reason("fault"):
        raise SsvepError(f'"{fault}" reads as no fault. Give a reason, such as "blink".')
    _trial(changed, sfreq, samples)
    _rewrite(path, table, [changed if row is rows[-1] else row for row in table.rows])


def _rewrite(path: Path, table: EditedTable, rows: Sequence[Row]) -> None:
    """Write an edited table back as valid BIDS, with the user's own columns."""
    headings = {name: name for name in _COLUMNS if name in table.headings}
    headings |= {name: text for name, text in table.headings.items() if name not in headings}
    cells = [
        row_cells(row)
        | {name: row.number(name) for name in ("onset", "duration")}
        | {
            "trial_type": _trial_type(row),
            "frequency": _frequency(row),
            "fault": row.reason("fault"),
        }
        for row in rows
    ]
    rewrite_table(path, headings, cells)


def _trial(row: Row, sfreq: float, samples: int) -> Trial:
    trial = Trial(
        row.number("onset"),
        row.number("duration"),
        _frequency(row),
        _stage(row),
        row.reason("fault"),
    )
    seconds = samples / sfreq
    if not trial.fault:
        near = max(abs(trial.onset), abs(trial.duration)) <= 2 * seconds
        start, stop = fragment_span(trial.onset, trial.duration, sfreq) if near else (0, 0)
        if not 0 <= start < stop <= samples:
            raise row.error(
                f"a trial of {trial.duration:g} s at {trial.onset:g} s lies outside the recording, "
                f"which has {seconds:g} s. Correct its onset or duration, or give it a fault."
            )
        if trial.frequency is not None and trial.frequency >= sfreq:
            raise row.error(
                f"{trial.frequency:g} Hz cannot be seen in EEG sampled at {sfreq:g} Hz. "
                "Check its decimal point."
            )
    return trial


def _trial_type(row: Row) -> str:
    kind = (row.get("trial_type") or "").strip("'").casefold()
    if kind not in ("baseline", "stimulus"):
        raise row.error(
            f'its trial_type is "{kind[:40]}". Write "baseline" or "stimulus". To leave a trial '
            "out, write the reason under fault."
        )
    return kind


def _frequency(row: Row) -> float | None:
    cell = re.sub(r"(?i)\s*hz$", "", row.get("frequency") or "")
    if _trial_type(row) == "baseline":
        if cell.strip("0.,"):
            raise row.error(f'a baseline has the frequency "{cell[:40]}". Write n/a there.')
        return None
    frequency = replace(row, cells={"frequency": cell}).number("frequency")
    if frequency <= 0:
        raise row.error(
            f"its frequency is {frequency:g}. A stimulus needs one above 0 Hz; for no flicker, "
            'write the trial_type "baseline".'
        )
    return frequency


def _stage(row: Row) -> str:
    stage = row.get("stage") or "main"
    first, *others = stage.casefold().split()
    if first in _STAGES and others:
        raise row.error(
            f'its stage is "{stage[:40]}". To leave the trial out, write the reason under fault, '
            "with a tab before it."
        )
    return first if first in _STAGES else stage


def _light_text(light: Light) -> str:
    values = {name: value for name, value in asdict(light).items() if value is not None}
    return " ".join(f"{name}={float(value)!r}".removesuffix(".0") for name, value in values.items())


def _lights(row: Row) -> tuple[Light, ...]:
    lights = []
    try:
        for text in filter(None, (row.get("lights") or "").split("|")):
            values: dict[str, Any] = {
                name: int(value) if name == "source" else float(value)
                for name, value in (pair.split("=") for pair in text.split())
            }
            lights.append(Light(**values))
    except (TypeError, ValueError) as error:
        raise row.error(
            'its lights must read like "frequency=10 phase=0 source=1|frequency=12 …". To leave '
            "the trial out, write the reason under fault."
        ) from error
    return tuple(lights)
