"""Running a pipeline on a file, with an account of each stage."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ssvep_app.analysis import conversion
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.storage import versions, write_document
from ssvep_app.preprocessing import artifacts, stages
from ssvep_app.preprocessing.pipeline import Pipeline, load_pipeline, save_pipeline
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.stages import Delay, Stage
from ssvep_app.preprocessing.steps.base import Step
from ssvep_app.preprocessing.steps.filtering import Filter
from ssvep_app.preprocessing.steps.rejection import BadChannel, CheckChannels
from ssvep_app.recordings.channels import match_channels
from ssvep_app.recordings.event_map import EventMap, load_event_map
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import VOLTAGE_KINDS, Recording
from ssvep_app.recordings.writer import check_output, write_recording

_LONGEST_UNTIMED_TRIAL = 5.0
_MOST_CLASSES = 50


@dataclass(frozen=True, eq=False)
class Preprocessed:
    """A cleaned recording that was written, and what was done to it.

    Attributes
    ----------
    source : str
        The name of what was read.
    path : Path
        The cleaned recording.
    pipeline : Pipeline
        The steps, with their fit.
    fit : str
        What they were fitted on, in words.
    mains : float
        Hz.
    simulated : bool
        The participant is simulated.
    stages : tuple of Stage
        The spectrum and the power of the input, and then of each step's output.
    filters : tuple of dict
        Each filter's type, order, edges, phase and coefficients.
    delay : Delay or None
        The group delay of the causal filters, where there are any.
    bad_channels : tuple of BadChannel or None
        None where the pipeline has no check.
    rejected_share : float or None
        The share of samples that were rejected. None where the pipeline rejects nothing.
    rejected_spans : tuple of (float, float)
        The start and the end of each rejected stretch, in seconds.
    rejected_by_class : tuple of ClassRejection
        How much of each class was rejected.
    warnings : tuple of str
        What was assumed or lost.
    """

    source: str
    path: Path
    pipeline: Pipeline
    fit: str
    mains: float
    simulated: bool
    stages: tuple[Stage, ...]
    filters: tuple[dict[str, Any], ...]
    delay: Delay | None
    bad_channels: tuple[BadChannel, ...] | None
    rejected_share: float | None
    rejected_spans: tuple[tuple[float, float], ...]
    rejected_by_class: tuple[artifacts.ClassRejection, ...]
    warnings: tuple[str, ...]

    @property
    def pipeline_path(self) -> Path:
        """The fitted pipeline, which `--pipeline` takes."""
        return self.path.with_suffix(".fitted.toml")

    @property
    def record_path(self) -> Path:
        """The JSON record, with the filters' coefficients."""
        return self.path.with_suffix(".preprocess.json")

    def as_json(self) -> dict[str, Any]:
        """Give the result as plain values.

        Returns
        -------
        dict
            What the JSON record holds.
        """
        measures = (
            "name",
            "unit",
            "mains_power",
            "broad_power",
            "mains_ratio",
            "pass_power",
            "rms",
        )
        delay = None
        if self.delay is not None:
            spread = np.percentile(self.delay.seconds, (0, 50, 100)).tolist()
            delay = dict(zip(("least", "median", "most"), spread, strict=True))
        return {
            "source": self.source,
            "path": str(self.path),
            "pipeline": self.pipeline.name,
            "pipeline_path": str(self.pipeline_path),
            "fit": self.fit,
            "mains": self.mains,
            "simulated": self.simulated,
            "pass_band": stages.pass_band(self.pipeline.steps),
            "stages": [{key: getattr(stage, key) for key in measures} for stage in self.stages],
            "filters": self.filters,
            "group_delay": delay,
            "bad_channels": [each.model_dump() for each in self.bad_channels or ()],
            "rejected_share": self.rejected_share,
            "rejected_spans": self.rejected_spans,
            "rejected_by_class": [asdict(each) for each in self.rejected_by_class],
            "warnings": self.warnings,
        }


def preprocess_file(
    path: str | Path,
    pipeline: str | Path,
    out: str | Path,
    *,
    fit_on: str | Path | None = None,
    channels: Sequence[str] | None = None,
    eog: Sequence[str] = (),
    events: str | Path | None = None,
    mains: float | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    progress: Progress = no_progress,
) -> Preprocessed:
    """Clean a recording into `out`, with the fitted pipeline and a JSON record beside it.

    Parameters
    ----------
    path : str or Path
        A recording of any supported format.
    pipeline : str or Path
        A pipeline's file or shipped name.
    out : str or Path
        The cleaned recording: a `.csv`, `.edf` or `.bdf` file.
    fit_on : str or Path, optional
        The recording that steps learn from. By default they keep the fit in the pipeline's file,
        or else learn from `path`.
    channels : sequence of str, optional
        The channels to keep. By default, all voltages.
    eog : sequence of str, optional
        Channels to take as EOG.
    events : str or Path, optional
        An event map, by whose classes the rejection is counted, or the layout of an array.
    mains : float, optional
        Hz. By default the file's, or else 50.
    sfreq : float, optional
        The sampling rate in Hz, for a file that states none.
    unit : str, optional
        "V", "mV", "uV" or "nV", in place of the file's unit.
    progress : callable, optional
        Called with the task, the steps done and the steps in all.

    Returns
    -------
    Preprocessed
        What each step did.
    """
    out, steps = Path(out), load_pipeline(pipeline)
    check_output(out, path, fit_on)
    event_map = load_event_map(events) if events else None

    def read(file: str | Path) -> Recording:
        progress(f"Reading {Path(file).name}", 0, 1)
        recording = read_recording(file, sfreq=sfreq, unit=unit, layout=events)
        return choose_channels(recording, channels, eog, source=str(file))

    recording, fit = read(path), None
    mains = recording.mains if mains is None else mains
    steps = conversion.with_labels(steps, recording.channels, source=str(path))
    if fit_on is not None:
        steps, fit = steps.fit(conversion.to_signals(read(fit_on), mains=mains)), Path(fit_on).name
    return clean_recording(
        recording,
        steps,
        out,
        source=Path(path).name,
        mains=mains,
        fit=fit,
        event_map=event_map,
        progress=progress,
    )


def choose_channels(
    recording: Recording, channels: Sequence[str] | None, eog: Sequence[str], *, source: str
) -> Recording:
    """Keep `channels` and `eog`, or all. One that is asked for counts as a voltage."""
    eyes = match_channels(eog, recording.channels, source=source)
    asked = match_channels(channels or (), recording.channels, source=source)
    kinds = list(recording.kinds)
    for row in asked:
        kinds[row] = kinds[row] if kinds[row] in VOLTAGE_KINDS else "eeg"
    for row in eyes:
        kinds[row] = "eog"
    recording = replace(recording, kinds=tuple(kinds))
    return recording.pick(list(dict.fromkeys(asked + eyes))) if asked else recording


def clean_recording(
    recording: Recording,
    pipeline: Pipeline,
    out: Path,
    *,
    source: str,
    mains: float | None,
    fit: str | None = None,
    event_map: EventMap | None = None,
    progress: Progress = no_progress,
) -> Preprocessed:
    """Do the work of `preprocess_file` on a recording that is in memory."""
    recording = conversion.worth_keeping(recording, pipeline)
    first = signals = conversion.to_signals(recording, mains=mains)
    band, unit, total = stages.pass_band(pipeline.steps), "µV", len(pipeline.steps) + 1
    measured = [stages.measure_stage("Input", signals, band, unit)]
    fitted: list[Step] = []
    records = []
    progress("Preprocessing", 0, total)
    for step, output in pipeline.stages(signals):
        unit = "z" if step.step == "zscore" else unit
        measured.append(stages.measure_stage(step.describe(signals), output, band, unit))
        if isinstance(step, Filter):
            records.append(stages.filter_record(step, signals))
        fitted.append(step)
        signals = output
        progress("Preprocessing", len(fitted), total)

    fit = fit or _fit_words(pipeline)
    pipeline = pipeline.with_fit(fitted, first)
    cleaned = replace(conversion.to_recording(signals, recording), mains=mains)
    rejected = signals.rejected
    classes: tuple[artifacts.ClassRejection, ...] = ()
    if rejected is not None:
        classes = artifacts.rejection_by_class(rejected, _trials(cleaned, event_map))
    checks = [step for step in fitted if isinstance(step, CheckChannels)]
    warnings = [
        *recording.notes,
        *_mains_warnings(pipeline, measured[0], signals, mains),
        *pipeline.warnings(),
        *artifacts.imbalance_warnings(classes),
        *["The cleaned EEG is in standard deviations, not in µV."] * (unit == "z"),
        *write_recording(out, cleaned),
    ]
    result = Preprocessed(
        source,
        out,
        pipeline,
        fit,
        signals.mains,
        recording.simulated,
        tuple(measured),
        tuple(records),
        stages.total_delay(records, band),
        tuple(bad for check in checks for bad in check.learned or ()) if checks else None,
        None if rejected is None else float(rejected.mean()),
        tuple(
            (start / signals.sfreq, stop / signals.sfreq)
            for start, stop in (() if rejected is None else artifacts.spans(rejected))
        ),
        classes if len(classes) <= _MOST_CLASSES else (),
        tuple(warnings),
    )
    save_pipeline(result.pipeline_path, _with_mains(pipeline, mains))
    record = {**result.as_json(), "versions": versions()}
    write_document(result.record_path, record, kind="ssvep preprocessing", version=1)
    progress("Preprocessing", total, total)
    return result


def _fit_words(pipeline: Pipeline) -> str:
    if pipeline.needs_fit:
        seconds = pipeline.fit_seconds
        return f"the first {seconds:g} s of this recording" if seconds else "this whole recording"
    saved = any(getattr(step, "learned", None) is not None for step in pipeline.steps)
    return "the data of its saved fit" if saved else "nothing: no step learns"


def _with_mains(pipeline: Pipeline, mains: float | None) -> Pipeline:
    """Write a known mains frequency into the notches, so that the file alone repeats the run."""
    steps = tuple(
        step.model_copy(update={"frequency": step.frequency or mains})
        if step.step == "notch"
        else step
        for step in pipeline.steps
    )
    return pipeline.model_copy(update={"steps": steps})


def _mains_warnings(
    pipeline: Pipeline, before: Stage, signals: Signals, mains: float | None
) -> list[str]:
    notched = {step.frequency or signals.mains for step in pipeline.steps if step.step == "notch"}
    other = stages.stronger_mains(before, signals.mains)
    if notched and other and other not in notched:
        return [
            f"The notch is for {signals.mains:g} Hz mains, but the hum in this recording is at "
            f"{other:g} Hz. Give --mains {other:g}."
        ]
    return conversion.mains_warning(pipeline, mains)


def _trials(cleaned: Recording, event_map: EventMap | None) -> list[tuple[str, int, int]]:
    """Give each trial's class and samples. With no map, each marker's text is a class."""
    if event_map is not None:
        timed = [(each.label, each.onset, each.duration) for each in event_map.trials(cleaned)]
    else:
        markers = [each for each in cleaned.markers if each.text != conversion.ARTIFACT]
        timed = []
        for marker, following in zip_longest(markers, markers[1:]):
            until_next = (following.onset if following else cleaned.duration) - marker.onset
            length = marker.duration or min(until_next, _LONGEST_UNTIMED_TRIAL)
            timed.append((marker.text, marker.onset, length))
    rate = cleaned.sfreq
    return [(name, round(at * rate), round((at + length) * rate)) for name, at, length in timed]
