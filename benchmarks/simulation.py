"""Are simulated participants as hard as real ones?

Simulated people go through the designs of two public sets, and the same code measures both groups.
The exoskeleton recordings check the response's power. The nakanishi recordings, with twelve lights
at once, check its locking in phase and the onset transient.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from people import CREDIT, FREQUENCIES, add_data_option, real_people
from scipy import linalg
from scipy.io import loadmat
from scipy.spatial.distance import cdist
from targets import FIRST_SEED

from ssvep_app.base.arrays import FloatArray
from ssvep_app.decoders.base import Task
from ssvep_app.decoders.registry import find_model
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.preprocessing.fragments import FragmentSettings, filter_fragment, fragment_windows
from ssvep_app.preprocessing.spectra import welch
from ssvep_app.recordings.session import Session, cut_fragment
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_run, rehearse_sessions

STRONG = 2.0  # the responsiveness of people who respond as strongly as those of nakanishi

# The design of the nakanishi recordings.
SFREQ, BLOCKS = 256.0, 5
CHANNELS = ("PO7", "PO3", "POz", "PO4", "PO8", "O1", "Oz", "O2")
LIGHTS = {9.25 + 0.5 * row + 2 * column: row * np.pi / 2 for row in range(4) for column in range(3)}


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


def locked_power(trials: FloatArray) -> FloatArray:
    """Give the power that repeats over the first axis: the mean product of different repeats."""
    count = len(trials)
    return (trials.sum(axis=0) ** 2 - (trials**2).sum(axis=0)) / (count * (count - 1))


def span(start: float, stop: float) -> slice:
    return slice(round(start * SFREQ), round(stop * SFREQ))


def best_filter(trials: FloatArray) -> FloatArray:
    """Give the mix of channels with the largest share of locked power."""
    locked, total = (np.cov(np.hstack(each)) for each in (trials.mean(axis=0), np.vstack(trials)))
    return linalg.eigh(locked, total)[1][:, -1]


def measure_locking(trials: FloatArray) -> dict[str, float]:
    """Describe one person's (blocks, classes, channels, samples), cut at the onset."""
    steady, early = span(1, 4), span(0.1, 0.35)
    blocks = range(len(trials))
    others = [np.delete(trials, block, axis=0) for block in blocks]
    weights = [best_filter(each[..., steady]) for each in others]
    weights = [each * np.sign(each @ weights[0]) for each in weights]
    best = np.array([weights[block] @ trials[block] for block in blocks])

    def noise(of: FloatArray) -> float:
        return of[..., steady].var(axis=0, ddof=1).mean()

    def over_noise(of: FloatArray, when: slice) -> float:
        return locked_power(of[..., when]).mean() / noise(of)

    def right(seconds: float) -> float:
        when = span(0.125, 0.125 + seconds)
        templates = [weights[block] @ others[block].mean(axis=0)[..., when] for block in blocks]
        distances = [
            cdist(best[block][:, when], templates[block], "correlation") for block in blocks
        ]
        return 100 * np.mean(np.argmin(distances, axis=-1) == np.arange(len(LIGHTS)))

    turns = np.exp(-2j * np.pi * np.outer([*LIGHTS], np.arange(best.shape[-1]) / SFREQ))
    phasors = np.exp(1j * np.angle((best * turns)[..., steady].sum(axis=-1)))
    common = locked_power(trials.mean(axis=1)[..., early]).mean()
    return {
        "Steady locked power, % of noise": 100 * over_noise(trials, steady),
        "Steady, in the best mix": 100 * over_noise(best, steady),
        "Phase-locking value": np.abs(phasors.mean(axis=0)).mean(),
        "Early locked power, % of noise": 100 * over_noise(trials, early),
        "Early, common to all lights": 100 * common / noise(trials),
        "Early, in the best mix": 100 * over_noise(best, early),
        "Template accuracy in 0.25 s, %": right(0.25),
        "Template accuracy in 0.5 s, %": right(0.5),
        "Template accuracy in 1 s, %": right(1.0),
    }


def real_trials(path: Path) -> FloatArray:
    trials = loadmat(path)["X"].T[..., : span(0, 4).stop]
    return trials.reshape(len(LIGHTS), BLOCKS, len(CHANNELS), -1).swapaxes(0, 1).astype(float)


def simulated_trials(seed: int, responsiveness: float) -> FloatArray:
    """Record as the real people were, with the band-pass that their copy has."""
    participant = SimulatedParticipant(seed, SFREQ, CHANNELS, 60.0, responsiveness=responsiveness)
    run = rehearse_run(participant, [*LIGHTS] * BLOCKS, baseline=2, duration=4, lights=LIGHTS)
    data = filter_fragment(run.recording.data, SFREQ, 60.0, FragmentSettings(band=(6, 50)))
    trials = [cut_fragment(data, SFREQ, each.onset, each.duration) for each in run.trials[1:]]
    return np.reshape(trials, (BLOCKS, len(LIGHTS), len(CHANNELS), -1))


def compare(real: Sequence[dict[str, float]], simulated: Sequence[dict[str, float]]) -> None:
    for name in real[0]:
        ours, theirs = (np.array([each[name] for each in group]) for group in (simulated, real))
        met = abs(ours.mean() - theirs.mean()) <= theirs.std(ddof=1)
        print(
            f"{name:34} real {theirs.mean():5.2f} ± {theirs.std(ddof=1):5.2f}   "
            f"simulated {ours.mean():5.2f} ± {ours.std(ddof=1):5.2f}   {'met' if met else 'missed'}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    parser.add_argument("--participants", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--only", choices=["exoskeleton", "nakanishi"])
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.participants)
    print("Mean ± SD over people. Target: the simulated mean is within one SD of the real one.")

    if options.only != "nakanishi":
        people = list(real_people(options.data).values())
        design = {"baseline": 0, "duration": 5, "sfreq": 256.0, "channels": people[0][0].channels}
        made = (rehearse_sessions(seed, [*FREQUENCIES, None], 2, 8, **design) for seed in seeds)
        print(f"{len(people)} {CREDIT}; {len(seeds)} simulated.")
        compare([*map(measure, people)], [*map(measure, made)])
    if options.only != "exoskeleton":
        files = sorted((options.data / "nakanishi").glob("*.mat"))
        if not files:
            raise SystemExit(
                f"The nakanishi recordings are not in {options.data}. Give --data DIR."
            )
        real = [measure_locking(real_trials(path)) for path in files]
        for gain in (1.0, STRONG):
            print(f"{len(files)} real people: Nakanishi, Wang, Wang and Jung 2015;", end=" ")
            print(f"{len(seeds)} simulated, with a responsiveness of {gain:g}.")
            compare(real, [measure_locking(simulated_trials(seed, gain)) for seed in seeds])


if __name__ == "__main__":
    main()
