"""How frequencies are scored."""

from typing import Literal

from pydantic import Field

from ssvep_app.base.settings import Settings

Method = Literal["published", "robust"]


class ScoreSettings(Settings):
    """The `[score]` table of a protocol. The defaults are the published method.

    Attributes
    ----------
    method : str
        "published" for the coefficient K, or "robust" for the whitened SNR in dB.
    harmonics : int
        How many harmonics are scored.
    deviations : float
        Standard deviations from the mean SNR to its threshold.
    noise : str
        K's noise: the rest of the "spectrum", or the four "neighbours" of a harmonic.
    spacing : float
        The robust score avoids frequencies that lie closer than this, in Hz.
    significance : float
        The level of the test for a response.
    """

    method: Method = Field(
        default="published",
        description="The compatibility coefficient K, or the whitened SNR of all channels, in dB",
    )
    harmonics: int = Field(default=3, ge=1, le=8, description="Harmonics that are scored")
    deviations: float = Field(
        default=3.0, ge=0, description="Standard deviations from the mean SNR to its threshold"
    )
    noise: Literal["spectrum", "neighbours"] = Field(
        default="spectrum",
        description="K's noise: the rest of the spectrum, or four neighbouring bins as in 2023",
    )
    spacing: float = Field(
        default=1.0,
        ge=0,
        description="The robust score avoids frequencies that lie closer than this, Hz",
    )
    significance: float = Field(
        default=0.002,
        ge=0.001,
        lt=0.5,
        description="Share of people with no response who may go without the warning",
    )
