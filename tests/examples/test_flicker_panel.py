"""The panel on a simulated screen, with real LSL streams for its markers and decisions."""

import json
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest

from ssvep_app.acquisition.markers import MarkerInlet, find_markers, parse_event
from ssvep_app.base.errors import SsvepError
from ssvep_app.decoders.base import Task
from ssvep_app.experiment.model_use import flicker_panel
from ssvep_app.experiment.model_use.flicker_panel import FlickerPanel
from ssvep_app.online.outlets import DecisionPublisher
from ssvep_app.stimulus.interface import StopKeyPressed
from ssvep_app.stimulus.settings import StimulusSettings
from ssvep_app.stimulus.texts import load_texts
from tests.acquisition.amplifier import unique_name, wait_until
from tests.stimulus.simulated import SimulatedScreen

FREQUENCIES, PHASES = (9.0, 11.5, 14.0), (0.0, 1.5, 3.0)
WINDOW = SimpleNamespace(winType="pyglet")


class AnsweredScreen(SimulatedScreen):
    """Its participant keeps pressing yes, or no at a statement that holds the word `denied`."""

    scene, denied = None, "nothing of the kind"
    settings = StimulusSettings(sources=3)

    def draw(self, boxes, captions=()):
        if self.scene is not None:
            self.scene()
        super().draw(boxes, captions)

    def poll(self):
        if self.texts and any("→" in text for text in self.texts[-1]):
            self.answer = self.denied not in self.texts[-1][0]

    @property
    def flickered(self):
        return bool(self.frames) and any(self.colours(each)[:, 0].any() for each in range(3))


def publisher(name, phases=PHASES):
    return closing(DecisionPublisher(name, Task(FREQUENCIES, 250.0, phases=phases), simulated=True))


def decide(decoder, frequency, stamp):
    decoder.send(SimpleNamespace(frequency=frequency, confidence=0.9, evidence=5.0), stamp)


@pytest.fixture
def screen(monkeypatch):
    made = AnsweredScreen(60)
    monkeypatch.setattr(flicker_panel, "StimulusWindow", lambda *_: made)
    monkeypatch.setattr(flicker_panel, "LslClock", lambda: made.clock)
    monkeypatch.setattr("ssvep_app.stimulus.screen.RealTime", lambda: made.clock)
    return made


@pytest.fixture(scope="module")
def lights(tmp_path_factory):
    path = tmp_path_factory.mktemp("lights") / "lights.json"
    marks = {"format": "ssvep-frequencies", "format_version": 1}
    path.write_text(json.dumps({**marks, "frequencies": FREQUENCIES, "phases": PHASES}))
    return path


@pytest.fixture(scope="module")
def name():
    return unique_name()


@pytest.fixture(scope="module")
def decoder(name):
    with publisher(name) as made:
        yield made


@pytest.fixture
def panel(screen, lights, name, decoder):
    return FlickerPanel(WINDOW, lights, stream=name, delay=0.02)


def test_the_lights_have_the_persons_phases_and_the_markers_tell_their_onset(screen, panel, name):
    with panel, closing(MarkerInlet(find_markers(name, None, 60), 60)) as inlet:
        screen.frames.clear()
        assert panel.select(1.0) is None
        heard = []
        wait_until(lambda: heard.extend(inlet.pull(0.1)) or len(heard) == 2)
    for source, (frequency, phase) in enumerate(zip(FREQUENCIES, PHASES, strict=True)):
        times, light = screen.light(source)
        wave = np.sin(2 * np.pi * frequency * times + phase)
        assert light == pytest.approx(0.5 + 0.5 * wave, abs=0.006)
    (onset, begun), (offset, ended) = ((time, parse_event(text)) for time, text in heard)
    assert (onset, offset - onset) == pytest.approx((screen.frames[0][0] + 0.02, 1.0), abs=1e-6)
    assert (begun.uncued, [*begun.lights.values()], ended.kind) == (True, [*PHASES], "dark")


def test_a_decision_ends_the_flicker_and_one_from_before_the_onset_does_not(screen, panel, decoder):
    def scene():
        if len(screen.frames) == 30:
            decide(decoder, 9.0, screen.frames[0][0] - 0.5)
            decide(decoder, 14.0, screen.clock.now())
            wait_until(lambda: panel._decisions._connection.inlet.samples_available() == 2)

    panel.set_labels(["left", "stop", "right"])
    with panel:
        screen.frames.clear()
        selection = panel.select(draw=scene)
    assert (selection.light, selection.label, selection.frequency) == (2, "right", 14.0)
    assert (selection.confidence, selection.seconds) == pytest.approx((0.9, 31 / 60))
    assert screen.texts[-1] == ["left", "stop", "right"]


def test_every_statement_is_asked_first_in_the_chosen_language(screen, lights, name, decoder):
    statements = load_texts("pl").screening
    with FlickerPanel(WINDOW, lights, stream=name, language="pl") as panel:
        assert not screen.flickered
        pages = [texts[0] for texts in screen.texts if texts]
        assert all(sum(each in page for page in pages) >= 30 for each in statements.values())
        assert panel.answers == [dict.fromkeys(statements, True)]


def test_nothing_flickers_before_the_screening_or_after_a_no(screen, panel):
    screen.denied = "migraine"
    with pytest.raises(SsvepError, match="not open"):
        panel.select()
    with pytest.raises(SsvepError, match=r"did not confirm.*migraine"), panel:
        panel.select()
    screen.denied = "nothing of the kind"
    with pytest.raises(SsvepError, match="did not confirm"), panel:
        panel.select()
    assert (screen.flickered, screen.closed) == (False, True)


def test_bursts_keep_to_the_cap(screen, panel):
    with panel:
        with pytest.raises(SsvepError, match="over the cap of 20 s"):
            panel.select(21)
        began = screen.clock.now()
        for _ in range(3):
            panel.select(7)
        assert screen.clock.now() - began == pytest.approx(3 * 7 + 1, abs=0.1)


def test_after_ten_minutes_a_participant_who_feels_ill_gets_no_more_flicker(screen, panel):
    with panel:
        screen.clock.sleep(601)
        screen.denied = "headache"
        for message in ("did not confirm", "not open"):
            with pytest.raises(SsvepError, match=message):
                panel.select()
    assert (screen.flickered, panel.answers[-1]) == (False, {"well": False})


@pytest.mark.parametrize("error", [StopKeyPressed, ZeroDivisionError])
def test_escape_or_a_failing_scene_leaves_the_panel_dark_for_good(screen, panel, error):
    def scene():
        if len(screen.frames) == 10:
            screen.stop_asked = error is StopKeyPressed or 1 / 0

    with panel:
        screen.frames.clear()
        with pytest.raises(error):
            panel.select(draw=scene)
        with pytest.raises(SsvepError, match="not open"):
            panel.select()
    assert screen.flickered
    assert not any(screen.colours(each)[-1].any() for each in range(3))


def test_a_decoder_with_other_phases_or_none_at_all_is_refused(screen, lights):
    name = unique_name()
    panel = FlickerPanel(WINDOW, lights, stream=name, timeout=0.1)
    with pytest.raises(SsvepError, match=r"Found no decisions.*Start ssvep decode"), panel:
        pass
    with (
        publisher(name, (0.0, 0.0, 0.0)),
        pytest.raises(SsvepError, match=r"expects .*11.5 Hz at 0.00 rad.*11.5 Hz at 1.50 rad"),
        FlickerPanel(WINDOW, lights, stream=name),
    ):
        pass


def test_the_flicker_stops_with_the_decoder_and_goes_on_with_the_next(screen, lights):
    name = unique_name()

    def scene():
        if len(screen.frames) == 10:
            first.close()
            wait_until(lambda: panel._decisions.after(0.0) or panel._decisions.lost)

    with ExitStack() as first:
        first.enter_context(publisher(name))
        with FlickerPanel(WINDOW, lights, stream=name) as panel:
            screen.frames.clear()
            assert (panel.select(draw=scene), len(screen.frames)) == (None, 12)
            with publisher(name):
                assert (panel.select(1.0), len(screen.frames)) == (None, 12 + 61)


def test_bad_arguments_are_refused_by_name(lights, tmp_path):
    for make, message in [
        (lambda: FlickerPanel(None, lights), "PsychoPy Window"),
        (lambda: FlickerPanel(WINDOW, tmp_path / "absent.zip"), "no model"),
        (lambda: FlickerPanel(WINDOW, lights, size=0.9), "size"),
        (lambda: FlickerPanel(WINDOW, lights, places=[(0, 0)]), "give 3 places, not 1"),
        (lambda: FlickerPanel(WINDOW, lights).set_labels(["a", "b"]), "give 3 labels, not 2"),
        (lambda: FlickerPanel(WINDOW, lights).select(float("nan")), "above 0"),
        (lambda: FlickerPanel(WINDOW, lights).show(light=3), "from 0 to 2"),
    ]:
        with pytest.raises(SsvepError, match=message):
            make()
