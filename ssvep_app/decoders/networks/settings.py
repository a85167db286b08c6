"""What a network's file under `models/` holds. This module does not load TensorFlow."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, parse_settings

NetworkName = Literal["eegnet", "eegtcnet", "atcnet"]
Rate = Annotated[float, Field(ge=0, lt=1)]
ByClasses = PositiveInt | tuple[PositiveInt, PositiveInt, PositiveInt]
"""One value, or those for 4, 5 and 6 classes; other counts take the nearest."""

NATIVE_RATES = (250.0, 256.0)
"""Sampling rates that the networks take as they are. Others are resampled to the first."""


class FrontSettings(Settings):
    """The `[front]` table: the convolutions that all three networks start with."""

    filters: PositiveInt = Field(default=16, description="Temporal filters, F1")
    depth: PositiveInt = Field(default=2, description="Spatial filters for each of them, D")
    length: PositiveInt = Field(default=125, description="Of a temporal filter, samples, K")
    pools: tuple[PositiveInt, PositiveInt] = Field(default=(4, 8), description="P1 and P2")
    dropout: Rate = 0.25


class TcnSettings(Settings):
    """The `[tcn]` table: the residual blocks of causal convolutions."""

    blocks: int = Field(default=2, ge=1, le=8, description="Residual blocks, L")
    length: ByClasses = Field(default=2, description="Of a causal filter, steps, K_T")
    filters: ByClasses = Field(default=32, description="Causal filters, F_T")
    dropout: Rate = 0.3


class AttentionSettings(Settings):
    """The `[attention]` table: ATCNet's branches."""

    branches: PositiveInt = Field(default=7, le=1000, description="Sub-windows, n")
    heads: PositiveInt = Field(default=2, description="H")
    head_size: PositiveInt = Field(default=8, description="d_H")
    dropout: Rate = Field(default=0.5, description="Of the attention weights, p_a")


class MaskingSettings(Settings):
    """Frequency masking of training windows."""

    share: float = Field(default=0.35, ge=0, le=1, description="Of each session's windows")
    half_width: float = Field(default=4.75, gt=0, description="Kept round each harmonic, Hz")
    harmonics: PositiveInt = 3
    order: int = Field(default=4, ge=1, le=16, description="Of the Butterworth band-pass")


class Recipe(Settings):
    """How a network is trained. The defaults are the published method."""

    epochs: PositiveInt = Field(default=800, description="At most")
    batch_size: int = Field(default=64, ge=2)
    learning_rate: float = Field(default=0.0015, gt=0, description="Adam's, at the start")
    plateau_epochs: PositiveInt = Field(
        default=20, description="Epochs with no better validation loss before the rate falls"
    )
    plateau_factor: float = Field(default=0.9, gt=0, le=1)
    lowest_rate: float = Field(default=0.0001, ge=0)
    patience: int = Field(
        default=0, ge=0, description="Stop after so many epochs with no better loss; 0 never does"
    )
    momentum: Rate = Field(default=0.99, description="Of batch norm's running statistics")
    window_step: float | None = Field(
        default=None, gt=0, description="Between training windows, seconds; else as for testing"
    )
    whiten: bool = Field(default=False, description="Decorrelate the channels after scaling")
    start: Literal["random", "harmonics"] = Field(
        default="random", description="What the temporal and spatial filters start as"
    )
    penalty: bool = Field(default=True, description="Apply ATCNet's L2 penalties")
    masking: MaskingSettings = MaskingSettings()


class NetworkSettings(Settings):
    """A network's whole file. `training` is the recipe in force."""

    format_version: Literal[1] = 1
    decoder: NetworkName
    form: Literal["tuned", "reference"] = Field(
        default="tuned", description="Train on the fast path, or in plain Keras layer by layer"
    )
    front: FrontSettings = FrontSettings()
    tcn: TcnSettings | None = None
    attention: AttentionSettings | None = None
    training: Recipe = Recipe()
    published: Recipe = Recipe()
    search: dict[str, Any] = Field(default={}, description="Values to try, by setting")

    @model_validator(mode="after")
    def _has_the_tables_of_its_network(self) -> Self:
        needs = {"tcn": self.decoder != "eegnet", "attention": self.decoder == "atcnet"}
        for table, needed in needs.items():
            if needed != (getattr(self, table) is not None):
                verb = "needs" if needed else "does not use"
                raise ValueError(f"{self.decoder} {verb} the table [{table}]")
        return self

    def using(self, *, recipe: str = "default", epochs: int | None = None) -> Self:
        """Put the recipe "default" or "published" in force, with at most `epochs` if given."""
        if recipe not in ("default", "published"):
            raise SsvepError(f'There is no recipe "{recipe}". Choose default or published.')
        chosen = self.published if recipe == "published" else self.training
        if epochs is not None:
            table = chosen.model_dump() | {"epochs": epochs}
            chosen = parse_settings(Recipe, table, source="the options")
        return self.model_copy(update={"training": chosen})


def for_classes(value: ByClasses, classes: int) -> int:
    """Pick the value that serves a number of classes."""
    return value if isinstance(value, int) else value[min(max(classes, 4), 6) - 4]
