"""How often the 95% intervals cover the truth, in seeded simulated studies.

A trial has a chance of its own that a window is right, and a window mostly repeats the outcome of
the one before, as overlapping windows do. A person's accuracy is measured on 4 to 100 trials.

Example: python benchmarks/intervals.py
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssvep_app.training.results.intervals import Interval, mean_interval
from ssvep_app.training.results.statistics import Spread

Draw = Callable[[np.random.Generator, int], np.ndarray]
WINDOWS, PERSISTENCE, SEED = 16, 0.85, 5000


def mixed(share: float, rare: Draw, usual: Draw) -> Draw:
    return lambda rng, n: np.where(rng.random(n) < share, rare(rng, n), usual(rng, n))


TRIALS: dict[str, Draw] = {
    "alike, 70%": lambda rng, n: np.full(n, 0.7),
    "varied, 90%": lambda rng, n: rng.beta(1.8, 0.2, n),
    "right or wrong as a whole, 80%": lambda rng, n: (rng.random(n) < 0.8).astype(float),
    "one in 20 fails, 94%": mixed(0.05, lambda _, n: np.zeros(n), lambda _, n: np.full(n, 0.99)),
}
PEOPLE: dict[str, Draw] = {
    "normal, 80%": lambda rng, n: np.clip(rng.normal(0.8, 0.08, n), 0, 1),
    "near the ceiling, 89%": lambda rng, n: rng.beta(8, 1, n),
    "widely spread, 80%": lambda rng, n: rng.beta(2, 0.5, n),
    "15% respond weakly, 90%": mixed(
        0.15, lambda rng, n: rng.uniform(0.2, 0.7, n), lambda rng, n: rng.beta(40, 1, n)
    ),
}
GAINS: dict[str, Draw] = {
    "gain, normal": lambda rng, n: rng.normal(0.05, 0.1, n),
    "gain, skewed": lambda rng, n: np.minimum(rng.exponential(0.15, n), 1),
    "gain in one of five": mixed(
        0.2, lambda rng, n: rng.uniform(0.2, 0.5, n), lambda rng, n: rng.normal(0.01, 0.02, n)
    ),
}


class Coverage(NamedTuple):
    covered: float
    width: float


def trial_shares(chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Give each trial's share of right windows."""
    right = rng.random((WINDOWS, len(chances))) < chances
    for window in range(1, WINDOWS):
        repeats = rng.random(len(chances)) < PERSISTENCE
        right[window, repeats] = right[window - 1, repeats]
    return right.mean(axis=0)


def over_trials(kind: str, trials: int, studies: int) -> Coverage:
    def study(rng: np.random.Generator) -> Interval:
        return mean_interval(trial_shares(TRIALS[kind](rng, trials), rng), (0, 1))

    return measure(TRIALS[kind], study, studies)


def over_people(kind: str, people: int, studies: int) -> Coverage:
    draw = (PEOPLE | GAINS)[kind]

    def study(rng: np.random.Generator) -> Interval:
        if kind in GAINS:
            return Spread.of_gains(draw(rng, people)).interval
        trials = rng.choice([4, 6, 24, 100])
        shares = trial_shares(np.repeat(draw(rng, people), trials), rng)
        return Spread.of(shares.reshape(people, trials).mean(axis=1)).interval

    return measure(draw, study, studies)


def measure(draw: Draw, study: Callable[[np.random.Generator], Interval], studies: int) -> Coverage:
    rng = np.random.default_rng(SEED)
    truth = draw(rng, 200_000).mean()
    low, high = np.transpose([study(rng) for _ in range(studies)])
    return Coverage(np.mean((low <= truth) & (truth <= high)), np.median(high - low))


def main() -> None:
    from targets import report

    studies, lowest = 1000, 1.0
    tables = [
        ("trials", over_trials, TRIALS, (4, 6, 12, 24, 50, 100)),
        ("people", over_people, PEOPLE | GAINS, (2, 3, 4, 6, 10, 15, 30)),
    ]
    for unit, simulate, kinds, counts in tables:
        print(f"Coverage in % / median width in points, of {studies} simulated studies")
        print(f"  {unit:32}" + "".join(f"{count:>11}" for count in counts))
        for kind in kinds:
            row = [simulate(kind, count, studies) for count in counts]
            lowest = min(lowest, *(each.covered for each in row))
            cells = (f"{100 * each.covered:.1f}/{100 * each.width:.0f}" for each in row)
            print(f"  {kind:32}" + "".join(f"{cell:>11}" for cell in cells), flush=True)
    report("lowest coverage", f"{lowest:.1%}", "93% or more", lowest >= 0.93)


if __name__ == "__main__":
    main()
