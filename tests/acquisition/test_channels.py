import numpy as np
import pytest

from ssvep_app.acquisition.channels import ChannelSettings, choose_scale, map_channels
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.channels import identify_channels

EEG = 70_000 + np.random.default_rng(0).normal(0, 15, (2, 250))


def mapped(labels, keep="all", name="", **settings):
    blank = ("",) * len(labels)
    layout = identify_channels(labels, blank, blank, stream_name=name)
    return map_channels(layout, ChannelSettings(**settings), 'stream "Mitsar"', keep=keep)


def chosen(labels, **settings):
    found = mapped(labels, "scored", **settings)
    return dict(zip(found.names, found.columns, strict=True))


def test_every_channel_is_kept_with_its_kind_and_the_scored_ones_come_first():
    found = mapped(["Fz", "VEOG", "O2", "Photodiode", "O1", "TRIGGER"], use=["O1", "O2"])
    assert found.names == ("O1", "O2", "Fz", "VEOG", "Photodiode", "TRIGGER")
    assert found.kinds == ("eeg", "eeg", "eeg", "eog", "light", "trigger")
    assert (found.columns, found.scored, found.photodiode) == ((4, 2, 0, 1, 3, 5), (0, 1), 4)


@pytest.mark.parametrize(
    ("label", "settings"),
    [
        ("Photodiode", {}),
        ("Ch2", {"photodiode": "ch2"}),
        ("Ch2", {"kinds": {"Ch2": "Light"}}),
        ("Cz", {"rename": {"Cz": "photo"}, "use": ["Oz", "photo"]}),
        ("Light", {"rename": {"Light": "O1"}, "use": ["Oz", "O1"]}),
    ],
)
def test_a_light_sensor_among_the_chosen_channels_is_never_eeg(label, settings):
    found = mapped(["Oz", label], **{"use": ["Oz", label], **settings})
    assert (found.kinds, found.scored, found.photodiode) == (("eeg", "light"), (0,), 1)
    assert "light sensor, so it is not scored" in found.notes[0]
    assert chosen(["Oz", label], **{"use": ["Oz", label], **settings}) == {"Oz": 0}


def test_a_light_sensor_alone_is_refused_unless_the_channels_are_taken_as_named():
    with pytest.raises(SsvepError, match="No chosen channel") as refusal:
        mapped(["Oz", "Photodiode"], use=["Photodiode"])
    assert "--" not in refusal.value.plain
    assert mapped(["Oz", "Photodiode"], "named", use=["Photodiode"]).columns == (1,)


def test_an_electrode_on_an_auxiliary_input_is_eeg_once_the_protocol_says_so():
    labels = ["O1", "AUX1"]
    assert chosen(labels, use=labels) == {"O1": 0}
    assert chosen(labels, use=labels, kinds={"AUX1": "eeg"}) == {"O1": 0, "AUX1": 1}
    assert chosen(labels, rename={"AUX1": "Oz"}) == {"O1": 0, "Oz": 1}
    assert chosen(labels, use=["AUX1"]) == {"AUX1": 1}


def test_an_idle_input_whose_name_was_taken_is_kept_under_another():
    found = mapped(["PO3", "P3"], rename={"P3": "PO3"})
    assert (found.names, found.scored) == (("PO3", "PO3-idle"), (0,))


def test_a_unicorn_answers_to_the_sites_of_its_cap_and_to_its_numbers():
    nameless = {"labels": [""] * 17, "name": "UN-2023.05.01"}
    assert list(chosen(**nameless).values()) == list(range(8))
    assert chosen(**nameless, use=["Oz", "PO7"]) == {"Oz": 6, "PO7": 5}
    assert chosen(**nameless, use=["Oz", "O1"], rename={"Ch1": "O1"}) == {"Oz": 6, "O1": 0}


def test_channels_are_matched_whatever_their_case_and_take_the_protocols_names():
    assert chosen(["o2", "EEG OZ-Ref", "O1.."], use=["O1", "Oz"]) == {"O1": 2, "Oz": 1}


def test_a_moved_electrode_replaces_the_idle_input_of_its_new_name():
    assert chosen(["PO3", "P3-AA", "O1"], use=["PO3", "O1"], rename={"P3": "PO3"}) == {
        "PO3": 1,
        "O1": 2,
    }


def test_two_channels_can_be_swapped():
    assert chosen(["O1", "O2"], rename={"O1": "O2", "O2": "O1"}) == {"O2": 0, "O1": 1}


def test_two_channels_cannot_be_given_one_name():
    with pytest.raises(ValueError, match="two channels"):
        ChannelSettings(rename={"P3": "PO3", "P4": "po3"})


def test_a_missing_channel_is_named_with_those_there_are_and_the_fix():
    with pytest.raises(
        SsvepError, match=r'"Oz" in stream "Mitsar" \(it has O1, O2\).*\[channels\]'
    ):
        chosen(["O1", "O2"], use=["O1", "Oz"])


def test_a_stream_with_no_eeg_is_refused():
    with pytest.raises(SsvepError, match="looks like EEG"):
        chosen(["AccX", "Trigger"])


@pytest.mark.parametrize(
    ("declared", "stated", "sent_in", "noted"),
    [
        ("microvolts", None, 1.0, False),
        ("mV", None, 1e3, False),
        ("volts", None, 1e6, False),
        ("", None, 1.0, True),
        ("", None, 1e6, True),
        ("", None, 1e3, True),
        ("microvolts", None, 1e6, True),
        ("volts", None, 1.0, True),
        ("microvolts", "V", 1e6, False),
    ],
)
def test_values_come_to_microvolts_and_every_guess_is_told(declared, stated, sent_in, noted):
    scale, notes = choose_scale([declared] * 2, stated, EEG / sent_in, "stream")
    assert scale == pytest.approx([sent_in] * 2)
    assert bool(notes) == noted


def test_large_values_are_kept_as_they_are_with_a_warning():
    scale, notes = choose_scale(["uV"] * 2, None, EEG * 1000, "stream")
    assert scale.tolist() == [1, 1]
    assert "implausible" in notes[0]


def test_a_stated_unit_that_would_round_the_eeg_away_is_refused():
    with pytest.raises(SsvepError, match="almost nothing"):
        choose_scale(["", ""], "uV", EEG / 1e6, "stream")
