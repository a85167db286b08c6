"""From a recording to the core's `Signals`, and back."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from ssvep_app.base.errors import SsvepError
from ssvep_app.preprocessing.artifacts import spans
from ssvep_app.preprocessing.pipeline import Pipeline
from ssvep_app.preprocessing.signals import VOLTAGES, Signals
from ssvep_app.recordings.channels import match_channels
from ssvep_app.recordings.recording import ChannelKind, Gap, Marker, Recording

ARTIFACT = "BAD_artifact"
"""The marker on a rejected stretch. MNE leaves out what is marked "BAD"."""

ASSUMED_MAINS = 50.0
_CHANNEL_KEYS = ("channels", "eog", "to")


def to_signals(
    recording: Recording, *, mains: float | None = None, eog: Sequence[str] = (), source: str = ""
) -> Signals:
    """Hand a recording to the core. `eog` names channels to be taken as EOG."""
    if mains is not None and not mains > 1:
        raise SsvepError(f"{mains:g} Hz is no mains frequency. Give --mains as 50 or 60.")
    samples = recording.data.shape[-1]
    signals = Signals(
        recording.data,
        recording.sfreq,
        recording.channels,
        recording.kinds,
        mains or recording.mains or ASSUMED_MAINS,
        tuple(sorted({gap.sample for gap in recording.gaps if 0 < gap.sample < samples})),
    )
    return signals.with_eog(signals.names(match_channels(eog, signals.channels, source=source)))


def to_recording(signals: Signals, origin: Recording) -> Recording:
    """Give what a pipeline made of `origin` its markers and gaps, and mark the rejected parts."""
    start = signals.start
    markers = _cropped(origin.markers, signals)
    for first, last in spans(signals.rejected) if signals.rejected is not None else ():
        markers.append(Marker(first / signals.sfreq, ARTIFACT, (last - first) / signals.sfreq))
    gaps = []
    for sample in signals.breaks:
        at = (start + sample / signals.sfreq) * origin.sfreq
        gaps.append(Gap(sample, min(origin.gaps, key=lambda gap: abs(gap.sample - at)).duration))
    return Recording(
        signals.data,
        signals.sfreq,
        signals.channels,
        cast(tuple[ChannelKind, ...], signals.kinds),
        tuple(sorted(markers, key=lambda marker: marker.onset)),
        tuple(gaps),
        origin.mains,
        simulated=origin.simulated,
        rests=tuple(_cropped(origin.rests, signals)),
    )


def _cropped(markers: Sequence[Marker], signals: Signals) -> list[Marker]:
    kept, duration = [], signals.samples / signals.sfreq
    for marker in markers:
        onset, end = marker.onset - signals.start, marker.onset + marker.duration - signals.start
        length = marker.duration if end <= duration else duration - onset
        if -0.5 / signals.sfreq <= onset <= duration:
            kept.append(replace(marker, onset=max(onset, 0.0), duration=length))
        elif marker.onset < 0 == signals.start:  # it was set just before the recording began
            kept.append(marker)
    return kept


def named_channels(pipeline: Pipeline) -> list[str]:
    """List the channels that a pipeline's steps ask for."""
    lists = (getattr(step, key, None) for step in pipeline.steps for key in _CHANNEL_KEYS)
    return list(dict.fromkeys(name for names in lists for name in names or ()))


def with_labels(pipeline: Pipeline, available: Sequence[str], *, source: str) -> Pipeline:
    """Spell the pipeline's channels as `available` does, so that "C3" finds "EEG C3-Ref"."""
    steps = []
    for step in pipeline.steps:
        spelled = {
            key: tuple(available[row] for row in match_channels(names, available, source=source))
            for key in _CHANNEL_KEYS
            if (names := getattr(step, key, None))
        }
        steps.append(step.model_copy(update=spelled))
    return pipeline.model_copy(update={"steps": tuple(steps)})


def worth_keeping(recording: Recording, pipeline: Pipeline) -> Recording:
    """Keep the voltages, and the other channels that the pipeline names."""
    named = named_channels(pipeline)
    rows = [
        row
        for row, (name, kind) in enumerate(zip(recording.channels, recording.kinds, strict=True))
        if kind in VOLTAGES or name in named
    ]
    return recording.pick(rows) if rows else recording


def mains_warning(pipeline: Pipeline, known: float | None) -> list[str]:
    """Say so where a notch falls on a mains frequency that nobody stated."""
    follows = any(step.step == "notch" and step.frequency is None for step in pipeline.steps)
    if known or not follows:
        return []
    return [f"The mains is taken to be {ASSUMED_MAINS:g} Hz. If it is 60 Hz, give --mains 60."]
