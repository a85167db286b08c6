import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import bundled_names
from ssvep_app.recordings.event_map import EventMap, load_event_map
from ssvep_app.recordings.recording import Gap, Marker
from tests.recordings.makers import noise


def trials(markers, *, fields=None, **settings):
    recording = noise(20.0, markers=tuple(Marker(*each) for each in markers), **(fields or {}))
    return EventMap(**{"duration": 2.0, **settings}).trials(recording)


def timed(found):
    return [(trial.onset, trial.duration, trial.frequency) for trial in found]


def test_text_and_number_markers_match_however_they_are_written():
    markers = [(1, "Rest"), (4, "2.0"), (7, "Stimulus/S  3"), (10, "left", 0, "4"), (13, "other")]
    events = {"rest": "Baseline", "2": 13, "3": "7,5 Hz", "4": 21.0}
    assert [trial.frequency for trial in trials(markers, events=events)] == [None, 13, 7.5, 21]


def test_a_response_is_not_taken_for_the_stimulus_of_its_number():
    found = trials([(1, "Stimulus/S  1"), (5, "Response/R  1")], events={"1": 13})
    assert timed(found) == [(1, 2, 13)]


def test_an_offset_and_a_baselines_own_duration_apply():
    events = {"a": "baseline", "b": 9}
    found = trials([(1, "a"), (9, "b")], events=events, offset=-0.5, baseline_duration=6)
    assert timed(found) == [(0.5, 6, None), (8.5, 2, 9)]


def test_without_a_duration_the_markers_own_serves():
    assert timed(trials([(1, "a", 3.0)], events={"a": 9}, duration=None)) == [(1, 3, 9)]
    with pytest.raises(SsvepError, match=r"duration = 5\.0"):
        trials([(1, "a")], events={"a": 9}, duration=None)


def test_a_label_serves_the_next_start_marker_only():
    markers = [(0, "go"), (1, "a"), (1.5, "go"), (4, "go"), (6, "a"), (7, "go"), (7, "b"), (9, "a")]
    found = trials(markers, events={"a": 9, "b": 11}, start="go")
    assert timed(found) == [(1.5, 2, 9), (7, 2, 11)]


def test_an_event_that_is_stored_twice_is_one_trial():
    assert len(trials([(1, "1"), (1.004, "1")], events={"1": 9})) == 1


def test_a_trial_that_is_not_whole_gets_a_fault():
    fields = {"gaps": (Gap(500, 1.0), Gap(1500, 0.004)), "filled": ((2500, 2600),)}
    found = trials([(at, "a") for at in (1, 5, 9, 19)], fields=fields, events={"a": 9})
    assert [trial.fault for trial in found] == [
        "the recording has a gap in it",
        None,
        "it has missing samples",
        "it runs past the edge of the recording",
    ]


def test_a_map_that_matches_nothing_lists_the_markers_with_their_counts():
    with pytest.raises(SsvepError, match='"T1" × 2, "T0" × 1'):
        trials([(1, "T0"), (2, "T1"), (3, "T1")], events={"1": 9})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1251"])
def test_a_map_saved_by_notepad_loads(tmp_path, encoding):
    text = 'duration = 5\r\nstart = 32779\r\n[events]\r\n"покой" = "baseline"\r\n2 = 13\r\n'
    (tmp_path / "map.toml").write_bytes(text.encode(encoding))
    loaded = load_event_map(tmp_path / "map.toml")
    assert (loaded.start, loaded.events) == ("32779", {"покой": "baseline", "2": 13})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('duration = 0\n[events]\n"1" = 9', "duration: Input should be greater"),
        ('[events]\n"1" = "rest"', '"1" must be "baseline" or a frequency'),
        ('[events]\n"1" = -3', '"1" must be'),
        ('[events]\n"1" = true', '"1" must be'),
        ('[events]\n"1" = 9\n"1.0" = 11', "two meanings"),
        ("[events]\n7.5 = 7.5", "needs quotes"),
        ('[events]\n"1" = 9\nduration = 5', "above \\[events\\]"),
        ("duration = 5", "events: this setting is required"),
        ('format_version = 3\n[events]\n"1" = 9', "Upgrade"),
    ],
)
def test_a_bad_map_names_its_fault(tmp_path, text, message):
    (tmp_path / "map.toml").write_text(text)
    with pytest.raises(SsvepError, match=message):
        load_event_map(tmp_path / "map.toml")


def test_every_shipped_map_loads():
    assert all(load_event_map(name).events for name in bundled_names("data"))


def frequencies(texts, **settings):
    markers = [(1 + 2 * at, *([t] if isinstance(t, str) else t)) for at, t in enumerate(texts)]
    return [trial.frequency for trial in trials(markers, **settings)]


def test_a_key_with_wildcards_does_not_take_another_frequency_for_its_own():
    texts = [f'{{"hz":{hz},"n":3}}' for hz in (10, 100, 10.5, "10.0", 110, 1.10)]
    assert frequencies(texts, events={'*"hz": 10*': 10}) == [10, 10]
    assert frequencies(texts, events={"*10*": 10, "*10.5*": 10.5}) == [10, 10.5, 10]


def test_the_closest_key_wins_and_a_tie_is_refused():
    texts = ["S11", "S12", "S2", "rest 1"]
    assert frequencies(texts, events={"s*": 8, "S1?": 9, "S12": 11}) == [9, 11, 8]
    with pytest.raises(SsvepError, match=r'"S12" fits both "S1\*" and "\*2"'):
        frequencies(texts, events={"S1*": 8, "*2": 9})


def test_a_star_stays_a_star_where_a_marker_has_it_or_wildcards_are_off():
    assert frequencies(["*", "go"], events={"*": 8}) == [8]
    assert frequencies(["a1", "b"], events={"a*": 8, "b": 9}, wildcards=False) == [9]


def test_keys_match_a_field_and_the_frequency_may_come_from_one():
    texts = [
        '{"kind": "on", "light": {"Hz": 7.5}}',
        '{"kind": "off", "light": {"Hz": 7.5}}',
        "{'kind': 'on', 'light': {'Hz': 0}}",
        "rest",
        ("flicker", 0, None, (("kind", "on"), ("light_hz", "12,0"))),
    ]
    assert frequencies(texts, field="kind", events={"on": 9, "rest": "baseline"}) == [9, 9, None, 9]
    assert frequencies(texts, frequency_field="light.hz") == [7.5, 7.5, None, 12]
    read = {"frequency_field": "light.hz", "events": {"on": "frequency"}}
    assert frequencies(texts, column="kind", **read) == [7.5, None, 12]
    with pytest.raises(SsvepError, match=r'No marker has the field or column "f".*kind \(on'):
        frequencies(texts, frequency_field="f")


def test_the_frequency_may_stand_in_the_text():
    texts = ["trial 3: 7p5Hz", "block 2", "f_12", "13"]
    assert frequencies(texts, events={"*": "frequency", "f_*": "frequency"}) == [7.5, 12, 13]


def test_a_trial_number_is_not_taken_for_a_code():
    texts = [f'{{"kind": "on", "n": {n}}}' for n in range(4)]
    with pytest.raises(SsvepError, match=r'kind \(on\); n \(0, 1, 2, 3\).*field = "NAME"'):
        frequencies(texts, events={"1": 10, "2": 15})


def test_a_message_stays_short_however_many_and_long_the_markers_are():
    with pytest.raises(SsvepError) as error:
        trials([(at / 100, f"{at} " + "x" * 500) for at in range(900)], events={"go": 9})
    assert len(str(error.value)) < 520


def test_a_baseline_is_trimmed_at_either_edge_while_most_of_it_is_there():
    found = trials(
        [(-0.5, "r"), (-1.5, "r"), (18.5, "r"), (-0.1, "a")], events={"r": "baseline", "a": 9}
    )
    assert timed(each for each in found if not each.fault) == [(0, 1.5, None), (18.5, 1.5, None)]


def test_the_true_cause_is_named_where_the_start_marker_is_what_is_missing():
    with pytest.raises(SsvepError, match='No label is followed by "go"'):
        trials([(1, "a")], events={"a": 9}, start="go")
