"""What each stage of a pipeline did to a signal, and the exact filters behind it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.preprocessing import filters
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.spectra import band_power, welch
from ssvep_app.preprocessing.steps.base import Step
from ssvep_app.preprocessing.steps.filtering import BandFilter, Filter

BROAD_BAND = (1.0, 60.0)


@dataclass(frozen=True, eq=False)
class Stage:
    """A signal after a step. Spectrum and powers are means over the EEG channels."""

    name: str
    unit: str
    frequencies: FloatArray
    density: FloatArray
    mains_power: float
    """Within 1 Hz of the mains."""
    broad_power: float
    pass_power: float
    rms: float

    @property
    def mains_ratio(self) -> float:
        """The power at the mains over that in 1–60 Hz."""
        return self.mains_power / self.broad_power if self.broad_power else 0.0


@dataclass(frozen=True, eq=False)
class Delay:
    """The group delay of the causal filters across the pass band."""

    frequencies: FloatArray
    seconds: FloatArray


def pass_band(steps: Sequence[Step]) -> tuple[float, float]:
    """Give the band of the last band-pass, or 1–60 Hz where there is none."""
    bands = [each for each in steps if isinstance(each, BandFilter) and each.step == "bandpass"]
    return (bands[-1].low, bands[-1].high) if bands else BROAD_BAND


def measure_stage(name: str, signals: Signals, band: tuple[float, float], unit: str) -> Stage:
    """Measure the EEG of `signals`, or all its channels if it has none."""
    data = signals.take(signals.rows_of("eeg") or list(range(len(signals.channels))))
    frequencies, density = welch(data, signals.sfreq)
    density = density.mean(axis=0)
    powers = (
        float(band_power(frequencies, density, *edges))
        for edges in ((signals.mains - 1, signals.mains + 1), BROAD_BAND, band)
    )
    mains_power, broad_power, pass_power = powers
    rms = float(np.sqrt(np.vecdot(data, data).sum() / data.size))
    return Stage(name, unit, frequencies, density, mains_power, broad_power, pass_power, rms)


def filter_record(step: Filter, signals: Signals) -> dict[str, Any]:
    """Give all that is needed to rebuild a filter elsewhere, as plain values."""
    record = step.model_dump(mode="json", exclude_none=True)
    if step.step == "notch":
        record = {"frequency": signals.mains, "order": 2, **record}
    design = "notch" if step.step == "notch" else "butterworth"
    sections = step.sections(signals).tolist()
    return {**record, "design": design, "sfreq": signals.sfreq, "sections": sections}


def total_delay(records: Sequence[dict[str, Any]], band: tuple[float, float]) -> Delay | None:
    """Add up the delays of the causal filters among `filter_record`s. None if there are none."""
    causal = [record for record in records if record["phase"] == "causal"]
    if not causal:
        return None
    highest = filters.HIGHEST_EDGE * min(record["sfreq"] for record in causal) / 2
    frequencies = np.linspace(min(band[0], highest / 2), min(band[1], highest), 200)
    seconds, passed = np.zeros(len(frequencies)), np.ones(len(frequencies))
    for record in causal:
        sos = np.array(record["sections"])
        seconds += filters.group_delay(sos, frequencies, record["sfreq"])
        passed *= filters.gain(sos, frequencies, record["sfreq"])
    # Where a notch lets nothing through, there is nothing to be delayed.
    kept = passed >= 0.5 * passed.max()
    return Delay(frequencies[kept], seconds[kept])


def stronger_mains(stage: Stage, mains: float) -> float | None:
    """Name the other mains frequency, if the spectrum's hum is plainly there and not at `mains`."""

    def peak(frequency: float) -> float:
        distance = np.abs(stage.frequencies - frequency)
        around = stage.density[(distance > 2) & (distance < 6)]
        if frequency + 1 > stage.frequencies[-1] or not around.any():
            return 0.0
        return float(stage.density[distance <= 1].max(initial=0) / around.mean())

    other = 60.0 if mains == 50 else 50.0
    return other if peak(other) > 5 * max(peak(mains), 1) else None
