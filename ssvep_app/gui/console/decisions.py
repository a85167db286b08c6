"""What feedback and free use show: each light's evidence, each decision and the running score."""

from PyQt6.QtWidgets import QGridLayout, QProgressBar

from ssvep_app.experiment.operator.status import ControlView, DecisionView, LightView
from ssvep_app.gui.console import style, widgets

_LONGEST_LABEL = 16
_IN_A_COLUMN = 4


class ScoreCard(widgets.Card):
    """The score so far, and how near each light is to being selected."""

    def __init__(self) -> None:
        super().__init__("Score")
        self.figure, self.lines = widgets.label(look="title"), widgets.label("", "muted", wrap=True)
        self.bars: list[QProgressBar] = []
        self._lights = QGridLayout()
        self._lights.setVerticalSpacing(4)
        self._lights.setHorizontalSpacing(10)
        self.body.addWidget(self.figure)
        self.body.addWidget(self.lines)
        self.body.addLayout(self._lights)

    def show_control(self, control: ControlView, *, cued: bool, ended: bool) -> None:
        """Show the score. Free use has no cue, so it only counts the selections."""
        trials = control.right + control.wrong + control.undecided
        if cued:
            self.figure.setText(f"{control.right} of {trials} right" if trials else "No trial yet")
        elif control.decisions:
            self.figure.setText(_name(control.decisions[-1].label, control.decisions[-1].decoded))
        else:
            self.figure.setText("No selection yet")
        self.heading.setText("Score" if cued else "Last selection")
        widgets.say(self.lines, " ".join(control.lines))
        lights = () if ended else control.lights
        if len(lights) != len(self.bars):
            self._lay_out(lights)
        for bar, light in zip(self.bars, lights, strict=True):
            bar.setValue(round(100 * min(max(light.progress, 0.0), 1.0)))

    def _lay_out(self, lights: tuple[LightView, ...]) -> None:
        widgets.clear(self._lights)
        self.bars = [QProgressBar() for _ in lights]
        columns = 1 + (len(lights) > _IN_A_COLUMN)
        for place, (bar, light) in enumerate(zip(self.bars, lights, strict=True)):
            row, column = divmod(place, columns)
            bar.setTextVisible(False)
            name = _name(light.label, light.frequency)
            self._lights.addWidget(widgets.label(name), row, 2 * column)
            self._lights.addWidget(bar, row, 2 * column + 1)


class DecisionCard(widgets.Card):
    """The decisions, newest first."""

    def __init__(self) -> None:
        super().__init__("Decisions")
        columns = ("Time", "Cue", "Decoded", "After", "Outcome")
        self.table = widgets.Table(*columns, selectable=False, row_height=24)
        self._shown: tuple[DecisionView, ...] = ()
        self.body.addWidget(self.table, 1)

    def show_decisions(self, decisions: tuple[DecisionView, ...], *, cued: bool) -> None:
        """Show the list, if it has changed."""
        for column in (1, 4):
            self.table.setColumnHidden(column, not cued)
        if decisions != self._shown:
            self._shown = decisions
            self.table.show_rows([_row(each) for each in reversed(decisions)])


def _name(label: str, frequency: float | None) -> str:
    if frequency is None:
        return "nothing"
    hertz = widgets.hertz([frequency])
    short = label if len(label) <= _LONGEST_LABEL else f"{label[: _LONGEST_LABEL - 1]}…"
    return hertz if label in ("", hertz) else f"{short} ({hertz})"


def _row(decision: DecisionView) -> list[widgets.Cell]:
    outcome: widgets.Cell
    if decision.fault:
        outcome = f"left out: {decision.fault}", style.MUTED
    elif decision.target is None:
        outcome = (
            ("quiet", style.GREEN) if decision.decoded is None else ("false command", style.RED)
        )
    elif decision.decoded is None:
        outcome = "no decision", style.AMBER
    else:
        outcome = ("right", style.GREEN) if decision.right else ("wrong", style.RED)
    return [
        f"{decision.time.astimezone():%H:%M:%S}",
        "rest" if decision.target is None else widgets.hertz([decision.target]),
        _name(decision.label, decision.decoded),
        f"{decision.seconds:.1f} s",
        outcome,
    ]
