"""The scores, the test for a response, and the adaptive protocol, each against its target.

The whole takes many minutes; --only names the parts to run.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
from people import (
    CREDIT,
    FREQUENCIES,
    add_data_option,
    flicker_against_rest,
    real_people,
    separation_auc,
)
from simulated_visits import JaggedCurve, rehearse_search
from targets import FIRST_SEED, report

from ssvep_app.experiment.protocol import load_protocol
from ssvep_app.personalization.choice import choose
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.recordings.channels import match_channels
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.session import Fragment, Session, SessionInfo, Trial
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_sessions

SEARCH = [float(each) for each in range(7, 27)]
Options = argparse.Namespace


def seeds(options: Options, count: int | None = None) -> range:
    return range(options.first_seed, options.first_seed + (count or options.participants))


def separation(options: Options) -> None:
    print(f"Flicker against rest, with one baseline of 5 s ({CREDIT})")
    people = real_people(options.data).values()
    for method in ("published", "robust"):
        scored = [[flicker_against_rest(each, method) for each in sessions] for sessions in people]
        groups = {
            "all sessions": [each for person in scored for each in person],
            "sessions that settings were chosen on": [e for person in scored for e in person[:-1]],
            "last sessions, held out": [person[-1] for person in scored],
        }
        for name, group in groups.items():
            target = "0.95 or more" if method == "robust" else ""
            area = separation_auc(group)
            report(f"AUC, {method}, {name}", f"{area:.3f}", target, area >= 0.95)
        rest = np.concatenate([each[1] for each in groups["all sessions"]])
        report(f"Mean score of rest, {method}", f"{rest.mean():.1f}")


def intervals(options: Options) -> None:
    print("How often the robust score's 95% interval holds the mean of 40 other trials (simulated)")
    held: dict[int, list[bool]] = {1: [], 5: []}
    for seed in seeds(options, options.participants // 3):
        sessions = rehearse_sessions(seed, [9.0, 14.0, 22.0], sessions=5, repeats=9)
        parts = {
            count: [replace(each, fragments=_one_of_each(each)) for each in sessions[:count]]
            for count in held
        }
        others = [
            replace(s, fragments=tuple(f for f in s.fragments if f not in few.stimuli))
            for s, few in zip(sessions, parts[5], strict=True)
        ]
        long_run = rank_sessions(others, rank_on="all", score="robust").ranking
        truth = {each.frequency: each.coefficient for each in long_run}
        for count, part in parts.items():
            for each in rank_sessions(part, rank_on="all", score="robust").ranking:
                held[count].append(each.interval[0] <= truth[each.frequency] <= each.interval[1])
    for count, found in held.items():
        share = np.mean(found)
        report(
            f"From {count} trial(s)", f"{share:.0%} of {len(found)}", "90% or more", share >= 0.9
        )


def _one_of_each(session: Session) -> tuple[Fragment, ...]:
    return tuple({each.frequency: each for each in session.fragments}.values())


def sham(pieces: Sequence[np.ndarray], sfreq: float, labels: Sequence[float], seed: int) -> Session:
    """Call the first of some stretches with no flicker a baseline, and label the rest at random."""
    dealt = [label for label, _ in zip(cycle(labels), pieces[1:])]
    shown = [None, *np.random.default_rng(seed).permutation(dealt).tolist()]
    fragments = tuple(
        Fragment(data, Trial(0, data.shape[1] / sfreq, frequency), 1, index)
        for index, (data, frequency) in enumerate(zip(pieces, shown, strict=True))
    )
    channels = tuple(map(str, range(len(pieces[0]))))
    return Session(1, sfreq, channels, SessionInfo(origin="imported"), fragments)


def without_response(options: Options) -> Iterator[tuple[str, Iterator[Session]]]:
    many = seeds(options, 2 * options.participants)
    white = (np.random.default_rng(seed).normal(size=(21, 6, 1500)) for seed in many)
    yield "White noise, 20 trials", (sham(list(x), 250.0, SEARCH, n) for n, x in enumerate(white))
    for name, shown in {"20 trials": SEARCH, "3 trials at 9 to 11 Hz": [9.0, 10.0, 11.0]}.items():
        made = (rehearse_sessions(seed, shown, 1, responsiveness=0)[0] for seed in many)
        yield f"Simulated non-responders, {name}", made

    rests = [
        [each.data for session in sessions for each in session.baselines]
        for sessions in real_people(options.data).values()
    ]
    deals = seeds(options, options.participants // 3)
    yield (
        "Real rest trials, labelled at random",
        (sham(pieces, 256.0, FREQUENCIES, seed) for pieces in rests for seed in deals),
    )
    closed = read_recording(options.data / "eegmmidb" / "S001R02.edf")
    back = ["O1", "O2", "Oz", "PO3", "POz", "PO4"]
    alpha = closed.data[match_channels(back, closed.channels, source="eyes closed"), :9600]
    yield (
        "Real eyes-closed alpha, labelled 8 to 12 Hz at random",
        (sham(np.split(alpha, 12, axis=1), 160.0, SEARCH[1:6], seed) for seed in many),
    )


def warning(options: Options) -> None:
    print('The warning "no reliable response"; it is set to miss 0.2% of those who have none')
    warned = [not rank_sessions(each).reliable for each in real_people(options.data).values()]
    report("Real people", f"{sum(warned)} of {len(warned)} warned", "none", not any(warned))
    for name, sessions in without_response(options):
        warned = [not rank_sessions([each], score="robust").reliable for each in sessions]
        figure = f"{sum(warned)} of {len(warned)} warned"
        report(name, figure, "99% or more", np.mean(warned) >= 0.99)
    searches = [rehearse_sessions(seed, SEARCH, 1)[0] for seed in seeds(options)]
    for trials in (12, 20):
        begun = (replace(each, fragments=each.fragments[: 1 + trials]) for each in searches)
        warned = [not rank_sessions([each], score="robust").reliable for each in begun]
        figure = f"{sum(warned)} of {len(warned)} warned"
        report(f"Simulated responders, after {trials} trials", figure)


def _compare(options: Options, count: int, jagged: bool) -> None:
    standard, adaptive = load_protocol("standard"), load_protocol("adaptive")
    protocols = {
        "standard": standard,
        "adaptive": adaptive,
        "adaptive with no extra trials": adaptive.changed({"selection.extra_trials": 0}),
    }
    visits = {name: [] for name in protocols}
    strengths = {name: [] for name in [*protocols, "picked blindly", "ideal with no collisions"]}
    for seed in seeds(options, count):
        curve = JaggedCurve(seed) if jagged else SimulatedParticipant(seed).curve
        for name, protocol in protocols.items():
            participant = SimulatedParticipant(seed)
            participant.curve = curve
            visits[name].append(rehearse_search(protocol, participant))
            strengths[name].append([curve.strength(each) for each in visits[name][-1].best])
        truth = {each: curve.strength(each) for each in curve.best(SEARCH, len(SEARCH))}
        ideal = choose(truth, 6, 0, adaptive.score).best
        strengths["ideal with no collisions"].append([truth[each] for each in ideal])
        strengths["picked blindly"].append(list(truth.values()))

    for name, found in strengths.items():
        report(f"True response of the best 6, {name}", f"{np.mean(found):.2f} dB")
    for size in (6, 5, 4):
        gains = np.subtract(strengths["adaptive"], strengths["standard"])[:, :size].mean(axis=1)
        figure = f"{gains.mean():+.2f} ± {1.96 * gains.std(ddof=1) / np.sqrt(count):.2f} dB"
        report(f"Adaptive less standard, best {size}", figure, "0 or more", gains.mean() >= 0)
        report("  participants for whom it is at least as strong", f"{np.mean(gains >= 0):.0%}")
    if jagged:
        return
    seconds = {name: np.mean([each.seconds for each in visits[name]]) for name in protocols}
    for name in ("standard", "adaptive"):
        trials = np.mean([each.training_trials for each in visits[name]])
        report(f"Length of the visit, {name}", f"{seconds[name] / 60:.1f} min")
        report("  training trials of each chosen frequency", f"{trials:.1f}")
        report("  warned of no response", f"{sum(e.warned for e in visits[name])} of {count}")
    share = seconds["adaptive"] / seconds["standard"]
    report("Time, adaptive over standard", f"{share:.3f}", "a third or less", share <= 1 / 3)
    slow = adaptive.changed({"trial": standard.trial.model_dump(), "break_seconds": 60})
    report("  with the standard's pauses and breaks", f"{slow.seconds() / seconds['standard']:.3f}")


def protocols(options: Options) -> None:
    print(f"The adaptive protocol against the standard, {options.participants} simulated people")
    _compare(options, options.participants, jagged=False)
    print(f"The same with jagged response curves, {options.participants // 2} simulated people")
    _compare(options, options.participants // 2, jagged=True)


PARTS: dict[str, Callable[[Options], None]] = {
    part.__name__: part for part in (separation, intervals, warning, protocols)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--participants", type=int, default=120)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    options = parser.parse_args()
    for name in options.only:
        PARTS[name](options)


if __name__ == "__main__":
    main()
