"""`ssvep evaluate` on a simulated cohort, with the default recipe and with the published one.

Each participant has 2 profiles × 3 sizes × 3 networks. The default recipe's grid runs for one
participant and for ten, on 2 workers. The published recipe is extrapolated from a few epochs to
800: in our tuned form, as `--recipe published` runs it, and in plain Keras.

Example: python benchmarks/grid.py --keep cohort
"""

import argparse
import os
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from targets import FIRST_SEED, report

from ssvep_app import Study, evaluate, run_protocol
from ssvep_app.decoders.registry import find_model
from ssvep_app.training.dataset import build_dataset
from ssvep_app.training.fit import FitOrder, run_fit
from ssvep_app.training.options import DataOptions
from ssvep_app.training.windows import choose_preprocessing

NETWORKS, SIZES, PROFILES = ("eegnet", "eegtcnet", "atcnet"), (4, 5, 6), 2
WORKERS, PUBLISHED_EPOCHS, TIMED_EPOCHS = 2, 800, 4
PUBLISHED_FITS = 8 * PROFILES * len(SIZES) * len(NETWORKS) * 4  # 8 people, 4 repeats


def record(study: Path, participants: int) -> None:
    for number in range(participants):
        subject, seed = f"{number + 1:02}", FIRST_SEED + number
        run_protocol(
            "standard", study, subject, simulate=True, stimulator="none", speed=1e4, seed=seed
        )


def run_grid(study: Path, repeats: int) -> tuple[float, list[list[float]]]:
    """Give the seconds that it takes, and each worker's memory in MB whenever a fit ends."""
    memory: dict[int, dict[int, float]] = defaultdict(dict)

    def note_memory(task: str, done: int, total: int) -> None:
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                memory[child.pid][done] = child.memory_info().rss / 1e6

    started = time.perf_counter()
    evaluation = evaluate(
        study, models=NETWORKS, repeats=repeats, workers=WORKERS, progress=note_memory
    )
    seconds = time.perf_counter() - started
    if evaluation.failures or evaluation.reused:
        raise SystemExit(f"Not a whole, fresh grid: {evaluation.failures or 'fits were reused'}")
    courses = sorted((list(each.values()) for each in memory.values()), key=max)
    return seconds, courses[-WORKERS:]


def published_seconds(study: Path, form: str) -> float:
    """Give the time of one participant's 18 fits in turn, on both cores, less their set-up."""
    # TensorFlow has loaded only in the workers so far.
    os.environ["TF_NUM_INTRAOP_THREADS"] = os.environ["TF_NUM_INTEROP_THREADS"] = str(WORKERS)
    sessions, total = Study(study).load_sessions("01"), 0.0
    for size in SIZES:
        dataset = build_dataset("01", sessions, DataOptions(classes=size))
        for name in NETWORKS:
            spec = find_model(name, recipe="published", epochs=1 + TIMED_EPOCHS)
            settings = spec.settings.model_copy(update={"form": form})
            plain = replace(spec, settings=settings)
            order, stamps = (
                FitOrder(dataset, choose_preprocessing(dataset, spec.needs), plain, 0),
                [],
            )
            run_fit(order, lambda *_, stamps=stamps: stamps.append(time.perf_counter()))
            total += PROFILES * PUBLISHED_EPOCHS * float(np.min(np.diff(stamps)))
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a new folder for the study of ten")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        single, cohort = Path(scratch) / "one", options.keep or Path(scratch) / "ten"
        record(single, 1)
        record(cohort, 10)
        one, _ = run_grid(single, options.repeats)
        ten, workers = run_grid(cohort, options.repeats)
        tuned, plain = (
            10 * options.repeats * published_seconds(single, form)
            for form in ("tuned", "reference")
        )

    fits = 10 * options.repeats * PROFILES * len(SIZES) * len(NETWORKS)
    print(f"{fits} fits of networks, with their CCA and FBCCA (simulated participants)")
    for name, seconds in {
        "default recipe": ten,
        "published recipe, one at a time, extrapolated": tuned,
        "the same in plain Keras": plain,
    }.items():
        study = seconds / fits * PUBLISHED_FITS / 3600
        report(name, f"{seconds / fits:.1f} s a fit; {PUBLISHED_FITS} fits take {study:.1f} h")
    report("tuned form against plain Keras, same recipe", f"{plain / tuned:.1f}×")
    report("ten participants over one", f"{ten / one:.1f}×", "10× at most", ten / one <= 10)
    for course in workers:
        early, peak = max(course[: len(course) // 3]), max(course)
        figure = f"{early:.0f} MB, then {peak:.0f} MB"
        flat = peak < min(1500, 1.1 * early)
        report("a worker: peak in the first third, and in all", figure, "flat, under 1500", flat)


if __name__ == "__main__":
    main()
