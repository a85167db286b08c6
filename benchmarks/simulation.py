"""Are simulated participants as hard as real ones?

Simulated people go through the design of the exoskeleton recordings (8 channels at 256 Hz, and in
each session 8 trials of 5 s at 13, 17 and 21 Hz and at rest), and the same code measures both.
"""

import argparse
from collections.abc import Sequence

import numpy as np
from people import CREDIT, FREQUENCIES, add_data_option, real_people
from targets import FIRST_SEED

from ssvep_app.decoders.base import Task
from ssvep_app.decoders.registry import find_model
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.preprocessing.fragments import filter_fragment, fragment_windows
from ssvep_app.preprocessing.spectra import welch
from ssvep_app.recordings.session import Session
from ssvep_app.simulation.sessions import rehearse_sessions


def accuracy(session: Session, model: str) -> float:
    task, settings = Task(FREQUENCIES, session.sfreq), session.info.filter
    decoder = find_model(model).build(task)
    windows, labels = [], []
    for trial in session.stimuli:
        prepared = decoder.prepare(filter_fragment(trial.data, task.sfreq, task.mains, settings))
        windows.append(fragment_windows(prepared, task.sfreq, settings))
        labels += [task.label(trial.frequency)] * len(windows[-1])
    stacked, truth = np.concatenate(windows), np.array(labels)
    return 100 * float(np.mean(decoder.fit(stacked, truth).predict(stacked) == truth))


def measure(sessions: Sequence[Session]) -> dict[str, float]:
    """Describe one person. Neither decoder learns, so the last session is a fair test."""
    ranking = rank_sessions(sessions, score="published").ranking
    robust = rank_sessions(sessions, score="robust").ranking
    first = sessions[0]
    rest = np.hstack(
        [filter_fragment(each.data, first.sfreq, 50, first.info.filter) for each in first.baselines]
    )
    hertz, density = welch(rest, first.sfreq)
    power = density.mean(axis=0)
    alpha = power[(hertz >= 8) & (hertz <= 13)].max() / power[(hertz >= 15) & (hertz <= 25)].mean()
    coefficients = [each.coefficient for each in ranking]
    return {
        "K, mean of the 3 frequencies": np.mean(coefficients),
        "K, strongest less weakest": np.ptp(coefficients),
        "K strongest at a harmonic, %": 100 * np.mean([each.harmonic > 1 for each in ranking]),
        "Robust score, dB": np.mean([each.coefficient for each in robust]),
        "Robust, strongest less weakest": np.ptp([each.coefficient for each in robust]),
        "Robust, half its interval": np.mean([np.ptp(each.interval) / 2 for each in robust]),
        "FBCCA accuracy, %": accuracy(sessions[-1], "fbcca"),
        "CCA accuracy, %": accuracy(sessions[-1], "cca"),
        "Correlation of channels at rest": np.corrcoef(rest)[np.triu_indices(len(rest), 1)].mean(),
        "Alpha peak over 15-25 Hz, dB": 10 * np.log10(alpha),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    parser.add_argument("--participants", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options = parser.parse_args()

    people = list(real_people(options.data).values())
    real = [measure(sessions) for sessions in people]
    design = {"baseline": 0, "duration": 5, "sfreq": 256.0, "channels": people[0][0].channels}
    simulated = [
        measure(rehearse_sessions(seed, [*FREQUENCIES, None], 2, 8, **design))
        for seed in range(options.first_seed, options.first_seed + options.participants)
    ]
    print(f"Mean ± SD over {len(real)} {CREDIT}, and over {len(simulated)} simulated.")
    print("Target: the simulated mean is within one SD of the real one.")
    for name in real[0]:
        ours, theirs = (np.array([each[name] for each in group]) for group in (simulated, real))
        met = abs(ours.mean() - theirs.mean()) <= theirs.std(ddof=1)
        print(
            f"{name:34} real {theirs.mean():5.2f} ± {theirs.std(ddof=1):5.2f}   "
            f"simulated {ours.mean():5.2f} ± {ours.std(ddof=1):5.2f}   {'met' if met else 'missed'}"
        )


if __name__ == "__main__":
    main()
