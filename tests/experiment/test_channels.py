"""Every channel is stored, only good EEG is scored, and a photodiode checks the light."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.experiment.trial.check import channels_left_out
from ssvep_app.recordings.study import Study
from ssvep_app.stimulus.unlit import UnlitStimulator
from tests.acquisition.amplifier import Amplifier
from tests.experiment.runs import brief_protocol, operating, same_live_and_stored, stored_trials

SCORED = ("O1", "Oz", "O2", "POz", "PO3", "PO4")
LABELS = ("Counter", *SCORED, "Fz", "EOG", "Photodiode")
LATE = 0.04


class LabAmplifier(Amplifier):
    """POz hums, and PO4 is a second light sensor. `shown` holds (onset, Hz, seconds)."""

    shown = ()

    def samples(self, first, count):
        data, numbers = super().samples(first, count), np.arange(first, first + count)
        times, light = self.start + numbers / self.rate, np.zeros(count)
        for onset, frequency, seconds in self.shown:
            since = times - onset
            light += (since >= 0) * (since < seconds) * (1 + np.sin(2 * np.pi * frequency * since))
        data[0] = numbers % 256
        data[4] += 300 * np.sin(2 * np.pi * 50 * times)
        data[6] = data[6] / 20 + 30 * light
        data[9] = data[9] / 20 + 400 * light
        return data


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder, usual = tmp_path_factory.mktemp("channels"), UnlitStimulator._flicker
    protocol = brief_protocol(folder, trial={"flicker": 1.5}, channels={"use": list(SCORED)})

    def flicker(self, waves, seconds, keep_going, on_onset, *arguments):
        def begin(onset):
            (wave,), wrong = waves.values(), 2 * (not amplifier.shown)
            amplifier.shown += ((onset + LATE, wave.frequency + wrong, seconds),)
            on_onset(onset)

        return usual(self, waves, seconds, keep_going, begin, *arguments)

    with pytest.MonkeyPatch.context() as patch, LabAmplifier(LABELS) as amplifier:
        patch.setattr(UnlitStimulator, "_flicker", flicker)
        with operating(protocol, folder / "study", stream=amplifier.name) as operator:
            operator.reply("screening")
            return operator.result(), operator.status(), amplifier.name


def test_every_channel_is_stored_with_its_kind_and_only_the_protocols_are_loaded(recorded):
    study = Study(recorded[0].study)
    (run,) = study.load_runs("01", 1)
    kinds = dict(zip(run.recording.channels, run.recording.kinds, strict=True))
    others = {"Counter": "counter", "Fz": "eeg", "EOG": "eog", "Photodiode": "light"}
    assert kinds == dict.fromkeys(SCORED, "eeg") | others
    counter = run.recording.data[run.recording.channels.index("Counter")]
    assert set(np.diff(counter.round()) % 256) == {1}
    session = study.load_session("01", 1)
    assert (session.info.scored_channels, session.eog_channels) == (SCORED, ("EOG",))
    assert study.room().stream == recorded[2]


def test_the_status_the_scores_and_the_table_agree_that_a_humming_channel_is_bad(recorded):
    result, status, _ = recorded
    humming = {each.name: each for each in status.channels}["POz"]
    assert (humming.status, humming.left_out) == ("noisy", True)
    assert any(each.startswith("Channel POz is noisy") for each in result.warnings)
    table = next(result.study.rglob("*_channels.tsv")).read_text("utf-8").splitlines()
    (bad,) = (row for row in table if "\tbad" in row)
    assert bad.startswith("POz") and "mains hum" in bad
    assert "POz" not in Study(result.study).load_session("01", 1).channels
    assert same_live_and_stored(result)


def test_a_channel_that_copies_the_flicker_is_named_live_and_in_the_session(recorded):
    (warning,) = (each for each in recorded[0].warnings if "seems to be no EEG" in each)
    assert warning.startswith("Channel PO4") and "copies" in warning
    notes = Study(recorded[0].study).session_info("01", 1).notes
    assert any(each.startswith("Channel PO4 seems to be no EEG") for each in notes)


def test_the_photodiode_has_a_wrong_frequency_repeated_and_measures_the_delay(recorded):
    result, status, _ = recorded
    wrong, again, last = stored_trials(result.study)[1:]
    assert wrong.fault.startswith("the photodiode saw") and again.frequency == wrong.frequency
    delays = [float(each.details["light_delay"]) for each in (again, last)]
    assert delays == pytest.approx([LATE] * 2, abs=0.015)
    (repeated,) = (each for each in status.timed_alerts if "is repeated" in each.text)
    assert repeated.over
    assert sum("after its recorded onset" in each for each in result.warnings) == 1


def test_one_noisy_trial_costs_no_channel_and_a_noisy_baseline_or_two_trials_do():
    def left_out(*baselines, chosen=None):
        return list(
            channels_left_out("ab", [(e, (), {"a": "hum"}) for e in baselines], chosen or {})
        )

    assert (left_out(False), left_out(False, False), left_out(True)) == ([], ["a"], ["a"])
    assert left_out(True, chosen={"a": True}) == []
    assert list(channels_left_out("ab", [(False, "a", {})], {"a": True})) == ["a"]


names = st.sampled_from("abc")


@given(
    st.lists(st.tuples(st.booleans(), st.sets(st.just("a")), st.dictionaries(names, st.just("x")))),
    st.dictionaries(names, st.booleans()),
)
def test_a_dead_channel_is_never_scored_and_some_channel_always_is(checks, chosen):
    left_out = channels_left_out("abc", checks, chosen)
    assert {name for _, dead, _ in checks for name in dead} <= set(left_out) < set("abc")
