"""Does personalization pay? Own best, common and worst sets against all sets of that size.

Each block tests in turn. The sets are chosen, and `auto` is trained, on the other blocks. One
decoder of all 12 classes serves every set, by choosing among that set's classes, so that all 495
can be scored. With --refit, a decoder is trained on each set, and on a sample of arbitrary sets.
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
from people import add_data_option
from targets import report

from ssvep_app import Study, import_recordings
from ssvep_app.decoders.registry import find_model
from ssvep_app.personalization.common import choose_common
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.recordings.session import Session
from ssvep_app.training.dataset import build_dataset
from ssvep_app.training.fit import FitOrder, run_fit
from ssvep_app.training.options import DataOptions
from ssvep_app.training.windows import choose_preprocessing

ARBITRARY = "arbitrary sets"
_SAMPLED = 6  # arbitrary sets for each person and block, with --refit


def tested_on(sessions: Sequence[Session], block: int) -> list[Session]:
    """Number the sessions anew, so that the one at the place `block` is the last."""
    order = [*sessions[:block], *sessions[block + 1 :], sessions[block]]
    return [
        replace(each, number=n, fragments=tuple(replace(f, session=n) for f in each.fragments))
        for n, each in enumerate(order, start=1)
    ]


def decode(
    sessions: Sequence[Session], frequencies: Sequence[float], window: float
) -> dict[float, np.ndarray]:
    """Train `auto`, and give each frequency's test windows as (windows, rising frequencies)."""
    dataset = build_dataset("x", sessions, DataOptions(frequencies=frequencies, window=window))
    spec = find_model("auto")
    order = FitOrder(dataset, choose_preprocessing(dataset, spec.needs), spec, 0)
    shown = np.array([each.frequency for each in dataset.split.test])
    probabilities = np.array(run_fit(order)[1].probabilities)
    by_trial = probabilities.reshape(len(shown), -1, len(frequencies))
    return {hz: np.vstack(by_trial[shown == hz]) for hz in sorted(frequencies)}


def error_rate(decoded: Mapping[float, np.ndarray], chosen: Sequence[float]) -> float:
    """Give the share of wrong windows when only these frequencies are shown and named."""
    columns = [list(decoded).index(each) for each in chosen]
    wrong = [decoded[hz][:, columns].argmax(axis=1) != at for at, hz in enumerate(chosen)]
    return float(np.mean(wrong))


def compare_sets(
    people: Mapping[str, Sequence[Session]], size: int = 4, window: float = 0.5, refit: bool = False
) -> dict[str, np.ndarray]:
    """Print the error rate of each kind of set, and give them as (blocks, people)."""
    errors, random = defaultdict(list), np.random.default_rng(0)
    for block in range(min(map(len, people.values()))):
        folds = {subject: tested_on(sessions, block) for subject, sessions in people.items()}
        profiles = {x: rank_sessions(folds[x], classes=size, score="robust") for x in folds}
        for subject, own in profiles.items():
            order = [each.frequency for each in own.ranking]
            others = [each for other, each in profiles.items() if other != subject]
            every = list(combinations(sorted(order), size))
            kinds = {
                "own best": [own.best],
                "own strongest": [order[:size]],
                "common": [choose_common(others, own)[0]],
                "own worst": [own.worst],
                ARBITRARY: random.permutation(every)[:_SAMPLED].tolist() if refit else every,
            }
            shared = None if refit else decode(folds[subject], order, window)
            for kind, sets in kinds.items():
                rates = [error_rate(shared or decode(folds[subject], x, window), x) for x in sets]
                errors[kind].append(np.mean(rates))
    table = {kind: np.reshape(each, (-1, len(people))) for kind, each in errors.items()}
    print(f"Errors with {size} frequencies and {window:g} s windows, each block tested in turn")
    print(f"  {'':50} for each of {', '.join(people)}")
    for kind, rates in table.items():
        each = " ".join(f"{100 * rate:.1f}" for rate in rates.mean(axis=0))
        report(f"{kind}: {rates.mean():.1%}", each)
    gains = {kind: 1 - rates.mean() / table[ARBITRARY].mean() for kind, rates in table.items()}
    gain, last = gains["own best"], 1 - table["own best"][-1].mean() / table[ARBITRARY][-1].mean()
    report("Fewer errors than arbitrary sets, own best", f"{gain:.0%}", "25%", gain >= 0.25)
    report("  on the last block alone", f"{last:.0%}")
    report("Fewer errors than arbitrary sets, common", f"{gains['common']:.0%}")
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    parser.add_argument("--size", type=int, default=4)
    parser.add_argument("--window", type=float, default=0.5)
    parser.add_argument("--refit", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        study = Study(Path(folder) / "study")
        import_recordings(options.data / "nakanishi" / "*.mat", study.root, layout="nakanishi")
        people = {each: study.load_sessions(each) for each in study.subjects()}
    print("Real people: Nakanishi, Wang, Wang and Jung 2015")
    compare_sets(people, options.size, options.window, options.refit)


if __name__ == "__main__":
    main()
