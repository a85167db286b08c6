import ipaddress
import shutil
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
from distributed import Client, LocalCluster

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.session import SessionInfo
from ssvep_app.training import workers as cluster
from ssvep_app.training.evaluate import evaluate
from ssvep_app.training.grid import Grid
from ssvep_app.training.options import DataOptions, FitOptions
from ssvep_app.training.results.result import load_results
from ssvep_app.training.results.state import current_model
from ssvep_app.training.train import train
from tests.training import made_up

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None}
NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def study(tmp_path):
    for seed in (1, 2):
        made = made_up.sessions(3, seed=seed, amplitude=0.2)
        stored = made_up.store(tmp_path / "study", f"0{seed}", made)
    return stored


@pytest.fixture(scope="module")
def scheduler():
    """A cluster in threads of this process, which is quick to start."""
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "protocol": "tcp"}
    with LocalCluster(
        **options, **LOOPBACK, scheduler_kwargs=NO_DASHBOARD, memory_limit=0
    ) as local:
        yield local.scheduler_address


@pytest.fixture
def bare_scheduler():
    with LocalCluster(n_workers=0, **LOOPBACK, scheduler_kwargs=NO_DASHBOARD) as local:
        yield local


def outcomes(results):
    return {each.key: [fit.probabilities for fit in each.fits] for each in results}


def test_a_rerun_fits_only_what_is_new_changed_or_damaged(study, scheduler):
    grid = {"models": ["spatial"], "scheduler": scheduler}
    first = evaluate(study.root, **grid)
    assert [(each.subject, each.profile) for each in first.results] == [
        ("01", "best"),
        ("01", "worst"),
        ("02", "best"),
        ("02", "worst"),
    ]
    assert (first.fitted, first.reused) == (12, 0)

    next(study.derivatives("01").glob("fits/*.json")).write_text("{", encoding="utf-8")
    again = evaluate(study.root, **grid)
    assert (again.fitted, again.reused) == (1, 11)
    assert outcomes(again.results) == outcomes(first.results) == outcomes(load_results(study))

    made_up.store(study.root, "02", [made_up.session(4)])
    grown = evaluate(study.root, **grid)
    assert (grown.fitted, grown.reused) == (6, 6)


def test_an_interrupt_keeps_the_finished_fits(study, scheduler):
    seen = []

    def interrupt(task, done, total):
        seen.append(done)
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evaluate(study.root, models=["spatial"], scheduler=scheduler, progress=interrupt)
    rest = evaluate(study.root, models=["spatial"], scheduler=scheduler)
    assert (rest.reused, rest.fitted) == (seen[-1], 12 - seen[-1])


def test_bad_participants_are_reported_and_the_others_go_on(study, scheduler):
    made_up.store(study.root, "one", made_up.sessions(1))
    next((study.root / "sub-01").rglob("*_eeg.edf")).write_bytes(b"not an EDF file")
    done = evaluate(study.root, models=["cca", "trca"], profiles=["all"], scheduler=scheduler)
    assert [(each.subject, each.model) for each in done.results] == [("02", "cca")]
    reasons = {each.subject: each.reason for each in done.failures}
    assert "sub-01_ses" in reasons["01"]
    assert "TRCA needs" in reasons["02"]
    assert "two sessions" in reasons["one"]
    with pytest.raises(SsvepError, match=r"(?s)Nothing could be evaluated.*two sessions"):
        evaluate(study.root, subjects=["one"], scheduler=scheduler)


def test_a_search_in_the_grid_gives_what_train_gives(study, scheduler, tmp_path):
    model = tmp_path / "tuned.toml"
    model.write_text('decoder = "spatial"\n[search]\npenalty = [1, 1000]', encoding="utf-8")
    grid = evaluate(study.root, models=[model], subjects=["01"], scheduler=scheduler)
    alone = train(study.root, "01", model).result
    assert len(alone.search) == 2
    assert (grid.results[0].search, grid.results[0].key) == (alone.search, alone.key)


def test_a_rerun_of_an_older_models_cell_leaves_the_current_model(study, scheduler):
    older, newer = (train(study.root, "01", name) for name in ("cca", "fbcca"))
    done = evaluate(
        study.root, subjects=["01"], models=["cca"], profiles=["best"], scheduler=scheduler
    )
    assert done.results[0].name == older.result.name
    assert current_model(study, "01").path == newer.model_path


def test_a_size_beside_the_profile_all_is_never_passed_over(study, scheduler):
    grid = {"subjects": ["01"], "models": ["cca"], "classes": [2], "scheduler": scheduler}
    with pytest.raises(SsvepError, match="takes all 3 frequencies, not 2"):
        evaluate(study.root, profiles=["all"], **grid)
    done = evaluate(study.root, profiles=["all", "best"], repeats=2, **grid)
    assert [each.n_classes for each in done.results] == [3, 2]
    assert "repeats = 2" in done.warnings[0]
    assert '"all" takes every frequency' in done.warnings[1]


def test_the_command_takes_named_frequencies_and_channels(study, scheduler, cli):
    command = ["evaluate", "--study", study.root, "--models", "CCA,cca", "--scheduler", scheduler]
    command += ["--frequencies", "9,17", "--channels", "Oz"]
    found = [(each["frequencies"], each["channels"]) for each in cli.json(*command)["results"]]
    assert found == [([9, 17], ["Oz"])] * 2
    assert "only Oz" in cli.text(*command)
    with pytest.raises(SsvepError, match="not both"):
        cli.text(*command, "--profiles", "worst")


def test_files_that_are_held_open_lose_no_fit(study, scheduler, hold):
    grid = {"subjects": ["01"], "models": ["cca"], "profiles": ["all"], "scheduler": scheduler}
    first = evaluate(study.root, **grid)
    files = list(study.derivatives("01").rglob("*.json"))
    for path in files:
        path.write_text("{", encoding="utf-8")
    hold(*files)
    again = evaluate(study.root, **grid)
    assert (
        outcomes(again.results)
        == outcomes(first.results)
        == outcomes(load_results(study, "01", []))
    )
    assert len(again.warnings) == 2


@pytest.mark.parametrize(
    ("count", "baseline", "keeps_worst", "cells"),
    [
        (12, True, True, [(p, n) for p in ("best", "worst") for n in (4, 5, 6)]),
        (6, True, False, [("best", 4), ("best", 5), ("best", 6)]),
        (3, True, True, [("best", None), ("worst", None)]),
        (2, False, True, [("all", None)]),
    ],
)
def test_the_default_grid_is_the_published_one_where_it_fits(count, baseline, keeps_worst, cells):
    shown = [None] * baseline + [7.0 + step for step in range(count)]
    info = SessionInfo(origin="recorded", keeps_worst=keeps_worst)
    grid = Grid((), {}, (), (), DataOptions(), FitOptions())
    choices = grid.choices(made_up.sessions(1, shown, info=info, seconds=0.1))
    assert [(each.profile, each.classes) for each in choices] == cells


@pytest.mark.slow
def test_the_grid_survives_the_end_of_one_of_two_workers(study, bare_scheduler, tmp_path):
    """The workers are processes of their own, in a folder that does not hold the study."""
    address = bare_scheduler.scheduler_address
    grid = {"models": ["eegnet"], "profiles": ["all"], "epochs": 2, "repeats": 3, "seed": 7}
    (elsewhere := tmp_path / "elsewhere").mkdir()
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads=1"]
    command += ["--no-nanny", "--no-dashboard", "--host=127.0.0.1", "--memory-limit=0"]
    command += ["--dashboard-address=127.0.0.1:0"]
    with ExitStack() as stack:
        workers = {}
        for name in ("a", "b"):
            started = subprocess.Popen([*command, f"--name=w{name}"], cwd=elsewhere)
            workers[f"w{name}"] = stack.enter_context(started)
            stack.callback(started.kill)
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=300)
        reports = []

        def end_a_busy_worker(task, done, total):
            reports.append((done, total))
            if done and len(workers) == 2:
                states = list(bare_scheduler.scheduler.workers.values())
                if busy := [each.name for each in states if each.processing]:
                    workers.pop(busy[0]).kill()

        done = evaluate(study.root, **grid, scheduler=address, progress=end_a_busy_worker)
        assert len(workers) == len(client.nthreads()) == 1
    assert (done.failures, done.fitted, reports[-1]) == ((), 10, (10, 10))

    # No cluster, one process and another order of fits give the very same numbers.
    del grid["models"], grid["profiles"]
    alone = [train(study.root, each, "eegnet", profile="all", **grid) for each in ("02", "01")]
    assert outcomes(done.results) == outcomes(each.result for each in alone)


def test_a_scheduler_that_goes_away_gives_a_clear_error(study, bare_scheduler):
    address = bare_scheduler.scheduler_address
    with pytest.raises(SsvepError, match=r"connection .* was lost"):
        evaluate(study.root, scheduler=address, progress=lambda *_: bare_scheduler.close())


def test_a_scheduler_with_no_workers_is_not_waited_on_for_ever(study, bare_scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "_WAIT_FOR_WORKERS_SECONDS", 0)
    with pytest.raises(SsvepError, match="no worker"):
        evaluate(study.root, scheduler=bare_scheduler.scheduler_address)


@pytest.mark.slow
def test_local_workers_listen_on_loopback_only_and_end_with_the_command(study, scheduler, tmp_path):
    copy = shutil.copytree(study.root, tmp_path / "copy")
    command = [sys.executable, "-m", "ssvep_app", "evaluate", study.root, "--models", "auto"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen([*command, "--workers", "1"], **pipes) as process:
        first_line = process.stderr.readline()
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(True)]
        listening = [
            connection.laddr.ip
            for member in family
            for connection in member.net_connections()
            if connection.status == psutil.CONN_LISTEN
        ]
        printed, notes = process.communicate(timeout=500)
    assert process.returncode == 0, notes
    assert first_line.startswith("Fitting")
    assert len(listening) >= 3
    assert all(ipaddress.ip_address(each).is_loopback for each in listening)
    assert not any(map(_is_alive, psutil.wait_procs(family, timeout=5)[1]))
    assert "4 results, 0 failed" in printed
    assert "distributed" not in notes
    elsewhere = evaluate(copy, models=["auto"], scheduler=scheduler)
    assert outcomes(load_results(study)) == outcomes(elsewhere.results)


def _is_alive(process):
    return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
