"""A person's flicker in a PsychoPy window of the user's own program."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.acquisition.markers import Event, MarkerOutlet
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import parse_settings
from ssvep_app.experiment.operator import screening
from ssvep_app.experiment.operator.status import Question
from ssvep_app.online.decision_inlet import DecisionInlet
from ssvep_app.personalization.export import FlickerSet, load_frequencies
from ssvep_app.stimulus.interface import StopKeyPressed
from ssvep_app.stimulus.screen import ScreenStimulator
from ssvep_app.stimulus.settings import StimulusSettings
from ssvep_app.stimulus.texts import load_texts
from ssvep_app.stimulus.window import StimulusWindow

Draw = Callable[[], object]

_ASK_EVERY = 600.0  # seconds from one question about the participant's health to the next
_READING = 0.5  # seconds in which a key is no answer, so that a double press confirms nothing


@dataclass(frozen=True)
class LightSelection:
    """A light that the participant chose.

    Attributes
    ----------
    light : int
        Its position in the panel's `frequencies`, from 0.
    label : str
        Its label, or its frequency such as "13 Hz" where it has none.
    frequency : float
        Hz.
    confidence : float
        The model's probability for it, from 0 to 1.
    seconds : float
        How long the lights flickered.
    """

    light: int
    label: str
    frequency: float
    confidence: float
    seconds: float


class FlickerPanel:
    """Draws a person's lights in your PsychoPy window, and tells you which one they choose.

    Use it in a `with` block, on the main thread, while `ssvep decode` runs with their model.
    Entering the block connects to the decisions, measures the screen and asks the safety
    screening in the window. A statement that is not confirmed raises `SsvepError`, and Escape
    raises `StopKeyPressed`. After either, the panel shows nothing more.

    Parameters
    ----------
    window : psychopy.visual.Window
        A pyglet window with a dark background. It stays open after the block.
    lights : str or Path
        The person's model file, or the JSON file from `ssvep profile --export`.
    stream : str, optional
        The name of the EEG stream. By default, that of the only running `ssvep decode`.
    places : sequence of (float, float), optional
        Each light's centre, in PsychoPy's "height" units. By default they lie in rows.
    size : float, default 0.15
        A light's side, as a share of the window's height, up to 0.3.
    brightness : float, default 1
        Peak luminance, as a share of the screen's white.
    contrast : float, default 1
        Michelson contrast, up to 1.
    gamma : float, default 2.2
        The screen's gamma. Give 1 if PsychoPy already corrects it.
    delay : float, default 0
        Seconds added to each onset, as `ssvep doctor --photodiode` measures them.
    refresh_rate : float, optional
        Hz, for a screen whose rate cannot be measured. The timing is then unverified.
    language : str or Path, default "en"
        The screening's texts: "en", "pl", "ru", "uk", or the path of your own file.
    timeout : float, default 30
        Seconds to wait for `ssvep decode`.

    Attributes
    ----------
    frequencies : tuple of float
        Each light's frequency, in Hz.
    phases : tuple of float
        Each light's phase at an onset, in radians.
    answers : list of dict
        The answers to the screening and to each later question, by the statements' keys. The
        panel stores nothing, so keep them with your own records.
    """

    def __init__(
        self,
        window: Any,
        lights: str | Path,
        *,
        stream: str | None = None,
        places: Sequence[tuple[float, float]] | None = None,
        size: float = 0.15,
        brightness: float = 1.0,
        contrast: float = 1.0,
        gamma: float = 2.2,
        delay: float = 0.0,
        refresh_rate: float | None = None,
        language: str | Path = "en",
        timeout: float = 30.0,
    ) -> None:
        if getattr(window, "winType", None) != "pyglet":
            raise SsvepError(
                f'window must be a PsychoPy Window of the type "pyglet", not {window!r}.'
            )
        found = _load_lights(Path(lights))
        self.frequencies, self.phases = found.frequencies, found.phases
        self.answers: list[dict[str, bool]] = []
        count = len(self.frequencies)
        if places is not None:
            self._require_one_each("places", places)
        table = {"size": size, "brightness": brightness, "contrast": contrast, "gamma": gamma}
        table |= {"sources": count, "delay": delay}
        self._settings = parse_settings(
            StimulusSettings, {**table, "refresh_rate": refresh_rate}, source="FlickerPanel"
        )
        self._places = places
        self._texts = load_texts(language)
        self._borrowed, self._stream, self._timeout = window, stream, timeout
        self._clock = LslClock()
        self._labels: list[str] = []
        self._held = ExitStack()
        self._ready = False

    def __enter__(self) -> Self:
        if any(not all(each.values()) for each in self.answers):
            raise SsvepError("The participant did not confirm a question. Show them no flicker.")
        with ExitStack() as held:
            inlet = DecisionInlet(self._stream, self.frequencies, self.phases, self._timeout)
            self._decisions = held.enter_context(closing(inlet))
            self._markers = held.enter_context(closing(MarkerOutlet(self._decisions.eeg_name)))
            self._window = StimulusWindow(self._settings, self._borrowed)
            self._light = ScreenStimulator(
                self._settings, self._clock, window=self._window, places=self._places
            )
            held.callback(self._light.close)
            self._light.keep_awake()
            self._light.check(self.frequencies, phases=self.phases)
            self._ask(screening.screening(self._texts))
            self._held, self._ready = held.pop_all(), True
        return self

    def __exit__(self, *_: object) -> None:
        self._ready = False
        self._held.close()

    def set_labels(self, labels: Sequence[str]) -> None:
        """Put a text under each light. They can change between selections, as in a menu.

        Parameters
        ----------
        labels : sequence of str
            One for each light, in the order of `frequencies`.
        """
        self._require_one_each("labels", labels)
        self._labels = [str(each) for each in labels]

    def select(self, seconds: float = 5.0, *, draw: Draw | None = None) -> LightSelection | None:
        """Flicker all lights until the participant chooses one, or the time is up.

        The onset and the end go out as LSL markers. A dark second comes first where the flicker
        would otherwise pass the cap of 20 s. Every ten minutes, the participant is first asked
        whether they feel well.

        Parameters
        ----------
        seconds : float, default 5
            The longest flicker, up to 20.
        draw : callable, optional
            Draws your scene behind the lights. It is called for every frame, so it must be
            quick, and must not flip the window.

        Returns
        -------
        LightSelection or None
            None if nothing was chosen in that time.
        """
        if not seconds > 0:
            raise SsvepError(f"seconds must be above 0, not {seconds:g}.")
        with self._drawing(None):
            self._light.check(self.frequencies, seconds)
            if self._clock.now() - self._asked > _ASK_EVERY:
                self._ask(screening.wellbeing(self._texts))
            self._decisions.restore()
        with self._drawing(draw):
            return self._flicker(seconds)

    def show(
        self, seconds: float = 1.0, *, light: int | None = None, draw: Draw | None = None
    ) -> None:
        """Show the panel with no flicker, as between two selections.

        Parameters
        ----------
        seconds : float, default 1
            For how long.
        light : int, optional
            A light to fill with steady green, from 0.
        draw : callable, optional
            As for `select`.
        """
        if not 0 <= seconds < math.inf:
            raise SsvepError(f"seconds must be 0 or more, not {seconds:g}.")
        if light is not None and light not in range(len(self.frequencies)):
            raise SsvepError(f"light must be from 0 to {len(self.frequencies) - 1}, not {light}.")
        with self._drawing(draw):
            self._light.feedback(light, light, seconds, lambda: True)

    def _require_one_each(self, name: str, values: Sequence[object]) -> None:
        count = len(self.frequencies)
        if len(values) != count:
            raise SsvepError(
                f"There are {count} lights, so give {count} {name}, not {len(values)}."
            )

    @contextmanager
    def _drawing(self, draw: Draw | None) -> Iterator[None]:
        """Refuse a panel that is not open. Escape, or a scene that fails, closes it."""
        if not self._ready:
            raise SsvepError("The panel is not open. Use it inside its `with` block.")

        def scene() -> None:
            try:
                if draw is not None and self._ready:
                    draw()
            except BaseException:
                self._ready = False
                raise

        self._window.scene = scene
        self._light.set_labels(self._labels)
        try:
            yield
        except StopKeyPressed:
            self._ready = False
            raise
        finally:
            self._window.scene = None

    def _flicker(self, seconds: float) -> LightSelection | None:
        delay, onset = self._settings.delay, math.inf
        marker = Event(
            kind="flicker",
            duration=seconds,
            others=self.frequencies,
            other_phases=self.phases,
            uncued=True,
        ).text
        made: list[tuple[int, float]] = []

        def on_onset(time: float) -> None:
            nonlocal onset
            onset = time + delay
            self._markers.send(marker, onset)

        def undecided() -> bool:
            made.extend(self._decisions.after(onset))
            return not made and not self._decisions.lost

        offset = None
        try:
            shown = self._light.flicker(
                dict(enumerate(self.frequencies)),
                seconds,
                undecided,
                on_onset,
                phases=dict(enumerate(self.phases)),
            )
            offset = shown.offset
        finally:
            if onset < math.inf:
                self._markers.send(Event(kind="dark"), (offset or self._clock.now()) + delay)
        if not made:
            return None
        light, confidence = made[0]
        frequency = self.frequencies[light]
        label = self._labels[light] if self._labels else f"{frequency:g} Hz"
        return LightSelection(light, label, frequency, confidence, shown.offset - shown.onset)

    def _ask(self, question: Question) -> None:
        answers: dict[str, bool] = {}
        self.answers.append(answers)
        for key, statement in question.statements.items():
            page = self._texts.question([statement])
            self._light.dark(_READING, lambda: True, page)
            self._light.answer()
            self._light.dark(math.inf, lambda: self._window.answer is None, page)
            answers[key] = self._light.answer() is True
            if not answers[key]:
                break
        self._asked = self._clock.now()
        if reason := screening.refusal(question, answers):
            self._ready = False
            raise SsvepError(reason)


def _load_lights(path: Path) -> FlickerSet:
    if path.suffix.lower() == ".json":
        return load_frequencies(path)
    from ssvep_app.training.model import load_model

    task = load_model(path).task
    return FlickerSet(frequencies=task.frequencies, phases=task.phases)
