"""Keeps every test on loopback and off the user's screen, and gives the shared fixtures."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]

os.environ["LSLAPICFG"] = str(ROOT / "data" / "lsl-loopback.cfg")
for threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(threads, "1")
# On Windows a child's piped output is otherwise in the system's code page.
os.environ["PYTHONIOENCODING"] = "utf-8"
# A test that wants a window asks for the `display` fixture.
os.environ.pop("DISPLAY", None)
os.environ.pop("WAYLAND_DISPLAY", None)
# A background job ignores Ctrl+C, and so would every command that a test sends it to.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public recordings that docs/development.md describes."""
    folder = Path(os.environ.get("SSVEP_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"the public recordings are not in {folder}; set SSVEP_DATA")
    return folder


@pytest.fixture(scope="session")
def display():
    """A virtual X screen, which DISPLAY names from here on. Ask for it before `qtbot`."""
    if not shutil.which("Xvfb"):
        pytest.skip("window tests need Xvfb, so that nothing flashes on a real screen")
    # Qt ends the process when its X server goes, so the server must outlive this process. A
    # detached shell owns it, and ends it when this process's end of a pipe closes.
    lifeline, _held_until_exit = os.pipe()
    server = "Xvfb -displayfd 1 -screen 0 1440x900x24 -nolisten tcp -noreset"
    script = f"exec 3<&0; ({server} & read _ <&3; kill $!; wait) &"
    streams = {"stdin": lifeline, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(["sh", "-c", script], start_new_session=True, **streams) as shell:
        os.close(lifeline)
        os.environ["DISPLAY"] = f":{int(shell.stdout.readline())}"
    return os.environ["DISPLAY"]


class Command:
    """Runs `ssvep` in a fresh process, as a user does."""

    def run(self, *arguments, **options):
        return subprocess.run(
            [sys.executable, "-m", "ssvep_app", *map(str, arguments)],
            **({} if "input" in options else {"stdin": subprocess.DEVNULL}),
            capture_output=True,
            encoding="utf-8",
            timeout=540,
            check=False,
            **options,
        )

    def json(self, *arguments, **options):
        """Expect success, and give the object that `--json` printed."""
        done = self.run(*arguments, "--json", **options)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def error(self, *arguments, **options):
        """Expect a refusal with no traceback, and give its message."""
        done = self.run(*arguments, **options)
        assert done.returncode != 0, done.stdout
        assert "Traceback" not in done.stderr, done.stderr
        return done.stderr


@pytest.fixture(scope="session")
def ssvep():
    return Command()
