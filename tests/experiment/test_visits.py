"""Participants who come back, the lab's record, and the room's set-up."""

import json
import shutil
from datetime import datetime, timedelta

import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment import save, visit
from ssvep_app.experiment.event_log import Answered, EventLog
from ssvep_app.experiment.operator.remote import Remote
from ssvep_app.experiment.options import RunOptions, new_setup, resumed_setup, setup_changes
from ssvep_app.experiment.protocol import Protocol
from ssvep_app.experiment.recording.run import run_protocol, salvage_run
from ssvep_app.experiment.start import check_start, make_experiment, salvage
from ssvep_app.recordings.room import RoomSetup
from ssvep_app.recordings.study import Study
from tests.acquisition.amplifier import Amplifier
from tests.experiment.runs import brief_protocol, files_of, simulated, stopped_at


@pytest.fixture(scope="module")
def first_visit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("visits")
    protocol = brief_protocol(folder, sessions=2)
    simulated(protocol, folder / "study", note="first time", language="pl", mains=60)
    return protocol, folder / "study"


@pytest.fixture
def protocol(first_visit):
    return first_visit[0]


@pytest.fixture
def study(first_visit, tmp_path):
    return shutil.copytree(first_visit[1], tmp_path / "study")


def killed_at(flicker, *arguments, **options):
    """Leave a journal and nothing stored, as a killed process does."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(visit, "store_sessions", lambda *_, **__: None)
        stopped_at(flicker, *arguments, **options)


def test_a_new_visit_adds_sessions_of_the_same_person_and_touches_nothing_stored(protocol, study):
    before = files_of(study / "sub-01")
    result = simulated(protocol, study, new_visit=True, seed=5)
    assert (result.visit, result.sessions, result.trials) == (2, (1, 2, 3, 4), 4)
    assert before.items() <= files_of(study / "sub-01").items()
    first, second = Study(study).visits("01")
    assert (first.sessions, second.sessions, second.days) == ((1, 2), (3, 4), 0)
    options = RunOptions(simulate=True, new_visit=True, seed=9)
    assert make_experiment(protocol, study, "01", options).participant().seed == 1


def test_a_visit_is_recorded_with_its_date_and_only_sourcedata_has_it(study):
    record = Study(study).visits("01")[0].record
    assert abs(record.started - datetime.now().astimezone()) < timedelta(hours=1)
    assert (record.protocol, record.stimulator, record.mains) == ("brief", "none", 60)
    assert (record.language, [each.text for each in record.notes]) == ("pl", ["first time"])
    dated = [
        p for p, data in files_of(study).items() if f"{record.started:%Y-%m-%d}".encode() in data
    ]
    assert {path.parts[0] for path in dated} == {"sourcedata"}


def test_the_newest_visit_is_resumed_with_no_protocol_file(protocol, study, tmp_path):
    own = shutil.copy(protocol, tmp_path / "own.toml")
    assert not stopped_at(4, own, study, new_visit=True).finished
    own.unlink()
    result = run_protocol(None, study, "01", resume=True, simulate=True, speed=1e4)
    assert (result.finished, result.visit, result.sessions) == (True, 2, (1, 2, 3, 4))
    assert [each.info.visit for each in Study(study).load_sessions("01")] == [1, 1, 2, 2]
    assert Remote(study, "01").status().protocol == "own"


def test_a_killed_visit_is_stored_before_the_next_and_cannot_be_resumed_after_it(protocol, study):
    killed_at(2, protocol, study, new_visit=True)
    assert save.unstored(EventLog.newest(Study(study), "01"))
    with pytest.raises(SsvepError, match=r"unfinished run.*--resume.*--salvage.*--new-visit"):
        simulated(protocol, study)
    assert simulated(protocol, study, new_visit=True).visit == 3
    assert [each.sessions for each in Study(study).visits("01")] == [(1, 2), (3,), (4, 5)]
    assert Study(study).session_info("01", 3).unfinished
    assert simulated(protocol, study, resume=True).visit == 3


def test_a_later_visit_is_salvaged_and_a_false_start_is_not_resumed(protocol, study):
    killed_at(2, protocol, study, new_visit=True)
    assert salvage(study, "01") == "Visit 2 is stored, with 1 valid trials."
    assert not save.unstored(EventLog.newest(Study(study), "01"))
    Study(study).set_aside("01", 2)
    with pytest.raises(SsvepError, match="set aside"):
        simulated(protocol, study, resume=True)
    assert simulated(protocol, study, new_visit=True).sessions == (1, 2, 4, 5)


def test_a_visit_that_ended_in_its_baseline_keeps_its_number_and_takes_no_session(protocol, study):
    stopped_at(1, protocol, study, new_visit=True)
    result = simulated(protocol, study, new_visit=True)
    assert (result.visit, result.sessions) == (3, (1, 2, 3, 4))


def test_followup_without_a_model_shows_the_profiles_set_on_the_same_channels(study):
    best = salvage_run(study, "01").best
    result = simulated("followup", study, new_visit=True)
    earlier, *_, last = sessions = Study(study).load_sessions("01")
    assert sorted(result.best) == sorted(best)
    for session in sessions[2:]:
        assert sorted(each.frequency for each in session.stimuli) == sorted(2 * best)
        assert {(each.trial.stage, each.trial.lights) for each in session.fragments} == {
            ("main", ())
        }
    assert (last.number, last.channels, last.info.mains) == (5, earlier.channels, 60)
    assert last.info.filter == earlier.info.filter


def test_a_bad_answer_of_an_earlier_visit_is_named_before_the_next(protocol, study):
    log = EventLog.load(Study(study), "01")
    log.record(Answered(kind="wellbeing", session=2, answers={"well": False}))
    warnings = check_start(protocol, study, "01", RunOptions(simulate=True, new_visit=True))
    assert any("did not confirm an earlier wellbeing" in each for each in warnings)


def test_the_next_participant_gets_the_rooms_mains_and_language(study, tmp_path):
    (tmp_path / "plain.toml").write_text(
        brief_protocol(tmp_path).read_text().replace("mains = 50\n", "")
    )
    simulated(tmp_path / "plain.toml", study, "02")
    info = Study(study).session_info("02", 1)
    assert (info.mains, info.mains_assumed) == (60, False)
    assert Remote(study, "02").status().remembered == ("mains 60 Hz", "language pl")


LED_ROOM = RoomSetup(stimulator="led", port="COM3", delay=0.02, mains=60, rename={"P3": "PO3"})


@pytest.mark.parametrize(
    ("options", "written", "stimulator", "changes"),
    [
        ({}, {}, "led", {"mains": 60, "stimulus.port": "COM3", "stimulus.delay": 0.02}),
        ({"stimulator": "screen"}, {}, "screen", {"mains": 60}),
        ({"delay": 0}, {"mains": 50}, "led", {"stimulus.port": "COM3", "stimulus.delay": 0}),
    ],
)
def test_an_option_beats_the_protocol_which_beats_the_room_and_a_delay_stays_with_its_light(
    options, written, stimulator, changes
):
    setup = new_setup(RunOptions(**options), Protocol(**written), LED_ROOM)
    assert (setup.stimulator, setup.changes) == (
        stimulator,
        changes | {"channels.rename": {"P3": "PO3"}},
    )


def test_the_sites_of_one_amplifier_are_not_given_to_another():
    room = LED_ROOM.model_copy(update={"stream": "old"})
    assert "channels.rename" not in new_setup(RunOptions(stream="new"), Protocol(), room).changes
    assert "channels.rename" in new_setup(RunOptions(stream="old"), Protocol(), room).changes


def test_a_resumed_run_keeps_its_light_and_records_a_change(protocol, tmp_path):
    study = tmp_path / "study"
    stopped_at(2, protocol, study, delay=0.03, mains=60, screen=1, refresh_rate=120)
    led = EventLog.load(Study(study), "01").start.model_copy(update={"stimulator": "led"})
    assert resumed_setup(RunOptions(resume=True), led).stimulator == "led"
    assert setup_changes(led.model_copy(update={"stimulator": "screen"}), led) == [
        "The run was resumed with stimulator screen, in place of stimulator led."
    ]

    run_protocol(protocol, study, "01", resume=True, simulate=True, speed=1e4, delay=0.01)
    start = EventLog.load(Study(study), "01").start
    light = start.protocol.stimulus
    assert (start.stimulator, start.mains, light.screen, light.refresh_rate) == ("none", 60, 1, 120)
    change = "The run was resumed with delay 0.01 s, in place of delay 0.03 s."
    assert [each.text for each in Study(study).visits("01")[0].record.notes] == [change]
    assert change in Study(study).session_info("01", 1).notes


def test_a_start_is_checked_with_nothing_written_and_no_flag_in_the_advice(
    protocol, study, tmp_path
):
    before = files_of(study)
    with Amplifier(sfreq=500) as amplifier:
        for name, options, message in [
            (protocol, {}, "Start a new visit"),
            ("standard", {"new_visit": True}, 'No channel "PO3"'),
            ("feedback", {}, "model"),
        ]:
            with pytest.raises(SsvepError) as refusal:
                check_start(name, study, "01", RunOptions(stream=amplifier.name, **options))
            assert message in refusal.value.plain and "--" not in refusal.value.plain
        options = RunOptions(stream=amplifier.name, new_visit=True)
        assert "recorded at 250 Hz" in check_start(protocol, study, "01", options)[0]
        assert check_start(protocol, tmp_path / "new", "01", options) == ()
    assert files_of(study) == before
    assert not (tmp_path / "new").exists()


def test_files_that_are_held_open_cost_no_session(protocol, tmp_path, monkeypatch):
    study, usual = tmp_path / "study", type(tmp_path).replace

    def replace(self, target):
        if target.name in ("participants.tsv", "room.json", "visit-1.json"):
            raise PermissionError(13, "The process cannot access the file", str(target))
        return usual(self, target)

    monkeypatch.setattr(type(tmp_path), "replace", replace)
    monkeypatch.setattr("ssvep_app.base.storage.time.sleep", lambda _: None)
    result = simulated(protocol, study)
    assert (result.finished, result.sessions) == (True, (1, 2))
    for name in ("participants.tsv", "visit-1.json"):
        assert any(name in each for each in result.warnings)


def test_a_journal_of_version_1_is_resumed_on_just_the_channels_that_it_has(protocol, tmp_path):
    study = tmp_path / "study"
    stopped_at(2, protocol, study, channels=["O1", "Oz"])
    path = Study(study).journal_folder("01") / "events.jsonl"
    events = [json.loads(line) for line in path.read_text("utf-8").splitlines()]
    for key in ("kinds", "scored", "first_session", "kind", "name", "stream", "time"):
        del events[0][key]
    events[0] |= {"format_version": 1, "simulated": False}
    path.write_text("".join(json.dumps(each) + "\n" for each in events), "utf-8")
    with Amplifier(["Fz", "Oz", "EOG", "O1"]) as amplifier:
        options = RunOptions(stream=amplifier.name, resume=True)
        assert check_start(None, study, "01", options) == ()
