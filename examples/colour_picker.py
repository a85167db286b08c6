"""Choose a disc's colour by looking at a light. Escape ends the program.

Start `ssvep decode` with the person's model first. docs/own-program.md has the steps.
Flicker can provoke a seizure: read docs/safety.md.
"""

import argparse

from psychopy import visual

from ssvep_app import FlickerPanel, SsvepError, StopKeyPressed

COLOURS = ["blue", "yellow", "green", "violet", "orange", "cyan", "pink", "brown"] * 5

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("lights", help="the model, or the file from `ssvep profile --export`")
parser.add_argument("--stream", help="the EEG stream's name, if several are decoded")
parser.add_argument("--refresh-rate", type=float, help="Hz, if it cannot be measured")
options = parser.parse_args()

window = visual.Window(
    fullscr=True, color="black", units="height", title="Colour picker", checkTiming=False
)
disc = visual.Circle(window, radius=0.06, pos=(0, -0.42), fillColor="grey")
try:
    with FlickerPanel(
        window, options.lights, stream=options.stream, refresh_rate=options.refresh_rate
    ) as panel:  # asks the safety screening
        panel.set_labels(COLOURS[: len(panel.frequencies)])
        while True:
            panel.show(1.0, draw=disc.draw)  # time to move the eyes
            selection = panel.select(5.0, draw=disc.draw)
            if selection is not None:
                print(f"{selection.label} in {selection.seconds:.1f} s", flush=True)
                disc.fillColor = selection.label
                panel.show(0.5, light=selection.light, draw=disc.draw)
except StopKeyPressed:
    pass
except SsvepError as error:
    raise SystemExit(error) from None
finally:
    window.close()
