"""Whether a stream or a file fits a model."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.base.errors import SsvepError

if TYPE_CHECKING:  # Every `ssvep run` imports this module, and few need scikit-learn.
    from ssvep_app.training.model import Model

_RATE_TOLERANCE = 0.002  # moves a harmonic at 60 Hz by half the resolution of the longest span


def source_labels(model: "Model", channels: Sequence[str] | None) -> Sequence[str]:
    """Name the model's channels as the source does. `channels` are the user's names for them."""
    if channels is not None and len(channels) != len(model.channels):
        raise SsvepError(
            f"--channels names {len(channels)}, and the model takes {len(model.channels)}. Give "
            f"the labels of {', '.join(model.channels)}, in that order."
        )
    return model.channels if channels is None else channels


def channel_settings(
    model: "Model", channels: Sequence[str] | None, base: ChannelSettings
) -> ChannelSettings:
    """Have an inlet give the model's channels, in its order."""
    labels = source_labels(model, channels)
    if len(set(labels)) < len(labels):
        raise SsvepError("--channels names a channel twice. Name each once.")
    rename = base.rename if channels is None else dict(zip(labels, model.channels, strict=True))
    return base.model_copy(update={"use": model.channels, "rename": rename})


@contextmanager
def wanting_channels(model: "Model") -> Iterator[None]:
    """Add the model's side to the error about a channel that a source lacks."""
    try:
        yield
    except SsvepError as error:
        found = str(error)
        if not found.startswith('No channel "'):
            raise
        lacking = found.partition(" Choose among those.")[0]
        said = f"{lacking} The model needs {', '.join(model.channels)}."
        raise SsvepError(
            f"{said} If they have other labels there, give those in this order with --channels; "
            "or train a model on this montage.",
            plain=f"{said} Give the stream's channels those sites, or train another model.",
        ) from error


def check_source(
    model: "Model", source: str, sfreq: float, *, mains: float | None, simulated: bool
) -> list[str]:
    """Refuse a source at another rate, and give warnings about its other differences."""
    if not math.isclose(sfreq, model.sfreq, rel_tol=_RATE_TOLERANCE):
        raise SsvepError(
            f"The {source} has a sampling rate of {sfreq:g} Hz, and the model was trained at "
            f"{model.sfreq:g} Hz. Set the amplifier to {model.sfreq:g} Hz, or train a model on "
            f"sessions recorded at {sfreq:g} Hz."
        )
    warnings = []
    if mains not in (None, model.task.mains):
        warnings.append(
            f"The {source} has {mains:g} Hz mains, and the model stops {model.task.mains:g} Hz."
        )
    if "simulated" in model.labels and not simulated:
        warnings.append(
            f"The model was trained on a simulated participant, and the {source} is not marked "
            "as simulated."
        )
    return warnings
