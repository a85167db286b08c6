"""The pages that a screen shows the participant before and after the trials."""

from contextlib import suppress

from ssvep_app.experiment.trial.presenter import PlannedTrial, TrialPresenter
from ssvep_app.stimulus.interface import StopKeyPressed

_SECONDS_A_WORD = 0.35  # a slow reader's pace
_GLANCE = 2.5  # seconds for a page of one sentence


def show_task(presenter: TrialPresenter, text: str) -> None:
    """Show a page until the participant or the operator goes on, or there was time to read it."""
    hardware, interrupts = presenter.hardware, presenter.interrupts
    if not introduces(presenter):
        return
    read = False

    def reading() -> bool:
        nonlocal read
        read = read or hardware.light.answer() is True
        return interrupts.keep_going() and not read

    while True:
        interrupts.ready()
        hardware.light.answer()  # a key from before the page is no answer to it
        presenter.operator.update(phase="instructions", message="The participant reads the task")
        page = presenter.texts.page(text, waits=True)
        hardware.dark(_GLANCE + _SECONDS_A_WORD * len(text.split()), reading, page)
        request = interrupts.take_request()
        if request is not None:
            done = "skipped" if request == "skip" else "shown again"
            presenter.operator.acknowledge(f"The instructions are {done}.")
        if request == "skip" or interrupts.interruption is None:
            return


def show_practice(presenter: TrialPresenter, trial: PlannedTrial, cue: float, dark: float) -> None:
    """Show one trial that is not recorded, and again for as long as the operator asks."""
    interrupts, texts = presenter.interrupts, presenter.texts
    while introduces(presenter):
        interrupts.ready()
        presenter.operator.update(phase="instructions", message="Practice trial")
        presenter.hardware.dark(_GLANCE, interrupts.keep_going, texts.page(texts.screen.practice))
        presenter.cue(trial, cue, dark)
        presenter.practise(trial)
        done = texts.page(texts.screen.practice_done)
        presenter.hardware.dark(_GLANCE, interrupts.keep_going, done)
        request = interrupts.take_request()
        if request is not None:
            fate = "skipped" if request == "skip" else "shown again"
            presenter.operator.acknowledge(f"The practice trial is {fate}.")
        if request == "skip" or interrupts.interruption is None:
            return


def show_ending(presenter: TrialPresenter, text: str) -> None:
    """Tell the participant that the flicker is over."""
    if presenter.hardware.light.has_window:
        with suppress(StopKeyPressed):
            presenter.hardware.dark(_GLANCE, lambda: True, presenter.texts.page(text))


def introduces(presenter: TrialPresenter) -> bool:
    """Tell whether the protocol has an introduction, and the light can show it."""
    return presenter.log.start.protocol.introduction and presenter.hardware.light.has_window
