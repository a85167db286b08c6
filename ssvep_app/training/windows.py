"""From unfiltered trials to the windows that a decoder takes, the same in training and in use."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.base import Decoder, Labelled, Needs, Task
from ssvep_app.preprocessing.fragments import filter_fragment
from ssvep_app.preprocessing.resampling import resample
from ssvep_app.preprocessing.windows import sliding_windows, to_samples
from ssvep_app.recordings.session import Fragment
from ssvep_app.training.dataset import Dataset
from ssvep_app.training.masking import mask_windows
from ssvep_app.training.rejection import WindowId
from ssvep_app.training.results import TrialId

_ENOUGH_RATE = 250.0
_SHORTEST_WINDOW = 0.25


@dataclass(frozen=True)
class Preprocessing:
    """What lies between EEG at `sfreq` and a decoder, which works at the rate of `task`."""

    sfreq: float
    task: Task
    onset_delay: float | None = None

    def filtered(self, raw: FloatArray) -> FloatArray:
        """Filter and resample one unfiltered (channels, samples) stretch."""
        filtered = filter_fragment(raw, self.sfreq, self.task.mains, self.task.filter)
        return resample(filtered, self.sfreq, self.task.sfreq)

    def rows(self, raw: FloatArray, decoder: Decoder) -> FloatArray:
        """Give the rows of an unfiltered stretch that a decoder's windows are cut from."""
        return decoder.prepare(self.filtered(raw))

    def cut(
        self, raw: FloatArray, decoder: Decoder, step: float | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Give a trial's windows, and their starts in seconds from its onset."""
        rate, settings = self.task.sfreq, self.task.filter
        step = step or settings.step
        skipped = to_samples(self.onset_delay or 0.0, rate)
        windows = sliding_windows(self.rows(raw, decoder)[:, skipped:], rate, settings.window, step)
        if self.onset_delay is not None:
            windows = windows[:1]
        return windows, (skipped + np.arange(len(windows)) * max(1, to_samples(step, rate))) / rate


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows with their classes, their trials and their starts in seconds."""

    data: FloatArray
    labels: IntArray
    trials: tuple[TrialId, ...]
    starts: FloatArray

    @property
    def labelled(self) -> Labelled:
        """The pair that decoders take."""
        return self.data, self.labels


def choose_preprocessing(dataset: Dataset, needs: Needs) -> Preprocessing:
    """Pick the rate that a decoder works at."""
    task = dataset.task
    if task.filter.window < _SHORTEST_WINDOW:
        raise SsvepError(
            f"A window of {task.filter.window:g} s cannot tell frequencies apart. "
            f"Pass a --window of {_SHORTEST_WINDOW:g} seconds or more."
        )
    rate = task.sfreq
    if needs.rates and rate not in needs.rates:
        rate = needs.rates[0]
    elif rate >= 2 * _ENOUGH_RATE and task.filter.band[1] <= _ENOUGH_RATE / 3:
        rate = _ENOUGH_RATE  # The filter leaves nothing that needs more, and memory is saved.
    return Preprocessing(task.sfreq, replace(task, sfreq=rate), needs.onset_delay)


def cut_windows(
    fragments: Sequence[Fragment],
    preprocessing: Preprocessing,
    decoder: Decoder,
    step: float | None = None,
) -> Windows:
    """Cut every window of some trials, in time order."""
    cuts = [preprocessing.cut(each.data, decoder, step) for each in fragments]
    owners = [each for each, (_, starts) in zip(fragments, cuts, strict=True) for _ in starts]
    return Windows(
        data=np.concatenate([windows for windows, _ in cuts]),
        labels=np.array([preprocessing.task.label(each.frequency) for each in owners]),
        trials=tuple((each.session, each.index) for each in owners),
        starts=np.concatenate([starts for _, starts in cuts]),
    )


def training_windows(
    fragments: Sequence[Fragment],
    preprocessing: Preprocessing,
    decoder: Decoder,
    needs: Needs,
    seed: int,
    rejected: Collection[WindowId] = (),
) -> Labelled:
    """Cut windows to learn from: as dense as asked, less the rejected, some masked.

    A class whose windows are all rejected keeps them.
    """
    windows = cut_windows(fragments, preprocessing, decoder, needs.step)
    data, labels = windows.labelled
    sessions = np.array([session for session, _ in windows.trials])
    if rejected:
        # Each window is judged as the protocol's window that starts nearest to it.
        places = np.round(windows.starts / preprocessing.task.filter.step).astype(int).tolist()
        sound = np.array(
            [each not in rejected for each in zip(windows.trials, places, strict=True)]
        )
        sound |= ~np.isin(labels, labels[sound])
        data, labels, sessions = data[sound], labels[sound], sessions[sound]
    if needs.masking is not None and needs.masking.share:
        rng = np.random.default_rng(seed)
        data = mask_windows(data, labels, sessions, preprocessing.task, needs.masking, rng)
    return data, labels
