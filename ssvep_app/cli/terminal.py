"""A run as the terminal shows it, and the answers and commands that are typed there."""

import os
import queue
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from pydantic_core import to_jsonable_python
from rich.console import Group
from rich.live import Live
from rich.prompt import IntPrompt
from rich.text import Text

from ssvep_app.acquisition.streams import list_streams
from ssvep_app.base.errors import SsvepError
from ssvep_app.cli.output import err, print_table, warn
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.operator.screening import parse_answer
from ssvep_app.experiment.operator.status import (
    Command,
    FrequencyScore,
    Question,
    Status,
    TrialView,
)
from ssvep_app.experiment.protocol.recording import ASSUMED_MAINS

_KEYS: dict[str, Command] = {"p": "pause", "c": "continue", "r": "repeat", "s": "skip", "q": "stop"}
_HELP = (
    "Type, then Enter: p pause, c continue, r repeat, s skip, q stop, -NAME leave a channel out, "
    "+NAME take it back, # TEXT note."
)
_COLOURS = {"good": "green", "hum": "yellow", "noisy": "red", "flat": "red"}
_BARS = "▁▂▃▄▅▆▇█"
_RANKS_SHOWN = 12


class Terminal:
    """Shows each status: in place on a terminal, else as a line for each trial.

    With a `remote`, it also reads standard input, and passes on what is typed.
    """

    def __init__(self, remote: Remote | None = None) -> None:
        self._remote = remote
        self._live: Live | None = None
        self.alerts: tuple[str, ...] = ()
        self._status: Status | None = None
        self._logged: object = None
        self._question: Question | None = None
        self._answered = ""
        self._answers: dict[str, bool] = {}
        self._lines: queue.Queue[str | None] = queue.Queue(maxsize=64)
        self._reader = threading.Thread(target=self._read, name="terminal", daemon=True)

    @contextmanager
    def showing(self) -> Iterator["Terminal"]:
        """Leave the terminal clean, however the block ends."""
        try:
            yield self
        finally:
            self._clear()

    def show(self, status: Status) -> None:
        """Bring the view up to date."""
        if self._remote is not None and self._reader.ident is None:
            self._reader.start()
        self._print_news(status)
        # On Windows, drawing fails while TensorFlow loads.
        if status.ended or status.phase == "training":
            self._clear()
        elif status.question is not None and self._remote is not None:
            self._clear()
            self._ask(status, status.question, self._remote)
        elif err.is_terminal:
            self._question = None
            if self._live is None:
                self._live = Live(
                    console=err, auto_refresh=False, transient=True, redirect_stdout=False
                )
                self._live.start()
            self._live.update(
                _panel(status, _HELP if self._remote else "Ctrl+C stops."), refresh=True
            )
        else:
            self._question = None
            self._log(status)

    def _print_news(self, status: Status) -> None:
        before = self._status or Status()
        if status.remembered and not before.remembered:
            err.print(f"From the study's last run: {'; '.join(status.remembered)}.")
        flag = " Give --mains 50 or --mains 60."
        warn(text + flag * (text == ASSUMED_MAINS) for text in status.alerts[len(self.alerts) :])
        for then, now in zip(before.timed_alerts, status.timed_alerts, strict=False):
            if now.over and not then.over:
                err.print(
                    f"No longer so: {now.text.partition('. ')[0].rstrip('.')}.", style="green"
                )
        if status.acknowledgement and status.acknowledgement != before.acknowledgement:
            err.print(status.acknowledgement.text)
        if status.phase == "training" and before.phase != "training":
            err.print(status.message)
        self._status, self.alerts = status, status.alerts

    def _log(self, status: Status) -> None:
        waiting = status.phase in ("paused", "no stream", "break", "question")
        mark = (status.session, status.last_trial, waiting and status.phase)
        if mark != self._logged and (waiting or status.last_trial):
            self._logged = mark
            best = ", ".join(f"{each.frequency:g}" for each in status.ranking[:3])
            last = status.last_trial
            news = status.message if waiting or last is None else _trial(last).plain
            standing = status.warnings[0] if status.warnings else f"Strongest so far: {best} Hz"
            err.print(f"{_place(status)}. {news.rstrip('.')}. {standing if best else ''}".strip())

    def _ask(self, status: Status, question: Question, remote: Remote) -> None:
        if question.id == self._answered:
            return
        if question != self._question:
            self._question, self._answers = question, {}
            if status.channels:
                err.print(_channels(status))
            err.print(f"\n{question.title}", style="bold")
            self._prompt(question)
        while len(self._answers) < len(question.statements) and all(self._answers.values()):
            try:
                line = self._lines.get_nowait()
            except queue.Empty:
                return
            if line is None:
                raise SsvepError(
                    f"Nobody can answer the {question.kind} question: standard input has ended. "
                    "Start the run from a terminal, or with ssvep console."
                )
            if (answer := parse_answer(line)) is not None:
                self._answers[list(question.statements)[len(self._answers)]] = answer
            if all(self._answers.values()):
                self._prompt(question)
        self._answered, self._question = question.id, None
        remote.answer(question.id, self._answers)

    def _prompt(self, question: Question) -> None:
        for key in list(question.statements)[len(self._answers) :][:1]:
            english = f" ({question.english[key]})" if key in question.english else ""
            err.print(f"  {question.statements[key]}{english} [y/n] ", end="" if _typed() else "\n")

    def _read(self) -> None:
        for line in _input_lines():
            if self._remote is not None and self._command(line, self._remote):
                continue
            # A "y" that is typed before its question must not confirm what nobody has read.
            if self._question is not None or not _typed():
                self._lines.put(line)
        self._lines.put(None)

    def _command(self, line: str, remote: Remote) -> bool:
        """Pass a line on if it is a command, and tell whether it was."""
        sign, rest = line[:1], line[1:].strip()
        if line.lower() in _KEYS:
            remote.send(_KEYS[line.lower()])
        elif rest and sign in "+-#":
            {"+": remote.take_back, "-": remote.leave_out, "#": remote.note}[sign](rest)
        else:
            return False
        return True

    def _clear(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None


def choose_stream() -> str | None:
    """Let the user pick from a list, if there are several EEG streams and a keyboard."""
    streams = [each for each in list_streams() if each.is_eeg] if _typed() else []
    if len(streams) < 2:
        return None
    for number, stream in enumerate(streams, start=1):
        err.print(f"{number}: {stream}")
    choices = [str(number + 1) for number in range(len(streams))]
    return streams[IntPrompt.ask("Which stream", console=err, choices=choices) - 1].name


def print_ranking(
    ranking: Sequence[FrequencyScore], warnings: Sequence[str], *, simulated: bool
) -> None:
    """Print a ranking as a table, unless a warning says that it ranks only noise."""
    rows = [(f"{e.frequency:g}", f"{e.coefficient:.1f}", e.channel, e.harmonic) for e in ranking]
    if rows and not any("no reliable response" in warning for warning in warnings):
        title = "Simulated participant" if simulated else ""
        print_table(("Hz", "Score", "Channel", "Harmonic"), rows, title)


def as_plain(result: object) -> dict[str, Any]:
    """Turn the result of a run or a monitor into what `--json` prints."""
    return to_jsonable_python(result)


def _typed() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _input_lines() -> Iterator[str]:
    """Read below Python's buffer, whose lock a waiting thread would hold when Python exits."""
    pending = b""
    with suppress(OSError):
        while block := os.read(0, 256):
            *lines, pending = (pending + block).split(b"\n")
            yield from map(_decoded, lines)
    if pending:
        yield _decoded(pending)


def _decoded(line: bytes) -> str:
    try:
        return line.decode("utf-8-sig").strip()
    except UnicodeDecodeError:  # A Windows console sends its own code page.
        return line.decode(os.device_encoding(0) or "cp1252", errors="replace").strip()


def _panel(status: Status, keys: str) -> Group:
    who = f"Subject {status.subject}, " if status.subject else ""
    lines = [
        Text(f"{who}stream {status.stream}{' (simulated)' * status.simulated}", style="bold"),
        Text(f"{_place(status)}. {status.message}"),
        _channels(status),
    ]
    if status.last_trial is not None:
        lines.append(_trial(status.last_trial, bars=err.encoding.startswith("utf")))
    if status.control is not None:
        lines += [Text(line) for line in status.control.lines]
    if status.warnings:
        lines += [Text(warning, style="yellow") for warning in status.warnings]
    elif status.ranking:
        ranks = (f"{e.frequency:g} Hz {e.coefficient:.0f}" for e in status.ranking[:_RANKS_SHOWN])
        lines.append(Text(f"Live ranking: {', '.join(ranks)}"))
    return Group(*lines, Text(keys, style="dim"))


def _place(status: Status) -> str:
    parts = (
        [f"Session {status.session}/{status.sessions}"]
        if status.sessions and status.session
        else []
    )
    if status.trial:
        parts.append(f"trial {status.trial}" + (f"/{status.trials}" if status.trials else ""))
    if status.seconds_left is not None:
        minutes, seconds = divmod(round(status.seconds_left), 60)
        parts.append(f"{minutes}:{seconds:02} left")
    return (", ".join(parts) or status.phase).capitalize()


def _channels(status: Status) -> Text:
    text = Text("Channels, µV:")
    for each in status.channels:
        state = "left out" if each.left_out else "" if each.status == "good" else each.status
        colour = "red" if each.left_out else _COLOURS[each.status]
        text.append(f"  {each.name} {each.amplitude:.3g} {state}".rstrip(), style=colour)
    return text


def _trial(trial: TrialView, *, bars: bool = False) -> Text:
    over = [snr > trial.threshold for snr in trial.snr]
    text = Text(
        f"{trial.frequency:g} Hz scored {trial.coefficient:.0f} ({trial.channel}, harmonic "
        f"{trial.harmonic}): SNR over {trial.threshold:.3g} in {sum(over)} of {len(over)} windows"
    )
    if bars and trial.snr:
        top = max(*trial.snr, trial.threshold, 1e-12)
        text.append(" ")
        for snr, passed in zip(trial.snr, over, strict=True):
            height = round(max(snr, 0) / top * (len(_BARS) - 1))
            text.append(_BARS[height], style="green" if passed else "dim")
    return text
