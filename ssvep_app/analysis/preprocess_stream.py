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
from ssvep_app.recordings.recording import Gap, Recording
from ssvep_app.recordings.writer import check_output

_OPENING_SECONDS = 10.0
_WAIT = 10.0


@dataclass(frozen=True, eq=False)
class Relayed:
    """A stream that was cleaned, until it ended or was stopped.

    Attributes
    ----------
    stream : str
        The name of the stream that was read.
    out_stream : str
        The name of the cleaned stream.
    seconds : float
        Seconds of samples that were sent.
    warnings : tuple of str
        What the user should know.
    stored : Preprocessed or None
        The cleaned file and its report, where one was asked for.
    """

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
    timeout: float = 10.0,
) -> Relayed:
    """Clean `stream` into a new stream, for `seconds`, or until it ends or Ctrl+C is pressed.

    A pipeline with no saved fit learns from the first seconds, which are sent once that is done.
    Samples keep their stamps. A stream that is lost is read again when it is back.

    Parameters
    ----------
    pipeline : str or Path
        A causal pipeline, by its name or its file.
    stream : str, optional
        The name of the LSL stream. By default, the only EEG stream.
    out_stream : str, optional
        The name of the new stream. By default "NAME-clean".
    out : str or Path, optional
        A file to which the cleaned samples are also written at the end.
    seconds : float, optional
        Stop after this many seconds of samples. By default there is no limit.
    channels : sequence of str, optional
        The channels to keep. By default, all that hold voltages.
    eog : sequence of str, optional
        Channels to take as EOG.
    mains : float, optional
        The mains frequency in Hz. By default the stream's, or else 50.
    unit : str, optional
        "V", "mV", "uV" or "nV", in place of the stream's unit.
    tell : callable, optional
        Gets each message for the user at once.
    timeout : float, default 10
        Seconds to wait for the stream, and for one that has closed to come back. A network
        outage is waited out for two minutes, or for this long if that is more.

    Returns
    -------
    Relayed
        What was sent and stored.
    """
    steps = load_pipeline(pipeline)
    steps.require_causal()
    if out is not None:
        check_output(Path(out))
    for option, value in {"--seconds": seconds, "--timeout": timeout}.items():
        if value is not None and not 0 < value < np.inf:
            raise SsvepError(f"{option} must be above 0, not {value:g}.")
    found = find_stream(stream, timeout)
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
        loop = PullLoop(inlet, patience=timeout, on_reconnect=relay.restart)
        ending = relay.run(
            loop, outlet, to_samples(seconds, found.sfreq) if seconds else None, tell
        )

    stored = None
    if out is not None and relay.kept:
        recording = replace(layout, data=np.hstack(relay.kept), gaps=relay.gaps, notes=inlet.notes)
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
        self._breaks: list[int] = []
        self._layout, self._keep = layout, keep
        self._held: list[Samples] = []
        # Steps that cannot work on this stream should say so now, not after the first seconds.
        ready = tuple(step for step in pipeline.steps if not step.needs_fit)
        trial = PipelineStream(pipeline.model_copy(update={"steps": ready}), layout)
        self._stream = None if pipeline.needs_fit else trial

    @property
    def gaps(self) -> tuple[Gap, ...]:
        """Where the stream was lost. Its clock may have started again, so no length is known."""
        return tuple(Gap(at, 0.0) for at in dict.fromkeys(self._breaks) if 0 < at < self.sent)

    def restart(self) -> None:
        """Begin again after a lost stream, so that no filter rings at the join."""
        self._breaks.append(self.sent)
        self._held = []
        if self._stream is not None:
            self._stream = PipelineStream(self.pipeline, self._layout)

    def run(
        self, loop: PullLoop, outlet: EegOutlet, limit: int | None, tell: Callable[[str], None]
    ) -> list[str]:
        """Relay up to `limit` samples, and give warnings on how it went."""
        inlet, ending, taken, receiving = loop.inlet, [], 0, True
        try:
            for pulled in loop:
                if loop.receiving != receiving:
                    receiving = loop.receiving
                    tell(f'The stream "{inlet.name}" is {"back" if receiving else "lost"}.')
                if len(samples := pulled[: None if limit is None else limit - taken]):
                    taken += len(samples)
                    self._pass_on(samples, outlet)
                if taken == limit:
                    break
            else:
                ending.append(loop.trouble or f'The stream "{inlet.name}" ended.')
        except KeyboardInterrupt:
            pass
        except SsvepError as error:
            if not self.kept:
                raise
            ending.append(f"Stopped early. {error}")  # so that what came before is still written
        if self.gaps:
            ending.append(
                f'The stream "{inlet.name}" was lost for a time, so the output has a gap.'
            )
        if self._stream is None:
            held = sum(map(len, self._held))
            raise SsvepError(
                f"Only {held / inlet.sfreq:g} s came, and the pipeline is fitted on the first "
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
