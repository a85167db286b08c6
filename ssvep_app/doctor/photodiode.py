"""What a photodiode saw: the delay of each onset, and the frequency really shown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.doctor.findings import Check, Verdict

DARK, FLICKER = 1.0, 2.0  # seconds of each flash
_EARLIEST, _LATEST = -0.25, 0.5  # seconds from the stamp; an amplifier may stamp too early
_RISE = 0.02  # seconds in which even a slow screen answers
_FREQUENCY_ERROR = 0.05  # Hz
_SPREAD = 0.012  # seconds; under a frame at 60 Hz
_DISTORTION = 0.15


@dataclass(frozen=True)
class Sighting:
    """One flash. `distortion` is its second harmonic over its first, in amplitude."""

    asked: float
    shown: float
    delay: float
    distortion: float


def sight(times: FloatArray, light: FloatArray, onset: float, frequency: float) -> Sighting:
    """Measure the flash stamped `onset`. The diode's offset, gain and polarity do not matter."""
    since = times - onset
    dark = (since > _EARLIEST - 0.2) & (since < _EARLIEST)
    lit = (since > _LATEST) & (since < FLICKER + _EARLIEST)
    if dark.sum() < 10 or lit.sum() < 50 or not np.isfinite(light).all():
        raise SsvepError("The photodiode's samples have holes. Check the stream, and try again.")
    swing = float(np.ptp(np.quantile(light[lit], [0.02, 0.98])))
    if swing <= 15 * signal.detrend(light[dark]).std():
        raise SsvepError(
            "The photodiode sees no clear flicker. Fix it over the screen's top left corner, or "
            "over the first LED, shield it from the room's light, and check its channel."
        )
    around = (since > _EARLIEST - 0.2) & (since < _LATEST + 2 * _RISE)
    delay = _first_edge(since[around], light[around], swing)
    whole = (since > delay) & (since < delay + FLICKER)
    return Sighting(frequency, delay=delay, **_spectrum(since[whole], light[whole]))


def _first_edge(since: FloatArray, light: FloatArray, swing: float) -> float:
    """Find when the light is half way up its first step. Slow drift makes no step."""
    reach = max(2, round(_RISE / np.median(np.diff(since))))
    moved = np.abs(light[reach:] - light[:-reach]) > swing / 4
    first = int(np.argmax(moved & (since[reach:] > _EARLIEST)))
    if not first:
        raise SsvepError(
            f"The photodiode saw no onset within {_LATEST:g} s of its stamp. Check that the "
            "flicker starts from darkness where it sits."
        )
    before = np.median(light[max(0, first - reach) : first + 1])
    rise = np.abs(light[first : first + reach + reach // 2 + 1] - before)
    half = rise.max() / 2
    over = max(1, int(np.argmax(rise >= half)))
    return float(np.interp(half, rise[over - 1 : over + 1], since[first + over - 1 :][:2]))


def _spectrum(times: FloatArray, light: FloatArray) -> dict[str, float]:
    # The taper keeps a screen's image at (refresh rate − f) from pulling the peak.
    weights, centred = np.hanning(len(times)), signal.detrend(light)

    def fit(frequencies: FloatArray, normalize: str = "power") -> FloatArray:
        omega = 2 * np.pi * frequencies
        options = {"normalize": normalize, "weights": weights, "floating_mean": True}
        return np.abs(signal.lombscargle(times, centred, omega, **options))

    rough = np.arange(1.0, min(110.0, 0.48 / float(np.median(np.diff(times)))), 0.2)
    fine = rough[fit(rough).argmax()] + np.arange(-0.2, 0.2, 0.001)
    shown = float(fine[fit(fine).argmax()])
    first, second = fit(np.array([shown, 2 * shown]), "amplitude")
    return {"shown": shown, "distortion": float(second / first)}


def judge(sightings: Sequence[Sighting], applied: float, *, sine: bool) -> list[Check]:
    """Report the delay against the one that the protocol `applied`, and the frequencies."""
    delays = [each.delay for each in sightings]
    delay, spread = float(np.median(delays)), float(np.ptp(delays))
    said = (
        f"The light is in the recording {1000 * delay:.1f} ms after its stamp (median of "
        f"{len(delays)} onsets, from {1000 * min(delays):.1f} to {1000 * max(delays):.1f} ms). "
    )
    if abs(delay - applied) < 0.002:
        said += "The protocol's delay matches."
    else:
        said += (
            f"To apply it, set delay = {delay:.3f} under [stimulus], or give --delay {delay:.3f}."
        )
    if spread > _SPREAD:
        said += " It varies too much for decoders that need the phase."
    values = {"delay": delay, "delays": delays}
    timing = Check("delay", "warning" if spread > _SPREAD else "ok", said, values)

    worst = {
        asked: max((s.shown for s in sightings if s.asked == asked), key=lambda f: abs(f - asked))
        for asked in sorted({each.asked for each in sightings})
    }
    said = ", ".join(f"{asked:g} Hz shows as {shown:.2f}" for asked, shown in worst.items()) + "."
    distortion = float(np.median([s.distortion for s in sightings if s.asked == min(worst)]))
    status: Verdict = "ok"
    if any(abs(shown - asked) > _FREQUENCY_ERROR for asked, shown in worst.items()):
        status = "failed"
        said += " Do not record like this: check the refresh rate and the amplifier's rate."
    elif sine and distortion > _DISTORTION:
        status = "warning"
        said += f" The light has a second harmonic of {distortion:.0%}: check gamma in [stimulus]."
    found = {"asked": list(worst), "shown": list(worst.values()), "distortion": distortion}
    return [timing, Check("shown frequency", status, said, found)]
