"""The preprocessing core: its speed beside padasip and MNE, and its effect on real recordings.

Example: python benchmarks/preprocessing.py --peer-python peers/bin/python
"""

import argparse
from pathlib import Path

import mne
import numpy as np
from peers import add_peer_option, ask_peer
from people import add_data_option
from targets import median_seconds, report

from ssvep_app import AdaptiveRegression, load_pipeline, read_recording
from ssvep_app.preprocessing.filters import band_pass
from ssvep_app.preprocessing.pipeline import Pipeline, PipelineStream
from ssvep_app.preprocessing.signals import Signals
from ssvep_app.preprocessing.spectra import band_power, welch
from ssvep_app.preprocessing.steps.eyes import Ica, RegressEog
from ssvep_app.preprocessing.steps.filtering import BandFilter, Cutoff, Notch

RANDOM = np.random.default_rng(0)
BLINKS = [4.1, 24.9, 42.8, 73.2, 92.1, 135.5, 162.5, 165.9, 168.2, 171.2, 179.5, 183.4, 208.2, 224]
RLS_FORMS = ("rls", "ud", "sqrt")


def rls_speed(peer_python: str | None) -> None:
    print("RLS on a minute of 32 EEG and 2 EOG channels at 250 Hz")
    eeg, eog = RANDOM.normal(0, 20, (32, 15_000)), RANDOM.normal(0, 50, (2, 15_000))
    peer = None
    if peer_python:
        answer = ask_peer(peer_python, "padasip_rls", eeg=eeg, eog=eog, forgetting=np.array(0.9998))
        peer = float(answer["seconds"])
        report("padasip", f"{1000 * peer:.0f} ms")
    for form in RLS_FORMS:
        (ours,) = median_seconds(lambda form=form: AdaptiveRegression(32, 2, method=form)(eeg, eog))
        if peer is None:
            report(form, f"{1000 * ours:.1f} ms")
        else:
            figure = f"{1000 * ours:.1f} ms, {peer / ours:.0f}× faster"
            report(form, figure, "100× or more", peer / ours >= 100)


def filter_speed() -> None:
    print("Filters")
    minute = Signals.of(RANDOM.normal(0, 20, (8, 15_000)), 250)
    stream = PipelineStream(load_pipeline("realtime").fit(minute), minute)
    chunks = np.split(minute.data, 1500, axis=1)
    (live,) = median_seconds(lambda: [stream(chunk) for chunk in chunks])
    name, share = "realtime, 8 channels at 250 Hz in chunks of 10", live / 60
    report(name, f"{share:.2%} of real time", "under 1%", share < 0.01)

    long = Signals.of(RANDOM.normal(0, 20, (64, 300_000)), 500)
    butterworth = {"method": "iir", "iir_params": {"order": 6, "ftype": "butter"}}
    ours, *theirs = median_seconds(
        lambda: BandFilter(low=4, high=60, order=6).apply(long),
        lambda: mne.filter.filter_data(long.data, 500, 4, 60, verbose="error", **butterworth),
        lambda: mne.filter.filter_data(long.data, 500, 4, 60, verbose="error"),
    )
    report("band-pass, 10 minutes of 64 channels at 500 Hz", f"{ours:.2f} s")
    for kind, seconds in zip(("same Butterworth", "default FIR"), theirs, strict=True):
        figure = f"{ours / seconds:.2f} of {seconds:.2f} s"
        report(f"  over MNE's {kind}", figure, "1 at most", ours <= seconds)


def single_precision() -> None:
    print("A million float32 samples of two EOG channels that differ by 1 part in 10,000")
    eog = RANDOM.normal(0, 100, 10**6) + RANDOM.normal(0, 0.01, (2, 10**6))
    brain = RANDOM.normal(0, 10, (1, 10**6))
    for guard, regularization in {"default": 1e3, "next to no": 1e-6}.items():
        for form in RLS_FORMS:
            estimator = AdaptiveRegression(
                1, 2, method=form, forgetting=0.999, regularization=regularization, dtype=np.float32
            )
            error = np.abs(estimator(brain + [[0.8, -0.3]] @ eog, eog) - brain)[:, 1000:].max()
            covariance = estimator.covariance
            sound = np.isfinite(covariance).all() and np.linalg.eigvalsh(covariance).min() > 0
            figure = (
                f"largest error {error:.3g} µV; P is {'' if sound else 'not '}positive definite"
            )
            report(f"{form}, {guard} regularization", figure)


def blinks(data: Path) -> None:
    print("Blinks at FPz, and alpha power at Oz (EEGLAB's sample; Makeig et al. 1999)")
    lines = (data / "eog" / "eeglab_chan32.locs").read_text().splitlines()
    samples = read_recording(data / "eog" / "eeglab_data_2009.set").data
    raw = Signals.of(samples, 128, [line.split()[-1] for line in lines], eog=["EOG1", "EOG2"])

    def alpha(signals: Signals) -> float:
        return float(band_power(*welch(signals.data[signals.rows(["Oz"])[0]], 128), 8, 13))

    high_pass = Cutoff(frequency=1)
    for name, steps in {
        "as recorded": (),
        "ICA": (Ica(),),
        "least squares": (high_pass, RegressEog(method="least_squares")),
        "UD-factorised RLS": (high_pass, RegressEog()),
    }.items():
        cleaned = Pipeline(steps=steps).fit(raw).apply(raw)
        slow = np.abs(band_pass(cleaned.data[0], 128, 1, 10))
        size = np.median([slow[round(128 * (at - 0.2)) :][:52].max() for at in BLINKS])
        kept = alpha(cleaned) / alpha(raw)
        target = "under 40 µV, 95% or more" * (name == "ICA")
        report(name, f"{size:.0f} µV, {kept:.1%}", target, size < 40 and kept >= 0.95)


def mains(data: Path) -> None:
    print("The notch on OpenBCI's sample, at 60 Hz")
    recording = read_recording(next((data / "formats").glob("OpenBCI_GUI*")))
    raw = Signals.of(recording.data[recording.indices("eeg")], recording.sfreq, mains=60)
    before, after = (welch(each.data, raw.sfreq) for each in (raw, Notch().apply(raw)))
    hum, band = (band_power(*after, *f) / band_power(*before, *f) for f in ((59, 61), (8, 30)))
    cut, change = -10 * np.log10(hum.max()), np.abs(band - 1).max()
    report("59–61 Hz, the worst channel", f"cut by {cut:.1f} dB", "20 or more", cut >= 20)
    report("8–30 Hz, the worst channel", f"changed by {change:.2%}", "under 1%", change < 0.01)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_option(parser)
    add_peer_option(parser)
    options = parser.parse_args()
    rls_speed(options.peer_python)
    filter_speed()
    single_precision()
    blinks(options.data)
    mains(options.data)


if __name__ == "__main__":
    main()
