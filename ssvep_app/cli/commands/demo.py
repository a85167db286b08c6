"""`ssvep demo`."""

import itertools
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.cli import output
from ssvep_app.cli.options import Json

if TYPE_CHECKING:
    from ssvep_app.experiment.results import FeedbackResult
    from ssvep_app.training.train import Trained

_SUBJECT, _SEED, _SPEED = "demo", 0, 1000
_EPOCHS = 40
_FEEDBACK = 'kind = "feedback"\nrepeats = 2\nidle = { trials = 0 }\n'


def command(
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The study to write; by default a new ssvep-demo."),
    ] = None,
    window: Annotated[
        bool,
        typer.Option(
            "--window", help="Really show the flicker, after the screening. Adds 12 minutes."
        ),
    ] = False,
    json: Json = False,
) -> None:
    """Do the whole job on a simulated participant: record, train, select live, and report.

    It needs no amplifier and no display, and shows no flicker without --window.

    Example: ssvep demo --out my-demo
    """
    from ssvep_app.personalization.choice import list_hz
    from ssvep_app.personalization.store import build_profile
    from ssvep_app.recordings.study import Study
    from ssvep_app.report.study import build_report

    study = out or _unused_folder()
    if Study(study).sessions(_SUBJECT):
        raise SsvepError(
            f'{study} already has the subject "{_SUBJECT}", and recordings are never overwritten. '
            "Give another folder with --out."
        )
    _announce("1/5 The standard protocol, fast-forwarded, with a simulated participant over LSL")
    _record(study, window)

    _announce("2/5 The profile, ranked without the test session")
    profile = build_profile(study, _SUBJECT).profile
    output.err.print(f"Best:  {list_hz(profile.best)}\nWorst: {list_hz(profile.worst)}")

    _announce(f"3/5 Training, shortened: one repeat of at most {_EPOCHS} epochs for each network")
    trained = _train(study)

    _announce("4/5 Live selections with the auto model, fast-forwarded")
    model = next(each for each in trained if each.result.model == "auto")
    live = _select(study, model.model_path)

    _announce("5/5 The report")
    report = build_report(study, _SUBJECT)
    output.warn(report.warnings)
    if json:
        results = [{**each.result.summary(), "model_path": each.model_path} for each in trained]
        chosen = {"best": profile.best, "worst": profile.worst, "simulated": True}
        selections = {**asdict(live.figures), "simulated": True}
        output.print_json(
            {"study": study, **chosen, "results": results, "live": selections, "path": report.path}
        )
    else:
        _show(trained)
        output.out.print("Live selections (simulated)")
        for line in (*live.trials, *live.figures.lines()):
            output.out.print(f"  {line}")
        output.out.print(f"Open the report in a browser: {report.path}")


def _unused_folder() -> Path:
    names = itertools.chain(["ssvep-demo"], (f"ssvep-demo-{n}" for n in itertools.count(2)))
    return next(Path(name) for name in names if not Path(name).exists())


def _announce(step: str) -> None:
    output.err.print(step, style="bold")


def _record(study: Path, window: bool) -> None:
    from functools import partial

    from ssvep_app.cli.terminal import Terminal
    from ssvep_app.experiment.operator.remote import Remote
    from ssvep_app.experiment.recording.run import run_protocol

    run = partial(
        run_protocol, "standard", study, _SUBJECT, simulate=True, speed=_SPEED, seed=_SEED
    )
    if window:
        with Terminal(Remote(study, _SUBJECT)).showing() as terminal:
            result = run(stimulator="screen", on_status=terminal.show)
    else:
        with output.show_progress() as progress:
            result = run(stimulator="none", progress=progress)
    if not result.finished:
        raise SsvepError("The demo was stopped before the recording was whole. Start it again.")


def _train(study: Path) -> list["Trained"]:
    """Train one network on a second core. `auto` comes last, to be the participant's model."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        output.show_progress() as progress,
    ):
        beside = pool.submit(_train_both, study, "eegtcnet")
        eegnet, atcnet = (_train_both(study, name, progress) for name in ("eegnet", "atcnet"))
        progress("Training eegtcnet", 0, 1)
        return [*eegnet, *beside.result(), *atcnet, *_train_both(study, "auto", progress)]


def _train_both(study: Path, model: str, progress: Progress = no_progress) -> list["Trained"]:
    from ssvep_app.training.train import train

    effort: dict[str, Any] = {} if model == "auto" else {"epochs": _EPOCHS, "repeats": 1}
    return [
        train(study, _SUBJECT, model, profile=profile, progress=progress, **effort)
        for profile in ("best", "worst")
    ]


def _select(study: Path, model: Path) -> "FeedbackResult":
    from ssvep_app.experiment.model_use.feedback import run_feedback

    with tempfile.TemporaryDirectory() as folder:
        protocol = Path(folder) / "demo.toml"
        protocol.write_text(_FEEDBACK, encoding="utf-8")
        return run_feedback(
            protocol,
            study,
            _SUBJECT,
            model=model,
            stimulator="none",
            simulate=True,
            speed=_SPEED,
            seed=_SEED,
        )


def _show(trained: list["Trained"]) -> None:
    accuracies: dict[str, dict[str, float]] = {}
    for result in (each.result for each in trained):
        for name, accuracy in {**result.baseline_accuracy, result.model: result.accuracy}.items():
            accuracies.setdefault(name, {})[result.profile] = accuracy
    output.out.print("Accuracy on the test session, in % (simulated; shortened training)")
    output.print_table(
        ("Decoder", "Best profile", "Worst profile"),
        (
            (name, f"{100 * row['best']:.1f}", f"{100 * row['worst']:.1f}")
            for name, row in accuracies.items()
        ),
    )
