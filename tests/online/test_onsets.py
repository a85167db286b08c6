"""Onsets must reach the decider at their own sample, from streams and from files."""

import json
import socket
from contextlib import closing
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssvep_app.acquisition.markers import Event, MarkerOutlet
from ssvep_app.acquisition.samples import Samples
from ssvep_app.base.errors import SsvepError
from ssvep_app.online.decider import Decider
from ssvep_app.online.decode import decode
from ssvep_app.online.onsets import light_change
from ssvep_app.online.stream_decoder import StreamDecoder
from ssvep_app.recordings.recording import Marker
from ssvep_app.training.model import load_model
from ssvep_app.training.train import train
from tests.acquisition.amplifier import plain_outlet, unique_name
from tests.online.gazes import gaze
from tests.online.sources import Sender, as_file, decoding, listen
from tests.training import made_up

LOOKED_AT = [13.0, 9.0, 17.0]
ONSETS = [500, 1250, 2000]
DATA = gaze([each for hz in LOOKED_AT for each in ((None, 2), (hz, 1))], locked=True)
NOW = 85_947.0


@pytest.fixture(scope="module")
def locked_study(tmp_path_factory):
    root = tmp_path_factory.mktemp("locked") / "study"
    shown = (None, *made_up.FREQUENCIES) * 3
    protocol = {"channels": {"rename": {"P3": "O1"}}}
    sessions = made_up.sessions(3, shown, locked=True)
    made_up.store(
        root,
        "01",
        [replace(s, info=s.info.model_copy(update={"protocol": protocol})) for s in sessions],
    )
    return root, train(root, "01", profile="all").model_path


@pytest.fixture(scope="module")
def locked(locked_study):
    model = load_model(locked_study[1])
    assert model.uses_phase
    return model


def stream_of(data, *, clock=0.0):
    times = NOW + np.arange(data.shape[-1]) / 250.05
    return Samples(data, times + clock, 0 * times, times + 0.001), times


def feed(decoder, samples, marks, size=25):
    """Push chunks. `marks` has each onset's time, with the sample at which its marker comes."""
    made, marks = [], list(marks)
    for start in range(0, len(samples), size):
        while marks and marks[0][1] <= start:
            decoder.mark_onset(marks.pop(0)[0])
        made += [decision for _, decision in decoder.take(samples[start : start + size])]
    return made


@settings(max_examples=12)
@given(
    late=st.integers(-400, 30),
    size=st.integers(5, 60),
    clocks=st.sampled_from([(0, 0), (-85_000, 0), (-85_000, -85_000)]),
)
def test_an_onset_finds_its_sample_whenever_its_marker_comes(locked, late, size, clocks):
    samples, times = stream_of(DATA, clock=clocks[0])
    decoder = StreamDecoder(Decider(locked, cued=True), Mock())
    marks = [(times[onset] + clocks[1], onset + late) for onset in ONSETS]
    made = feed(decoder, samples, marks, size)
    assert decoder.onsets == ONSETS
    assert [each.frequency for each in made] == LOOKED_AT


@pytest.mark.parametrize("shown_by", ["stamps", "counter"])
def test_a_loss_of_half_a_cycle_is_filled_so_that_the_phase_holds(locked, shown_by):
    samples, times = stream_of(DATA[:, :750])
    kept = np.r_[:510, 520:750]
    stamps = times[kept] if shown_by == "stamps" else times[kept] // 0.0156 * 0.0156 + 0.0156
    counter = 1.0 * kept if shown_by == "counter" else None
    holed = Samples(samples.data[:, kept], stamps, 0 * stamps, stamps + 0.001, counter)
    decoder = StreamDecoder(Decider(locked, cued=True), Mock())
    made = feed(decoder, holed, [(times[500], 400)])
    assert (decoder.decider.count, [each.frequency for each in made]) == (750, [13])


def test_an_onset_within_a_gap_or_on_an_unknown_clock_is_not_used(locked):
    samples, times = stream_of(DATA)
    holed = Samples.join([samples[:450], samples[550:]])
    decoder = StreamDecoder(Decider(locked, cued=True), Mock())
    made = feed(decoder, holed, [(times[500], 0), (1.7e9, 0), (times[1250], 0)])
    assert (decoder.onsets, [each.frequency for each in made]) == ([1150], [9])
    assert any("another clock" in each for each in decoder.decider.warnings)


def test_only_a_trial_in_which_the_user_looks_away_leaves_cued_mode(locked):
    decider, lights = Decider(locked, cued=True), made_up.FREQUENCIES
    assert light_change(Event(kind="flicker", others=lights), decider).cued is False
    assert light_change(Event(kind="flicker", others=lights, uncued=True), decider).cued is None
    assert not decider.warnings
    light_change(Event(kind="flicker", others=lights, other_phases=(0, 3.14, 0)), decider)
    assert "other phases" in decider.warnings[0]


def test_a_files_events_give_one_cued_decision_each(locked_study, tmp_path):
    markers = tuple(Marker(onset / 250, "go") for onset in ONSETS)
    path, events = as_file(tmp_path / "a.edf", DATA, markers=markers), tmp_path / "map.toml"
    # The map's frequency is wrong for two of the three: it must play no part.
    events.write_text('duration = 1.0\n[events]\n"go" = 9\n', encoding="utf-8")
    options = {"study": locked_study[0], "subject": "01", "file": path, "cued": True}
    result = decode(**options, events=events)
    assert [each.frequency for each in result.decisions] == LOOKED_AT
    assert (result.onsets, result.model) == ((2, 5, 8), str(locked_study[1]))
    with pytest.raises(SsvepError, match=r"needs the flicker's onsets.*go.*--events"):
        decode(**options)


def test_our_markers_are_picked_up_and_all_is_published_over_lsl_and_udp(locked_study):
    sender, labels = Sender(("P3", "Oz", "O2")), ["лево", 'a "b" <c>', "up"]
    with closing(socket.socket(type=socket.SOCK_DGRAM)) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(60)
        options = {"study": locked_study[0], "subject": "01", "cued": True, "labels": labels}
        address = f"127.0.0.1:{udp.getsockname()[1]}"
        with decoding(None, sender, **options, udp=address, seconds=9) as (job, told):
            sender.send(DATA[:, :250])
            decisions, evidence = listen(told.get(timeout=120)), listen(f"{sender.name}-evidence")
            described = decisions.info(60).desc().child("classes").first_child().next_sibling()
            about = [described.child_value(key) for key in ("frequency", "phase", "label")]
            markers = MarkerOutlet(sender.name)
            assert markers.wait_for_listener(60)
            event = Event(kind="flicker", others=made_up.FREQUENCIES, uncued=True, duration=1)
            for onset in ONSETS:
                markers.send(event, 500 + (onset + 1) / 250)
            sent = 250
            while not job.done() and sent < DATA.shape[-1]:
                sender.send(DATA[:, sent : (sent := sent + 125)])
                assert len(evidence.pull_sample(60)[0]) == 3
            heard = [decisions.pull_sample(60)[0] for _ in LOOKED_AT]
            result = job.result(60)
        datagrams = []
        while sum("frequency" in each for each in datagrams) < 3:
            datagrams.append(json.loads(udp.recv(65_000)))
    assert about == ["13.0", "0.0", labels[1]]
    assert [(values[0], len(values)) for values in heard] == [(hz, 3) for hz in LOOKED_AT]
    assert result.onsets == (2, 5, 8)
    made = [each for each in datagrams if "frequency" in each]
    assert [(each["frequency"], each["label"]) for each in made] == [
        (13, labels[1]),
        (9, labels[0]),
        (17, labels[2]),
    ]
    assert {each["kind"] for each in datagrams} == {"decision", "evidence"}


def test_another_programs_markers_give_the_onsets_through_a_map(locked_study, tmp_path):
    sender, events = Sender(), tmp_path / "map.toml"
    events.write_text('[events]\n"7" = 9\n', encoding="utf-8")
    theirs = plain_outlet(unique_name(), None, 0, kind="Markers", count=1, format="int32")
    options = {"markers": theirs.get_info().name(), "events": events, "cued": True, "seconds": 4}
    with decoding(locked_study[1], sender, **options) as (job, _):
        assert theirs.wait_for_consumers(60)
        theirs.push_sample([3], 501.0)
        theirs.push_sample([7], 500 + 501 / 250)
        sender.send(DATA[:, :1000])
        result = job.result(60)
    assert (result.onsets, [each.frequency for each in result.decisions]) == ((2,), [13])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"udp": "5005"}, "HOST:PORT"),
        ({"udp": "127.0.0.1:70000"}, "1 to 65535"),
        ({"labels": ["a"]}, "1 labels for the model's 3"),
        ({"subject": "01"}, "either a MODEL, or --study"),
        ({"markers": "m", "file": "a.edf"}, "is for a stream"),
        ({"false_rate": 1, "threshold": 3}, "not both"),
    ],
)
def test_bad_options_are_refused_before_any_stream_is_sought(locked_study, options, message):
    with pytest.raises(SsvepError, match=message):
        decode(locked_study[1], **options)


def test_a_lower_rate_of_false_commands_raises_the_threshold(locked_study, tmp_path):
    path = as_file(tmp_path / "rest.edf", DATA[:, :500])
    wary, eager = (decode(locked_study[1], file=path, false_rate=rate) for rate in (0.05, 2))
    assert (wary.false_rate, wary.threshold > eager.threshold) == (0.05, True)
