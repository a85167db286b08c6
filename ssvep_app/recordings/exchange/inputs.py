"""What was given to import: files with wildcards, studies, exports and BIDS folders."""

import glob
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.formats import bids
from ssvep_app.recordings.formats.detect import is_recording_folder
from ssvep_app.recordings.sidecars import read_json
from ssvep_app.recordings.stored_run import KEY
from ssvep_app.recordings.study_folder import DESCRIPTION


def expand(paths: str | Path | Sequence[str | Path]) -> list[Path]:
    """Expand wildcards, which Windows leaves to the program. Brackets are part of a name."""
    found = []
    for path in map(Path, [paths] if isinstance(paths, str | Path) else paths):
        wild = not path.exists() and any(sign in str(path) for sign in "*?")
        matches = glob.glob(str(path).replace("[", "[[]")) if wild else []  # noqa: PTH207
        found += [Path(each) for each in sorted(matches, key=bids.natural_order)] or [path]
    if not found:
        raise SsvepError("There is nothing to import. Give one or more recordings.")
    return found


def is_collection(path: Path) -> bool:
    """Tell a folder of recordings from a recording, which in some formats is a folder too."""
    return path.is_dir() and not is_recording_folder(path)


def is_export(path: Path) -> bool:
    """Tell whether `export_subject` wrote a folder."""
    return any(path.glob("sub-*_trial-*.edf"))


def study_root(path: Path) -> Path | None:
    """Give the study of ours that `path` is, or is a participant's folder of."""
    whole = path.resolve()
    root = whole.parent if whole.is_dir() and whole.name.startswith("sub-") else whole
    if not (root / DESCRIPTION).is_file():
        return None
    return root if KEY in read_json(root / DESCRIPTION) else None


def needs_subject() -> SsvepError:
    """Make the error for recordings that name no participant."""
    return SsvepError(
        "Say whose recordings these are with --subject, as in: --subject 01",
        plain="Say whose recordings these are: give a participant's ID.",
    )


def choose_subjects(present: Sequence[str], subject: str | None, folder: Path) -> list[str]:
    """Give the participants of a folder to import. An only participant takes any ID."""
    if subject is None or len(present) == 1:
        return list(present)
    if subject not in present:
        said = (
            f'{folder} has no subject "{subject}" (it has {", ".join(present)}). Name one of those'
        )
        raise SsvepError(
            f"{said}, or leave --subject out to import them all.",
            plain=f"{said}, or none to import them all.",
        )
    return [subject]


def bids_files(folder: Path, subject: str | None) -> list[Path]:
    """List the recordings in a BIDS folder, of all participants or of one."""
    files = bids.find_recordings(folder)
    if not files:
        said = f"{folder} is no BIDS folder. Give the recordings in it"
        raise SsvepError(
            f"{said}, or for a folder of single trials say how they are named, as in: "
            '--pattern "{session}/{frequency}.edf"',
            plain=f"{said}, or for a folder of single trials the pattern of their names.",
        )
    present = list(dict.fromkeys(bids.entities(path)["sub"] for path in files))
    chosen = choose_subjects(present, subject, folder)
    return [path for path in files if bids.entities(path)["sub"] in chosen]


def bids_sessions(files: Sequence[Path]) -> list[tuple[str, list[Path]]]:
    """Group BIDS recordings by participant and session."""

    def session(path: Path) -> tuple[str, object]:
        return bids.entities(path)["sub"], bids.entities(path).get("ses", path)

    return [(label, list(group)) for (label, _), group in groupby(files, session)]
