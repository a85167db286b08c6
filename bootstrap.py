"""Install ssvep into .venv beside this file, then run one job there.

    python bootstrap.py demo [OPTIONS]   install, then run `ssvep demo`
    python bootstrap.py test [OPTIONS]   install with the test tools, then run pytest
    python bootstrap.py lint             install with the lint tools, then run them
    python bootstrap.py install          install only, with the system libraries for windows

It needs only the standard library, and skips whatever is installed already.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
# On Windows, PsychoPy needs pyWinhook, which has no ready-made build for 3.12.
PYTHON_VERSIONS = ("3.11",) if os.name == "nt" else ("3.11", "3.12")

WINDOW_PACKAGES = """
    fontconfig fonts-dejavu-core libdbus-1-3 libegl1 libgl1 libgl1-mesa-dri libglib2.0-0
    libglu1-mesa libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-render-util0
    libxcb-shape0 libxcb-xinerama0 libxcb-xkb1 libxkbcommon-x11-0
"""
TEST_PACKAGES = """
    avr-libc gcc gcc-avr libc6-dev libelf-dev libsimavr-dev make simavr xauth xdotool xvfb
"""


def run(*command: str | Path, cwd: Path | None = None) -> None:
    """Run a command, and end with its status if it fails."""
    status = subprocess.run([str(part) for part in command], cwd=cwd, check=False).returncode
    if status:
        sys.exit(status)


def succeeds(*command: str | Path) -> bool:
    """Try a command quietly."""
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def install_system(packages: str) -> None:
    """Install Debian packages that are missing. Windows and macOS need none."""
    if sys.platform != "linux":
        return
    wanted = packages.split()
    if not shutil.which("apt-get"):
        print("Install your distribution's equivalents of:", *wanted, file=sys.stderr)
        return
    plan = subprocess.run(
        ["apt-get", "install", "--simulate", "--no-upgrade", "--no-install-recommends", *wanted],
        capture_output=True,
        text=True,
        check=False,
    )
    if plan.returncode == 0 and "\nInst " not in plan.stdout:
        return
    if os.geteuid() != 0 and not shutil.which("sudo"):
        print("Ask an administrator to run: apt-get install", *wanted, file=sys.stderr)
        return
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    print("Installing system packages:", *wanted, file=sys.stderr)
    # One unreachable third-party source fails the update, and need not stop the install.
    subprocess.run([*apt, "update"], check=False)
    run(*apt, "install", "-y", "--no-install-recommends", *wanted)


def find_python() -> list[str]:
    """Find an interpreter that both PsychoPy and TensorFlow support."""
    if "{}.{}".format(*sys.version_info) in PYTHON_VERSIONS:
        return [sys.executable]
    for version in PYTHON_VERSIONS:
        for command in ([f"python{version}"], ["py", f"-{version}"]):
            if succeeds(*command, "--version"):
                return command
    wanted = " or ".join(PYTHON_VERSIONS)
    sys.exit(f"ssvep needs Python {wanted}, as PsychoPy does. Install it and run this again.")


def install(extra: str = "") -> None:
    """Make the environment and install the project, at the versions in constraints.txt."""
    if not succeeds(PYTHON, "-m", "pip", "--version"):
        python = find_python()
        if not succeeds(*python, "-m", "ensurepip", "--version"):
            install_system("python3-venv")
        run(*python, "-m", "venv", VENV)
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    done = VENV / f"installed-{extra}-{hashlib.sha256(recipe).hexdigest()[:12]}"
    if not done.exists():
        print("Installing ssvep and its libraries (about 3 GB) into .venv", file=sys.stderr)
        target = f".[{extra}]" if extra else "."
        pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        run(PYTHON, *pip, "--constraint", "constraints.txt", "--editable", target, cwd=ROOT)
        done.touch()


def main(job: str = "", *options: str) -> None:
    """Do the job that the command line names."""
    if job == "demo":
        if "--window" in options:
            install_system(WINDOW_PACKAGES)
        install()
        run(PYTHON, "-m", "ssvep_app", "demo", *options)
    elif job == "test":
        install_system(WINDOW_PACKAGES + TEST_PACKAGES)
        install("test")
        run(PYTHON, "-m", "pytest", "-n", "2", "--dist", "loadfile", *options, cwd=ROOT)
    elif job == "lint":
        install("lint")
        run(SCRIPTS / "ruff", "check", ".", cwd=ROOT)
        run(SCRIPTS / "ruff", "format", "--check", ".", cwd=ROOT)
        run(SCRIPTS / "mypy", cwd=ROOT)
        run(SCRIPTS / "lint-imports", cwd=ROOT)
    elif job == "install":
        install_system(WINDOW_PACKAGES)
        install()
        print(f"Installed. The command is {SCRIPTS / 'ssvep'}")
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(*sys.argv[1:])
