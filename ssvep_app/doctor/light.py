"""The doctor's checks of the screen and the LEDs. Only the photodiode's check flickers."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from ssvep_app.acquisition.clocks import LslClock
from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.acquisition.photodiode import measure_flash
from ssvep_app.base.progress import Progress
from ssvep_app.doctor.eeg import listening, timed
from ssvep_app.doctor.findings import Check, CheckStatus
from ssvep_app.doctor.photodiode import check_flashes
from ssvep_app.stimulus.board import serial_ports
from ssvep_app.stimulus.factory import open_stimulator
from ssvep_app.stimulus.led import LedStimulator
from ssvep_app.stimulus.settings import StimulusSettings

DARK, FLICKER = 1.0, 2.0  # seconds of each flash
_REPEATS = 2
_MOST_DROPPED = 0.02
_LEAST_DEPTH = 0.9  # of the highest frequency, against the lowest
# The sine's whole swing then lies within one pixel level, so a trial's frames show a steady grey.
_STEADY = {"brightness": 0.01, "contrast": 0.01, "gamma": 2.2, "photodiode": False}


def check_screen(
    settings: StimulusSettings,
    frequencies: Sequence[float],
    seconds: float,
    *,
    trial: float = 6.0,
    allowed: int = 3,
) -> Iterator[Check]:
    """Measure the refresh rate, then draw `seconds` of a trial's frames with no flicker in them.

    A trial of `trial` seconds may drop `allowed` frames.
    """
    steady = settings.model_copy(update=_STEADY)
    with closing(open_stimulator("screen", steady, LslClock())) as screen:
        rate = screen.refresh_rate
        values = {"refresh_rate": rate, "verified": screen.timing_verified}
        if screen.timing_verified:
            said = f"Screen {settings.screen} refreshes at {rate:.3f} Hz, with vertical sync."
            yield Check("screen", "ok", said, values)
        else:
            said = f"The rate cannot be measured, so {rate:g} Hz is taken and timing is unverified."
            yield Check("screen", "warning", said, values)
        screen.check(frequencies)
        if rate:
            yield check_depth(rate, frequencies)
        screen.dark(1.0, _always, f"Checking screen {settings.screen}. Nothing will flicker.")
        seconds = min(seconds, settings.max_flicker)
        shown = screen.flicker({0: min(frequencies)}, seconds, _always, _ignore)
    dropped, frames = shown.dropped_frames, len(shown.frame_times)
    said = f"{dropped} dropped beside {frames} shown."
    many = dropped > _MOST_DROPPED * frames
    if (in_trial := dropped * trial / seconds) > allowed:
        many = True
        said += (
            f" That is {in_trial:.1f} in a trial of {trial:g} s, and a run rejects a trial with "
            f"over {allowed}."
        )
    if dropped:
        said += " Close other programs, plug the laptop in, and turn power saving off."
    status: CheckStatus = "failed" if many else "warning" if dropped else "ok"
    yield Check("frames", status, said, {"dropped": dropped, "shown": frames})


def check_depth(rate: float, frequencies: Sequence[float]) -> Check:
    """Say how much weaker a screen shows high frequencies, as it holds each frame."""
    ends = min(frequencies), max(frequencies)
    low, high = np.sinc(np.divide(ends, rate)).tolist()
    said = (
        f"At {rate:.0f} frames a second, the flicker keeps {low:.0%} of its depth at {ends[0]:g} Hz"
    )
    said += f" and {high:.0%} at {ends[1]:g} Hz."
    values = {"frequencies": list(ends), "depths": [low, high]}
    if high >= _LEAST_DEPTH * low:
        return Check("flicker depth", "ok", said, values)
    said += (
        " That tilts the search towards low frequencies. Use the same screen for the search and "
        "for control; to compare frequencies fairly, use a faster screen or LEDs."
    )
    return Check("flicker depth", "warning", said, values)


def check_leds(settings: StimulusSettings, frequencies: Sequence[float]) -> Iterator[Check]:
    """Connect to the board, measure its clock, and light each source for a look at the wiring."""
    with closing(LedStimulator(settings, LslClock())) as leds:
        leds.check(frequencies)
        for source in range(settings.sources):
            leds.cue(source, 0.5, _always)
            leds.feedback(None, source, 0.5, _always)
        said = (
            f"The board on {settings.port} answers. Its clock is {leds.clock_error:+.3%} off, "
            "which is corrected. Each source should have lit in turn, green and then white."
        )
        yield Check("serial port", "ok", said, {"clock_error": leds.clock_error})


def list_ports() -> Check:
    """Name the serial ports, where none is needed."""
    ports = serial_ports()
    said = f"Not needed without LEDs. Ports here: {', '.join(ports) or 'none'}."
    return Check("serial port", "skipped", said, {"ports": ports})


def check_photodiode(
    kind: str,
    settings: StimulusSettings,
    frequencies: Sequence[float],
    diode: EegInlet,
    row: int,
    progress: Progress,
) -> list[Check]:
    """Flash the lowest, the middle and the highest frequency at the channel `row` of `diode`."""
    ordered = sorted(frequencies)
    flashes = sorted({ordered[0], ordered[len(ordered) // 2], ordered[-1]}) * _REPEATS
    # The first step must stand out of the dark, whatever the contrast that a participant gets.
    patched = settings.model_copy(update={"photodiode": True, "contrast": 1.0})
    onsets: list[float] = []
    with (
        listening(diode, 60 + len(flashes) * (DARK + FLICKER)) as buffer,
        closing(open_stimulator(kind, patched, LslClock())) as light,
    ):
        for done, frequency in enumerate(flashes):
            progress("Flashing at the photodiode", done, len(flashes))
            light.dark(DARK, _always)
            light.flicker({0: frequency}, FLICKER, _always, onsets.append)
        light.dark(DARK + diode.chunk, _always)
    samples, line = timed(buffer, diode.name)
    seen = [
        measure_flash(line.times, samples.data[row], *each, FLICKER)
        for each in zip(onsets, flashes, strict=True)
    ]
    return check_flashes(seen, settings.delay, sine=kind == "screen")


def _always() -> bool:
    return True


def _ignore(onset: float) -> None:
    pass
