"""What a frame shows: the sources, the fixation mark and the texts. No drawing here."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.guarded import Wave
from ssvep_app.stimulus.interface import Place, Prompt
from ssvep_app.stimulus.settings import StimulusSettings

Colour = tuple[int, int, int]

# Lengths in screen heights.
_MESSAGE_STRIP = 0.14  # kept free at the bottom
_PATCH = 0.06
_BORDER = 0.003
_MARK, _AWAY = 0.036, (0.0, -0.395)
_LABEL_GAP, _LABEL_ROOM = 0.012, 0.08

_FILL = 0.8  # of a cell of the grid, at most
_OUTLINE: Colour = (56, 56, 56)
_NO_PROMPT = Prompt()


class Box(NamedTuple):
    """A filled rectangle, in pixels from the bottom left corner."""

    left: int
    bottom: int
    width: int
    height: int
    colour: Colour = (0, 0, 0)

    @classmethod
    def around(
        cls, x: float, y: float, width: int, height: int, colour: Colour = (0, 0, 0)
    ) -> "Box":
        """Give the box with this centre."""
        return cls(round(x - width / 2), round(y - height / 2), width, height, colour)

    @property
    def centre(self) -> tuple[float, float]:
        """Its centre, in pixels."""
        return self.left + self.width / 2, self.bottom + self.height / 2

    def grown(self, pixels: int, colour: Colour) -> "Box":
        """Give the box that frames this one when it is drawn first."""
        width, height = self.width + 2 * pixels, self.height + 2 * pixels
        return Box(self.left - pixels, self.bottom - pixels, width, height, colour)


class Caption(NamedTuple):
    """A centred text, in screen heights. Its letters shrink from `size` until it fits `room`."""

    text: str
    place: Place
    size: float
    room: tuple[float, float]
    anchor: str = "center"
    """The part of the text that lies at `place`: "top", "center" or "bottom"."""


def luminance(wave: Wave, time: float, settings: StimulusSettings) -> float:
    """Sample the flicker, as a share of white. At phase 0 it starts at its mean and rises."""
    swing = settings.contrast * math.sin(math.tau * wave.frequency * time + wave.phase)
    return settings.brightness * (1 + swing) / (1 + settings.contrast)


def pixel_level(share: float, gamma: float) -> int:
    """Give the 8-bit level at which a screen emits `share` of its white."""
    return round(255 * share ** (1 / gamma))


def place_sources(settings: StimulusSettings, width: int, height: int) -> list[Box]:
    """Lay the sources out in centred rows, numbered as one reads."""
    count = settings.sources
    rows = 1 + sum(count > most for most in (3, 8, 18, 32))
    columns = math.ceil(count / rows)
    cell_width, cell_height = width / columns, height * (1 - _MESSAGE_STRIP) / rows
    side = round(settings.size * height)
    largest = _FILL * min(cell_width, cell_height)
    if side > largest:
        raise SsvepError(
            f"{count} sources of size {settings.size:g} do not fit on this screen. "
            f"Set size under [stimulus] to {math.floor(100 * largest / height) / 100} or less."
        )
    boxes = []
    for source in range(count):
        row, column = divmod(source, columns)
        in_row = min(columns, count - row * columns)
        x = width / 2 + (column - (in_row - 1) / 2) * cell_width
        boxes.append(Box.around(x, height - (row + 0.5) * cell_height, side, side))
    return boxes


def check_places(places: Sequence[Place], size: float, aspect: float) -> None:
    """Refuse sources that leave the screen, or that touch and so make one larger field."""
    reach = (aspect - size) / 2, (1 - size) / 2
    for number, (x, y) in enumerate(places, start=1):
        if not (abs(x) <= reach[0] and abs(y) <= reach[1]):
            raise SsvepError(
                f"Light {number} at ({x:g}, {y:g}) is not wholly in the window. Give its centre "
                f"in window heights, with x within ±{reach[0]:.2f} and y within ±{reach[1]:.2f}."
            )
    for (one, a), (other, b) in combinations(enumerate(places, start=1), 2):
        if max(abs(a[0] - b[0]), abs(a[1] - b[1])) < size / _FILL:
            raise SsvepError(
                f"Lights {one} and {other} are too close. Put their centres {size / _FILL:.3g} "
                "window heights apart or more, or make them smaller."
            )


class Picture:
    """Composes frames. A faint outline stays round each source, so that the eyes keep its place."""

    def __init__(
        self,
        settings: StimulusSettings,
        width: int,
        height: int,
        places: Sequence[Place] | None = None,
    ) -> None:
        self._settings, self._width, self._height = settings, width, height
        if places is None:
            self._sources = place_sources(settings, width, height)
        else:
            check_places(places, settings.size, width / height)
            side = round(settings.size * height)
            self._sources = [Box.around(*self._pixels(each), side, side) for each in places]
        self._border = max(1, round(_BORDER * height))
        side = round(_PATCH * height)
        self._patch = Box(0, height - side, side, side) if settings.photodiode else None
        self._peak = pixel_level(settings.brightness, settings.gamma)
        self._label_rooms = [self._label_room(source) for source in range(len(self._sources))]

    def place(self, source: int) -> Place:
        """Give a source's centre."""
        x, y = self._sources[source].centre
        return round((x - self._width / 2) / self._height, 4), round(y / self._height - 0.5, 4)

    def steady(
        self, target: int | None = None, lit: int | None = None, prompt: Prompt = _NO_PROMPT
    ) -> list[Box]:
        """Fill the source `lit`: green if it is the target, else white."""
        if lit is None and target is None and _hides_sources(prompt):
            return self._mark(prompt)
        other = 0 if lit == target else self._peak
        colours = {} if lit is None else {lit: (other, self._peak, other)}
        return self._compose(colours, target, prompt)

    def flicker(
        self, waves: Mapping[int, Wave], time: float, target: int | None, prompt: Prompt
    ) -> list[Box]:
        """Give the frame for `time` seconds after the onset."""
        colours: dict[int, Colour] = {}
        for source, wave in waves.items():
            level = pixel_level(luminance(wave, time, self._settings), self._settings.gamma)
            colours[source] = (level, level, level)
        boxes = self._compose(colours, target, prompt)
        if self._patch and colours:
            looked_at = (each for each in (target, prompt.mark) if isinstance(each, int))
            followed = next((each for each in looked_at if each in colours), min(colours))
            boxes.append(self._patch._replace(colour=colours[followed]))
        return boxes

    def captions(self, prompt: Prompt, labels: Sequence[str], now: float) -> list[Caption]:
        """Give a frame's texts."""
        wide = 0.9 * self._width / self._height
        if not prompt.page:
            found = [Caption(prompt.text, (0.0, -0.485), 0.032, (wide, 0.065), "bottom")]
        elif prompt.until is None:
            found = [Caption(prompt.text, (0.0, 0.0), 0.045, (min(wide, 1.35), 0.86))]
        else:
            minutes, seconds = divmod(max(0, math.ceil(prompt.until - now)), 60)
            found = [
                Caption(prompt.text, (0.0, 0.0), 0.045, (min(wide, 1.35), 0.44), "bottom"),
                Caption(f"{minutes}:{seconds:02}", (0.0, -0.06), 0.12, (wide, 0.3), "top"),
            ]
        for source, label in enumerate(() if _hides_sources(prompt) else labels):
            x, y = self.place(source)
            top = y - self._settings.size / 2 - _LABEL_GAP
            found.append(Caption(label, (x, top), 0.036, self._label_rooms[source], "top"))
        return [each for each in found if each.text]

    def _label_room(self, source: int) -> tuple[float, float]:
        """Give the width and height under a source that no neighbour or edge takes."""
        size, (x, y) = self._settings.size, self.place(source)
        width = min(0.5, self._width / self._height - 2 * abs(x))
        height = min(_LABEL_ROOM, 0.5 + y - size / 2 - _LABEL_GAP)
        for other in set(range(len(self._sources))) - {source}:
            across, down = abs(self.place(other)[0] - x), y - self.place(other)[1]
            if abs(down) < size:
                width = min(width, 0.95 * across)
            elif down > 0:
                height = min(height, down - size - _LABEL_GAP - _BORDER)
        return width, max(height, 0.02)

    def _pixels(self, place: Place) -> tuple[float, float]:
        return self._width / 2 + place[0] * self._height, (0.5 + place[1]) * self._height

    def _compose(
        self, colours: Mapping[int, Colour], target: int | None, prompt: Prompt
    ) -> list[Box]:
        boxes = []
        for source, box in enumerate(self._sources):
            if source == target:
                boxes.append(box.grown(3 * self._border, (0, self._peak, 0)))
            else:
                boxes.append(box.grown(self._border, _OUTLINE))
            boxes.append(box._replace(colour=colours.get(source, box.colour)))
        return boxes + self._mark(prompt)

    def _mark(self, prompt: Prompt) -> list[Box]:
        """Give a cross, in a green that shows on black and on white."""
        if prompt.mark is None:
            return []
        length = round(_MARK * self._height)
        if isinstance(prompt.mark, int):
            source = self._sources[prompt.mark]
            centre, length = source.centre, min(length, source.width // 4)
        else:
            centre = self._pixels(_AWAY if prompt.mark == "away" else (0.0, 0.0))
        colour, thickness = (0, round(0.7 * self._peak), 0), max(2, length // 8)
        length += (length - thickness) % 2  # so that the arms are equal
        return [
            Box.around(*centre, length, thickness, colour),
            Box.around(*centre, thickness, length, colour),
        ]


def _hides_sources(prompt: Prompt) -> bool:
    return prompt.page or prompt.mark == "centre"
