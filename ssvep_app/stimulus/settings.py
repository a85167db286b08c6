"""The `[stimulus]` table of a protocol."""

from pydantic import Field

from ssvep_app.base.settings import Settings

MOST_SOURCES = {"led": 5, "screen": 40, "none": 40}


class StimulusSettings(Settings):
    """How the light looks, and which device shows it."""

    sources: int = Field(
        default=5, ge=1, le=max(MOST_SOURCES.values()), description="Number of light sources"
    )
    max_flicker: float = Field(
        default=20.0, gt=0, le=120, description="Longest flicker without a dark second, seconds"
    )
    delay: float = Field(
        default=0.0,
        ge=-0.5,
        le=0.5,
        description="From an onset's stamp to the light in the EEG, seconds; see ssvep doctor",
    )
    language: str = Field(
        default="en",
        min_length=1,
        description="The participant's texts: en, pl, ru, uk, or the path of your own file",
    )

    screen: int = Field(default=0, ge=0, description="Which screen, from 0")
    fullscreen: bool = Field(default=True, description="Fill the screen; a window times worse")
    size: float = Field(
        default=0.15, ge=0.01, le=0.3, description="A source's side, as a share of screen height"
    )
    brightness: float = Field(
        default=1.0, ge=0.01, le=1, description="Peak luminance, as a share of the screen's white"
    )
    contrast: float = Field(default=1.0, ge=0.01, le=1, description="Michelson contrast")
    gamma: float = Field(default=2.2, ge=1, le=3.5, description="The screen's gamma")
    refresh_rate: float | None = Field(
        default=None,
        ge=20,
        le=1000,
        description="Hz, for a screen whose rate cannot be measured; timing is then unverified",
    )
    photodiode: bool = Field(
        default=False, description="Repeat the flicker in the top left corner, for a photodiode"
    )

    port: str | None = Field(
        default=None, min_length=1, description="The LED board's serial port, such as COM3"
    )
