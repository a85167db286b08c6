import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import bundled, bundled_names
from ssvep_app.experiment.protocol import Protocol, describe_protocol, load_protocol


def test_standard_is_the_published_protocol():
    protocol = load_protocol("standard")
    trial, selection = protocol.trial, protocol.selection
    assert (protocol.sessions, protocol.baseline, protocol.break_seconds) == (6, 6, 60)
    assert (trial.cue, trial.dark, trial.flicker, trial.rest) == (0.5, 1.5, 6, 8)
    assert selection.grid() == tuple(range(7, 27))
    assert (selection.refine_step, selection.keep_best, selection.keep_worst) == (0.5, 6, 6)
    assert protocol.channels.use == ("O1", "O2", "Oz", "PO3", "POz", "PO4")
    assert protocol.stimulus.sources == 5
    # 32 + 60 trials of 16 s, five breaks, and six baselines with 3 s round each.
    assert protocol.seconds() == 92 * 16 + 5 * 60 + 6 * 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[trial]\nfliker = 6", "trial.fliker: no such setting"),
        ("[trial]\nflicker = -1", "trial.flicker"),
        ("[trial]\nflicker = 1", "trial.flicker: expected from filter.window"),
        ("[search]\nflicker = 30", r"search.flicker: .*stimulus.max_flicker"),
        ("[trial]\nrest = 0", "trial.rest"),
        ("baseline = 2.1", "baseline: a threshold needs three windows"),
        ('sessions = "six"', "sessions"),
        ("mains = 55", "mains: expected 50 or 60"),
        ("[selection]\nlow = 30", "selection: low"),
        ("[selection]\nhigh = 70", r"selection: 61 Hz.*filter.band"),
        ('[channels]\nunit = "ohm"', "channels.unit"),
        ('[channels]\nuse = ["Oz", "OZ"]', "channels.use: .*once"),
        ("[tolerance]\nretries = 3", "tolerance.retries"),
        ('[selection]\nstrategy = "adaptive"\nkeep_worst = 0', "score.method"),
        ("filter = 3", "filter"),
        ("baseline = 6,5", "not valid TOML"),
        ("format_version = 3", "Upgrade ssvep"),
        ("sessions = 100\nrepeats = 100", r"530 hours.*sessions \(100\), repeats \(100\)"),
        ("[selection]\nlow = 1\nhigh = 60\nstep = 0.1\n[trial]\nrest = 600", r"\[selection\]"),
        ("[filter]\nstep = 1e-9", "filter.step"),
        ("[filter]\nwindow = 1e-9", "filter.window"),
        ('kind = "feedbak"', "kind must be"),
        ("kind = [1]", "kind must be"),
        ('lights = "together"', "stimulus.sources: 12 frequencies flicker together"),
        ('lights = "together"\nbaseline = 30', "baseline: the lights flicker in it"),
        ('lights = "as before"', "lights: "),
        ("[selection]\nfrequencies = [9, 11]\nphases = [0]", "phases needs one value for each"),
        ("[selection]\nfrequencies = [9]\nphases = [1]", "selection.phases: they need strategy"),
    ],
)
def test_a_bad_protocol_is_refused_by_its_key(text, message, tmp_path):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(SsvepError, match=message) as refusal:
        load_protocol(tmp_path / "mine.toml")
    assert "mine.toml" in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_protocol_saved_by_notepad_is_the_same_protocol(encoding, tmp_path):
    text = (bundled("protocols") / "standard.toml").read_text("utf-8") + "# Müller's lab\n"
    (tmp_path / "mine.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_protocol(tmp_path / "mine.toml") == load_protocol("standard")


def test_a_pipeline_is_found_beside_its_protocol_and_travels_with_it(tmp_path):
    (tmp_path / "steps.toml").write_bytes((bundled("pipelines") / "offline.toml").read_bytes())
    (tmp_path / "mine.toml").write_text('[filter]\npipeline = "steps.toml"')
    protocol = load_protocol(tmp_path / "mine.toml")
    (tmp_path / "steps.toml").unlink()
    assert protocol.changed({"mains": 60}).filter == protocol.filter != Protocol().filter


def test_the_first_session_can_have_lengths_of_its_own():
    protocol = Protocol(search={"baseline": 20, "rest": 2})
    assert [protocol.baseline_seconds(n) for n in (1, 2)] == [20, 6]
    assert [protocol.timing(n).seconds for n in (1, 2)] == [10, 16]


def test_the_order_follows_from_the_seed_and_shows_each_frequency_once_a_repeat():
    protocol, kept = Protocol(repeats=2), tuple(range(7, 19))
    order = protocol.later_round(kept, 1, 2).frequencies
    assert sorted(order[:12]) == sorted(order[12:]) == list(kept)
    assert order == protocol.later_round(kept[::-1], 1, 2).frequencies
    assert order not in [
        protocol.later_round(kept, *other).frequencies for other in [(2, 2), (1, 3)]
    ]
    assert {protocol.source(1, 2, place) for place in range(60)} == set(range(5))


def test_every_shipped_protocol_is_summed_up_by_its_kind():
    found = {name: describe_protocol(name) for name in bundled_names("protocols")}
    others = {name: each.kind for name, each in found.items() if each.kind != "recording"}
    assert others == {"followup": "followup", "feedback": "feedback", "free": "free"}
    assert [name for name, each in found.items() if each.trains] == ["quick"]


@given(st.sets(st.integers(7, 40), min_size=2, max_size=12))
def test_neighbouring_lights_of_a_calibration_are_a_quarter_of_a_cycle_apart(kept):
    protocol = Protocol(lights="together", stimulus={"sources": 12})
    phases = protocol.phases(tuple(kept))
    assert list(phases) == sorted(kept)
    assert np.diff(list(phases.values())) % (2 * np.pi) == pytest.approx(np.pi / 2)
    assert set(Protocol().phases(tuple(kept)).values()) == {0}


def test_the_manual_lists_every_key():
    docs = Path(__file__).parents[2] / "docs"
    pages = [
        (docs / f"{name}.md").read_text("utf-8") for name in ("protocols", "scoring", "stimulus")
    ]
    listed = set(re.findall(r"`\[?(\w+)\]?`", "".join(pages)))
    for name, field in Protocol.model_fields.items():
        is_table = isinstance(field.default, BaseModel)
        assert {name, *(type(field.default).model_fields if is_table else ())} <= listed | {
            "eog_rows"
        }
