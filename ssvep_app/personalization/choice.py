"""Which of the ranked frequencies make the best and the worst set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from ssvep_app.base.arrays import BoolArray, FloatArray
from ssvep_app.personalization.settings import ScoreSettings

_RESOLUTION = 0.48  # Hz: a window of about 2 s cannot tell closer lines apart
_HIGHEST_LINE = 60.0  # Hz: harmonics above it are filtered out, so they cannot collide
_CLEAR = 3.0  # dB: a robust score that is enough to decode by
# Shares of mistaken windows that are added to a pair's own. They decide where mistakes are rare.
_COLLISION = 0.005
_PLACE = 1e-5  # for each place down the ranking
_SWAP_ROUNDS = 2


@dataclass(frozen=True)
class FrequencySets:
    """Two sets of frequencies, each strongest first."""

    best: tuple[float, ...]
    worst: tuple[float, ...]
    warnings: tuple[str, ...] = ()

    @property
    def frequencies(self) -> tuple[float, ...]:
        """Those of both sets, each once, in rising order."""
        return tuple(sorted({*self.best, *self.worst}))


def list_hz(frequencies: Sequence[float]) -> str:
    """Write frequencies for a message."""
    return ", ".join(f"{each:g}" for each in frequencies) + " Hz"


def collide(first: float, second: float, settings: ScoreSettings) -> bool:
    """Tell whether two frequencies share a harmonic, or lie closer than the spacing."""
    close = abs(first - second) < settings.spacing - 1e-9
    return close or _share_harmonic(first, second, settings.harmonics)


@lru_cache(maxsize=4096)
def _share_harmonic(first: float, second: float, harmonics: int) -> bool:
    return any(
        abs(m * first - n * second) < _RESOLUTION and m * first <= _HIGHEST_LINE
        for m, n in product(range(1, harmonics + 1), repeat=2)
    )


def best_apart(scores: Mapping[float, float], count: int, settings: ScoreSettings) -> list[float]:
    """Take the strongest that do not collide. `scores` are robust ones, strongest first.

    A collision costs less than a frequency with a very weak SSVEP. So a stand-in needs a clear
    response, or half the score of the weakest that it could replace.
    """
    order = list(scores)
    floor = min(_CLEAR, scores[order[:count][-1]] / 2)
    stand_ins = [each for each in order[count:] if scores[each] >= floor]
    return _apart(order[:count] + stand_ins, count, settings)


def _apart(order: Sequence[float], count: int, settings: ScoreSettings) -> list[float]:
    """Take `count` from the front, passing over those that collide unless too few are left."""
    taken: list[float] = []
    for frequency in order:
        if not any(collide(frequency, other, settings) for other in taken):
            taken.append(frequency)
    passed_over = [each for each in order if each not in taken]
    return sorted((taken + passed_over)[:count], key=order.index)


def least_confused(
    order: Sequence[float], confusion: FloatArray, count: int, settings: ScoreSettings
) -> list[float]:
    """Take the set whose pairs are mistaken least. `order` has the strongest first.

    A set grows from every pair, and then swaps its members while that helps.
    """
    if count >= len(order) or count < 2:
        return list(order[:count])
    places = np.arange(len(order))
    rising = np.argsort(np.argsort(order))
    collisions = _collisions(tuple(sorted(order)), settings)[np.ix_(rising, rising)]
    cost = confusion + confusion.T + _COLLISION * collisions
    cost += _PLACE * (places[:, np.newaxis] + places)
    np.fill_diagonal(cost, len(order) ** 2)  # so that none is taken twice
    sets = np.array(list(combinations(places, 2)))
    for _ in range(count - 2 + _SWAP_ROUNDS * count):
        sets = sets[:, 1 - count :]
        sets = np.column_stack([sets, cost[sets].sum(axis=1).argmin(axis=1)])
    totals = cost[sets[:, :, np.newaxis], sets[:, np.newaxis]].sum(axis=(1, 2))
    return [order[each] for each in sorted(sets[totals.argmin()])]


@lru_cache(maxsize=1)
def _collisions(frequencies: tuple[float, ...], settings: ScoreSettings) -> BoolArray:
    return np.array([[collide(a, b, settings) for b in frequencies] for a in frequencies])


def choose(
    scores: Mapping[float, float],
    best: int,
    worst: int,
    settings: ScoreSettings,
    confusion: FloatArray | None = None,
) -> FrequencySets:
    """Choose from the two ends of `scores`, which has the strongest frequency first.

    The published score takes the ends as they are. The robust score takes the set with the least
    `confusion`, where that was measured, and else avoids collisions.
    """
    order = list(scores)
    if settings.method == "published":
        top, rule = order[:best], settings.model_copy(update={"spacing": 0.0})
        advice = "The robust score avoids such pairs where it can."
    elif confusion is None:
        top, rule = best_apart(scores, best, settings), settings
        advice = "No other frequency can stand in."
    else:
        top = least_confused(order, confusion, best, settings)
        return FrequencySets(tuple(top), weakest(order, top, worst, settings))
    pairs = [f"{a:g} and {b:g} Hz" for a, b in combinations(sorted(top), 2) if collide(a, b, rule)]
    warning = (
        f"Among the best, {'; '.join(pairs)} share a harmonic or lie close together, so a decoder "
        f"may confuse them. {advice}"
    )
    bottom = weakest(order, top, worst, settings)
    return FrequencySets(tuple(top), bottom, (warning,) if pairs else ())


def weakest(
    order: Sequence[float], best: Sequence[float], count: int, settings: ScoreSettings
) -> tuple[float, ...]:
    """Take the worst set, strongest first. It shares with `best` only where nothing else is left.

    The robust score avoids collisions here too, as far as the weaker half allows.
    """
    rising = list(order)[::-1]
    spare = [each for each in rising if each not in best]
    if settings.method == "robust":
        weaker = [each for each in spare if each in rising[: len(order) // 2]]
        spare = _apart(weaker, count, settings) if len(weaker) >= count else spare
    chosen = (spare + [each for each in rising if each in best])[:count]
    return tuple(each for each in order if each in chosen)
