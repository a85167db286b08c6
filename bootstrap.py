"""Install ssvep into .venv beside this file, then run one job there.

    python bootstrap.py demo [OPTIONS]   install, then run `ssvep demo`
    python bootstrap.py test [OPTIONS]   install with the test tools, then run pytest; `-m slow`
                                         runs the long tests in place of the others
    python bootstrap.py resolve          check that the pinned versions exist for each platform
    python bootstrap.py lint             install with the lint tools, then run them
    python bootstrap.py install          install only, with the system libraries for windows

It needs only the standard library, and skips whatever is installed already.
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
# On Windows, PsychoPy needs pyWinhook, which has no ready-made build for 3.12.
PYTHON_VERSIONS = ("3.11",) if os.name == "nt" else ("3.11", "3.12")

OLDEST_MACOS, OLDEST_GLIBC = (14,), (2, 34)
# Windows allows 259 characters. The environment adds 25, and TensorFlow's longest path 164.
LONGEST_ROOT = 70
NEEDED_BYTES = 4e9
# For each of uv's platforms, the packages that are built from source there.
PLATFORMS = {
    "x86_64-pc-windows-msvc": ["esprima"],
    "aarch64-apple-darwin": ["esprima", "psychtoolbox"],
    "x86_64-manylinux_{}_{}".format(*OLDEST_GLIBC): ["esprima"],
}

WINDOW_PACKAGES = """
    fontconfig fonts-dejavu-core libdbus-1-3 libegl1 libgl1 libgl1-mesa-dri libglib2.0-0
    libglu1-mesa libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-render-util0
    libxcb-shape0 libxcb-xinerama0 libxcb-xkb1 libxkbcommon-x11-0
"""
TEST_PACKAGES = """
    avr-libc dbus-daemon gcc gcc-avr libc6-dev libelf-dev libsimavr-dev make simavr x11-xkb-utils
    xauth xdotool xvfb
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


class Computer(NamedTuple):
    """What decides whether the libraries can be installed. `build` is Python's own platform."""

    build: str
    root: str
    free_bytes: float = NEEDED_BYTES
    version: tuple[int, ...] = ()
    """That of macOS, or on Linux that of glibc."""
    long_paths: bool = True
    has_runtime: bool = True
    """Visual C++'s on Windows, and Xcode's command-line tools on macOS."""


def inspect_computer(python: list[str]) -> Computer:
    """Look at this computer, and at the interpreter that would be used."""
    query = "import platform as p, sysconfig as s; print(s.get_platform().split('-')[0], end='-')"
    query += "; print(s.get_platform()[4:] if p.system() == 'Windows' else p.machine())"
    build = subprocess.check_output([*python, "-c", query], text=True).strip()
    computer = Computer(build, str(ROOT), shutil.disk_usage(ROOT).free)
    if sys.platform == "win32":
        return computer._replace(long_paths=has_long_paths(), has_runtime=has_visual_cpp())
    if sys.platform == "darwin":
        version = subprocess.check_output(["sw_vers", "-productVersion"], text=True)
        computer = computer._replace(has_runtime=succeeds("xcode-select", "-p"))
    else:
        version = platform.libc_ver()[1]
    parts = version.strip().split(".")
    return computer._replace(version=tuple(int(part) for part in parts if part.isdecimal()))


def has_long_paths() -> bool:
    """Tell whether Windows takes paths of 260 characters and more."""
    import winreg

    try:
        key = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, key) as settings:
            return bool(winreg.QueryValueEx(settings, "LongPathsEnabled")[0])
    except OSError:
        return False


def has_visual_cpp() -> bool:
    """Tell whether Windows has the runtime that pylsl, Numba and TensorFlow load."""
    try:
        for library in ("msvcp140.dll", "msvcp140_1.dll", "vcruntime140_1.dll"):
            ctypes.WinDLL(library)
    except OSError:
        return False
    return True


def obstacles(computer: Computer) -> list[str]:
    """Say why the installation cannot work here, and what to do."""
    found = []
    if computer.build.startswith("macosx"):
        if not computer.build.endswith("arm64"):
            return [
                "TensorFlow has no build for Intel Macs. Use a Mac with Apple silicon, Windows or "
                "Linux. If this Mac has Apple silicon, install Python for arm64, without Rosetta."
            ]
        if computer.version and computer.version < OLDEST_MACOS:
            found.append(f"The libraries need macOS {OLDEST_MACOS[0]} or later. Update macOS.")
        if not computer.has_runtime:
            found.append("PsychoPy needs Xcode's command-line tools. Run: xcode-select --install")
    elif computer.build.startswith("win"):
        if not computer.build.endswith("amd64"):
            found.append("The libraries need Python for 64-bit Windows (x64). Install that.")
        if len(computer.root) > LONGEST_ROOT and not computer.long_paths:
            found.append(
                f"This folder's path has {len(computer.root)} characters, and TensorFlow's files "
                f"fit only under {LONGEST_ROOT}. Move it to a place such as C:\\ssvep, or turn on "
                "long paths in Windows."
            )
        if not computer.has_runtime:
            found.append(
                "The Microsoft Visual C++ runtime is missing. Install its x64 redistributable: "
                "winget install Microsoft.VCRedist.2015+.x64"
            )
    elif computer.version and computer.version < OLDEST_GLIBC:
        found.append(
            "Qt needs glibc {}.{} or later, as in Ubuntu 22.04 or Debian 12. ".format(*OLDEST_GLIBC)
            + "Use a newer Linux."
        )
    if computer.free_bytes < NEEDED_BYTES:
        found.append(f"The disk needs {NEEDED_BYTES / 1e9:.0f} GB of free space. Make room.")
    return found


def check_computer() -> None:
    """End at once where a first installation cannot work."""
    if not any(VENV.glob("installed-*")):
        python = [str(PYTHON)] if succeeds(PYTHON, "--version") else find_python()
        if found := obstacles(inspect_computer(python)):
            sys.exit(
                "\n".join(["ssvep cannot be installed here, and nothing was fetched.", *found])
            )


def resolve() -> None:
    """Check that each platform has a ready-made build of every pinned library."""
    os.environ["MACOSX_DEPLOYMENT_TARGET"] = f"{OLDEST_MACOS[0]}.0"
    for name, from_source in PLATFORMS.items():
        print("Resolving for", name, file=sys.stderr)
        target = ["--python-version=3.11", f"--python-platform={name}", "--only-binary=:all:"]
        target += [f"--no-binary={package}" for package in from_source]
        command = [SCRIPTS / "uv", "pip", "compile", "--quiet", "pyproject.toml", *target]
        run(*command, "--constraint=constraints.txt", cwd=ROOT)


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
    if job not in ("demo", "test", "lint", "resolve", "install"):
        sys.exit(__doc__)
    check_computer()
    if job == "demo":
        if "--window" in options:
            install_system(WINDOW_PACKAGES)
        install()
        run(PYTHON, "-m", "ssvep_app", "demo", *options)
    elif job == "test":
        install_system(WINDOW_PACKAGES + TEST_PACKAGES)
        install("test")
        run(PYTHON, "-m", "compileall", "-q", "ssvep_app", cwd=ROOT)  # tests start it many times
        workers = ["-n", "2", "--dist", "loadfile"]
        run(PYTHON, "-m", "pytest", *workers, "-m", "not slow", *options, cwd=ROOT)
    elif job == "resolve":
        install("lint")
        resolve()
    elif job == "lint":
        install("lint")
        run(SCRIPTS / "ruff", "check", ".", cwd=ROOT)
        run(SCRIPTS / "ruff", "format", "--check", ".", cwd=ROOT)
        run(SCRIPTS / "mypy", cwd=ROOT)
        run(SCRIPTS / "lint-imports", cwd=ROOT)
    else:
        install_system(WINDOW_PACKAGES)
        install()
        print(f"Installed. The command is {SCRIPTS / 'ssvep'}")


if __name__ == "__main__":
    main(*sys.argv[1:])
