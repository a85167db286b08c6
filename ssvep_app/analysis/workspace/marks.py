"""Marking a study's trials and channels as bad. The study's tables follow the workspace."""

from dataclasses import replace

from ssvep_app.analysis.workspace.edits import Edit
from ssvep_app.analysis.workspace.workspace import Item, StudyRun, Workspace
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.session import Trial
from ssvep_app.recordings.study import Study

_SAVED = "It is saved in the study, and Undo takes it back. Results that used it are out of date."


def stored_run(item: Item) -> StudyRun:
    """Give the run that an item shows."""
    if item.stored is None:
        raise SsvepError(
            f"{item.name} was not opened as a study's session, so nothing in it can be marked. "
            "Use File > Open a session."
        )
    return item.stored


def mark_trial(workspace: Workspace, key: int, trial: Trial, reason: str | None) -> Edit:
    """Leave a trial out of scoring and training, or with None take it back."""
    item = workspace.item(key)
    run = stored_run(item)
    trials = tuple(replace(each, fault=reason) if each is trial else each for each in run.trials)
    run = replace(run, trials=trials)
    marked = workspace.with_item(replace(item.with_markers(run.markers), stored=run))
    save_marks(workspace, marked)
    state = "left out" if reason else "valid again"
    return Edit(marked, [f"The trial at {trial.onset:.1f} s is {state}.", _SAVED])


def mark_channel(workspace: Workspace, key: int, channel: str, reason: str | None) -> Edit:
    """Leave a channel out of its whole session, or with None take it back."""
    run, marked = stored_run(workspace.item(key)), workspace
    bad = {name: why for name, why in {**run.bad_channels, channel: reason}.items() if why}
    for item in workspace.items:
        if item.stored and _session(item.stored) == _session(run):
            marked = marked.with_item(replace(item, stored=replace(item.stored, bad_channels=bad)))
    save_marks(workspace, marked)
    state = "left out of" if reason else "back in"
    return Edit(marked, [f"{channel} is {state} session {run.session}.", _SAVED])


def save_marks(before: Workspace, after: Workspace) -> None:
    """Write to the studies each mark that differs between two states, for undo and redo too."""
    runs = {item.key: item.stored for item in before.items}
    for item in after.items:
        old, new = runs.get(item.key), item.stored
        if old is None or new is None:
            continue
        study = Study(new.root)
        for was, trial in zip(old.trials, new.trials, strict=True):
            if was.fault != trial.fault:
                study.mark_trial(new.subject, new.session, new.run, trial.onset, trial.fault)
        for name in {*old.bad_channels} ^ {*new.bad_channels}:
            study.mark_channel(new.subject, new.session, name, new.bad_channels.get(name))


def _session(run: StudyRun) -> tuple[object, ...]:
    return run.root, run.subject, run.session
