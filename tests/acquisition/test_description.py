import numpy as np
import pytest

from ssvep_app.acquisition.description import (
    ChannelSettings,
    Description,
    choose_channels,
    choose_scale,
)
from ssvep_app.base.errors import SsvepError

EEG = 70_000 + np.random.default_rng(0).normal(0, 15, (2, 250))


def chosen(labels, **settings):
    description = Description(tuple(labels), ("",) * len(labels), ("",) * len(labels))
    return choose_channels(description, ChannelSettings(**settings), 'stream "Mitsar"')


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
    with pytest.raises(SsvepError, match="next to nothing"):
        choose_scale(["", ""], "uV", EEG / 1e6, "stream")
