"""Reading an hour of 64 channels at 500 Hz, as EDF and as CSV, beside MNE and pandas.

Each read runs in a fresh process, and the sides take turns. Time is by the clock, and memory is how
far the process's peak rose, both counted after the imports. It needs 1.2 GB of temporary space.

    python benchmarks/reading.py [--minutes 60] [--rounds 3]
"""

import argparse
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import mne.io.edf
import numpy as np
import pandas as pd
import psutil
from targets import report

import ssvep_app.recordings.text.recording  # noqa: F401  (loaded now, so that no read pays for it)
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Recording
from ssvep_app.recordings.summary import describe_recording

CHANNELS = tuple(f"E{number}" for number in range(1, 65))
SFREQ = 500
READERS = {
    "ssvep": read_recording,
    "info": describe_recording,
    "MNE": lambda path: mne.io.read_raw_edf(path, preload=True, verbose="error"),
    "pandas": pd.read_csv,
}


@dataclass(frozen=True)
class Cost:
    """Seconds by the clock, seconds of all threads together, and bytes."""

    seconds: float
    cpu: float
    memory: float


def write_files(stem: Path, minutes: int) -> None:
    """Write one minute of noise over and over, as EDF and as CSV."""
    minute = np.random.default_rng(0).normal(0, 30, (len(CHANNELS), 60 * SFREQ)).astype("f4")
    recording = Recording(np.tile(minute, minutes), SFREQ, CHANNELS, ("eeg",) * len(CHANNELS))
    write_edf(stem.with_suffix(".edf"), recording)
    rows = [",".join(f"{value:.3f}" for value in row) for row in minute.T.tolist()]
    with stem.with_suffix(".csv").open("w", encoding="ascii") as file:
        file.write(",".join(["time", *CHANNELS]) + "\n")
        file.writelines(
            f"{at / SFREQ:.3f},{rows[at % len(rows)]}\n" for at in range(minutes * len(rows))
        )


def peak_memory() -> int:
    """Give the most bytes that this process has held."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def read_once(reader: str, path: Path) -> Cost:
    """Read a file in this process."""
    memory = psutil.Process().memory_info().rss
    start, cpu = time.perf_counter(), time.process_time()
    READERS[reader](path)
    return Cost(time.perf_counter() - start, time.process_time() - cpu, peak_memory() - memory)


def verdict(what: str, value: float, most: float, detail: str) -> None:
    """Print a ratio beside its target."""
    report(what, f"{value:.2f} {detail}", f"{most:g} at most", value <= most)


def main() -> None:
    """Measure, and print each figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60, help="a multiple of 10")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    array = 8 * len(CHANNELS) * options.minutes * 60 * SFREQ
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        long, short = Path(folder, "long"), Path(folder, "short")
        fresh.submit(write_files, long, options.minutes).result()
        fresh.submit(write_files, short, options.minutes // 10).result()
        print(
            f"{options.minutes} min of 64 channels at {SFREQ} Hz: an array of {array / 1e6:.0f} MB"
        )
        for suffix, peer in ((".edf", "MNE"), (".csv", "pandas")):
            jobs = [("ssvep", long), (peer, long), ("ssvep", short)] * options.rounds
            costs = [
                fresh.submit(read_once, who, stem.with_suffix(suffix)).result()
                for who, stem in jobs
            ]
            ours, theirs, tenth = (
                min(costs[at::3], key=lambda cost: cost.seconds) for at in range(3)
            )
            name = suffix[1:].upper()
            against = f"{ours.seconds:.2f} s against {theirs.seconds:.2f} s"
            verdict(f"{name}: time over {peer}'s", ours.seconds / theirs.seconds, 1.2, against)
            report(f"{name}: CPU time over {peer}'s", f"{ours.cpu / theirs.cpu:.2f}")
            verdict(
                f"{name}: memory over the array's",
                ours.memory / array,
                3,
                f"{peer}: {theirs.memory / array:.2f}",
            )
            verdict(
                f"{name}: time for ten times the length",
                ours.seconds / tenth.seconds,
                10,
                f"a tenth: {tenth.seconds:.2f} s",
            )
        info = fresh.submit(read_once, "info", long.with_suffix(".edf")).result()
        verdict(
            "info on EDF: memory over the array's",
            info.memory / array,
            0.01,
            f"{info.memory / 1e6:.1f} MB, {info.seconds:.3f} s",
        )


if __name__ == "__main__":
    main()
