"""Another program's live markers, read through an event map."""

from ssvep_app.acquisition.marker_events import MarkerTranslator
from ssvep_app.recordings.event_map import EventMap


def translated(texts, **event_map):
    translator = MarkerTranslator(EventMap(**event_map))
    found = (translator.translate(100.0 + place, text) for place, text in enumerate(texts))
    return [(time, e.kind, e.frequency, e.duration) for time, e in filter(None, found)]


def test_a_label_waits_for_the_marker_that_starts_its_trial():
    texts = ["go", "13", "beep", "go", "go", "rest", "go"]
    events = {"13": 13.0, "rest": "baseline"}
    assert translated(texts, events=events, start="go", duration=5, offset=-0.25) == [
        (102.75, "flicker", 13, 5),
        (105.75, "baseline", None, 5),
    ]


def test_wildcards_and_json_fields_work_live_and_a_duration_is_not_needed():
    assert translated(["x", "trial 7 left"], events={"trial * left": 9.0}) == [
        (101, "flicker", 9, None)
    ]
    assert translated(['{"n": 1}', '{"hz": 12.5}'], frequency_field="hz") == [
        (101, "flicker", 12.5, None)
    ]
