"""Changes to a workspace. Each gives a new one, with notes for the user, and touches no file."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ssvep_app.analysis.workspace.workspace import Item, Span, Trace, Workspace
from ssvep_app.base.progress import Progress
from ssvep_app.preprocessing import series
from ssvep_app.preprocessing.series import Spectrum, SpectrumSettings, TimeSeries
from ssvep_app.preprocessing.signals import VOLTAGES
from ssvep_app.preprocessing.steps.base import Step
from ssvep_app.preprocessing.steps.rejection import Despike
from ssvep_app.preprocessing.steps.shaping import Crop, Pick
from ssvep_app.recordings.recording import Recording

Marked = Mapping[Trace, Span]
"""Traces, each with the time between its markers."""


class Edit(NamedTuple):
    """A new state of the workspace."""

    workspace: Workspace
    notes: Sequence[str] = ()


def apply_to_item(workspace: Workspace, key: int, step: Step, progress: Progress) -> Edit:
    """Apply a step to a whole item."""
    item = workspace.item(key).then([step], progress)
    return Edit(workspace.with_item(item), item.steps[-1].warnings())


def apply_to_traces(
    workspace: Workspace, traces: Iterable[Trace], step: Step, progress: Progress, *, whole: bool
) -> Edit:
    """Apply a step to some traces, or with `whole` to every voltage of their items."""
    for (key, _), channels in _grouped(dict.fromkeys(traces, Span())).items():
        item = workspace.item(key)
        limited = step if whole else _limited(step, item, channels)
        workspace = workspace.with_item(item.then([limited], progress))
    return Edit(workspace)


def despike(workspace: Workspace, marked: Marked, threshold: float, progress: Progress) -> Edit:
    """Remove spikes from each trace, between its markers."""
    changed = 0
    for (key, span), channels in _grouped(marked).items():
        item = workspace.item(key)
        step = Despike(threshold=threshold, start=span.start or 0.0, stop=span.stop)
        cleaned = item.then([_limited(step, item, channels)], progress)
        changed += int(np.sum(cleaned.content.signals.data != item.content.signals.data))
        workspace = workspace.with_item(cleaned)
    return Edit(workspace, [f"Samples replaced: {changed}."])


def crop(workspace: Workspace, marked: Marked, progress: Progress) -> Edit:
    """Crop each item to its markers. Where its traces' markers differ, the cache gets the parts."""
    groups, notes = _grouped(marked), []
    for key, span in groups:
        if span == Span():
            continue
        if sum(other == key for other, _ in groups) == 1:
            workspace = workspace.with_item(workspace.item(key).then(_cropping(span), progress))
        else:
            part = {Trace(key, channel): span for channel in groups[key, span]}
            workspace = keep_signals(workspace, part, progress).workspace
            notes = ["A file's channels share one length, so the parts went to the cache."]
    return Edit(workspace, notes)


def keep_signals(workspace: Workspace, marked: Marked, progress: Progress) -> Edit:
    """Copy each trace, between its markers, to the cache."""
    for trace, span in marked.items():
        copy = workspace.item(trace.key).copy(f"{workspace.label(trace)} kept")
        steps = [Pick(channels=(trace.channel,)), *_cropping(span)]
        workspace = workspace.with_item(copy.then(steps, progress))
    return Edit(workspace)


def keep_spectra(workspace: Workspace, marked: Marked, settings: SpectrumSettings) -> Edit:
    """Put the spectrum of each trace, between its markers, in the cache."""
    for trace, span in marked.items():
        workspace = workspace.with_spectrum(settings.of(workspace.stretch(trace, span)))
    return Edit(workspace)


def subtract_signals(workspace: Workspace, first: TimeSeries, second: TimeSeries) -> Edit:
    """Put the difference of two signals in the cache."""
    difference, notes = series.subtract_signals(first, second)
    recording = Recording(
        difference.values[np.newaxis],
        difference.sfreq,
        ("difference",),
        ("eeg",),
        simulated=any(item.origin.simulated for item in workspace.items),
    )
    item = Item(difference.name, recording, cached=True)
    item.load()
    return Edit(workspace.with_item(item), notes)


def subtract_spectra(
    workspace: Workspace,
    first: TimeSeries | Spectrum,
    second: TimeSeries | Spectrum,
    settings: SpectrumSettings,
) -> Edit:
    """Put the difference of two spectra in the cache."""
    difference, notes = series.subtract_spectra(first, second, settings)
    return Edit(workspace.with_spectrum(difference), notes)


def _grouped(marked: Marked) -> dict[tuple[int, Span], tuple[str, ...]]:
    groups: dict[tuple[int, Span], tuple[str, ...]] = {}
    for trace, span in marked.items():
        groups[trace.key, span] = (*groups.get((trace.key, span), ()), trace.channel)
    return groups


def _limited(step: Step, item: Item, channels: tuple[str, ...]) -> Step:
    """Name the channels in the step, unless they are just those that it would take anyway."""
    signals = item.content.signals
    if channels == signals.names(signals.rows_of(*VOLTAGES)):
        return step
    return step.model_copy(update={"channels": channels})


def _cropping(span: Span) -> list[Step]:
    return [] if span == Span() else [Crop(start=span.start or 0.0, stop=span.stop)]
