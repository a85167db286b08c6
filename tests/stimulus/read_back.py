"""Runs `ssvep` with the arguments after the first, and stores there the pixels of every frame."""

import atexit
import sys
import time

import numpy as np

from ssvep_app.cli import main
from ssvep_app.stimulus.picture import place_sources
from ssvep_app.stimulus.settings import StimulusSettings
from ssvep_app.stimulus.window import StimulusWindow
from tests.stimulus.simulated import inside

path, times, colours = sys.argv.pop(1), [], []
flip = StimulusWindow.flip


def read_and_flip(window):
    from pyglet import gl

    times.append(time.perf_counter())
    colours.append([])
    for box in place_sources(StimulusSettings(), window.width, window.height):
        pixel = (gl.GLubyte * 4)()
        gl.glReadPixels(*inside(box), 1, 1, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixel)
        colours[-1].append(pixel[:3])
    flip(window)


StimulusWindow.flip = read_and_flip
atexit.register(lambda: np.savez(path, times=times, colours=colours))
main()
