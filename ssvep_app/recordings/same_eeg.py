"""Finds trials whose EEG another recording also holds, however that copy was changed.

A filter, a new scale, a new rate or a crop turns the phase of a signal by an amount that changes
slowly with frequency. So a trial is slid along the other recording, and where it fits best, the
phases of the two spectra are subtracted. For a copy, that difference is smooth over a wide band.
For other EEG it is random but at a few lines, which is all that mains hum and an SSVEP can share.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage, signal

from ssvep_app.base.arrays import FloatArray, IntArray
from ssvep_app.recordings.channels import electrode
from ssvep_app.recordings.recording import Recording

Span = tuple[int, int, int]
"""A trial: the number of its recording, its first sample, and the one past its last."""

_RATE = 128.0  # Hz, at which recordings are compared
_LOWEST = 2.0  # Hz
_SHORTEST, _LONGEST = 3.0, 8.0  # seconds of a trial that are compared
_PROBES = 6  # trials that are searched for, before all are
_CANDIDATES = 4  # places at which a trial is compared
_NEIGHBOUR = 2  # bins between two phases; nearer ones are tied together by the taper
_BAND = 72  # bins over which the difference must be smooth
_SURE, _LIKELY = 0.88, 0.7  # smoothness, from 0 to 1
_LEAKED = 2.0  # how much more the Hann taper shows than a steeper one, where a bin only leaks
_ALONE = 0.6  # the smoothness of one spectrum on its own, from which a match proves nothing


@dataclass(frozen=True, eq=False)
class _Trace:
    """One signal at `_RATE`. `white` has a flat spectrum, so that every band helps to place it."""

    values: FloatArray
    white: FloatArray


class Comparable:
    """Recordings with the same channels, end to end, ready to be compared."""

    def __init__(self, recordings: Sequence[Recording], trials: Sequence[Span] = ()) -> None:
        first = recordings[0]
        self.sfreq = first.sfreq
        self.rows = {electrode(first.channels[row]): row for row in first.indices("eeg")}
        self._recordings, self.trials = recordings, trials
        self._traces: dict[tuple[object, ...], _Trace] = {}
        middle = np.hstack([each.data[:, :2000] for each in recordings[:4]])
        self.activity = (
            np.abs(np.diff(middle)).mean(axis=1) if middle.shape[1] > 1 else middle[:, 0]
        )

    def trace(self, row: int, reference: tuple[int, ...], sfreq: float) -> _Trace:
        """Give a channel less the mean of the rows `reference`, taken to be sampled at `sfreq`."""
        if (key := (row, reference, sfreq)) not in self._traces:
            parts = [
                each.data[row] - (sum(each.data[at] for at in reference) / max(1, len(reference)))
                for each in self._recordings
            ]
            ratio = Fraction(_RATE / sfreq).limit_denominator(2000)
            values = np.concatenate([part - part.mean() for part in parts])
            values = signal.resample_poly(values, ratio.numerator, ratio.denominator)
            self._traces[key] = _Trace(values, _whitened(values))
        return self._traces[key]

    def pieces(self) -> dict[int, slice]:
        """Give the part of a trace that stands for each trial. It never crosses a break."""
        offsets = [0, *accumulate(each.data.shape[-1] for each in self._recordings)]
        scale, found = _RATE / self.sfreq, {}
        for number, (index, first, stop) in enumerate(self.trials):
            recording = self._recordings[index]
            breaks = (gap.sample for gap in recording.gaps if gap.breaks and gap.sample > first)
            end = min(breaks, default=recording.data.shape[-1])
            seconds = np.clip((stop - first) / self.sfreq, _SHORTEST, _LONGEST)
            stop = min(first + round(seconds * self.sfreq), end)
            if (stop - first) * scale >= _RATE * 0.9:
                start = offsets[index] + first
                found[number] = slice(
                    int(np.ceil(start * scale)), int((start + stop - first) * scale)
                )
        return found


def shared_trials(new: Comparable, known: Comparable) -> set[int]:
    """Give the numbers of the trials of `new` whose EEG `known` holds."""
    pairs = [(row, known.rows[name]) for name, row in new.rows.items() if name in known.rows]
    pairs = pairs or list(zip(new.rows.values(), known.rows.values(), strict=False))
    pairs = [
        (ours, theirs) for ours, theirs in pairs if new.activity[ours] * known.activity[theirs]
    ]
    if not pairs or not (pieces := new.pieces()):
        return set()
    # A channel of usual activity is neither dead nor much changed by the removal of artifacts.
    ours, theirs = sorted(pairs, key=lambda pair: new.activity[pair[0]])[len(pairs) // 2]
    # Against the mean of the shared channels, a new reference makes no difference.
    references = [((), ()), *[tuple(zip(*pairs, strict=True))] * (len(pairs) > 1)]
    # The same samples may also have been given another rate.
    for sfreq in dict.fromkeys([known.sfreq, new.sfreq]):
        for own, other in references:
            traces = new.trace(ours, own, new.sfreq), known.trace(theirs, other, sfreq)
            if found := _search(*traces, pieces):
                return found
    return set()


def _search(new: _Trace, known: _Trace, pieces: dict[int, slice]) -> set[int]:
    """Look for a few trials anywhere, and for all at the shifts that fit the whole traces."""
    size = fft.next_fast_len(len(new.white) + len(known.white))
    spectrum = fft.rfft(known.white, size)

    def shifts(piece: slice) -> list[int]:
        part = np.zeros(len(new.white))
        part[piece] = new.white[piece]
        fit = np.abs(fft.ifft(spectrum * fft.rfft(part, size).conj(), size))
        peaks = np.flatnonzero(fit == ndimage.maximum_filter1d(fit, int(_RATE / 4), mode="wrap"))
        best = peaks[np.argsort(-fit[peaks])[:_CANDIDATES]]
        return np.where(best < len(known.white), best, best - size).tolist()

    def fits(
        number: int, candidates: Sequence[int], least: float, alone: float = _ALONE
    ) -> int | None:
        smooth = _smoothness(new.values, known.values, pieces[number], np.array(candidates), alone)
        return candidates[int(smooth.argmax())] if smooth.max() >= least else None

    overall, numbers = shifts(slice(None)), list(pieces)
    found = {number: fits(number, overall, _SURE) for number in numbers}
    # Short trials are never sure on their own, but cannot mostly agree on one shift by chance.
    likely = {number for number in numbers if fits(number, overall[:1], _LIKELY) is not None}
    if len(likely) > max(3, len(numbers) / 2):
        found |= dict.fromkeys(likely, overall[0])
    for stage in (numbers[:: 1 + len(numbers) // (_PROBES + 1)], numbers):
        for number in (number for number in stage if found[number] is None):
            found[number] = fits(number, shifts(pieces[number]), _SURE)
        if all(shift is None for shift in found.values()):
            return set()
    # Where two trials agree on a shift, less is needed to believe it of the others.
    agreed = [at for at, count in Counter(found.values()).items() if at is not None and count > 1]
    return {
        number
        for number, shift in found.items()
        if shift is not None or (agreed and fits(number, agreed, _LIKELY, np.inf) is not None)
    }


def _whitened(values: FloatArray) -> FloatArray:
    size = fft.next_fast_len(max(len(values), 2))
    spectrum = fft.rfft(values, size)
    level = ndimage.uniform_filter1d(np.abs(spectrum), max(5, round(0.5 * size / _RATE)))
    flat = np.divide(spectrum, level, out=np.zeros_like(spectrum), where=level > 0)
    flat[: int(_LOWEST * size / _RATE)] = 0
    white = fft.irfft(flat, size)[: len(values)]
    limit = 4 * np.median(np.abs(white))  # or the steps at breaks would outweigh the EEG
    return white.clip(-limit, limit)


def _smoothness(
    new: FloatArray, known: FloatArray, piece: slice, shifts: IntArray, alone: float
) -> FloatArray:
    """For each shift, tell how smooth the difference of phases is in its best band, from 0 to 1."""
    length = min(piece.stop, len(new)) - piece.start
    starts = piece.start + shifts
    inside = (starts > -length / 8) & (starts + length * 7 / 8 < len(known))
    places = (starts[:, np.newaxis] + np.arange(length)).clip(0, len(known) - 1)
    parts = np.vstack([new[piece], known[places]])
    parts -= parts.mean(axis=1, keepdims=True)
    spectra, steeper = (fft.rfft(parts * np.hanning(length) ** power)[:, 2:] for power in (1, 2))
    leaked = (np.abs(spectra) > _LEAKED * np.abs(steeper))[:, :-_NEIGHBOUR]
    turns = spectra[:, _NEIGHBOUR:] * spectra[:, :-_NEIGHBOUR].conj()
    turns = np.divide(turns, np.abs(turns), out=np.zeros_like(turns), where=turns != 0)

    def by_band(values: np.ndarray) -> FloatArray:
        bands = sliding_window_view(values, min(_BAND, values.shape[1]), axis=1)
        return np.abs(bands.mean(axis=-1))

    # The phase of one large artifact, or of what leaks from another band, is smooth in any EEG.
    telling = (by_band(turns) < alone) & (by_band(leaked) < 0.25)
    smooth = by_band(turns[1:] * turns[0].conj()) * telling[0] * telling[1:]
    return smooth.max(axis=1) * inside
