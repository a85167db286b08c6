"""The closed loop: stimulus, markers, participant, LSL, decoder, feedback."""

import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
import tomli_w

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.model_use.feedback import run_feedback
from ssvep_app.experiment.model_use.stored_feedback import list_feedback_runs, salvage_feedback
from ssvep_app.online.decode import decode
from ssvep_app.recordings.session import SessionInfo
from ssvep_app.recordings.study import Study
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_run
from ssvep_app.stimulus.unlit import UnlitStimulator
from ssvep_app.training.train import train
from tests.acquisition.amplifier import Amplifier, unique_name, wait_until
from tests.experiment.runs import Operator, bids_errors, files_of, in_process, journal_events
from tests.online.test_decode import listen
from tests.stimulus.test_window import Onlooker

# Five, so that they lie on the screen where the onlooker expects its sources.
LIGHTS = (12.0, 14.0, 16.0, 18.5, 21.0)
UNATTENDED = {"simulate": True, "stimulator": "none", "speed": 1e4, "seed": 1}
ENDLESS = {"threshold": 1e9, "trial": {"flicker": 120}, "stimulus": {"max_flicker": 120}}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The study and the model of a simulated person who answers all five lights well."""
    seed = max(range(60), key=lambda s: min(map(SimulatedParticipant(s).curve.strength, LIGHTS)))
    study, person = Study(tmp_path_factory.mktemp("feedback") / "study"), SimulatedParticipant(seed)
    for number in (1, 2, 3, 4):
        info = SessionInfo(origin="recorded", simulated=True, seed=seed)
        study.write_session("01", number, [rehearse_run(person, LIGHTS, number)], info)
    train(study.root, "01", "spatial", profile="all")
    return study.root


@pytest.fixture
def study(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "study")


def protocol(folder, **changes):
    table = {"kind": "feedback", "repeats": 1, "idle": {"trials": 0}, **changes}
    table.setdefault("tolerance", {"silence": 60, "dropped_frames": 100_000})
    (folder / "own.toml").write_text(tomli_w.dumps(table))
    return folder / "own.toml"


def first_run(study):
    return study / "sourcedata" / "feedback" / "sub-01" / "run-1"


@contextmanager
def operating(path, study, **options):
    operator = Operator(study, "01")
    with ThreadPoolExecutor(1) as pool:
        operator.run = pool.submit(run_feedback, path, study, "01", stimulator="none", **options)
        try:
            yield operator
        finally:
            wait_until(lambda: operator.run.done() or operator.send("stop"))


def test_what_is_cued_comes_back_through_lsl_and_the_decoder_as_feedback(
    study, tmp_path, monkeypatch
):
    shown, steady, name, heard = [], UnlitStimulator._steady, unique_name(), []

    def watch(self, target, lit, seconds, keep_going, message):
        if not heard:
            heard.append(listen(f"{name}-decisions"))
        if message.text in ("Right", "Wrong", "No decision"):
            shown.append((LIGHTS[target], None if lit is None else LIGHTS[lit]))
        steady(self, target, lit, seconds, keep_going, message)

    monkeypatch.setattr(UnlitStimulator, "_steady", watch)
    before, path = files_of(study), protocol(tmp_path, repeats=2, idle={"trials": 1, "seconds": 5})
    result = run_feedback(path, study, "01", stream=name, **UNATTENDED)

    figures, cued = result.figures, [each for each in result.trials if each.target]
    assert result.finished and result.simulated
    assert shown == [(each.target, (*each.decoded, None)[0]) for each in cued]
    assert (figures.cued, figures.rest_seconds) == (10, 5)
    assert figures.accuracy >= 0.8 and figures.bits_per_minute > 10
    assert 2.048 < figures.seconds_to_decide < 3  # this decoder needs a whole window
    published = iter(lambda: heard[0].pull_sample(1)[0], None)
    confidences = [each.confidences[0] for each in cued if each.decoded]
    assert set(confidences[:-1]) <= {confidence for _, confidence, _ in published}

    stored = json.loads((result.path / "feedback.json").read_text())
    assert (stored["format_version"], stored["figures"]["accuracy"]) == (2, figures.accuracy)
    (listed,) = list_feedback_runs(Study(study), "01")
    assert (listed.kind, listed.visit, listed.figures) == ("feedback", 1, figures)
    (run,) = Study(result.path).load_runs("01", 1)
    assert [(each.frequency, each.duration) for each in run.trials] == [
        (each.target, pytest.approx(each.seconds, abs=0.005)) for each in result.trials
    ]
    again = decode(result.model_path, file=next(result.path.rglob("*.edf")))
    assert {each.frequency for each in again.decisions} == set(LIGHTS)

    assert Study(study).sessions("01") == [1, 2, 3, 4]
    assert before.items() <= files_of(study).items()
    assert bids_errors(study) == []


def test_a_model_with_the_wrong_person_gives_no_flattering_figure(study, tmp_path, model_path):
    path = protocol(tmp_path, threshold=1e9, trial={"flicker": 1})
    result = run_feedback(path, study, "02", model=model_path, **UNATTENDED)
    assert (result.figures.undecided, result.figures.accuracy) == (3, 0)
    assert result.figures.bits_per_minute == 0
    assert 'trained on subject "01"' in result.warnings[0]
    assert run_feedback(path, study, "02", model=model_path, **UNATTENDED).path.name == "run-2"


def test_nothing_flickers_unless_the_screening_is_confirmed(study, tmp_path, model_path):
    with (
        Amplifier() as amplifier,
        operating(protocol(tmp_path), study, model=model_path, stream=amplifier.name) as operator,
    ):
        operator.reply("screening", no_seizures=False)
        result = operator.result()
    assert not result.finished and "did not confirm" in result.message
    assert [each["event"] for each in journal_events(first_run(study))] == ["answered"]


@pytest.mark.slow
def test_a_lost_stream_and_a_stop_each_end_the_flicker_and_all_is_kept(study, tmp_path, model_path):
    path = protocol(tmp_path, **ENDLESS)
    with (
        Amplifier() as amplifier,
        operating(path, study, model=model_path, stream=amplifier.name) as operator,
    ):
        operator.reply("screening")
        operator.until(lambda: journal_events(first_run(study), "shown"))
        amplifier.unplug()
        operator.until_status(phase="no stream")
        amplifier.plug_in()
        operator.until(lambda: len(journal_events(first_run(study), "shown")) == 2)
        operator.send("stop")
        result = operator.result()
    faults = [(each.trial, each.fault) for each in result.trials]
    assert faults == [(1, "the stream was lost"), (1, "the run ended in it")]
    assert (result.finished, result.figures.accuracy) == (False, None)
    assert len(list(result.path.rglob("stretch-*.bin"))) == 2


def test_what_cannot_be_run_is_refused_before_anything_is_written(study, tmp_path, model_path):
    before = files_of(study)
    with pytest.raises(SsvepError, match="model"):
        run_feedback("feedback", study, "02", **UNATTENDED)
    with Amplifier(sfreq=500) as amplifier, pytest.raises(SsvepError, match="500 Hz"):
        run_feedback("feedback", study, "01", model=model_path, stream=amplifier.name)
    with pytest.raises(SsvepError, match="no feedback run"):
        salvage_feedback(study, "01")
    assert files_of(study) == before


@pytest.mark.slow
def test_a_real_window_shows_the_feedback_and_a_killed_run_is_salvaged(display, study, tmp_path):
    (tmp_path / "answers").write_text("y\n" * 10)
    path = protocol(tmp_path, repeats=100, trial={"flicker": 20, "feedback": 1.5})
    command = [sys.executable, "-m", "ssvep_app", "run", path, "--simulate", "--seed=1"]
    stored = first_run(study) / "feedback.json"
    greens, all_lit = [None], False
    with (
        (tmp_path / "answers").open() as answers,
        (tmp_path / "log").open("w") as log,
        closing(Onlooker(display)) as onlooker,
    ):
        command += ["--study", study, "--subject=01"]
        run = subprocess.Popen(command, stdin=answers, stdout=log, stderr=log)
        try:
            while len(journal_events(first_run(study), "shown")) < 4:
                assert run.poll() is None, (tmp_path / "log").read_text()
                colours = onlooker.look()
                green = (colours == [0, 255, 0]).all(axis=1)
                all_lit |= (colours[:, 0] > 0).all()
                seen = LIGHTS[green.argmax()] if green.any() else None
                greens += [seen] * (seen != greens[-1])
                time.sleep(0.02)
        finally:
            run.kill()
            run.wait()
    trials = json.loads(stored.read_text())["trials"]
    # A light turns green as the cue, and again if it was decoded.
    expected = [[e["target"]] * (1 + (e["decoded"] == [e["target"]])) for e in trials]
    assert [each for each in greens if each][:-1] == [each for part in expected for each in part]
    assert all_lit and sum(map(len, expected)) >= 5

    assert salvage_feedback(study, "01") == (first_run(study),)
    assert len(Study(first_run(study)).load_session("01", 1).stimuli) == 3


def test_the_command_prints_the_figures_and_refuses_options_of_the_other_kind(
    capsys, study, tmp_path
):
    common = [study, "--subject=01", "--simulate", "--stimulator=none", "--speed=1000"]
    path = protocol(tmp_path, idle={"trials": 1, "seconds": 2})
    status, out, _ = in_process(capsys, "run", path, *common, "--json")
    result = json.loads(out)
    keys = ["accuracy", "seconds_to_decide", "bits_per_minute", "false_commands_per_minute"]
    assert all(result[key] is not None for key in keys)
    assert (status, len(result["trials"])) == (0, 6)
    for option, message in [
        ("--resume", "is not resumed"),
        ("--mains=60", "Leave --mains out"),
        ("--label=up", "Leave --label out"),
        ("--udp=5005", "HOST:PORT"),
        ("--rename=Oz", "LABEL=SITE"),
    ]:
        status, _, err = in_process(capsys, "run", "feedback", *common, option)
        assert status == 1 and message in err

    labels = ["--labels=a,b,c,d", "--label=e, f"]
    status, out, _ = in_process(capsys, "run", "free", *common, *labels, "--seconds=1")
    assert status == 0 and "  a: 1" in out and "  e, f: 0" in out
