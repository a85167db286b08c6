"""The signals and spectra that are open, and the history that undo walks through."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

from ssvep_app.analysis import conversion
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.preprocessing.envelope import Envelope
from ssvep_app.preprocessing.pipeline import Pipeline
from ssvep_app.preprocessing.series import Spectrum, TimeSeries
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.steps.base import Step
from ssvep_app.preprocessing.windows import sample_span
from ssvep_app.recordings.recording import Marker, Recording
from ssvep_app.recordings.session import Trial

LEFT_OUT = " (left out)"

_keys = itertools.count()
_HISTORY_BYTES = 1_000_000_000


class Trace(NamedTuple):
    """A channel of an item."""

    key: int
    channel: str


class Span(NamedTuple):
    """The time between two markers, in seconds. None is the signal's own start or end."""

    start: float | None = None
    stop: float | None = None


@dataclass(frozen=True, eq=False)
class Content:
    """An item after its steps."""

    signals: Signals
    recording: Recording
    envelopes: tuple[Envelope, ...]
    descriptions: tuple[str, ...]


@dataclass(frozen=True)
class StudyRun:
    """Where in a study an item is stored, and what the study leaves out of it."""

    root: Path
    subject: str
    session: int
    run: int
    trials: tuple[Trial, ...]
    bad_channels: Mapping[str, str]
    """Each with its reason."""

    @property
    def markers(self) -> tuple[Marker, ...]:
        """Its trials as events."""
        return trial_events(self.trials)


def trial_events(trials: Iterable[Trial]) -> tuple[Marker, ...]:
    """Name trials as the analyser shows them."""
    return tuple(
        Marker(trial.onset, trial.label + LEFT_OUT * bool(trial.fault), trial.duration)
        for trial in trials
    )


@dataclass(eq=False)
class Item:
    """A recording as it was read, and the steps applied to it. A step gives a new item.

    Every version of an item has the same `key`.
    """

    name: str
    origin: Recording
    path: Path | None = None
    cached: bool = False
    steps: tuple[Step, ...] = ()
    key: int = field(default_factory=lambda: next(_keys))
    stored: StudyRun | None = None
    _content: Content | None = None

    @property
    def content(self) -> Content:
        """Its samples. Where history let them go, they are made again from the steps."""
        return self._content or self.load()

    @property
    def pipeline(self) -> Pipeline:
        """Its steps, without their fits, so that they suit other recordings too."""
        return Pipeline.model_validate({"steps": self.steps}).forget()

    def load(self, progress: Progress = no_progress) -> Content:
        """Make `content` now, so that the interface's thread need not."""
        if self._content is None:
            start = conversion.to_signals(self.origin)
            self._content = self._run(start, (), self.steps, progress)[1]
        return self._content

    def release(self) -> None:
        """Free the samples."""
        self._content = None

    def then(self, steps: Iterable[Step], progress: Progress = no_progress) -> Self:
        """Give this item with more steps."""
        now = self.content
        fitted, content = self._run(now.signals, now.descriptions, tuple(steps), progress)
        return replace(self, steps=self.steps + fitted, _content=content)

    def copy(self, name: str) -> Self:
        """Give an item of the cache that goes its own way from here."""
        return replace(self, name=name, cached=True, key=next(_keys), stored=None)

    def with_markers(self, markers: tuple[Marker, ...]) -> Self:
        """Give this item with other events. Its steps are not run again."""
        origin, now = replace(self.origin, markers=markers), self.content
        content = replace(now, recording=conversion.to_recording(now.signals, origin))
        return replace(self, origin=origin, _content=content)

    def _run(
        self, signals: Signals, told: tuple[str, ...], steps: tuple[Step, ...], progress: Progress
    ) -> tuple[tuple[Step, ...], Content]:
        fitted: list[Step] = []
        progress(f"Working on {self.name}", 0, len(steps))
        for step, output in Pipeline.model_validate({"steps": steps}).stages(signals):
            some = step.channels is not None and step.step != "pick"
            told += (step.describe(signals) + f" ({', '.join(step.channels or ())})" * some,)
            fitted.append(step)
            signals = output
            progress(f"Working on {self.name}", len(fitted), len(steps))
        envelopes: list[Envelope] = []
        for row in signals.data:
            progress(f"Drawing {self.name}", len(envelopes), len(signals.data))
            envelopes.append(Envelope(row))
        recording = conversion.to_recording(signals, self.origin)
        return tuple(fitted), Content(signals, recording, tuple(envelopes), told)


@dataclass(frozen=True, eq=False)
class Workspace:
    """All that is open at one moment."""

    items: tuple[Item, ...] = ()
    spectra: tuple[Spectrum, ...] = ()

    def item(self, key: int) -> Item:
        """Find an item."""
        return next(item for item in self.items if item.key == key)

    def traces(self) -> list[Trace]:
        """List every channel of every item."""
        return [
            Trace(item.key, channel)
            for item in self.items
            for channel in item.content.signals.channels
        ]

    def label(self, trace: Trace) -> str:
        """Name a trace, with its file's name where several files are open."""
        item = self.item(trace.key)
        if item.cached and len(item.content.signals.channels) == 1:
            return item.name
        alone = not item.cached and sum(not each.cached for each in self.items) == 1
        return trace.channel if alone else f"{item.name}: {trace.channel}"

    def stretch(self, trace: Trace, span: Span) -> TimeSeries:
        """Give a trace's samples between two markers."""
        signals = self.item(trace.key).content.signals
        try:
            first, last = sample_span(span.start or 0.0, span.stop, signals.sfreq, signals.samples)
        except SsvepError as error:
            raise SsvepError(f"{self.label(trace)}: {error}") from error
        row = signals.channels.index(trace.channel)
        return TimeSeries(self.label(trace), signals.data[row, first:last], signals.sfreq)

    def with_item(self, item: Item) -> Self:
        """Put an item in the place of its older version, or add it under a name of its own."""
        if any(each.key == item.key for each in self.items):
            items = tuple(item if each.key == item.key else each for each in self.items)
            return replace(self, items=items)
        name = _unused(item.name, [each.name for each in self.items])
        return replace(self, items=(*self.items, replace(item, name=name)))

    def with_spectrum(self, spectrum: Spectrum) -> Self:
        """Add a spectrum to the cache, under a name of its own."""
        name = _unused(
            f"{spectrum.name}, {spectrum.quantity}", [each.name for each in self.spectra]
        )
        return replace(self, spectra=(*self.spectra, replace(spectrum, name=name)))

    def without(self, unwanted: Item | Spectrum) -> Self:
        """Close an item or a spectrum."""
        return type(self)(
            tuple(each for each in self.items if each is not unwanted),
            tuple(each for each in self.spectra if each is not unwanted),
        )


class UndoStack:
    """Every state of the workspace. Those far from the present keep their steps, not samples."""

    def __init__(self, budget: int = _HISTORY_BYTES) -> None:
        self._states = [("", Workspace())]
        self._place = 0
        self._budget = budget

    @property
    def now(self) -> Workspace:
        """The present state."""
        return self._states[self._place][1]

    def name(self, direction: int) -> str | None:
        """Name what a move of −1 would undo, or one of +1 redo. None where there is no such."""
        place = self._place + max(direction, 0)
        return self._states[place][0] if 0 < place < len(self._states) else None

    def peek(self, direction: int) -> Workspace:
        """Give the state that a move leads to."""
        return self._states[self._place + direction][1]

    def move(self, direction: int) -> None:
        """Undo with −1, redo with +1."""
        self._place += direction
        needed, held = set(self.now.items), 0
        for place in sorted(range(len(self._states)), key=lambda each: abs(each - self._place)):
            for item in set(self._states[place][1].items) - needed:
                needed.add(item)
                held += item.origin.data.nbytes
                if held > self._budget:
                    item.release()

    def push(self, name: str, workspace: Workspace) -> None:
        """Make `workspace` the present, which ends what could be redone."""
        self._states[self._place + 1 :] = [(name, workspace)]
        self.move(1)


def _unused(name: str, taken: list[str]) -> str:
    names = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
    return next(each for each in names if each not in taken)
