"""The mean spectrum of each flicker frequency's trials, against that of the baselines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ssvep_app.analysis.workspace.views import TrialSpectra, compare_power, stated_frequency
from ssvep_app.analysis.workspace.workspace import LEFT_OUT, Span, Trace, Workspace
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.preprocessing.series import Spectrum
from ssvep_app.preprocessing.spectra import welch
from ssvep_app.recordings.recording import Marker

_SEGMENT = 2.0  # seconds, so that every half hertz has a bin


@dataclass(frozen=True, eq=False)
class Responses:
    """For each frequency, its spectra and its count of trials. `baseline` says what that was."""

    spectra: Mapping[float, TrialSpectra]
    counts: Mapping[float, int]
    baseline: str
    channels: int


def mean_responses(
    workspace: Workspace, traces: Sequence[Trace], length: float, progress: Progress
) -> Responses:
    """Average Welch's power over the traces, and over the valid trials of each frequency.

    An event with no duration lasts `length` seconds. Where no event is a baseline, each frequency
    is held against the trials of the others.
    """
    events = [
        (trace, frequency, Span(event.onset, event.onset + (event.duration or length)))
        for trace in traces
        for event in workspace.item(trace.key).content.recording.markers
        if (frequency := _meaning(event)) is not None
    ]
    frequencies = sorted({frequency for _, frequency, _ in events} - {0.0})
    if not frequencies:
        raise SsvepError(
            'No event of the ticked traces names a frequency, as "13 Hz" does. Open a study\'s '
            "session, or say what the codes mean with File > Apply an event map."
        )
    stretches = [workspace.stretch(trace, span) for trace, _, span in events]
    segment = min(_SEGMENT, max(len(each.values) / each.sfreq for each in stretches))
    axis = np.arange(0, min(each.sfreq for each in stretches) / 2, 1 / segment)
    powers: dict[float, list[FloatArray]] = {}
    trials: dict[float, set[tuple[int, Span]]] = {}
    for done, ((trace, frequency, span), stretch) in enumerate(zip(events, stretches, strict=True)):
        progress("Averaging spectra", done, len(events))
        if len(stretch.values) + 1 >= segment * stretch.sfreq:
            power = np.interp(axis, *welch(stretch.values, stretch.sfreq, segment=segment))
            powers.setdefault(frequency, []).append(power)
            trials.setdefault(frequency, set()).add((trace.key, span))

    def mean(chosen: Sequence[float]) -> Spectrum:
        rows = [row for each in chosen for row in powers[each]]
        if not rows:
            raise SsvepError("There is no baseline, and no other frequency to compare with.")
        return Spectrum("", np.mean(rows, axis=0), axis, "power")

    spectra = {}
    for frequency in (each for each in frequencies if each in powers):
        against = [0.0] if 0.0 in powers else [each for each in powers if each != frequency]
        spectra[frequency] = compare_power(mean([frequency]), mean(against), frequency)
    baseline = f"baseline (n = {len(trials[0.0])})" if 0.0 in trials else "the other frequencies"
    return Responses(spectra, {each: len(trials[each]) for each in spectra}, baseline, len(traces))


def _meaning(event: Marker) -> float | None:
    """Give a valid trial's frequency, 0 for a baseline, and None for any other event."""
    if event.text.startswith("BAD") or event.text.endswith(LEFT_OUT):
        return None
    is_rest = "baseline" in event.text.casefold() or event.text.casefold() == "rest"
    return 0.0 if is_rest else stated_frequency(event.text)
