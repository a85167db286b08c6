"""What a photodiode saw: when a flicker began, and the frequency that was really shown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from ssvep_app.acquisition.buffer import Cut
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError

FREQUENCY_ERROR = 0.05
"""Hz by which a light may miss its frequency."""

_EARLIEST, _LATEST = -0.25, 0.5  # seconds from the stamp; an amplifier may stamp too early
_DARK = 0.2  # seconds before that, which show the sensor's noise
_RISE = 0.02  # seconds in which even a slow screen answers
_SHORTEST = 0.9  # seconds of flicker that can be measured
_LATE = 0.02  # seconds; over a frame at 60 Hz


@dataclass(frozen=True)
class Flash:
    """One flicker as measured. `distortion` is its second harmonic over its first, in amplitude."""

    asked: float
    shown: float
    delay: float
    distortion: float


@dataclass(frozen=True)
class LightCheck:
    """What a photodiode saw of a trial. `delay` is in seconds from the trial's recorded onset."""

    delay: float | None = None
    frequency: float | None = None
    fault: str | None = None
    """Why the trial is not valid."""
    warning: str | None = None
    """What the operator should know. A run need say only the first of a kind."""


def check_light(
    cut: Cut,
    row: int,
    onset: float,
    duration: float,
    frequency: float,
    *,
    phase: float = 0.0,
    frame: float = 0.0,
    others: Sequence[float] = (),
) -> LightCheck:
    """Compare a trial with the photodiode in its `row`. `onset` is the time at which it was cut.

    `frame` is the seconds of a screen's frame, or 0 for LEDs. `others` flickered too.
    """
    if duration < _SHORTEST:
        return LightCheck()
    times, light = cut.timeline.times, cut.around[row]
    try:
        seen = measure_flash(times, light, onset, frequency, duration, phase=phase, frame=frame)
    except SsvepError as error:
        return LightCheck(warning=str(error))
    allowed = max(FREQUENCY_ERROR, 0.15 / duration)
    if abs(seen.shown - frequency) > allowed:
        if any(abs(seen.shown - other) <= allowed for other in others):
            return LightCheck()  # It watches another light, whose phase is not `phase`.
        fault = f"the photodiode saw {seen.shown:.2f} Hz in place of {frequency:g} Hz"
        return LightCheck(frequency=seen.shown, fault=fault)
    warning = None
    if abs(seen.delay) > max(_LATE, 1.5 / cut.timeline.rate):
        warning = (
            f"The photodiode saw the flicker start {1000 * abs(seen.delay):.0f} ms "
            f"{'after' if seen.delay > 0 else 'before'} its recorded onset. Measure the light's "
            "delay with the set-up check, and enter it before the next visit."
        )
    return LightCheck(seen.delay, seen.shown, warning=warning)


def measure_flash(
    times: FloatArray,
    light: FloatArray,
    onset: float,
    frequency: float,
    duration: float,
    *,
    phase: float = 0.0,
    frame: float = 0.0,
) -> Flash:
    """Measure the flicker stamped `onset`. The diode's offset, gain and polarity do not matter."""
    near = (times > onset + _EARLIEST - _DARK) & (times < onset + duration + _LATEST)
    since, light = times[near] - onset, light[near]
    dark = since < _EARLIEST
    lit = (since > min(_LATEST, duration / 3)) & (since < duration + _EARLIEST)
    if dark.sum() < 10 or lit.sum() < 30 or not np.isfinite(light).all():
        raise SsvepError("Samples of the photodiode are missing. Check the stream.")
    swing = float(np.ptp(np.quantile(light[lit], [0.02, 0.98])))
    if swing <= 15 * signal.detrend(light[dark]).std() or not swing:
        raise SsvepError(
            "The photodiode sees no clear flicker. Fix it over the screen's top left corner, or "
            "over the first LED, shield it from the room's light, and check its channel."
        )
    early = since < _LATEST + 2 * _RISE
    delay, polarity = _first_edge(since[early], light[early], swing)

    step = float(np.median(np.diff(since)))
    even = np.arange(max(delay, since[0]), min(delay + duration, since[-1]), step)
    # The taper keeps a screen's image at (refresh rate − f) from pulling the peak.
    tapered = polarity * signal.detrend(np.interp(even, since, light)) * np.hanning(len(even))
    shown = _peak(tapered, step)
    first, second = np.exp(-2j * np.pi * np.outer([shown, 2 * shown], even)) @ tapered
    if np.sin(phase) < -1e-6 or np.cos(phase) < -1e-6:
        # A light that starts dark shows its first edge late, so the edge only tells the cycle.
        wave = np.exp(-2j * np.pi * frequency * even) @ tapered
        by_phase = (phase - np.pi / 2 - np.angle(wave)) / (2 * np.pi * frequency) - frame / 2
        delay -= ((delay - by_phase) * frequency + 0.3) % 1 / frequency - 0.3 / frequency
    return Flash(frequency, shown, float(delay), float(abs(second / first)))


def _first_edge(since: FloatArray, light: FloatArray, swing: float) -> tuple[float, float]:
    """Find when the light is half way up its first step, and that step's sign. Drift makes none."""
    reach = max(2, round(_RISE / np.median(np.diff(since))))
    change = light[reach:] - light[:-reach]
    first = int(np.argmax((np.abs(change) > swing / 4) & (since[reach:] > _EARLIEST)))
    if not first:
        raise SsvepError(
            f"The photodiode saw no onset within {_LATEST:g} s of its stamp. Check that the "
            "flicker starts from darkness where it sits."
        )
    before = np.median(light[max(0, first - reach) : first + 1])
    rise = np.abs(light[first : first + reach + reach // 2 + 1] - before)
    half = rise.max() / 2
    over = max(1, int(np.argmax(rise >= half)))
    time = np.interp(half, rise[over - 1 : over + 1], since[first + over - 1 :][:2])
    return float(time), float(np.sign(change[first]))


def _peak(tapered: FloatArray, step: float) -> float:
    """Find the strongest frequency, to a millihertz."""
    frequencies = fft.rfftfreq(4 * len(tapered), step)
    possible = (frequencies >= 1.0) & (frequencies < min(110.0, 0.48 / step))
    rough = frequencies[possible][np.abs(fft.rfft(tapered, 4 * len(tapered)))[possible].argmax()]
    fine = rough + np.arange(-frequencies[1], frequencies[1], 0.001)
    spectrum = signal.zoom_fft(tapered, fine[[0, -1]], len(fine), fs=1 / step, endpoint=True)
    return float(fine[np.abs(spectrum).argmax()])
