"""What a frame shows: where the sources lie and how bright they are. No drawing here."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.settings import StimulusSettings

Colour = tuple[int, int, int]

_MESSAGE_STRIP = 0.14  # of the screen's height, kept free at the bottom
_PATCH = 0.06
_BORDER = 0.003
_OUTLINE: Colour = (56, 56, 56)


class Box(NamedTuple):
    """A filled square, in pixels from the bottom left corner."""

    left: int
    bottom: int
    side: int
    colour: Colour = (0, 0, 0)

    def grown(self, pixels: int, colour: Colour) -> "Box":
        """Give the box that frames this one when it is drawn first."""
        return Box(self.left - pixels, self.bottom - pixels, self.side + 2 * pixels, colour)


def luminance(frequency: float, time: float, settings: StimulusSettings) -> float:
    """Sample the flicker, as a share of white: a sine that starts at its mean and rises."""
    swing = settings.contrast * math.sin(2 * math.pi * frequency * time)
    return settings.brightness * (1 + swing) / (1 + settings.contrast)


def pixel_level(share: float, gamma: float) -> int:
    """Give the 8-bit level at which a screen emits `share` of its white."""
    return round(255 * share ** (1 / gamma))


def place_sources(settings: StimulusSettings, width: int, height: int) -> list[Box]:
    """Lay the sources out in centred rows, numbered as one reads."""
    count = settings.sources
    rows = 1 if count <= 3 else 2 if count <= 8 else 3
    columns = math.ceil(count / rows)
    cell_width, cell_height = width / columns, height * (1 - _MESSAGE_STRIP) / rows
    side = round(settings.size * height)
    largest = 0.8 * min(cell_width, cell_height)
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
        y = height - (row + 0.5) * cell_height
        boxes.append(Box(round(x - side / 2), round(y - side / 2), side))
    return boxes


class Picture:
    """Composes frames. A faint outline stays round each source, so that the eyes keep its place."""

    def __init__(self, settings: StimulusSettings, width: int, height: int) -> None:
        self._settings = settings
        self._sources = place_sources(settings, width, height)
        self._border = max(1, round(_BORDER * height))
        side = round(_PATCH * height)
        self._patch = Box(0, height - side, side) if settings.photodiode else None
        self._peak = pixel_level(settings.brightness, settings.gamma)

    def steady(self, target: int | None = None, lit: int | None = None) -> list[Box]:
        """Fill the source `lit`: green if it is the target, else white."""
        other = 0 if lit == target else self._peak
        return self._compose({} if lit is None else {lit: (other, self._peak, other)}, target)

    def flicker(
        self, frequencies: Mapping[int, float], time: float, target: int | None
    ) -> list[Box]:
        """Give the frame for `time` seconds after the onset."""
        colours: dict[int, Colour] = {}
        for source, frequency in frequencies.items():
            level = pixel_level(luminance(frequency, time, self._settings), self._settings.gamma)
            colours[source] = (level, level, level)
        boxes = self._compose(colours, target)
        if self._patch and colours:
            followed = target if target in colours else min(colours)
            boxes.append(self._patch._replace(colour=colours[followed]))
        return boxes

    def _compose(self, colours: Mapping[int, Colour], target: int | None) -> list[Box]:
        boxes = []
        for source, box in enumerate(self._sources):
            if source == target:
                boxes.append(box.grown(3 * self._border, (0, self._peak, 0)))
            else:
                boxes.append(box.grown(self._border, _OUTLINE))
            boxes.append(box._replace(colour=colours.get(source, box.colour)))
        return boxes
