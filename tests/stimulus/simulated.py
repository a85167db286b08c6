"""A clock that moves only when told, a screen that runs on it, and ways to read the light."""

import math

import numpy as np

from ssvep_app.stimulus.picture import place_sources
from ssvep_app.stimulus.screen import ScreenStimulator
from ssvep_app.stimulus.settings import StimulusSettings


class StillClock:
    def __init__(self, time=1000.0):
        self.time = time

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds


class Faster:
    def __init__(self, clock, speed):
        self.clock, self.speed = clock, speed

    def now(self):
        return self.clock.now() * self.speed

    def sleep(self, seconds):
        self.clock.sleep(seconds / self.speed)


class SimulatedScreen:
    """Stands in for the window, since a virtual X screen has no vertical sync.

    `stalls` and `late` map a frame's number to seconds lost before and after its refresh.
    """

    width, height = 1440, 900

    def __init__(self, rate, *, synced=True, reported=None, jitter=0.0):
        self.clock = StillClock()
        self.rate, self.synced, self.reported_rate, self.jitter = rate, synced, reported, jitter
        self.stop_asked, self.answer, self.closed = False, None, False
        self.frames, self.texts, self.stalls, self.late = [], [], {}, {}
        self.random = np.random.default_rng(0)

    def open(self, speed=1, **settings):
        self.settings = StimulusSettings(**settings)
        clock = Faster(self.clock, speed)
        stimulator = ScreenStimulator(self.settings, clock, window=self, timer=self.clock)
        self.frames.clear()
        self.texts.clear()
        return stimulator

    def poll(self):
        pass

    def prepare(self, captions):
        pass

    def draw(self, boxes, captions=()):
        self.boxes = boxes
        self.texts.append([caption.text for caption in captions])

    def flip(self):
        number = len(self.frames)
        time = self.clock.time + self.stalls.get(number, 0.0)
        time = (math.floor(time * self.rate + 1e-6) + 1) if self.synced else time * self.rate + 1
        self.frames.append((time / self.rate, self.boxes))
        lag = self.late.get(number, 0.0) + self.jitter * self.random.random()
        self.clock.time = time / self.rate + lag

    def close(self):
        self.closed = True

    def colours(self, source):
        """The colour of a source, frame by frame."""
        box = place_sources(self.settings, self.width, self.height)[source]
        return self.colours_at(*inside(box))

    def colours_at(self, x, y):
        def colour(boxes):
            hits = (
                b for b in boxes[::-1] if 0 <= x - b.left < b.width and 0 <= y - b.bottom < b.height
            )
            return next((box.colour for box in hits), (0, 0, 0))

        return np.array([colour(boxes) for _, boxes in self.frames])

    def light(self, source, gamma=2.2):
        """Times and luminance of the frames before the closing dark one."""
        times = np.array([time for time, _ in self.frames[:-1]])
        return times - times[0], (self.colours(source)[:-1, 0] / 255) ** gamma


def inside(box):
    """A pixel of a source that the fixation mark leaves free."""
    return box.left + box.width // 4, box.bottom + box.height // 4


def amplitude(times, light, frequency):
    """Amplitude of the sine at `frequency` that fits best."""
    angle = 2 * np.pi * frequency * times
    design = np.column_stack([np.sin(angle), np.cos(angle), np.ones_like(angle)])
    return np.hypot(*np.linalg.lstsq(design, light, rcond=None)[0][:2])


def strongest(times, light, low=1.0, high=29.0):
    """The frequency of the sine that fits best, to a thousandth of a hertz."""

    def misfit(frequency):
        angle = 2 * np.pi * frequency * times
        design = np.column_stack([np.sin(angle), np.cos(angle), np.ones_like(angle)])
        return np.sum((light - design @ np.linalg.lstsq(design, light, rcond=None)[0]) ** 2)

    rough = min(np.arange(low, high, 0.1), key=misfit)
    return min(np.arange(rough - 0.1, rough + 0.1, 0.001), key=misfit)


def always():
    return True


def ignore(onset):
    pass
