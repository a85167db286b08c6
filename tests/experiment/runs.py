"""Runs for tests: a protocol of a few seconds, and an operator at a console."""

import itertools
import json
import shutil
import signal
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
import tomli_w

from ssvep_app.acquisition.journal import STEP
from ssvep_app.cli.app import main
from ssvep_app.experiment.event_log import EventLog
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.recording.run import run_protocol
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.recordings.study import Study
from ssvep_app.stimulus.unlit import UnlitStimulator
from tests.acquisition.amplifier import wait_until

HALF_A_STEP = STEP / 2 + 1e-9
BRIEF = """
sessions = 1
baseline = 1.0
break_seconds = 0.5
mains = 50
trial = { cue = 0, dark = 0, flicker = 0.6, rest = 1 }
selection = { frequencies = [12, 20], refine = 0, keep_best = 2, keep_worst = 2 }
filter = { window = 0.512, step = 0.064 }
tolerance = { silence = 60 }
"""


def brief_protocol(folder, **changes):
    table = tomllib.loads(BRIEF)
    for key, value in changes.items():
        table[key] = {**table.get(key, {}), **value} if isinstance(value, dict) else value
    path = folder / "brief.toml"
    path.write_text(tomli_w.dumps(table), encoding="utf-8")
    return path


def simulated(protocol, study, subject="01", **options):
    options = {"speed": 1e4, "seed": 1, "stimulator": "none", **options}
    return run_protocol(protocol, study, subject, simulate=True, **options)


@contextmanager
def at_flickers(actions):
    """Call `actions[n]` as the nth flicker is about to begin."""
    usual, count = UnlitStimulator._flicker, itertools.count(1)

    def flicker(self, *arguments):
        actions.get(next(count), lambda: None)()
        return usual(self, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(UnlitStimulator, "_flicker", flicker)
        yield


def interrupt():
    raise KeyboardInterrupt


def stopped_at(flicker, *arguments, **options):
    with at_flickers({flicker: interrupt}):
        return simulated(*arguments, **options)


def same_live_and_stored(result):
    stored = rank_sessions(Study(result.study).load_sessions("01"), rank_on="all").ranking
    return {e.frequency: e.coefficient for e in result.ranking} == {
        e.frequency: e.coefficient for e in stored
    }


def in_process(capsys, *arguments):
    """Run `ssvep` without the start of a new Python. Gives its exit status and what it printed."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:
        patch.setattr(sys, "argv", ["ssvep", *map(str, arguments)])
        patch.setattr(signal, "signal", lambda *_: None)
        main()
    return ended.value.code, *capsys.readouterr()


def files_of(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and ".locks" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def journal_events(study, kind=None):
    path = study / "sourcedata" / "ssvep" / "sub-01" / "events.jsonl"
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    events = [json.loads(line) for line in lines if line.endswith(b"}")]
    return [event for event in events if kind in (None, event["event"])]


def bids_errors(study):
    validator = shutil.which("bids-validator-deno", path=str(Path(sys.executable).parent))
    if not validator:
        pytest.skip("bids-validator-deno is not installed")
    done = subprocess.run([validator, "--json", study], capture_output=True, check=False)
    return [e for e in json.loads(done.stdout)["issues"]["issues"] if e["severity"] == "error"]


def stored_trials(study, session=1):
    return [trial for run in Study(study).load_runs("01", session) for trial in run.trials]


def errors_against(amplifier, study):
    """Give, for each stored baseline and trial, its greatest distance from what was sent."""
    shown = [each for each, _ in EventLog.load(Study(study), "01").valid()]
    fragments = [each for session in Study(study).load_sessions("01") for each in session.fragments]
    return [amplifier.error_of(f.data, s.onset) for f, s in zip(fragments, shown, strict=True)]


class Operator(Remote):
    """Watches a run in another thread as a console would."""

    def until(self, condition):
        def reached():
            ended, value = self.run.done(), condition()
            assert value or not ended, self.run.result()
            return value

        return wait_until(reached)

    def until_status(self, **fields):
        def reached():
            status = self.status()
            return status if all(getattr(status, k) == v for k, v in fields.items()) else None

        return self.until(reached)

    def until_events(self, kind, count):
        self.until(lambda: len(journal_events(self.study, kind)) >= count)

    def acknowledged(self, text):
        self.until(lambda: text in getattr(self.status().acknowledgement, "text", ""))

    def reply(self, kind, **refused):
        def asked():
            question = self.status().question
            return question if question and question.kind == kind else None

        question = self.until(asked)
        self.answer(question.id, {**dict.fromkeys(question.statements, True), **refused})

    def result(self):
        return self.run.result(timeout=300)


@contextmanager
def operating(protocol, study, **options):
    operator = Operator(study, "01")
    options = {"stimulator": "none", "seed": 1, **options}
    with ThreadPoolExecutor(1) as pool:
        operator.run = pool.submit(run_protocol, protocol, study, "01", **options)
        try:
            yield operator
        finally:
            wait_until(lambda: operator.run.done() or operator.send("stop"))
