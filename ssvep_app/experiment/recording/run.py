"""A recording: a participant goes through a protocol, and each session is stored in the study."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.experiment import preflight
from ssvep_app.experiment.event_log import EventLog, Started
from ssvep_app.experiment.operator.server import OnStatus, OperatorServer
from ssvep_app.experiment.operator.status import Status
from ssvep_app.experiment.options import RunOptions, new_setup, resumed_setup
from ssvep_app.experiment.protocol.files import load_protocol
from ssvep_app.experiment.protocol.recording import USUAL_MAINS, check_length
from ssvep_app.experiment.recording.conclusion import sum_up, train_at_end
from ssvep_app.experiment.recording.followup import own_settings
from ssvep_app.experiment.recording.recording_loop import RecordingLoop
from ssvep_app.experiment.results import RunResult
from ssvep_app.experiment.save import salvage_journal
from ssvep_app.experiment.trial.live_scoring import score_journal
from ssvep_app.experiment.trial.presenter import TrialPresenter
from ssvep_app.experiment.visit import FINISHED, Experiment, conduct
from ssvep_app.preprocessing.fragments import pipeline_warnings
from ssvep_app.recordings.study import Study, subject_label
from ssvep_app.simulation.participant import PUBLISHED_CHANNELS, SimulatedParticipant
from ssvep_app.training.results.state import current_model

_SIMULATED_RATE = 250.0


def run_protocol(
    protocol: str | Path | None,
    study: str | Path,
    subject: str,
    *,
    stream: str | None = None,
    stimulator: str | None = None,
    simulate: bool = False,
    speed: float = 1.0,
    resume: bool = False,
    seed: int | None = None,
    channels: Sequence[str] | None = None,
    mains: float | None = None,
    screen: int | None = None,
    refresh_rate: float | None = None,
    port: str | None = None,
    delay: float | None = None,
    on_status: OnStatus | None = None,
    progress: Progress = no_progress,
    new_visit: bool = False,
    rename: Mapping[str, str] | None = None,
    photodiode: str | None = None,
    language: str | None = None,
    note: str | None = None,
    model: str | Path | None = None,
) -> RunResult:
    """Run a participant through a protocol, and store each session in the study.

    The run waits for the screening, unless `simulate` is set and the stimulator is "none":
    `on_status` sees the questions, and `Remote.answer` replies to them. An option that is not
    given comes from the protocol's file, or else from the study's last run. A resumed run keeps
    the set-up that it began with.

    Parameters
    ----------
    protocol : str, Path or None
        A shipped name, such as "quick", "standard" or "followup", or a TOML file. With `resume`,
        None takes the protocol from the journal.
    study : str or Path
        The study's folder. It is made if it does not exist.
    subject : str
        The participant's ID: letters and digits.
    stream : str, optional
        The name of the LSL EEG stream. By default the last run's, or else the only one.
    stimulator : {"screen", "led", "none"}, optional
        What shows the flicker. By default the last run's, or else "screen".
    simulate : bool, default False
        Record a simulated participant.
    speed : float, default 1
        Fast-forward a simulated run, up to this many times.
    resume : bool, default False
        Go on with the newest visit, at its first unfinished trial.
    seed : int, optional
        Fixes the order of the trials, and a new simulated participant. By default it is random.
    channels : sequence of str, optional
        The EEG channels to score. Every channel of the stream is stored.
    mains : float, optional
        50 or 60 Hz.
    screen : int, optional
        The participant's screen, from 0.
    refresh_rate : float, optional
        Hz, for a screen whose rate cannot be measured.
    port : str, optional
        The LED board's serial port.
    delay : float, optional
        Seconds from an onset's stamp to the light, as a photodiode showed it.
    on_status : callable, optional
        Gets a `Status` a few times a second, on another thread, but never during a flicker.
    progress : callable, optional
        Gets the name of the task, the seconds done and the seconds in all.
    new_visit : bool, default False
        Add a visit to a participant who has data. Without it, such a participant is refused.
    rename : mapping, optional
        From a channel's label in the stream to its electrode site.
    photodiode : str, optional
        The channel of a light sensor, with which each trial's flicker is checked.
    language : str, optional
        The participant's texts: "en", "pl", "ru", "uk" or a TOML file.
    note : str, optional
        A note for the lab's record of the visit.
    model : str or Path, optional
        For "followup": the model whose frequencies are recorded. By default the current one.

    Returns
    -------
    RunResult
        How the run ended, and the participant's frequencies.
    """
    options = RunOptions(
        stream=stream,
        stimulator=stimulator,
        simulate=simulate,
        speed=speed,
        resume=resume,
        new_visit=new_visit,
        seed=seed,
        channels=channels,
        rename=rename,
        photodiode=photodiode,
        mains=mains,
        screen=screen,
        refresh_rate=refresh_rate,
        port=port,
        delay=delay,
        language=language,
        note=note,
        model=model,
    )
    return record(RecordingExperiment(protocol, study, subject, options), on_status, progress)


def record(
    experiment: "RecordingExperiment", on_status: OnStatus | None, progress: Progress = no_progress
) -> RunResult:
    """Conduct a recording. One that is resumed after its last trial needs no stream."""
    if experiment.options.resume and experiment.newest.finished:
        return salvage_run(experiment.study.root, experiment.subject, train=True)
    total = round(experiment.protocol.seconds())

    def report(status: Status) -> None:
        if status.seconds_left is not None:
            progress("Recording, in seconds", max(0, total - round(status.seconds_left)), total)
        if on_status is not None:
            on_status(status)

    return conduct(experiment, report)


def salvage_run(study: str | Path, subject: str, *, train: bool = False) -> RunResult:
    """Store all that the journals of killed runs hold. The newest can still be resumed later.

    With `train`, a participant with no model gets the one that their protocol ends with.
    """
    folder, subject = Study(study), subject_label(subject)
    preflight.check_free(folder, subject)
    visits = range(1, EventLog.newest(folder, subject).visit + 1)
    begun = [visit for visit in visits if EventLog.load(folder, subject, visit).begun]
    if not begun:
        said = f'Subject "{subject}" in {folder.root} has no run to go on with, or to store.'
        raise SsvepError(f"{said} Check --study and --subject.", plain=said)
    with folder.lock(subject):
        for visit in begun:
            log = EventLog.load(folder, subject, visit)
            scorer = score_journal(log) if visit == begun[-1] else None
            warnings = salvage_journal(log)
    advice = " It can still go on with --resume." * (log.visit == visits[-1])
    message = FINISHED if log.finished else f"What the run recorded is stored.{advice}"
    untrained = train and current_model(folder, subject) is None
    trained = train_at_end(log, warnings.append) if untrained else None
    return sum_up(log, scorer, message, warnings, trained)[0]


class RecordingExperiment(Experiment[RunResult]):
    """A protocol's sessions, from the first trial that the journal has not settled."""

    def __init__(
        self, name: str | Path | None, study: str | Path, subject: str, options: RunOptions
    ) -> None:
        super().__init__(name or "", study, subject, options)
        options.refuse(("labels", "seconds", "udp"), "A recording gives out no selections.")
        written = None if name is None and options.resume else load_protocol(name or "")
        preflight.check_free(self.study, self.subject)
        self.newest = self._newest()
        self.visit = self._visit(self.newest)
        if written is None or options.resume:
            earlier = self.newest.start
            self.setup, self.kind = resumed_setup(options, earlier), earlier.kind
            self.name, self.seed = earlier.name or self.name, earlier.seed
            if earlier.kinds is None:  # Version 1 recorded no other channels than it scored.
                self.keep, self.setup.changes["channels.use"] = "named", list(earlier.channels)
            written = written or earlier.protocol
        else:
            self.setup = new_setup(options, written, self.study.room())
            self.kind = "followup" if written.takes_own_frequencies else "recording"
            if self.kind == "followup":
                own = own_settings(self.study, self.subject, written, self.setup, options.model)
                self.setup.changes.update(own | self.setup.changes)
            else:
                options.refuse(["model"], f'The protocol "{self.name}" takes no model.')
        if options.channels:
            self.setup.changes["channels.use"] = list(options.channels)
        self.protocol = written.changed(self.setup.changes)
        if options.resume:
            preflight.check_same_protocol(self.protocol, options.seed, self.newest.start)
        else:
            check_length(self.protocol, self.name)
        self._loop: RecordingLoop | None = None

    def participant(self) -> SimulatedParticipant:
        """Give the same person at each visit, who goes on with new noise when resumed."""
        study, subject, protocol = self.study, self.subject, self.protocol
        seed, sessions = self.recorded_seed(), study.sessions(subject)
        person = SimulatedParticipant(
            self.seed if seed is None else seed,
            study.run_headers(subject, sessions[-1])[0].sfreq if sessions else _SIMULATED_RATE,
            protocol.channels.use or PUBLISHED_CHANNELS,
            protocol.mains or USUAL_MAINS,
            visit=self.visit,
        )
        for segment, (_, start) in self.newest.segments.items() if self.options.resume else ():
            person.read(self.newest.journal.length(segment, len(start.channels)))
        return person

    def check(self, start: Started, inlet: EegInlet) -> Sequence[str]:
        """Refuse a stream that is too slow, or that is not the one of a resumed visit."""
        resume, warnings = self.options.resume, list(pipeline_warnings(self.protocol.filter))
        preflight.check_stream(self.protocol, inlet)
        ended = self.newest.ended if resume else 0
        preflight.check_space(self.study, start, self.protocol.seconds_after(ended))
        if resume:
            preflight.check_same_source(start, self.newest.start)
        for number in () if resume else self.study.sessions(self.subject)[-1:]:
            if (sfreq := self.study.run_headers(self.subject, number)[0].sfreq) != start.sfreq:
                warnings.append(
                    f"The last visit was recorded at {sfreq:g} Hz, and the stream has "
                    f"{start.sfreq:g} Hz. To train or test across visits, set the amplifier to "
                    f"{sfreq:g} Hz and start again."
                )
        return warnings

    def open_log(self, start: Started) -> tuple[EventLog, Started]:
        """Read the journal again, since another run may have come between."""
        newest = self._newest()
        self.visit = self._visit(newest)
        if self.options.resume:
            return newest, start.model_copy(update={"first_session": newest.start.first_session})
        if newest.begun:  # Session numbers follow what is stored, so a killed visit comes first.
            salvage_journal(newest)
        first = self.study.next_visit(self.subject)[1]
        log = EventLog.load(self.study, self.subject, self.visit)
        return log, start.model_copy(update={"first_session": first})

    def run(self, presenter: TrialPresenter) -> None:
        """Run the remaining sessions."""
        self._loop = RecordingLoop(presenter)
        self._loop.run()

    def conclude(
        self, log: EventLog, reason: str, fit: bool, operator: OperatorServer
    ) -> RunResult:
        """Rank what is stored, and train a model if the protocol asks for one."""
        scorer = self._loop.scorer if self._loop else None
        resumable = log.begun and fit and not log.finished
        if scorer is not None and not log.finished:
            scorer.set_left_out(log.ended + 1, log.left_out(log.ended + 1))
        reason = FINISHED if log.finished else reason
        if log.finished and self.protocol.train:
            operator.update(phase="training", message="Training the model")
        trained = train_at_end(log, operator.alert)
        message = reason + " It can go on with --resume." * resumable
        result, fields = sum_up(log, scorer, message, operator.status.alerts, trained)
        operator.update(message=reason + " It can be resumed." * resumable, **fields)
        return result

    def after_failure(self, log: EventLog) -> tuple[str, str]:
        """Point to the journal, unless the run failed before its loop."""
        said = " What was recorded is in the journal:"
        if self._loop is None:
            return "", ""
        if log.finished:
            return f"{said} store it with --salvage.", f"{said} store it from there."
        return f"{said} go on with --resume.", f"{said} resume the run."

    def _newest(self) -> EventLog:
        resume, new_visit = self.options.resume, self.options.new_visit
        return preflight.newest_log(self.study, self.subject, resume=resume, new_visit=new_visit)

    def _visit(self, newest: EventLog) -> int:
        """Give the number of this visit. One in which nothing was shown leaves its number free."""
        visits = self.study.visits(self.subject, set_aside=True)
        taken = newest.begun or any(
            each.sessions or each.set_aside for each in visits if each.number == newest.visit
        )
        return newest.visit + (taken and not self.options.resume)
