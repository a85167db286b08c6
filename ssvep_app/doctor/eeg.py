"""The doctor's checks of an EEG stream: its true rate, its gaps and its channels."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from ssvep_app.acquisition.buffer import Buffer
from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.acquisition.recorder import Recorder
from ssvep_app.acquisition.timeline import Timeline, local_timeline, opening_latency
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.doctor.findings import Check, Verdict
from ssvep_app.preprocessing.quality import assess_channels

_LEAST = 2.0  # seconds of samples that a verdict needs
# Scores take the declared rate: 0.2% moves a third harmonic at 60 Hz by a quarter of a bin.
_RATE_WARNING, _RATE_FAILURE = 0.002, 0.02
_LOUD_HUM = 3.0  # times the EEG


@contextmanager
def listening(inlet: EegInlet, seconds: float) -> Iterator[Buffer]:
    """Read the stream on a thread, as a run does, and keep `seconds` of it."""
    with closing(Recorder(inlet, longest_trial=seconds, silence=math.inf)) as recorder:
        recorder.start()
        yield recorder.buffer
        recorder.check()


def timed(buffer: Buffer, stream: str) -> tuple[FloatArray, Timeline]:
    """Give all that was heard, with the times that a run would give it."""
    samples = buffer.last(buffer.count / buffer.sfreq)
    if len(samples) < _LEAST * buffer.sfreq:
        raise SsvepError(
            f'The stream "{stream}" sent only {len(samples)} samples. '
            "Check that the amplifier's program is still acquiring."
        )
    latency = opening_latency(samples[: round(_LEAST * buffer.sfreq)], buffer.sfreq)
    return samples.data, local_timeline(samples, buffer.sfreq, latency)


def check_rate(line: Timeline, sfreq: float, until: float) -> Check:
    """Hold the true rate against the declared one. Listening ended at `until`."""
    error = line.rate / sfreq - 1
    missing = float(sum(gap.duration for gap in line.gaps))
    said = [f"{line.rate:.2f} Hz measured, {sfreq:g} Hz declared ({round(error, 4) + 0.0:+.2%})."]
    status: Verdict = "ok"
    if line.by_arrival:
        said.append("Its stamps are not on LSL's clock, so samples are timed as they arrive.")
    if line.gaps:
        status = "warning"
        said.append(
            f"{missing:.2f} s are missing, in {len(line.gaps)} gap{'s' * (len(line.gaps) > 1)}: "
            "use a cable, or move the receiver closer."
        )
    if abs(error) > _RATE_WARNING:
        status = "failed" if abs(error) > _RATE_FAILURE else "warning"
        said.append("Frequencies in the EEG will be off by as much. Check the amplifier's rate.")
    if until - line.times[-1] > _LEAST:
        status = "failed"
        said.append("Then the samples stopped. Check the amplifier's battery and link.")
    values = {"declared": sfreq, "measured": line.rate, "gaps": len(line.gaps), "missing": missing}
    return Check("sampling rate", status, " ".join(said), values)


def check_channels(data: FloatArray, sfreq: float, names: Sequence[str], mains: float) -> Check:
    """Judge each channel, and the mains frequency that the run would filter out."""
    verdicts = dict(zip(names, assess_channels(data, sfreq, mains=mains), strict=True))
    bad = {name: each for name, each in verdicts.items() if each.status != "good"}
    humming = [name for name, each in verdicts.items() if each.hum > _LOUD_HUM * each.amplitude]
    doubts = [f"{name} is {each.status}: {each.reason}." for name, each in bad.items()]
    if humming:
        doubts.append(f"Strong mains hum in {', '.join(humming)}.")
    if doubts:
        doubts.append("Check those electrodes, and the reference and the ground.")

    other = 110 - mains
    hum, other_hum = (
        sum(each.hum for each in assess_channels(data, sfreq, mains=band))
        for band in (mains, other)
    )
    if other_hum > 3 * hum and other_hum > 0.2 * sum(v.amplitude for v in verdicts.values()):
        doubts.append(f"The hum is at {other:g} Hz, not {mains:g} Hz: give --mains {other:g}.")

    sizes = ", ".join(f"{name} {each.amplitude:.1f}" for name, each in list(verdicts.items())[:8])
    said = f"{len(names) - len(bad)} of {len(names)} good ({sizes}{' …' * (len(names) > 8)} µV)."
    status: Verdict = "failed" if len(bad) == len(names) else "warning" if doubts else "ok"
    values = {name: vars(each) for name, each in verdicts.items()}
    return Check("channels", status, " ".join([said, *doubts]), values)
