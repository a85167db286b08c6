"""The PsychoPy window: squares and a line of text out, keys in."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.picture import Box
from ssvep_app.stimulus.settings import StimulusSettings

TITLE = "ssvep stimulus"
_WINDOWED = (960, 600)


class StimulusWindow:
    """A black window. `stop_asked` and `answer` hold the keys pressed, once `poll` has run."""

    def __init__(self, settings: StimulusSettings) -> None:
        self.stop_asked = False
        self.answer: bool | None = None
        try:
            self._open(settings)
        except SsvepError:
            raise
        except Exception as error:  # pyglet has another exception for each system and driver
            raise SsvepError(
                f"Cannot open the stimulus window ({error}). It needs a display with OpenGL 2; "
                "without one, use --stimulator led or none."
            ) from error

    def _open(self, settings: StimulusSettings) -> None:
        pyglet, core, visual = _load_psychopy()
        screens = len(pyglet.canvas.get_display().get_screens())
        if settings.screen >= screens:  # PsychoPy would flicker on the first one instead
            raise SsvepError(
                f"There is no screen {settings.screen}: this computer has {screens}, numbered "
                "from 0. Connect it and extend the desktop, or choose another with --screen."
            )
        self._gl, self._keys = pyglet.gl, pyglet.window.key
        self._window = visual.Window(
            size=_WINDOWED,
            fullscr=settings.fullscreen,
            screen=settings.screen,
            allowGUI=not settings.fullscreen,
            color="black",
            units="height",
            title=TITLE,
            winType="pyglet",
            checkTiming=False,
            autoLog=False,
        )
        self._window.winHandle.push_handlers(on_key_press=self._on_key, on_close=self._on_close)
        self.width, self.height = map(int, self._window.frameBufferSize)
        self._text = visual.TextStim(
            self._window,
            text="",
            pos=(0, -0.45),
            anchorVert="bottom",
            height=0.032,
            wrapWidth=0.9 * self.width / self.height,
            color="darkgrey",
            autoLog=False,
        )
        # Elsewhere a higher priority needs privileges.
        self._rush = core.rush if sys.platform == "win32" else lambda _: None
        self._rush(True)

    @property
    def reported_rate(self) -> float | None:
        """The rounded rate that Windows or macOS gives for this screen; pyglet has none on X11."""
        if sys.platform not in ("win32", "darwin"):
            return None
        try:
            rate = float(self._window.winHandle.screen.get_mode().rate)
        except Exception:  # only a cross-check, and not every driver answers
            return None
        return rate if rate > 1 else None

    def poll(self) -> None:
        """Take in the keys pressed."""
        self._window.winHandle.dispatch_events()

    def draw(self, boxes: Sequence[Box], message: str = "") -> None:
        """Prepare the next frame."""
        # Clearing a scissored area sets exact levels, and costs far less than a `visual.Rect`.
        gl = self._gl
        gl.glEnable(gl.GL_SCISSOR_TEST)
        for left, bottom, side, (red, green, blue) in boxes:
            gl.glScissor(left, bottom, side, side)
            gl.glClearColor(red / 255, green / 255, blue / 255, 1.0)
            gl.glClear(gl.GL_COLOR_BUFFER_BIT)
        gl.glScissor(0, 0, self.width, self.height)
        gl.glClearColor(0.0, 0.0, 0.0, 1.0)
        if message:
            if message != self._text.text:
                self._text.text = message
            self._text.draw()

    def flip(self) -> None:
        """Show the prepared frame. With vertical sync this returns as the screen takes it."""
        self._window.flip()

    def close(self) -> None:
        """Close the window."""
        self._rush(False)
        self._window.close()

    def _on_key(self, symbol: int, modifiers: int) -> bool:
        if symbol == self._keys.ESCAPE:
            self.stop_asked = True
        elif symbol in (self._keys.Y, self._keys.N):
            self.answer = symbol == self._keys.Y
        return True

    def _on_close(self) -> bool:
        self.stop_asked = True
        return True


def _load_psychopy() -> tuple[Any, Any, Any]:
    # Without this, PsychoPy puts its plugins' folders on this process's and its children's paths.
    os.environ.setdefault("PSYCHOPYNOPACKAGES", "1")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        from psychopy import logging

        logging.console.setLevel(logging.CRITICAL)  # it logs to standard output
        import pyglet
        from psychopy import core, visual

    return pyglet, core, visual
