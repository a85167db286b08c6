"""Which of the ranked frequencies make the best and the worst set."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

from ssvep_app.personalization.settings import ScoreSettings

_RESOLUTION = 0.48  # Hz: a window of about 2 s cannot tell closer lines apart
_HIGHEST_LINE = 60.0  # Hz: harmonics above it are filtered out, so they cannot collide


@dataclass(frozen=True)
class Choice:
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


def without_collisions(order: Sequence[float], count: int, settings: ScoreSettings) -> list[float]:
    """Take `count` from the front, passing over any that collides with one taken.

    Where too few are left, the first of those passed over fill the set.
    """
    taken: list[float] = []
    for frequency in order:
        if not any(collide(frequency, other, settings) for other in taken):
            taken.append(frequency)
    passed_over = [each for each in order if each not in taken]
    return sorted((taken + passed_over)[:count], key=order.index)


def choose(order: Sequence[float], best: int, worst: int, settings: ScoreSettings) -> Choice:
    """Choose from the two ends of `order`, which has the strongest first.

    The published score takes the ends as they are. The robust score avoids collisions.
    """
    if settings.method == "published":
        top, bottom = list(order[:best]), list(order[::-1][:worst])
        settings = settings.model_copy(update={"spacing": 0.0})
        advice = "The robust score avoids such pairs where it can."
    else:
        top = without_collisions(order, best, settings)
        others = [each for each in order if each not in top]
        bottom = without_collisions(
            (others if len(others) >= worst else order)[::-1], worst, settings
        )
        advice = "There are too few others to take their place; ask for fewer classes."
    pairs = [
        f"{a:g} and {b:g} Hz" for a, b in combinations(sorted(top), 2) if collide(a, b, settings)
    ]
    warning = (
        f"Among the best, {'; '.join(pairs)} share a harmonic or lie close together, so a decoder "
        f"may confuse them. {advice}"
    )
    return Choice(tuple(top), tuple(reversed(bottom)), (warning,) if pairs else ())
