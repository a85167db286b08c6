import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.channels import (
    channel_kind,
    identify_channels,
    match_channels,
    unique_names,
)
from ssvep_app.recordings.units import to_microvolts


@pytest.mark.parametrize(
    "label",
    ["Oz", "OZ", "Oz..", "EEG Oz", "EEG OZ-Ref", "Oz-A1", "EEG.Oz", "Oz (uV)", "Оz", " oz "],
)
def test_a_channel_is_found_however_it_is_decorated(label):
    assert match_channels(["Oz", "O1"], ["O1", "POz", label, "O10"], source="x") == [2, 0]


def test_an_exact_name_wins_and_a_doubtful_one_is_refused():
    assert match_channels(["Oz"], ["Oz-Ref", "Oz"], source="x") == [1]
    with pytest.raises(SsvepError, match='could be "Oz-A1" and "Oz-A2"'):
        match_channels(["Oz"], ["Oz-A1", "Oz-A2"], source="x")
    with pytest.raises(SsvepError, match="Name each channel once"):
        match_channels(["Oz", "OZ"], ["Oz"], source="x")


def test_a_bipolar_pair_is_not_its_first_electrode():
    with pytest.raises(SsvepError, match=r'No channel "O1" in stream "A" \(it has O1-O2\)'):
        match_channels(["O1"], ["O1-O2"], source='stream "A"')


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("eeg", ["Oz", "EEG Fpz-Cz", "Right AUX", "A12", "Ch3", "=1+1", "EEG O1-Ref"]),
        ("eeg", ["Temporal_L", "Temp R", "Ch 1 (DC)", "Oz DC", "Magnus", "Lightning", "FpZ"]),
        ("light", ["Photodiode", "photo", "LightSensor", "Photo_Sensor 1", "Фотодиод"]),
        ("counter", ["SampleCounter", "COUNTER", "Sample Index", "package_num", "PacketID"]),
        ("other", ["POL DC01", "Aux1", "BatteryLevel", "Interpolate", "MarkerIndex", "x_acc"]),
        ("eog", ["VEOG", "EOG1", "EOG horizontal", "LOC-A2"]),
        ("ecg", ["ECG", "EKG2", "ЭКГ"]),
        ("trigger", ["Status", "STI 014", "DIG DTRIG", "Marker0"]),
        ("other", ["Temp rectal", "Accel Channel 0", "SpO2", "REF_EEG REF_EEG"]),
    ],
)
def test_labels_tell_what_a_channel_holds(kind, labels):
    assert {label: channel_kind(label) for label in labels} == dict.fromkeys(labels, kind)


def test_a_unit_or_a_stated_type_tells_it_too():
    assert channel_kind("X", "degC") == channel_kind("X", stated="misc") == "other"
    assert channel_kind("Fp1", stated="EOG") == channel_kind("VEOG", stated="EEG") == "eog"


def test_a_site_stays_eeg_under_an_odd_unit_or_a_type_that_says_nothing():
    assert channel_kind("Oz", "counts") == channel_kind("Oz", stated="Data") == "eeg"
    assert channel_kind("Oz", "kOhms") == channel_kind("Oz", stated="Impedance") == "other"
    assert channel_kind("X", stated="PD") == channel_kind("X", stated="photodiode") == "light"


def nameless(count, **about):
    return identify_channels(*[[""] * count] * 3, **about)


def test_a_unicorn_is_known_by_its_name_its_type_or_its_samples():
    opening = np.random.default_rng(0).normal(size=(17, 50))
    assert set(nameless(17, stream_type="EEG", sfreq=250, opening=opening).kinds) == {"eeg"}
    opening[15:] = [np.arange(50) + 900, np.ones(50)]
    for about in (
        {"stream_name": "UN-2021.05.36"},
        {"stream_type": "Data", "sfreq": 250},
        {"opening": opening},
    ):
        found = nameless(17, **about)
        assert found.kinds == ("eeg",) * 8 + ("other",) * 7 + ("counter", "other")
        assert (found.names[6], found.sites[6], found.units[6]) == ("Ch7", "Oz", "uV")
    assert nameless(16, opening=opening[:16]).kinds == ("eeg",) * 15 + ("counter",)


def test_a_muse_has_eeg_on_its_aux_socket_and_none_in_its_other_streams():
    labels = ["TP9", "AF7", "AF8", "TP10", "AUX1"]
    assert set(identify_channels(labels, [""] * 5, [""] * 5).kinds) == {"eeg"}
    assert set(nameless(3, stream_name="Muse", stream_type="GYRO").kinds) == {"other"}


def test_repeats_are_numbered_without_taking_anothers_name():
    assert unique_names(["Oz", "Oz", "Oz-2", ""]) == ["Oz", "Oz-3", "Oz-2", "Ch4"]


@pytest.mark.parametrize(
    ("factor", "units"),
    [
        (1, ["uV", "µV", "μV", "microvolts", "Microvolt", "мкВ", "ÂµV", "[uV]", "-6"]),
        (1e3, ["mV", "millivolts"]),
        (1e6, ["V", "volts"]),
        (None, ["", "degC", "uS", "S", "counts"]),
    ],
)
def test_units_are_known_however_they_are_spelled(factor, units):
    assert {unit: to_microvolts(unit) for unit in units} == dict.fromkeys(units, factor)
