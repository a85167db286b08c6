"""`quick` against `adaptive`, on simulated people: the time, and what the model is worth in use.

Each person goes through both protocols, and `auto` is trained on five frequencies from each. The
model is then used on new EEG of the same person, with all its lights flickering: in cued
selections, and at rest.

Example: python benchmarks/protocols.py --participants 8
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from simulated_visits import Rehearsal
from targets import FIRST_SEED, report

from ssvep_app import Decider, Study, load_model, train
from ssvep_app.decoders.metrics import information_transfer_rate
from ssvep_app.experiment.protocol import Protocol, load_protocol
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_trial
from ssvep_app.training.model import Model

CLASSES, ROUNDS, LONGEST, GAZE_SHIFT = 5, 6, 4.0, 0.5
BURST, BURSTS = 8.0, 5
FIGURES = {
    "Length of the protocol, s": ".0f",
    "Training, s of CPU": ".1f",
    "True response of the five frequencies, dB": ".1f",
    "Cued selections that are right, %": ".1f",
    "Seconds for a selection": ".2f",
    "Bits a minute, with 0.5 s between selections": ".0f",
    "False commands a minute, in bursts of 8 s": ".2f",
}


def in_use(model: Model, person: SimulatedParticipant) -> list[float]:
    lights = dict(zip(model.task.frequencies, model.task.phases, strict=True))
    decider, right, seconds = Decider(model, cued=True), [], []

    def decide(target: float | None, length: float) -> tuple[float | None, float]:
        during, after = rehearse_trial(person, target, length, lights=lights)
        onset = decider.count
        decider.mark_onset(cued=target is not None)
        made = decider.push(during)
        decider.mark_offset()
        decider.push(after)
        return (
            (made[0].frequency, (made[0].sample - onset) / model.sfreq) if made else (None, length)
        )

    for target in np.random.default_rng(person.seed).permutation([*lights] * ROUNDS).tolist():
        decoded, taken = decide(target, LONGEST)
        right.append(decoded == target)
        seconds.append(taken)
    false = sum(decide(None, BURST)[0] is not None for _ in range(BURSTS))
    rate = information_transfer_rate(np.mean(right), CLASSES, np.mean(seconds) + GAZE_SHIFT)
    return [100 * np.mean(right), np.mean(seconds), rate, 60 * false / (BURST * BURSTS)]


def measure(protocol: Protocol, seed: int, responsiveness: float, folder: Path) -> list[float]:
    person = SimulatedParticipant(seed, responsiveness=responsiveness)
    visit = Rehearsal(protocol, person)
    visit.search()
    for session in range(2, protocol.sessions + 1):
        visit.session(session)
    visit.store(Study(folder), "01")
    started = time.process_time()
    model = load_model(train(folder, "01", "auto", classes=CLASSES).model_path)
    training = time.process_time() - started
    strength = np.mean([person.curve.strength(each) for each in model.task.frequencies])
    later = SimulatedParticipant(seed, responsiveness=responsiveness, visit=2, delay=0.0)
    return [visit.seconds(), training, strength, *in_use(model, later)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--participants", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--responsiveness", type=float, default=1.0)
    parser.add_argument("--protocols", nargs="+", default=["quick", "adaptive"])
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.participants)
    for name in options.protocols:
        protocol, rows = load_protocol(name), []
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                rows.append(measure(protocol, seed, options.responsiveness, Path(folder)))
        print(f"{name}: mean (lowest to highest) of {len(seeds)} simulated people")
        for (figure, form), values in zip(FIGURES.items(), np.transpose(rows), strict=True):
            report(
                figure, f"{values.mean():{form}} ({values.min():{form}} to {values.max():{form}})"
            )
        if protocol.train:
            longest = max(seconds + training for seconds, training, *_ in rows)
            report("Protocol and training, s", f"{longest:.0f}", "300 or less", longest <= 300)


if __name__ == "__main__":
    main()
