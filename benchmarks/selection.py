"""The decoding targets: windows, live selections, a shifted phase, silence at rest, and speed.

The whole takes about 15 minutes of one core; name parts to run only those.

Example: python benchmarks/selection.py --peer-python peers/bin/python --earlier ../ssvep-0.1
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from frequency_sets import compare_sets
from peers import add_peer_option, ask_peer
from people import add_data_option
from public_sets import CREDITS, PublicSets
from targets import FIRST_SEED, report

from ssvep_app import Decider, Fragment, Model, SessionInfo, Study, load_model, train
from ssvep_app.decoders.metrics import information_transfer_rate
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_run

GAZE_SHIFT, LONGEST, LATENCY, SHIFT = 0.5, 4.0, 0.135, 0.03  # seconds
PEER_LENGTHS = np.array([0.3, 0.4, 0.5, 0.6, 0.8])


def by_person(name: str, shares: Sequence[float], least: float | None = None) -> None:
    mean = 100 * float(np.mean(shares))
    figure = f"{mean:.1f}% ({' '.join(f'{100 * each:.0f}' for each in shares)})"
    report(name, figure, f"{least:g}%" if least else "", mean >= (least or 0))


def accuracies(sets: PublicSets, name: str, **options: float) -> list[float]:
    subjects = sets.study(name).subjects()
    return [sets.trained(name, each, **options).result.accuracy for each in subjects]


def windows(sets: PublicSets, _: argparse.Namespace) -> None:
    print(f"auto, 12 classes, every window of the last block ({CREDITS['nakanishi']})")
    for window, least in ((1.0, 94), (0.5, 80)):
        by_person(f"{window:g} s windows", accuracies(sets, "nakanishi", window=window), least)


def unlocked(sets: PublicSets, _: argparse.Namespace) -> None:
    print("auto, 2.048 s windows of the last session, on trials that are not locked in phase")
    for name, least in (("exoskeleton", 92.2), ("mamem", 69.2)):
        by_person(f"{name} ({CREDITS[name].split(',')[0]})", accuracies(sets, name), least)


def select(model: Model, trials: Sequence[Fragment], shift: float = 0.0) -> np.ndarray:
    """Push trials through one decider, and give (right, seconds) for each.

    With a `shift`, each onset is marked so many seconds late. The flicker ends at the decision.
    """
    decider, outcomes, late = Decider(model, cued=True), [], round(shift * model.sfreq)
    for trial in trials:
        data = np.pad(trial.data, ((0, 0), (max(-late, 0), 0)), "reflect")[:, max(late, 0) :]
        onset, made = decider.count, []
        decider.mark_onset()
        while not made and (done := decider.count - onset) < data.shape[-1]:
            made = decider.push(data[:, done : done + decider.until_look])
        seconds = (made[0].sample - onset) / model.sfreq if made else np.inf
        right = seconds <= LONGEST and made[0].frequency == trial.frequency
        outcomes.append((right, min(seconds, LONGEST)))
    return np.array(outcomes)


def blocks(
    sets: PublicSets, model: str, **options: float
) -> Iterator[tuple[Model, list[Fragment]]]:
    """Give each person's blocks in turn, their trials shuffled, with a model of the others."""
    random = np.random.default_rng(FIRST_SEED)
    for subject, sessions in sets.people("nakanishi").items():
        for each in sessions:
            trials = [each.stimuli[place] for place in random.permutation(len(each.stimuli))]
            yield sets.model_without("nakanishi", subject, each.number, model, **options), trials


def rate(right: np.ndarray, seconds: np.ndarray) -> float:
    """Give the mean over people of Wolpaw's rate for 12 classes."""
    pairs = np.broadcast(right, seconds + GAZE_SHIFT)
    return float(np.mean([information_transfer_rate(share, 12, time) for share, time in pairs]))


def report_selections(name: str, outcomes: np.ndarray, target: str = "") -> None:
    """`outcomes` is (people, blocks, trials, 2)."""
    right, seconds = outcomes.mean(axis=(1, 2)).T
    figure = f"{rate(right, seconds):.0f} bits/min, {right.mean():.1%}, {seconds.mean():.2f} s"
    report(name, figure, target, rate(right, seconds) >= 190 and right.mean() >= 0.92)


def cued(sets: PublicSets, options: argparse.Namespace) -> None:
    print(f"Cued selections, each block tested in turn ({CREDITS['nakanishi']})")
    people, folds = len(sets.study("nakanishi").subjects()), list(blocks(sets, "auto"))

    def outcomes(shift: float) -> np.ndarray:
        return np.reshape([select(*fold, shift) for fold in folds], (people, -1, 12, 2))

    on_time = outcomes(0)
    report_selections("auto", on_time, "190 with 92%")
    report_selections("  the last block alone", on_time[:, -1:])
    for shift, name in ((SHIFT, "late"), (-SHIFT, "early")):
        halves = outcomes(shift)[:, :, 6:, 0].mean(axis=(1, 2))
        by_person(f"onsets 30 ms {name}, a block's second half", halves, 80)


def templates(sets: PublicSets, _: argparse.Namespace) -> None:
    print(f"Cued selections with 1 s templates, each block in turn ({CREDITS['nakanishi']})")
    people = len(sets.study("nakanishi").subjects())
    for model in ("trca", "tdca"):
        outcomes = [select(*fold) for fold in blocks(sets, model, window=1.0)]
        report_selections(model, np.reshape(outcomes, (people, -1, 12, 2)))


def peer(sets: PublicSets, options: argparse.Namespace) -> None:
    print("meegkit's ensemble TRCA at fixed lengths, on the same blocks, timed from the onset")
    if not options.peer_python:
        print("  left out: give --peer-python")
        return
    people = list(sets.people("nakanishi").values())
    sfreq = people[0][0].sfreq
    trials = [
        [[each.data for each in sorted(block.stimuli, key=lambda t: t.frequency)] for block in own]
        for own in people
    ]
    cut = np.array(trials)[..., round(LATENCY * sfreq) : round((LATENCY + 1) * sfreq)]
    question = {"trials": cut, "sfreq": np.array(sfreq), "lengths": PEER_LENGTHS}
    answer = ask_peer(options.peer_python, "meegkit_trca", **question)["accuracy"]
    for length, right in zip(PEER_LENGTHS, answer, strict=True):
        figure = f"{rate(right, LATENCY + length):.0f} bits/min, {right.mean():.1%}"
        report(f"{length:g} s from {LATENCY:g} s after the onset", figure)


def frequencies(sets: PublicSets, _: argparse.Namespace) -> None:
    compare_sets(sets.people("nakanishi"))


def self_paced(sets: PublicSets, _: argparse.Namespace) -> None:
    print(f"Self-paced, the whole last session through one decider ({CREDITS['mamem']})")
    study, counts = sets.study("mamem"), []
    for subject in study.subjects():
        model = load_model(sets.trained("mamem", subject).model_path)
        (run,) = study.load_runs(subject, study.sessions(subject)[-1])
        made = Decider(model).push(run.recording.data)
        right = wrong = false = rest = shown = 0
        for trial in run.trials:
            end = trial.onset + trial.duration
            start = trial.onset if trial.frequency else end - 3
            inside = [each.frequency for each in made if start < each.time <= end]
            if trial.frequency is None:
                false, rest = false + len(inside), rest + 3
            else:
                shown += 1
                right += inside[:1] == [trial.frequency]
                wrong += inside[:1] not in ([], [trial.frequency])
        counts.append((right, wrong, false, rest, shown))
    right, wrong, false, rest, shown = np.sum(counts, axis=0)
    each = " ".join(str(row[0]) for row in counts)
    report("first decisions that are right", f"{right} of {shown} ({each})", "60", right >= 60)
    report("first decisions that are wrong", f"{wrong}", "3 at most", wrong <= 3)
    figure = f"{60 * false / rest:.2f} ({false} in {rest} s)"
    report("false commands a minute", figure, "under 0.5", 60 * false / rest < 0.5)


def time_looks(decider: Decider, data: np.ndarray, every: int | None) -> np.ndarray:
    """Give the seconds of each look, with an onset every so many samples."""
    times = []
    while (done := decider.count) < data.shape[-1]:
        if every and done % every == 0:
            decider.mark_onset()
        size = min(decider.until_look, every - done % every if every else decider.step)
        looks, began = decider.looks, time.perf_counter()
        decider.push(data[:, done : done + size])
        times += [time.perf_counter() - began] * (decider.looks > looks)
    return np.array(times)


def look(sets: PublicSets, _: argparse.Namespace) -> None:
    print("One look: auto, 6 lights, 32 channels at 500 Hz (simulated); use an idle machine")
    shown = [8.0, 11.0, 13.0, 15.0, 17.5, 21.0]
    person = SimulatedParticipant(FIRST_SEED, 500, [f"E{n}" for n in range(32)], responsiveness=2)
    study = Study(Path(tempfile.mkdtemp(dir=sets.scratch)) / "study")
    for number in (1, 2, 3):
        info = SessionInfo(origin="recorded", simulated=True)
        study.write_session("01", number, [rehearse_run(person, shown, number)], info)
    model = load_model(train(study.root, "01", "auto", profile="all").model_path)
    data = rehearse_run(person, shown, 4).recording.data
    modes = {"self-paced": (False, None), "with onsets": (False, 5000), "cued": (True, 2000)}
    for name, (is_cued, every) in modes.items():
        times = 1000 * time_looks(Decider(model, cued=is_cued), data, every)
        median, top = np.percentile(times, [50, 99])
        figure = f"{top:.1f} ms (median {median:.1f})"
        report(f"{name}, 99th percentile of {len(times)}", figure, "under 10 ms", top < 10)


def training(sets: PublicSets, options: argparse.Namespace) -> None:
    print("Training auto on each set's first person, in CPU time and in peak memory")

    def cost(name: str, code: Path, copies: int = 1) -> np.ndarray:
        sessions = sets.study(name).load_sessions(sets.study(name).subjects()[0])
        size = min(each.data.shape[-1] for session in sessions for each in session.fragments)
        count = min(len(session.fragments) for session in sessions)
        rows = [session.fragments[:count] * copies for session in sessions]
        trials = np.array([[each.data[:, :size] for each in row] for row in rows])
        trials += np.random.default_rng(0).normal(0, 0.05 * np.diff(trials).std(), trials.shape)
        shown = np.array([[each.frequency or 0 for each in row] for row in rows])
        question = {"trials": trials, "frequencies": shown, "sfreq": np.array(sessions[0].sfreq)}
        answer = ask_peer(sys.executable, "training_cost", code, **question)
        return np.array([answer["seconds"], answer["bytes"]])

    here = Path(__file__).resolve().parents[1]
    for name in ("exoskeleton", "nakanishi") if options.earlier else ():
        now, before = cost(name, here)[0], cost(name, options.earlier)[0]
        figure = f"{now / before:.2f}× ({now:.1f} s)"
        report(f"{name}, against --earlier", figure, "1.5× at most", now <= 1.5 * before)
    seconds, memory = cost("nakanishi", here, 10) / cost("nakanishi", here)
    figure = f"{seconds:.1f}× the time, {memory:.1f}× the memory"
    report("nakanishi, ten times the trials", figure, "10× at most", max(seconds, memory) <= 10)


def main() -> None:
    every = (windows, cued, templates, peer, frequencies, self_paced, unlocked, look, training)
    parts = {each.__name__.replace("_", "-"): each for each in every}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--earlier", type=Path, help="a checkout to compare training time with")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the imported studies")
    add_data_option(parser)
    add_peer_option(parser)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part {', '.join(unknown)}; choose from {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as scratch:
        sets = PublicSets(options.data, options.keep or Path(scratch))
        for name in options.parts or parts:
            parts[name](sets, options)


if __name__ == "__main__":
    main()
