"""Units of voltage, however they are spelled, and whether amplitudes look like EEG."""

import re

import numpy as np

from ssvep_app.base.arrays import FloatArray

_MICROVOLTS = {
    **dict.fromkeys(["v", "volt", "в"], 1e6),
    **dict.fromkeys(["mv", "millivolt", "мв"], 1e3),
    **dict.fromkeys(["uv", "μv", "muv", "mcv", "mkv", "uvolt", "μvolt", "microv", "мкв"], 1.0),
    # The last three are µ in UTF-8, in code page 437 and in Shift JIS, each read as Latin-1.
    **dict.fromkeys(["microvolt", "mikrovolt", "âμv", "æv", "êv"], 1.0),
    **dict.fromkeys(["nv", "nanovolt", "нв"], 1e-3),
}
_UNSTATED = {"", "n/a", "na", "none", "unknown", "?", "-", "au", "a.u.", "arbitrary", "raw"}
_USUAL_AMPLITUDE = (0.2, 2000.0)  # µV
_SAMPLES_JUDGED = 20_000
_BLOCK = 50


def to_microvolts(unit: str) -> float | None:
    """Give the factor from `unit` to µV, or None if it is no unit of voltage."""
    word = re.sub(r"[\W_]", "", unit.casefold()).removesuffix("s")
    if re.fullmatch(r"-[369]", unit.strip()):  # some LSL sources give the power of ten
        return 10.0 ** (int(unit) + 6)
    return _MICROVOLTS.get(word)


def is_unstated(unit: str) -> bool:
    """Tell whether a unit field says nothing about the unit."""
    return unit.strip().casefold() in _UNSTATED


def typical_amplitude(signal: FloatArray) -> float:
    """Give the usual spread of one channel in short blocks, which offsets and drift leave alone."""
    if len(signal) < _BLOCK:
        return float(np.std(signal)) if len(signal) else 0.0
    blocks = signal[: len(signal) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    return float(np.median(blocks[:: 1 + len(signal) // _SAMPLES_JUDGED].std(axis=1)))


def amplitude_note(eeg: list[FloatArray]) -> str | None:
    """Say so if channels that should be in µV are far too small or too large for EEG."""
    amplitudes = [amplitude for row in eeg if (amplitude := typical_amplitude(row)) > 0]
    if not amplitudes:
        return "Every EEG channel is flat." if eeg else None
    usual = float(np.median(amplitudes))
    if _USUAL_AMPLITUDE[0] <= usual <= _USUAL_AMPLITUDE[1]:
        return None
    low, high = _USUAL_AMPLITUDE
    size = f"under {low:g}" if usual < low else f"over {high:g}"
    return (
        f"The amplitude is {size} µV, which is implausible for EEG: it is uncalibrated, or in "
        "another unit (see --unit). Scores and decoders do not depend on the scale; thresholds "
        "in µV do."
    )
