"""Which of the ranked frequencies make the best and the worst set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from ssvep_app.personalization.settings import ScoreSettings

_RESOLUTION = 0.48  # Hz: a window of about 2 s cannot tell closer lines apart
_HIGHEST_LINE = 60.0  # Hz: harmonics above it are filtered out, so they cannot collide
_CLEAR = 3.0  # dB: a robust score that is enough to decode by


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
    harmonics = range(1, settings.harmonics + 1)
    return abs(first - second) < settings.spacing - 1e-9 or any(
        abs(m * first - n * second) < _RESOLUTION and m * first <= _HIGHEST_LINE
        for m, n in product(harmonics, harmonics)
    )


def best_apart(scores: Mapping[float, float], count: int, settings: ScoreSettings) -> list[float]:
    """Take the strongest that do not collide. `scores` are robust ones, strongest first.

    A collision costs less than a frequency that is hardly answered. So a stand-in needs a clear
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


def choose(
    scores: Mapping[float, float], best: int, worst: int, settings: ScoreSettings
) -> FrequencySets:
    """Choose from the two ends of `scores`, which has the strongest frequency first.

    The published score takes the ends as they are. The robust score avoids collisions.
    """
    order = list(scores)
    if settings.method == "published":
        top, bottom = order[:best], order[::-1][:worst]
        settings = settings.model_copy(update={"spacing": 0.0})
        advice = "The robust score avoids such pairs where it can."
    else:
        top = best_apart(scores, best, settings)
        weaker = order[::-1][: max(worst, len(order) // 2)]
        spare = [each for each in weaker if each not in top]
        bottom = _apart(spare if len(spare) >= worst else weaker, worst, settings)
        advice = "No other frequency can stand in."
    pairs = [
        f"{a:g} and {b:g} Hz" for a, b in combinations(sorted(top), 2) if collide(a, b, settings)
    ]
    warning = (
        f"Among the best, {'; '.join(pairs)} share a harmonic or lie close together, so a decoder "
        f"may confuse them. {advice}"
    )
    return FrequencySets(tuple(top), tuple(reversed(bottom)), (warning,) if pairs else ())
