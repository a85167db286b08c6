"""Live decoding: what using only the past costs, silence at rest, early decisions, and speed.

The whole takes about 10 minutes of one core; name parts to run only those.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from people import CREDIT, add_data_option
from targets import FIRST_SEED, report

from ssvep_app.acquisition.network import use_loopback
from ssvep_app.experiment.feedback import run_feedback
from ssvep_app.experiment.protocol import load_feedback
from ssvep_app.experiment.results import Figures, Outcome, add_up
from ssvep_app.experiment.run import run_protocol
from ssvep_app.online.decider import THRESHOLD, Decider
from ssvep_app.preprocessing.windows import to_samples
from ssvep_app.recordings.exchange.importing import import_recordings
from ssvep_app.recordings.session import Run, SessionInfo, fragment_span
from ssvep_app.recordings.study import Study
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_run
from ssvep_app.training.model import Model, load_model
from ssvep_app.training.train import Trained, train

KINDS = ("auto", "spatial", "cca", "fbcca", "eegnet", "eegtcnet", "atcnet")
LEAD = 3.0  # seconds of rest before a real trial


@dataclass(frozen=True)
class Bench:
    scratch: Path
    data: Path
    participants: int


@cache
def real_study(bench: Bench) -> Study:
    folders = sorted((bench.data / "exoskeleton").glob("subject*"))
    if not folders:
        raise SystemExit(f"The exoskeleton recordings are not in {bench.data}. Give --data DIR.")
    for folder in folders:
        files, subject = sorted(folder.glob("*_raw.fif")), folder.name.removeprefix("subject")
        import_recordings(files, bench.scratch / "real", subject, events="exoskeleton", mains=50)
    return Study(bench.scratch / "real")


@cache
def trained(bench: Bench, subject: str, name: str) -> Trained:
    kind, _, idle = name.partition(" ")
    return train(real_study(bench).root, subject, kind, profile="all", idle=bool(idle), repeats=1)


def last_sessions(bench: Bench, name: str) -> Iterator[tuple[str, Trained, Model, Run]]:
    study = real_study(bench)
    for subject in study.subjects():
        made = trained(bench, subject, name)
        (run,) = study.load_runs(subject, study.sessions(subject)[-1])
        yield subject, made, load_model(made.model_path), run


def past(bench: Bench) -> None:
    print(f"Accuracy on the test windows, offline and from the past alone ({CREDIT})")
    for name in ("auto", "auto --idle", "fbcca", "eegnet"):
        pairs = []
        for _, made, model, run in last_sessions(bench, name):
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


def spliced(model: Model, run: Run, threshold: float) -> list[Outcome]:
    """Decode the rest trials end to end, and each flicker trial after a stretch of rest.

    Between its trials this recording still carries the last response, so it has no clean onset.
    """
    sfreq, data = model.sfreq, run.recording.data
    cuts = [
        (each.frequency, data[:, slice(*fragment_span(each.onset, each.duration, sfreq))])
        for each in run.trials
    ]
    cuts = [(frequency, cut - cut.mean(axis=1, keepdims=True)) for frequency, cut in cuts]
    rests = [cut for frequency, cut in cuts if frequency is None]
    false = Decider(model, threshold=threshold).push(np.hstack(rests))
    seconds = sum(each.shape[-1] for each in rests) / sfreq
    outcomes = [Outcome(0, None, seconds, tuple(each.frequency for each in false), ())]
    for number, (frequency, cut) in enumerate(each for each in cuts if each[0] is not None):
        decider = Decider(model, threshold=threshold)
        decider.push(rests[number % len(rests)][:, -to_samples(LEAD, sfreq) :])
        made = decider.push(cut)[:1]
        seconds = made[0].time - LEAD if made else cut.shape[-1] / sfreq
        outcomes.append(Outcome(number, frequency, seconds, tuple(e.frequency for e in made), ()))
    return outcomes


def describe(outcomes: list[Outcome], n_frequencies: int) -> str:
    total: Figures = add_up(outcomes, n_frequencies, load_feedback("feedback").trial.pauses)
    times = [each.seconds for each in outcomes if each.target and each.decoded and not each.fault]
    low, high = np.percentile(times or [np.nan], [10, 90])
    return (
        f"right {total.right:3}, wrong {total.wrong:2}, undecided {total.undecided:2} "
        f"({total.accuracy:4.0%}); {total.seconds_to_decide or np.nan:.1f} s "
        f"({low:.1f} to {high:.1f}); {total.bits_per_minute:4.1f} bits/min; "
        f"{total.false_commands_per_minute:.2f} false/min "
        f"({total.false_commands} in {total.rest_seconds:.0f} s)"
    )


def control(bench: Bench) -> None:
    print(f"Decisions in the last sessions; median time, 10th to 90th percentile ({CREDIT})")
    settings = [("auto", THRESHOLD + change) for change in (0, -0.5, 0.5)]
    for name, threshold in [
        *settings,
        *((n, THRESHOLD) for n in ("auto --idle", "fbcca", "eegnet")),
    ]:
        everyone = []
        for subject, _, model, run in last_sessions(bench, name):
            outcomes = spliced(model, run, threshold)
            everyone += outcomes
            if (name, threshold) == settings[0]:
                report(f"  subject {subject}", describe(outcomes, 3))
        report(f"{name}, threshold {threshold:g}", describe(everyone, 3))


def time_looks(name: str, model: Model, data: np.ndarray) -> None:
    # It never decides, so that every step does all the work.
    decider = Decider(model, threshold=1e9)
    wall, cpu = [], []
    for first in range(0, data.shape[-1] - decider.step, decider.step):
        looks, began, used = decider.looks, time.perf_counter(), time.process_time()
        decider.push(data[:, first : first + decider.step])
        if decider.looks > looks:
            cpu.append(time.process_time() - used)
            wall.append(time.perf_counter() - began)
    median, top = 1000 * np.percentile(wall, [50, 99])
    figure = f"{median:4.1f} ms, 99th percentile {top:4.1f} ms"
    figure += f" (in CPU time {1000 * np.percentile(cpu, 99):4.1f} ms; {len(wall)} steps)"
    report(name, figure, "under 10 ms", top < 10)


def speed(bench: Bench) -> None:
    print("One decision, from new samples to the verdict; run it on an idle machine")
    study = real_study(bench)
    subject = study.subjects()[0]
    data = study.load_runs(subject, 1)[0].recording.data[:, -150 * 256 :]
    for kind in KINDS:
        made = train(study.root, subject, kind, profile="all", repeats=1, epochs=20)
        time_looks(f"{kind}, 8 channels, 256 Hz", load_model(made.model_path), data)
    frequencies = [8.0, 11.0, 13.0, 15.0, 17.5, 21.0]
    for channels, sfreq in ((6, 250), (8, 1000), (32, 500)):
        names = [f"E{number}" for number in range(channels)]
        person = SimulatedParticipant(FIRST_SEED, sfreq, names)
        made_up = Study(bench.scratch / f"simulated-{channels}")
        for number in (1, 2, 3):
            info = SessionInfo(origin="recorded", simulated=True)
            made_up.write_session("01", number, [rehearse_run(person, frequencies, number)], info)
        model = load_model(train(made_up.root, "01", "auto", profile="all").model_path)
        data = rehearse_run(person, frequencies * 3, 4).recording.data
        name = f"auto, 6 lights, {channels} channels, {sfreq} Hz"
        time_looks(name, model, data)


def loop(bench: Bench) -> None:
    print("The feedback protocol over LSL, after the standard one and auto on 6 (simulated)")
    study, everyone = bench.scratch / "loop", []
    options = {"simulate": True, "stimulator": "none", "speed": 1e4}
    for seed in range(FIRST_SEED, FIRST_SEED + bench.participants):
        run_protocol("standard", study, str(seed), seed=seed, **options)
        offline = train(study, str(seed), "auto").result.accuracy
        outcomes = list(run_feedback("feedback", study, str(seed), seed=seed, **options).trials)
        everyone += outcomes
        report(f"  seed {seed}, offline {offline:.0%}", describe(outcomes, 6))
    report("all, simulated", describe(everyone, 6))


def main() -> None:
    parts = {each.__name__: each for each in (speed, past, control, loop)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--participants", type=int, default=8, help="simulated, in the loop")
    add_data_option(parser)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part {', '.join(unknown)}; choose from {', '.join(parts)}")
    use_loopback()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options.data, options.participants)
        for name in options.parts or parts:
            parts[name](bench)


if __name__ == "__main__":
    main()
