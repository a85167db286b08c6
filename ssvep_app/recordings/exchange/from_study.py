"""Takes the sessions of another study of ours, with all that it knows of them."""

from pathlib import Path

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress
from ssvep_app.recordings.channels import match_channels
from ssvep_app.recordings.exchange.incoming import Incoming, ReadOptions, check_memory
from ssvep_app.recordings.exchange.inputs import choose_subjects
from ssvep_app.recordings.session import Run, SessionInfo
from ssvep_app.recordings.study import Study


def study_sessions(
    folder: Path, root: Path, subject: str | None, options: ReadOptions, progress: Progress
) -> tuple[list[Incoming], list[str]]:
    """Read everyone in `folder`, or only `subject`. Gives warnings about the folder too."""
    if options.sfreq or options.unit or options.stream:
        raise SsvepError(
            "A study knows its rate and units. Leave out --sfreq, --unit and --stream."
        )
    study, own = Study(root), folder.resolve()
    present = study.subjects() if own == root else [own.name.removeprefix("sub-")]
    if not present:
        raise SsvepError(f"The study {folder} has no session to import.")
    sessions, warnings = list[Incoming](), []
    chosen = choose_subjects(present, subject, folder)
    for done, label in enumerate(chosen):
        progress("Reading participants", done, len(chosen))
        study.require(label)
        participant = study.participant(label)
        for visit in study.visits(label, set_aside=True):
            if visit.set_aside:
                warnings.append(f'Visit {visit.number} of "{label}" is set aside, and is left out.')
                continue
            for number in visit.sessions:
                header, runs = study.run_headers(label, number)[0], study.load_runs(label, number)
                place = root / f"sub-{label}" / f"ses-{number}"
                info = _imported(header.session, runs[0], options, place)
                sessions.append(
                    Incoming(
                        subject or label,
                        (place,),
                        tuple(runs),
                        info.model_copy(update={"days": visit.days}),
                        warnings=(),
                        step=header.step,
                        visit=(folder, visit.number),
                        record=visit.record,
                        participant=participant,
                    )
                )
                check_memory(sessions)
    return sessions, warnings


def _imported(info: SessionInfo, run: Run, options: ReadOptions, place: Path) -> SessionInfo:
    changes: dict[str, object] = {"origin": "imported"}
    if options.mains:
        changes |= {"mains": float(options.mains), "mains_assumed": False}
    if options.channels:
        eeg = [run.recording.channels[row] for row in run.recording.indices("eeg")]
        rows = match_channels(options.channels, eeg, source=f"the EEG of {place}")
        changes["scored_channels"] = tuple(eeg[row] for row in rows)
    return info.model_copy(update=changes)
