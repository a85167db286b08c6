"""The doctor's checks of an EEG stream: its true rate, its gaps and its channels."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

import numpy as np

from ssvep_app.acquisition.buffer import Buffer
from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.acquisition.recorder import Recorder
from ssvep_app.acquisition.samples import Samples
from ssvep_app.acquisition.sensors import find_sensors
from ssvep_app.acquisition.timeline import (
    Timeline,
    counted_stamps,
    local_timeline,
    opening_latency,
    stamped_timeline,
)
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.doctor.findings import Check, CheckStatus
from ssvep_app.preprocessing.quality import assess_channels

_LEAST = 2.0  # seconds of samples that a verdict needs
# Scores take the declared rate: 0.2% moves a third harmonic at 60 Hz by a quarter of a bin.
_RATE_WARNING, _RATE_FAILURE = 0.002, 0.02
_PLACES = (0.3, 0.37, 0.45, 0.52, 0.6)  # of the samples, at which a loss is tried
_LARGEST_TRIED = 0.5  # seconds
_SHOWN = 8  # channels


@contextmanager
def listening(inlet: EegInlet, seconds: float) -> Iterator[Buffer]:
    """Read the stream on a thread, as a run does, and keep `seconds` of it."""
    with closing(Recorder(inlet, longest_trial=seconds, silence=math.inf)) as recorder:
        recorder.start()
        yield recorder.buffer
        recorder.check()


def timed(buffer: Buffer, stream: str) -> tuple[Samples, Timeline]:
    """Give all that was heard, with the times that a run would give it."""
    samples = buffer.last(buffer.count / buffer.sfreq)
    if len(samples) < _LEAST * buffer.sfreq:
        raise SsvepError(
            f'The stream "{stream}" sent only {len(samples)} samples. '
            "Check that the amplifier's program is still acquiring."
        )
    latency = opening_latency(samples[: round(_LEAST * buffer.sfreq)], buffer.sfreq)
    return samples, local_timeline(samples, buffer.sfreq, latency)


def check_rate(
    line: Timeline, sfreq: float, until: float, *, trial: float = 6.0, allowed: float = 0.01
) -> Check:
    """Compare the true rate with the declared one. Samples were due up to the time `until`.

    A trial of `trial` seconds may miss `allowed` seconds of samples.
    """
    error = line.rate / sfreq - 1
    missing = float(sum(gap.duration for gap in line.gaps))
    said = [f"{line.rate:.2f} Hz measured, {sfreq:g} Hz declared ({round(error, 4) + 0.0:+.2%})."]
    status: CheckStatus = "ok"
    if line.by_arrival:
        said.append("Its stamps are not on LSL's clock, so samples are timed as they arrive.")
    if line.gaps:
        status = "warning"
        said.append(
            f"{missing:.2f} s are missing, in {len(line.gaps)} gap{'s' * (len(line.gaps) > 1)}: "
            "use a cable, or move the receiver closer."
        )
    share = trial / float(np.ptp(line.times))
    if min(1.0, share) * len(line.gaps) >= 2 and share * missing > allowed:
        status = "failed"
        said.append(f"A run would reject its trials, which may miss {1000 * allowed:g} ms each.")
    if abs(error) > _RATE_WARNING:
        status = "failed" if abs(error) > _RATE_FAILURE or status == "failed" else "warning"
        said.append("Frequencies in the EEG will be off by as much. Check the amplifier's rate.")
    if until - line.times[-1] > _LEAST:
        status = "failed"
        said.append("Then the samples stopped. Check the amplifier's battery and link.")
    values = {"declared": sfreq, "measured": line.rate, "gaps": len(line.gaps), "missing": missing}
    return Check("sampling rate", status, " ".join(said), values)


def check_losses(samples: Samples, sfreq: float, allowed: float) -> Check:
    """State the smallest loss of samples that a run would see, against the `allowed` seconds."""
    counted = samples.counter is not None and bool(np.isfinite(samples.counter).all())
    smallest = smallest_visible_loss(samples, sfreq)
    values = {"smallest": smallest, "counter": counted}
    advice = "Turn on the amplifier's sample counter, if it has one."
    if counted and smallest == 1 / sfreq:
        said = (
            f"The amplifier counts its samples, so one lost sample ({1000 / sfreq:.2g} ms) shows."
        )
        return Check("lost samples", "ok", said, values)
    if counted_stamps(samples, sfreq):
        said = (
            "The stamps are computed from the declared rate, so a loss shows only if the "
            f"amplifier's program skips its stamps too. {advice}"
        )
        return Check("lost samples", "warning", said, {**values, "smallest": None})
    if smallest is None:
        said = (
            f"The stamps are so uneven that a loss of {_LARGEST_TRIED:g} s may not show. {advice}"
        )
        return Check("lost samples", "warning", said, values)
    said = f"The smallest loss that the stamps show is {1000 * smallest:.0f} ms."
    if smallest <= allowed + 1 / sfreq:
        return Check("lost samples", "ok", said, values)
    said += f" A smaller one passes unseen, and shifts the phase of the response. {advice}"
    return Check("lost samples", "warning", said, values)


def smallest_visible_loss(samples: Samples, sfreq: float) -> float | None:
    """Take ever more samples out, until a run's timing finds the loss wherever it is."""
    samples = samples[-round(15 * sfreq) :]

    def missing(part: Samples) -> float:
        return sum(gap.duration for gap in stamped_timeline(part, sfreq).gaps)

    already, lost = missing(samples), 1
    firsts = [round(place * len(samples)) for place in _PLACES]
    while lost <= _LARGEST_TRIED * sfreq:
        holed = (Samples.join([samples[:first], samples[first + lost :]]) for first in firsts)
        if all(missing(each) - already > 0.5 * lost / sfreq for each in holed):
            return lost / sfreq
        lost = max(lost + 1, round(1.25 * lost))
    return None


def check_channels(data: FloatArray, sfreq: float, names: Sequence[str], mains: float) -> Check:
    """Give each scored channel its verdict, and check the mains frequency that is filtered out."""
    verdicts = dict(zip(names, assess_channels(data, sfreq, mains=mains), strict=True))
    good = [name for name, each in verdicts.items() if each.status == "good"]
    doubts = [
        f"{name} is {each.status}, and a run would leave it out: {each.reason}."
        for name, each in verdicts.items()
        if not each.usable
    ]
    if humming := [name for name, each in verdicts.items() if each.status == "hum"]:
        doubts.append(f"Strong mains hum in {', '.join(humming)}.")
    if doubts:
        doubts.append("Check those electrodes, and the reference and the ground.")
    doubts += [f"{names[row]} is not EEG: {why}." for row, why in find_sensors(data, sfreq).items()]

    sizes = ", ".join(f"{name} {verdicts[name].amplitude:.1f}" for name in names[:_SHOWN])
    count = f"{len(good)} of {len(names)} good ({sizes}{' …' * (len(names) > _SHOWN)} µV)."
    said = plain = " ".join([count, *doubts])
    other = 110 - mains
    hum, other_hum = (
        sum(each.hum for each in assess_channels(data, sfreq, mains=band))
        for band in (mains, other)
    )
    if other_hum > 3 * hum and other_hum > 0.2 * sum(v.amplitude for v in verdicts.values()):
        doubts.append(wrong := f"The hum is at {other:g} Hz, not {mains:g} Hz")
        said += f" {wrong}: give --mains {other:g}."
        plain += f" {wrong}: set the mains to {other:g} Hz."
    usable = any(each.usable for each in verdicts.values())
    status: CheckStatus = "failed" if not usable else "warning" if doubts else "ok"
    values = {name: vars(each) for name, each in verdicts.items()}
    return Check("channels", status, said, values, plain)


def list_unscored(inlet: EegInlet) -> Check | None:
    """Name the channels that a run would store without scoring them, by their kinds."""
    kinds = {
        name: kind
        for row, (name, kind) in enumerate(zip(inlet.channels, inlet.kinds, strict=True))
        if row not in inlet.scored
    }
    groups = []
    for kind in dict.fromkeys(kinds.values()):
        names = [name for name in kinds if kinds[name] == kind]
        groups.append(f"{', '.join(names[:_SHOWN])}{' …' * (len(names) > _SHOWN)} ({kind})")
    said = f"Stored, but not scored: {'; '.join(groups)}."
    return Check("other channels", "ok", said, kinds) if kinds else None
