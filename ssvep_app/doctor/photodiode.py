"""The doctor's findings from a photodiode: the light's delay, and the frequencies shown."""

from collections.abc import Sequence

import numpy as np

from ssvep_app.acquisition.photodiode import FREQUENCY_ERROR, Flash
from ssvep_app.doctor.findings import Check, CheckStatus

_SPREAD = 0.012  # seconds; under a frame at 60 Hz
_DISTORTION = 0.15


def check_flashes(flashes: Sequence[Flash], applied: float, *, sine: bool) -> list[Check]:
    """Report the delay against the one that the protocol `applied`, and the frequencies."""
    delays = [each.delay for each in flashes]
    delay, spread = float(np.median(delays)), float(np.ptp(delays))
    said = (
        f"The light is in the recording {1000 * delay:.1f} ms after its stamp (median of "
        f"{len(delays)} onsets, from {1000 * min(delays):.1f} to {1000 * max(delays):.1f} ms). "
    )
    if spread > _SPREAD:
        said += "It varies too much for decoders that use the phase. "
    advice = plain = "The delay that is set matches."
    if abs(delay - applied) >= 0.002:
        advice = (
            f"To apply it, set delay = {delay:.3f} under [stimulus], or give --delay {delay:.3f}."
        )
        plain = f"To apply it, set the light's delay to {delay:.3f} s."
    values = {"delay": delay, "delays": delays}
    steady: CheckStatus = "warning" if spread > _SPREAD else "ok"
    timing = Check("delay", steady, said + advice, values, said + plain)

    worst = {
        asked: max((s.shown for s in flashes if s.asked == asked), key=lambda f: abs(f - asked))
        for asked in sorted({each.asked for each in flashes})
    }
    said = ", ".join(f"{asked:g} Hz shows as {shown:.2f}" for asked, shown in worst.items()) + "."
    distortion = float(np.median([s.distortion for s in flashes if s.asked == min(worst)]))
    status: CheckStatus = "ok"
    if any(abs(shown - asked) > FREQUENCY_ERROR for asked, shown in worst.items()):
        status = "failed"
        said += " Do not record like this: check the refresh rate and the amplifier's rate."
    elif sine and distortion > _DISTORTION:
        status = "warning"
        said += f" The light has a second harmonic of {distortion:.0%}: check gamma in [stimulus]."
    found = {"asked": list(worst), "shown": list(worst.values()), "distortion": distortion}
    return [timing, Check("shown frequency", status, said, found)]
