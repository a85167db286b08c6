"""Decisions from a running signal, made from the past alone. No clock and no stream here."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.delay import DelayTracker
from ssvep_app.decoders.response import BLOCK
from ssvep_app.online.cued import LONGEST, Cued
from ssvep_app.online.last_window import LastWindow
from ssvep_app.online.recent_signal import RecentSignal
from ssvep_app.online.self_paced import LikelyLight, ResponsePaced, SelfPaced, WindowPaced
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.training.model import Model
from ssvep_app.training.rest import typical_level

FALSE_RATE = 0.25
"""The false commands a minute that the threshold is set for, by default."""
THRESHOLD = 3.0
"""Standard deviations above rest: the default for a model of format version 1."""
STEP = BLOCK
"""Seconds of samples from one self-paced look at the evidence to the next."""
GAP = 0.25
"""Seconds of missing samples from which the past is forgotten. Shorter gaps only cost evidence."""

_MEMORY = 8.0  # seconds of samples that are kept, for an onset that is marked late
_FALSE_RATES = (1e-4, 10.0)
_CHECKED = 1.0  # seconds of signal in which the scale and flat channels are judged
_FILTERABLE = 128  # samples
_OTHER_SCALE = 20.0

Notify = Callable[[str], None]
"""Is told, once each, of things that the operator should know."""


@dataclass(frozen=True)
class Decision:
    """The user looks at `frequency`.

    Attributes
    ----------
    sample : int
        The number of samples given up to that moment.
    time : float
        The same in seconds, so that gaps take no time.
    frequency : float
        Hz.
    confidence : float
        The probability of this frequency against the model's other classes, from 0 to 1.
    evidence : float
        Standard deviations by which the response is above rest.
    """

    sample: int
    time: float
    frequency: float
    confidence: float
    evidence: float


class Decider:
    """Turns a running EEG signal into decisions, from the past alone.

    The decisions are the same however the signal is cut into chunks, and no sample is evidence for
    two of them. Keep one for a whole run: it follows the response's delay from onset to onset.

    Parameters
    ----------
    model : Model
        From `load_model`.
    threshold : float, optional
        The evidence that a self-paced decision needs, in standard deviations above rest. By
        default it follows from `false_rate`. A model of format version 1 has the default 3.
    notify : callable, optional
        Is called with each new warning, such as a flat channel or a shift of the phase.
    cued : bool, default False
        The user is known to look at one of the lights. There is then one decision for each
        `mark_onset`, as early as is safe and within 4 s. Otherwise use is self-paced: nothing is
        decided at rest, and a steady gaze repeats its decision after a window and 1.5 s.
    false_rate : float, optional
        The false commands a minute that self-paced use may give at rest; 0.25 by default. The
        threshold for it comes from the person's own baselines. Give this or `threshold`.

    Attributes
    ----------
    threshold : float
        The threshold in force, in standard deviations above rest.
    false_rate : float or None
        What that threshold was set for, a minute. None where the threshold was given.
    looks : int
        How often the evidence was weighed.
    step : int
        The samples from one self-paced look to the next.
    warnings : list of str
        All that `notify` was told.
    """

    def __init__(
        self,
        model: Model,
        *,
        threshold: float | None = None,
        notify: Notify | None = None,
        cued: bool = False,
        false_rate: float | None = None,
    ) -> None:
        self.model, self.notify, self.cued = model, notify, cued
        self.threshold, self.false_rate = _choose_threshold(model, threshold, false_rate)
        self.looks = 0
        self.warnings: list[str] = []
        response = model.response
        self._window = LastWindow(model)
        self._tracker = DelayTracker(response.rate if response else model.sfreq)
        self._said = (self._tracker.delay, self._tracker.locked)
        self._cued = Cued(model, self._tracker)
        self._paced: SelfPaced | None = None
        self.step = max(1, to_samples(STEP, model.sfreq))
        if response:
            self.step = response.block * response.decimation
            self._paced = ResponsePaced(model, response, self.threshold, self._tracker)
        elif model.rest.filters:
            self._paced = WindowPaced(model, self.threshold)
        longest = max(_MEMORY, model.task.filter.window + LONGEST)
        reach = max(self._window.reach, to_samples(longest, model.sfreq))
        self._signal = RecentSignal(len(model.channels), reach, GAP * model.sfreq, self._on_missing)
        self._enough = min(self._window.size, to_samples(_CHECKED, model.sfreq))
        self._scale_checked, self._is_cued = False, cued
        self.restart()
        self._set_mode(cued)
        if not cued:
            self._check_self_paced()

    @property
    def count(self) -> int:
        """The number of samples given so far."""
        return self._signal.count

    @property
    def evidence(self) -> FloatArray:
        """Each frequency's standard deviations above rest at the last look; 0 before any."""
        return self._shown.evidence

    @property
    def progress(self) -> FloatArray:
        """How near each frequency was to a decision at the last look, from 0 to 1."""
        return self._shown.progress

    @property
    def delay(self) -> float:
        """Seconds by which the response has been found to come later than in training."""
        return self._tracker.delay

    @property
    def uses_phase(self) -> bool:
        """Whether the model knows the response's phase, and that phase still holds."""
        response = self.model.response
        if response is None:
            return self.model.preprocessing.onset_delay is not None
        return response.locked and self._tracker.locked

    @property
    def until_look(self) -> int:
        """The number of samples still to be pushed before the evidence is next weighed."""
        paced = self.step - self.count % self.step
        if self._onset is None:
            return paced
        return min(paced, self._cued.step - (self.count - self._onset) % self._cued.step)

    def restart(self) -> None:
        """Forget the past and the onset, as after a gap. The next decision needs new samples."""
        self._signal.forget()
        self._onset: int | None = None  # of a cued selection that is still open
        self._cued.restart()
        if self._paced:
            self._paced.restart(self.count)

    def mark_onset(self, *, ago: int = 0, cued: bool | None = None) -> None:
        """Say that the next sample pushed is the first of a flicker. No earlier one is needed.

        The lights must start at the phases `model.task.phases`.

        Parameters
        ----------
        ago : int, default 0
            For a marker that came late: the flicker began so many samples before the next one.
        cued : bool, optional
            Whether the user is known to look at a light during this flicker. By default, as the
            decider was made.
        """
        if ago < 0 or ago != int(ago):
            raise SsvepError(f"`ago` counts samples that were pushed: 0 or more, not {ago}.")
        self.mark_offset()
        self._set_mode(self.cued if cued is None else cued)
        if not self._is_cued:
            self._check_self_paced()
        if ago > min(
            self._signal.known, self._signal.reach - to_samples(LONGEST, self.model.sfreq)
        ):
            self.tell("An onset came too late, or lay before a gap in the EEG, and was not used.")
        elif self._is_cued:
            self._onset = self.count - int(ago)
            self._cued.restart()
        elif self._paced:
            self._paced.begin_flicker(self.count - int(ago))

    def mark_offset(self) -> None:
        """Say that the flicker has ended. A cued selection that is still open gets no decision."""
        self._onset = None
        if self._paced:
            self._paced.end_flicker()
        self._set_mode(self.cued)

    def push(self, chunk: FloatArray) -> list[Decision]:
        """Take the next samples.

        Parameters
        ----------
        chunk : ndarray, shape (channels, samples)
            Unfiltered EEG in µV, with the rows `model.channels`, at the rate `model.sfreq`.
            Missing values (NaN) are bridged for up to 0.25 s, and are a gap beyond that.

        Returns
        -------
        list of Decision
            The decisions that these samples complete, often none.
        """
        chunk = np.asarray(chunk, dtype=np.float64)
        if chunk.ndim != 2 or len(chunk) != len(self.model.channels):
            raise SsvepError(
                f"The model takes (channels, samples) with the rows "
                f"{', '.join(self.model.channels)}, and got the shape {chunk.shape}."
            )
        decisions, start = [], 0
        while start < chunk.shape[-1]:
            part = chunk[:, start : start + self.until_look]
            start += part.shape[-1]
            self._signal.add(part)
            if found := self._look():
                frequency = self.model.task.frequencies[found.label]
                time = self.count / self.model.sfreq
                decisions.append(Decision(self.count, time, frequency, *found[1:]))
                self._tell_of_shift()
        return decisions

    def probabilities(self, past: FloatArray) -> FloatArray:
        """Ask the model's decoder about the window that ends a stretch, with no onset.

        Parameters
        ----------
        past : ndarray, shape (channels, samples)
            Unfiltered EEG in µV, a window long or more.

        Returns
        -------
        ndarray, shape (classes,)
            Each class's probability.
        """
        return self._window.classify(self._window.filtered(past))

    def tell(self, message: str) -> None:
        """Notify the operator, unless they know already.

        Parameters
        ----------
        message : str
            It is added to `warnings`.
        """
        if message not in self.warnings:
            self.warnings.append(message)
            if self.notify is not None:
                self.notify(message)

    def _set_mode(self, cued: bool) -> None:
        if self._paced and self._is_cued and not cued:
            self._paced.spend(self.count)
        self._is_cued = cued
        self._shown: Cued | SelfPaced = self._paced if self._paced and not cued else self._cued

    def _check_self_paced(self) -> None:
        model = self.model
        if model.preprocessing.onset_delay is not None and not self.cued:
            raise SsvepError(
                f"A {model.spec.kind} model needs each trial's onset, so it cannot decode a "
                "running signal alone. Use it cued, with onsets, or train with --model auto.",
                plain=f"A {model.spec.kind} model works only with cues. Train the model auto.",
            )
        if self._paced is None and not self.cued:
            raise SsvepError("This model holds no threshold. Make one with `ssvep train`.")
        if not model.rest.seconds:
            self.tell(
                "This model was trained with no baseline, so it cannot be relied on to stay silent "
                "at rest: its threshold assumes smooth noise, which an alpha peak can pass. "
                "Train on sessions that have baselines."
            )

    def _on_missing(self, rows: IntArray) -> None:
        for row in rows:
            name = self.model.channels[row]
            self.tell(f"Channel {name} has missing values. Nothing is decided on them.")
        self.restart()

    def _look(self) -> LikelyLight | None:
        """Give the decision that the newest sample completes."""
        if self.count % self.step == 0:
            past = self._signal.last()
            if self._paced:
                self._paced.take(past, self.count)
                if not self._is_cued and self._paced.ready(self.count):
                    if self._check(past[:, -self._window.size :]):
                        return self._paced.look(past, self.count)
                    self._paced.miss()
        if self._onset is None:
            return None
        since = self.count - self._onset
        if since % self._cued.step or since < self._cued.first:
            return None
        stretch = self._signal.last(since)
        alive = (
            self._check(self._signal.last(max(since, self._enough)))
            and np.ptp(stretch, axis=1).any()
        )
        found = self._cued.look(stretch) if alive else None
        if found or since >= self._signal.reach - self._cued.step:
            self._onset = None
        return found

    def _check(self, stretch: FloatArray) -> bool:
        """Count a look, warn of a bad signal, and tell whether any channel is alive."""
        model = self.model
        self.looks += 1
        flat = np.ptp(stretch, axis=1) == 0
        # Some headsets repeat a sample while their radio link stalls, which is no bad electrode.
        for row in np.flatnonzero(flat & (stretch.shape[-1] >= self._enough)):
            self.tell(f"Channel {model.channels[row]} is flat. Check its electrode.")
        trained = model.rest.amplitude
        size = max(to_samples(_CHECKED, model.sfreq), _FILTERABLE)
        if trained and self._signal.known >= size and not self._scale_checked and not flat.all():
            self._scale_checked = True
            level = typical_level(self._window.filtered(self._signal.last(size)))
            if not trained / _OTHER_SCALE < level < trained * _OTHER_SCALE:
                self.tell(
                    f"The EEG varies by {level:.2g} µV, and the model was trained on "
                    f"{trained:.2g} µV. Check the electrodes, and the unit of the signal."
                )
        return not flat.all()

    def _tell_of_shift(self) -> None:
        delay, locked = now = (self._tracker.delay, self._tracker.locked)
        if now == self._said:
            return
        self._said = now
        if not locked:
            self.tell(
                "The phase of the response no longer follows the onsets, so decisions do not "
                "rely on it, and take longer. Check the timing of the markers and of the lights."
            )
        elif delay:
            self.tell(
                f"The phase has shifted: the response comes {1000 * abs(delay):.0f} ms "
                f"{'later' if delay > 0 else 'earlier'} than in training, as after a change of "
                "screen, cable or amplifier. Decisions allow for this delay."
            )
        else:
            self.tell("The phase of the response is again that of training, and is used.")


def _choose_threshold(
    model: Model, threshold: float | None, false_rate: float | None
) -> tuple[float, float | None]:
    if threshold is not None:
        if false_rate is not None:
            raise SsvepError("Give a threshold or a rate of false commands, not both.")
        if not 0 <= threshold < math.inf:
            raise SsvepError(f"A threshold is 0 standard deviations or more, not {threshold:g}.")
        return threshold, None
    if false_rate is None and model.response is None:
        return THRESHOLD, None
    rate = FALSE_RATE if false_rate is None else false_rate
    if not _FALSE_RATES[0] <= rate <= _FALSE_RATES[1]:
        raise SsvepError(
            f"A rate of false commands is from {_FALSE_RATES[0]:g} to {_FALSE_RATES[1]:g} a "
            f"minute, not {rate:g}. The default is {FALSE_RATE:g}."
        )
    return model.rest.evidence.threshold(rate, len(model.task.frequencies)), rate
