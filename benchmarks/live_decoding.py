"""Self-paced use on the exoskeleton recordings: what the past alone costs, and the decisions.

The whole takes about 5 minutes of one core; name parts to run only those. selection.py has cued
use, the unbroken mamem recordings, and the time of one look.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from people import CREDIT, add_data_option
from public_sets import PublicSets
from targets import report

from ssvep_app import Decider, Model, Run, Trained, load_model
from ssvep_app.online.decider import FALSE_RATE
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.session import fragment_span

LEAD = 3.0  # seconds of rest before a real trial


def last_sessions(sets: PublicSets, name: str) -> Iterator[tuple[Trained, Model, Run]]:
    study, (kind, _, idle) = sets.study("exoskeleton"), name.partition(" ")
    for subject in study.subjects():
        made = sets.trained("exoskeleton", subject, kind, idle=bool(idle))
        (run,) = study.load_runs(subject, study.sessions(subject)[-1])
        yield made, load_model(made.model_path), run


def past(sets: PublicSets) -> None:
    print("Accuracy on the test windows, offline and from the past alone")
    for name in ("auto", "auto --idle", "fbcca", "eegnet"):
        pairs = []
        for made, model, run in last_sessions(sets, name):
            windows, decider = made.result.windows, Decider(model)
            size, guesses = to_samples(windows.length, model.sfreq), []
            for (_, index), start in zip(windows.trials, windows.starts, strict=True):
                onset = to_samples(run.trials[index].onset, model.sfreq)
                end = onset + to_samples(start, model.sfreq) + size
                guesses.append(decider.probabilities(run.recording.data[:, :end]).argmax())
            pairs.append((made.result.accuracy, np.mean(np.equal(guesses, windows.labels))))
        offline, causal = 100 * np.array(pairs).T
        cost = offline - causal
        figure = f"{offline.mean():.1f}% and {causal.mean():.1f}%: costs {cost.mean():+.1f} points"
        report(name, f"{figure} (worst person {cost.max():+.1f})", "2 at most", cost.mean() <= 2)


def spliced(model: Model, run: Run, false_rate: float) -> np.ndarray:
    """Count right, wrong and undecided trials, their seconds, false commands, and seconds of rest.

    Between its trials this recording still carries the last response, so it has no clean onset.
    The rest trials are decoded end to end, and each flicker trial after a stretch of rest.
    """
    sfreq, data = model.sfreq, run.recording.data
    cuts = [
        (each.frequency, data[:, slice(*fragment_span(each.onset, each.duration, sfreq))])
        for each in run.trials
    ]
    cuts = [(frequency, cut - cut.mean(axis=1, keepdims=True)) for frequency, cut in cuts]
    rests = [cut for frequency, cut in cuts if frequency is None]
    false = len(Decider(model, false_rate=false_rate).push(np.hstack(rests)))
    counts = np.zeros(4)
    for number, (frequency, cut) in enumerate(each for each in cuts if each[0] is not None):
        decider = Decider(model, false_rate=false_rate)
        decider.push(rests[number % len(rests)][:, -to_samples(LEAD, sfreq) :])
        if made := decider.push(cut):
            counts += (
                made[0].frequency == frequency,
                made[0].frequency != frequency,
                0,
                made[0].time - LEAD,
            )
        else:
            counts[2] += 1
    return np.r_[counts, false, sum(each.shape[-1] for each in rests) / sfreq]


def control(sets: PublicSets, name: str = "auto", false_rate: float = FALSE_RATE) -> None:
    counts = np.array(
        [spliced(model, run, false_rate) for _, model, run in last_sessions(sets, name)]
    )
    right, wrong, undecided, seconds, false, rest = counts.sum(axis=0)
    figure = (
        f"right {right:.0f} ({' '.join(f'{each:.0f}' for each in counts[:, 0])}), "
        f"wrong {wrong:.0f}, undecided {undecided:.0f}; {seconds / (right + wrong):.1f} s; "
        f"{false:.0f} false in {rest:.0f} s"
    )
    report(f"{name}, {false_rate:g} false a minute", figure)


def others(sets: PublicSets) -> None:
    control(sets, "auto", 1.0)
    for name in ("fbcca", "eegnet"):
        control(sets, name)


def main() -> None:
    parts = {each.__name__: each for each in (past, control, others)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    add_data_option(parser)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part {', '.join(unknown)}; choose from {', '.join(parts)}")
    print(f"The last session of each person ({CREDIT})")
    with tempfile.TemporaryDirectory() as scratch:
        sets = PublicSets(options.data, Path(scratch))
        for name in options.parts or parts:
            parts[name](sets)


if __name__ == "__main__":
    main()
