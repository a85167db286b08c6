"""From unfiltered trials to the windows that a decoder takes, the same in training and in use."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.decoders.base import Decoder, Epoch, Labelled, Needs, Task, WindowTiming
from ssvep_app.preprocessing.fragments import filter_fragment
from ssvep_app.preprocessing.resampling import resample
from ssvep_app.preprocessing.windows import sliding_windows, to_samples
from ssvep_app.recordings.session import Fragment
from ssvep_app.training.dataset import Dataset
from ssvep_app.training.masking import mask_windows
from ssvep_app.training.phases import (
    as_in_use,
    at_phase_in_use,
    light_phases,
    lit_phases,
    phases_in_use,
)
from ssvep_app.training.rejection import WindowId
from ssvep_app.training.results.result import TrialId

_ENOUGH_RATE = 250.0
_BATCH = 24  # trials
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
        return self.windows(self.rows(raw, decoder), step)

    def windows(self, rows: FloatArray, step: float | None = None) -> tuple[FloatArray, FloatArray]:
        """Do what `cut` does, to the rows of a trial."""
        rate, settings = self.task.sfreq, self.task.filter
        step = step or settings.step
        skipped = to_samples(self.onset_delay or 0.0, rate)
        windows = sliding_windows(rows[:, skipped:], rate, settings.window, step)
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
    phases: FloatArray
    """(windows, frequencies): the phase of each light at the trial's onset, or NaN."""

    @property
    def timing(self) -> WindowTiming:
        """Where the windows lie."""
        return WindowTiming(self.starts, self.phases, *np.array(self.trials).T)

    def probabilities(self, decoder: Decoder) -> FloatArray:
        """Give (windows, classes) probabilities, with the phase if the decoder uses it."""
        return decoder.predict_timed(self.data, self.timing)

    @property
    def labelled(self) -> Labelled:
        """The pair that decoders take."""
        return self.data, self.labels


def choose_preprocessing(dataset: Dataset, needs: Needs) -> Preprocessing:
    """Pick the rate that a decoder works at, and the phases of the lights in use."""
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
    phases = phases_in_use(dataset.split.train + dataset.split.validation, task.frequencies)
    return Preprocessing(task.sfreq, replace(task, sfreq=rate, phases=phases), needs.onset_delay)


def cut_windows(
    fragments: Sequence[Fragment],
    preprocessing: Preprocessing,
    decoder: Decoder,
    step: float | None = None,
) -> Windows:
    """Cut every window of some trials, in time order."""
    prepared = _in_batches(fragments, lambda raw: preprocessing.rows(raw, decoder))
    cuts = [preprocessing.windows(rows, step) for rows in prepared]
    owners = [each for each, (_, starts) in zip(fragments, cuts, strict=True) for _ in starts]
    phases = light_phases(fragments, preprocessing.task)
    return Windows(
        data=np.concatenate([windows for windows, _ in cuts]),
        labels=np.array([preprocessing.task.label(each.frequency) for each in owners]),
        trials=tuple((each.session, each.index) for each in owners),
        starts=np.concatenate([starts for _, starts in cuts]),
        phases=np.repeat(phases, [len(starts) for _, starts in cuts], axis=0),
    )


def whole_trials(
    fragments: Sequence[Fragment], task: Task, prepare: Callable[[FloatArray], FloatArray]
) -> list[Epoch]:
    """Give trials and baselines whole, after `prepare`, with the phase of the light looked at."""
    return [
        Epoch(
            data,
            None if each.frequency is None else task.label(each.frequency),
            each.trial.phase,
            each.session,
            usual,
            lit_phases(each, task),
        )
        for each, data, usual in zip(
            fragments, _in_batches(fragments, prepare), as_in_use(fragments, task), strict=True
        )
    ]


def fit_decoder(
    decoder: Decoder,
    dataset: Dataset,
    preprocessing: Preprocessing,
    needs: Needs,
    progress: Progress = no_progress,
) -> None:
    """Learn from the training side, and let the validation side make the decoder's choices."""
    sides = dataset.split.train, dataset.split.validation
    examples = training_windows(
        sides[0], preprocessing, decoder, needs, decoder.seed, dataset.rejected
    )
    held_out = cut_windows(_comparable(sides[1], preprocessing), preprocessing, decoder)
    decoder.fit(*examples, validation=held_out.labelled, progress=progress)
    if needs.phase and needs.onset_delay is None:
        train, validation = (
            whole_trials(side, preprocessing.task, preprocessing.filtered) for side in sides
        )
        decoder.fit_phase(train, validation, held_out.labelled, held_out.timing)


def refit_decoder(
    decoder: Decoder, dataset: Dataset, preprocessing: Preprocessing, needs: Needs
) -> None:
    """After `fit_decoder`, learn from the validation side too, if the decoder does that."""
    if needs.refit:
        known, seed = dataset.split.train + dataset.split.validation, decoder.seed
        decoder.refit(
            *training_windows(known, preprocessing, decoder, needs, seed, dataset.rejected)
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
    windows = cut_windows(_comparable(fragments, preprocessing), preprocessing, decoder, needs.step)
    data, labels = windows.labelled
    sessions = np.array([session for session, _ in windows.trials])
    if rejected:
        # Each window is judged as the protocol's window that starts nearest to it.
        places = np.round(windows.starts / preprocessing.task.filter.step).astype(int).tolist()
        valid = np.array(
            [each not in rejected for each in zip(windows.trials, places, strict=True)]
        )
        valid |= ~np.isin(labels, labels[valid])
        data, labels, sessions = data[valid], labels[valid], sessions[valid]
    if needs.masking is not None and needs.masking.share:
        rng = np.random.default_rng(seed)
        data = mask_windows(data, labels, sessions, preprocessing.task, needs.masking, rng)
    return data, labels


def _in_batches(
    fragments: Sequence[Fragment], prepare: Callable[[FloatArray], FloatArray]
) -> list[FloatArray]:
    """Prepare trials of one length together: setting a filter up costs more than one trial."""
    alike = defaultdict(list)
    for place, each in enumerate(fragments):
        alike[place // _BATCH, each.data.shape].append(place)
    done: dict[int, FloatArray] = {}
    for places in alike.values():
        done |= zip(places, prepare(np.array([fragments[p].data for p in places])), strict=True)
    return [done[place] for place in range(len(fragments))]


def _comparable(fragments: Sequence[Fragment], preprocessing: Preprocessing) -> Sequence[Fragment]:
    """For templates, start each trial where its light has the phase in use. It uses the labels."""
    if preprocessing.onset_delay is None:
        return fragments
    task, sfreq = preprocessing.task, preprocessing.sfreq
    needed = (preprocessing.onset_delay + task.filter.window + 1 / task.sfreq) * sfreq
    moved = ((each, at_phase_in_use(each, task, sfreq)) for each in fragments)
    return [new for old, new in moved if new is old or new.data.shape[-1] >= needed] or fragments
