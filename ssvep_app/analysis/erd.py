"""ERD and ERS of the trials in some files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ssvep_app.analysis.conversion import to_signals
from ssvep_app.analysis.epochs import (
    DistinctFiles,
    Occurrences,
    check_interval,
    find_event,
    read_alike,
)
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.preprocessing.checks import require_band
from ssvep_app.preprocessing.erd import ErdCurves, ErdMap, Interval, erd_curves, erd_map
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.filtering import BandFilter
from ssvep_app.preprocessing.steps.rejection import CheckChannels
from ssvep_app.preprocessing.steps.scaling import AverageReference
from ssvep_app.preprocessing.steps.shaping import Pick
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.channels import match_channels

_REBOUND_SECONDS = 1.5
_FEW_TRIALS = 10
_FEW_CHANNELS = 8


@dataclass(frozen=True, eq=False)
class ErdResult:
    """The change of band power around an event.

    Attributes
    ----------
    files : tuple of str
        The recordings' names.
    event : str
        The marker that starts a trial.
    channels : tuple of str
        Spelled as they were asked for.
    trials : int
        The count of trials.
    band : (float, float)
        Hz.
    baseline, task : (float, float)
        The two intervals, in seconds from the marker.
    reference : str
        "average" or "none".
    smooth : float
        Seconds of the curves' moving average.
    simulated : bool
        A participant is simulated.
    curves : ErdCurves
        Each channel's change in % over time, with its interval.
    map : ErdMap
        The change in % by time and frequency.
    warnings : tuple of str
        What was assumed or left out.
    """

    files: tuple[str, ...]
    event: str
    channels: tuple[str, ...]
    trials: int
    band: Interval
    baseline: Interval
    task: Interval
    reference: str
    smooth: float
    simulated: bool
    curves: ErdCurves
    map: ErdMap
    warnings: tuple[str, ...]

    @property
    def mean_percent(self) -> dict[str, float]:
        """Each channel's change over the task interval. Below 0 is desynchronization."""
        return dict(zip(self.channels, self.curves.mean.tolist(), strict=True))

    def as_json(self) -> dict[str, Any]:
        """Give the numbers and settings as plain values.

        Returns
        -------
        dict
            What `ssvep erd --json` prints, less the report's path.
        """
        intervals = self.curves.mean_interval.T.tolist()
        plain = (
            "event",
            "trials",
            "band",
            "baseline",
            "task",
            "reference",
            "simulated",
            "warnings",
        )
        return {
            "mean_percent": self.mean_percent,
            "interval": dict(zip(self.channels, intervals, strict=True)),
            **{key: getattr(self, key) for key in plain},
        }


def measure_erd(
    paths: Sequence[str | Path],
    event: str,
    *,
    channels: Sequence[str] | None = None,
    band: Interval = (15.0, 25.0),
    baseline: Interval = (-2.0, 0.0),
    task: Interval = (0.5, 3.5),
    reference: Literal["average", "none"] = "average",
    smooth: float = 0.25,
    sfreq: float | None = None,
    progress: Progress = no_progress,
) -> ErdResult:
    """Measure how band power falls (ERD) or rises (ERS) after an event.

    Parameters
    ----------
    paths : sequence of paths
        Recordings with the same channels and rate. Their trials are pooled.
    event : str
        The marker that starts a trial.
    channels : sequence of str, optional
        The channels to measure. By default, all the EEG.
    band : (float, float), default (15, 25)
        The band in Hz.
    baseline : (float, float), default (-2, 0)
        The interval to compare with, in seconds from the marker.
    task : (float, float), default (0.5, 3.5)
        The interval of the task, in seconds from the marker.
    reference : {"average", "none"}, default "average"
        The average of all EEG channels, or the reference as recorded.
    smooth : float, default 0.25
        Seconds of the curves' moving average.
    sfreq : float, optional
        The sampling rate in Hz, for files that state none.
    progress : callable, optional
        Called with the task, the steps done and the steps in all.

    Returns
    -------
    ErdResult
        Each channel's change in %, with curves and a time-frequency map.
    """
    check_interval("--baseline", baseline)
    check_interval("--task", task)
    if not 0 <= smooth <= 10:
        raise SsvepError(f"--smooth takes 0 to 10 seconds, not {smooth:g}.")
    span = min(baseline[0], task[0]), max(baseline[1], task[1])
    found: list[tuple[Signals, Occurrences]] = []
    warnings, simulated, distinct = [], False, DistinctFiles()
    for file, recording in read_alike(paths, sfreq=sfreq, progress=progress):
        require_band(recording.sfreq, *band)
        eeg = to_signals(recording.pick(recording.indices("eeg")))
        rows = match_channels(channels or eeg.channels, eeg.channels, source=str(file))
        occurrences = find_event(recording, event, span, source=file)
        distinct.add(file, recording, [occurrences])
        warnings += [*recording.notes, *occurrences.warnings]
        warnings += [f"{file.name}: {each}" for each in CheckChannels().fit(eeg).warnings()]
        if reference == "average":
            if len(eeg.channels) < _FEW_CHANNELS:
                warnings.append(
                    f"An average of only {len(eeg.channels)} channels mixes each into the others. "
                    "Compare with --reference none."
                )
            eeg = AverageReference().apply(eeg)
        simulated |= recording.simulated
        if occurrences.starts:
            found.append((Pick(channels=eeg.names(rows)).apply(eeg), occurrences))
    warnings = list(dict.fromkeys(warnings))
    count = sum(len(occurrences.starts) for _, occurrences in found)
    if count < 2:
        raise SsvepError(
            f'ERD needs 2 whole trials of "{event}" or more, and there are {count}. '
            f"Check --event, --baseline and --task. {' '.join(warnings[-5:])}"
        )
    if count < _FEW_TRIALS:
        warnings.append(f"With only {count} trials, the intervals come out too narrow.")

    rate = found[0][0].sfreq
    extra = min(to_samples(_REBOUND_SECONDS, rate), *(_room(*each) for each in found))
    band_pass = BandFilter(low=band[0], high=band[1])
    filtered = np.concatenate([at.cut(band_pass.apply(eeg).data, extra) for eeg, at in found])
    unfiltered = np.concatenate([at.cut(eeg.data, extra) for eeg, at in found])
    return ErdResult(
        tuple(Path(path).name for path in paths),
        event,
        tuple(channels or found[0][0].channels),
        count,
        band,
        baseline,
        task,
        reference,
        smooth,
        simulated,
        erd_curves(filtered, rate, span[0], baseline=baseline, task=task, smooth=smooth),
        erd_map(unfiltered, rate, span[0], baseline=baseline, highest=max(40.0, band[1] + 5)),
        tuple(warnings),
    )


def _room(signals: Signals, occurrences: Occurrences) -> int:
    """Count the unbroken samples that follow every trial, in which a rebound can be shown."""
    ends = np.array(occurrences.starts) + occurrences.length
    edges = np.array([*signals.breaks, signals.samples])
    return int((edges[np.searchsorted(edges, ends)] - ends).min())
