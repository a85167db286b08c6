"""The PsychoPy window: rectangles and texts out, keys in."""

import os
import sys
import unicodedata
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from ssvep_app.base.errors import SsvepError
from ssvep_app.stimulus.picture import Box, Caption
from ssvep_app.stimulus.settings import StimulusSettings

TITLE = "ssvep stimulus"
_WINDOWED = (960, 600)
_TYPED_ANSWERS = {"y": True, "n": False}
_KEPT_TEXTS = 64  # more than one frame can show
_SHRINK, _SMALLEST = 0.85, 0.012


class StimulusWindow:
    """A black window of our own, or a `borrowed` one, which stays open after `close`.

    `stop_asked` and `answer` hold the keys pressed, once `poll` has run. `scene` draws what lies
    behind each frame.
    """

    def __init__(self, settings: StimulusSettings, borrowed: Any = None) -> None:
        self.stop_asked = False
        self.answer: bool | None = None
        self.scene: Callable[[], object] | None = None
        self._own, self._key_held = borrowed is None, False
        self._text = lru_cache(_KEPT_TEXTS)(self._lay_out)
        try:
            pyglet, core, self._visual = _load_psychopy()
            self._gl, self._keys = pyglet.gl, pyglet.window.key
            self._window = self._open(pyglet, settings) if self._own else borrowed
        except SsvepError:
            raise
        except Exception as error:  # pyglet has another exception for each system and driver
            cause = f"Cannot open the stimulus window ({error}). It needs a display with OpenGL 2."
            raise SsvepError(
                f"{cause} Without one, use --stimulator led or none.",
                plain=f"{cause} Without one, use the LEDs.",
            ) from error
        self._handlers = {
            "on_key_press": self._on_key,
            "on_key_release": self._on_release,
            "on_text": self._on_text,
            "on_close": self._on_close,
        }
        self._window.winHandle.push_handlers(**self._handlers)
        self.width, self.height = map(int, self._window.frameBufferSize)
        # Elsewhere a higher priority needs privileges.
        self._rush = core.rush if sys.platform == "win32" else lambda _: None
        self._rush(True)

    def _open(self, pyglet: Any, settings: StimulusSettings) -> Any:
        screens = len(pyglet.canvas.get_display().get_screens())
        if settings.screen >= screens:  # PsychoPy would flicker on the first one instead
            advice = (
                f"There is no screen {settings.screen}: this computer has {screens}, numbered "
                "from 0. Connect it and extend the desktop, or choose another"
            )
            raise SsvepError(f"{advice} with --screen.", plain=f"{advice}.")
        return self._visual.Window(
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

    def prepare(self, captions: Sequence[Caption]) -> None:
        """Lay texts out ahead of their first frame, since that takes longer than a frame."""
        for caption in captions:
            self._text(caption)

    def draw(self, boxes: Sequence[Box], captions: Sequence[Caption] = ()) -> None:
        """Prepare the next frame."""
        if self.scene is not None:
            self.scene()
        # Clearing a scissored area sets exact levels, and costs far less than a `visual.Rect`.
        gl = self._gl
        gl.glPushAttrib(gl.GL_COLOR_BUFFER_BIT | gl.GL_SCISSOR_BIT)
        gl.glEnable(gl.GL_SCISSOR_TEST)
        for left, bottom, width, height, (red, green, blue) in boxes:
            gl.glScissor(left, bottom, width, height)
            gl.glClearColor(red / 255, green / 255, blue / 255, 1.0)
            gl.glClear(gl.GL_COLOR_BUFFER_BIT)
        gl.glPopAttrib()
        for caption in captions:
            self._text(caption).draw()

    def flip(self) -> None:
        """Show the prepared frame. With vertical sync this returns as the screen takes it."""
        self._window.flip()

    def close(self) -> None:
        """Close our own window, or hand a borrowed one back with nothing of ours in it."""
        self._rush(False)
        self._text.cache_clear()
        if self._own:
            self._window.close()
        elif self._window.winHandle.context is not None:
            self._window.winHandle.remove_handlers(**self._handlers)
            self._window.clearBuffer()
            self._window.flip()

    def _lay_out(self, caption: Caption) -> Any:
        size = caption.size
        while True:
            text = self._visual.TextStim(
                self._window,
                text=unicodedata.normalize("NFC", caption.text),  # pyglet cannot join accents
                units="height",
                pos=caption.place,
                anchorVert=caption.anchor,
                height=size,
                wrapWidth=caption.room[0],
                color="darkgrey",
                autoLog=False,
            )
            width, height = (pixels / self.height for pixels in text.boundingBox)
            size *= _SHRINK
            if (width <= caption.room[0] and height <= caption.room[1]) or size < _SMALLEST:
                return text

    def _on_key(self, symbol: int, modifiers: int) -> bool:
        if symbol == self._keys.ESCAPE:
            self.stop_asked = True
        elif symbol in (self._keys.RIGHT, self._keys.LEFT):
            self.answer = symbol == self._keys.RIGHT
        return self._own

    def _on_text(self, text: str) -> bool:
        # The typed letter counts, not the key's name. Windows names the key Y on a Russian layout
        # too, where it types the first letter of "no"; macOS names keys by their position.
        if not self._key_held and text.lower() in _TYPED_ANSWERS:
            self.answer, self._key_held = _TYPED_ANSWERS[text.lower()], True
        return self._own

    def _on_release(self, symbol: int, modifiers: int) -> None:
        self._key_held = False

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
