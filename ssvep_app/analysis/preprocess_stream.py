"""Running a causal pipeline from one LSL stream to another."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.acquisition.connection import describe_stream
from ssvep_app.acquisition.description import Description
from ssvep_app.acquisition.inlet import EegInlet, PullLoop
from ssvep_app.acquisition.outlets import EegOutlet
from ssvep_app.acquisition.samples import Samples
from ssvep_app.acquisition.streams import Stream, find_stream
from ssvep_app.analysis import conversion
from ssvep_app.analysis.preprocess import Preprocessed, choose_channels, clean_recording
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import parse_settings
from ssvep_app.preprocessing.pipeline import Pipeline, PipelineStream, load_pipeline
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.writer import check_output

_OPENING_SECONDS = 10.0
_WAIT = 10.0


@dataclass(frozen=True, eq=False)
class Relayed:
    """A stream that was cleaned, until it ended or was stopped."""

    stream: str
    out_stream: str
    seconds: float
    warnings: tuple[str, ...]
    stored: Preprocessed | None


def preprocess_stream(
    pipeline: str | Path,
    *,
    stream: str | None = None,
    out_stream: str | None = None,
    out: str | Path | None = None,
    seconds: float | None = None,
    channels: Sequence[str] | None = None,
    eog: Sequence[str] = (),
    mains: float | None = None,
    unit: str | None = None,
    tell: Callable[[str], None] = lambda message: None,
) -> Relayed:
    """Clean `stream` into a new stream, for `seconds`, or until it ends or Ctrl+C is pressed.

    A pipeline with no saved fit learns from the opening stretch, which is sent once that is done.
    Samples keep their stamps. With `out`, the cleaned samples are also written there at the end.
    """
    steps = load_pipeline(pipeline)
    steps.require_causal()
    if out is not None:
        check_output(Path(out))
    if seconds is not None and not seconds > 0:
        raise SsvepError(f"--seconds must be above 0, not {seconds:g}.")
    found = find_stream(stream, _WAIT)
    name, source = out_stream or f"{found.name}-clean", f'stream "{found.name}"'
    if name == found.name:
        raise SsvepError(f'"{name}" is the stream that is read. Give --out-stream another name.')
    layout = choose_channels(_layout(found), channels, eog, source=source)
    steps = conversion.with_labels(steps, layout.channels, source=source)
    layout = conversion.worth_keeping(layout, steps)
    mains = layout.mains if mains is None else mains
    relay = _Relay(steps, conversion.to_signals(layout, mains=mains), keep=out is not None)

    settings = parse_settings(
        ChannelSettings, {"use": layout.channels, "unit": unit}, source=source
    )
    with (
        EegInlet(found, settings, _WAIT, keep="named") as inlet,
        closing(EegOutlet(name, found.sfreq, _describe(layout, steps, mains))) as outlet,
    ):
        tell(f'Cleaning "{found.name}" into "{name}". Ctrl+C stops it.')
        if steps.needs_fit:
            tell(f"Samples follow once the first {relay.opening / found.sfreq:g} s are fitted on.")
        for warning in (notes := [*inlet.notes, *conversion.mains_warning(steps, mains)]):
            tell(warning)
        ending = relay.run(inlet, outlet, to_samples(seconds, found.sfreq) if seconds else None)

    stored = None
    if out is not None and relay.kept:
        recording = replace(layout, data=np.hstack(relay.kept), notes=inlet.notes)
        fit = f"the first {relay.opening / found.sfreq:g} s of the stream" * steps.needs_fit
        stored = clean_recording(
            recording, relay.pipeline, Path(out), source=source, mains=mains, fit=fit
        )
    warnings = stored.warnings if stored else (*notes, *relay.pipeline.warnings())
    return Relayed(found.name, name, relay.sent / found.sfreq, (*warnings, *ending), stored)


class _Relay:
    """Holds samples back until the pipeline is fitted, then passes each chunk straight on."""

    def __init__(self, pipeline: Pipeline, layout: Signals, *, keep: bool) -> None:
        self.pipeline = pipeline
        self.opening = to_samples(pipeline.fit_seconds or _OPENING_SECONDS, layout.sfreq)
        self.sent = 0
        self.kept: list[np.ndarray] = []
        self._layout, self._keep = layout, keep
        self._held: list[Samples] = []
        # Steps that cannot work on this stream should say so now, not after the opening stretch.
        ready = tuple(step for step in pipeline.steps if not step.needs_fit)
        trial = PipelineStream(pipeline.model_copy(update={"steps": ready}), layout)
        self._stream = None if pipeline.needs_fit else trial

    def run(self, inlet: EegInlet, outlet: EegOutlet, limit: int | None) -> list[str]:
        """Relay up to `limit` samples, and give warnings on how it ended."""
        ending, taken = [], 0
        try:
            for pulled in PullLoop(inlet, silence=np.inf, patience=0.0):
                if len(samples := pulled[: None if limit is None else limit - taken]):
                    taken += len(samples)
                    self._pass_on(samples, outlet)
                if taken == limit:
                    break
            else:
                ending.append(f'The stream "{inlet.name}" ended.')
        except KeyboardInterrupt:
            pass
        except SsvepError as error:
            if not self.kept:
                raise
            ending.append(f"Stopped early. {error}")  # so that what came before is still written
        if self._stream is None:
            raise SsvepError(
                f"Only {taken / inlet.sfreq:g} s came, and the pipeline is fitted on the first "
                f"{self.opening / inlet.sfreq:g} s, so nothing was sent. Run it for longer."
            )
        return ending

    def _pass_on(self, samples: Samples, outlet: EegOutlet) -> None:
        if self._stream is None:
            self._held.append(samples)
            if sum(map(len, self._held)) < self.opening:
                return
            samples = Samples.join(self._held)
            opening = replace(self._layout, data=samples.data[:, : self.opening])
            fitted = [step for step, _ in self.pipeline.stages(opening)]
            self.pipeline = self.pipeline.with_fit(fitted, opening)
            self._stream = PipelineStream(self.pipeline, self._layout)
        outlet.send(self._stream(samples.data), samples.stamps + samples.corrections)
        self.sent += len(samples)
        if self._keep:
            self.kept.append(samples.data)


def _layout(stream: Stream) -> Recording:
    """Describe a stream as a recording with no samples, without starting its flow."""
    about = describe_stream(stream, _WAIT)
    layout = stream.layout(about)
    empty = np.empty((stream.n_channels, 0))
    return Recording(
        empty,
        stream.sfreq,
        layout.names,
        layout.kinds,
        mains=about.mains,
        simulated=about.simulated,
    )


def _describe(layout: Recording, pipeline: Pipeline, mains: float | None) -> Description:
    signals = conversion.to_signals(layout)
    scaled = {row for step in pipeline.steps if step.step == "zscore" for row in step.rows(signals)}
    units = tuple("z" if row in scaled else "microvolts" for row in range(len(layout.channels)))
    types = tuple(kind.upper() for kind in layout.kinds)
    return Description(layout.channels, units, types, mains, layout.simulated)
