"""Export, and import of folders of single trials."""

import numpy as np
import pyedflib
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.personalization.profile import rank_sessions
from ssvep_app.preprocessing.fragments import FragmentSettings
from ssvep_app.recordings.edf_writer import write_edf
from ssvep_app.recordings.exchange.exporting import export_subject
from ssvep_app.recordings.exchange.importing import import_recordings
from ssvep_app.recordings.exchange.pattern import find_trial_files
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.session import Run, SessionInfo, Trial
from ssvep_app.recordings.study import Study
from tests.recordings.makers import noise, snapshot

KEPT = (7.0, 7.5, 8.0, 11.0, 13.0, 14.5, 17.0, 19.0, 21.0, 23.0, 25.5, 26.0)


@pytest.fixture(scope="module")
def standard(tmp_path_factory):
    """A study shaped as the standard protocol leaves it, and its export."""
    folder = tmp_path_factory.mktemp("standard")
    info = SessionInfo(
        origin="recorded",
        mains=60,
        simulated=True,
        kept=KEPT,
        filter=FragmentSettings(band=(5, 55)),
        protocol={"stream": "ANNAS-LAPTOP"},
    )
    for number in range(1, 7):
        shown = [
            None,
            *np.random.default_rng(number).permutation([*KEPT, *[9, 10] * (number == 1)]),
        ]
        trials = [Trial(7.0 * at, 6.0, each and float(each)) for at, each in enumerate(shown)]
        trials.append(Trial(3.0, 6.0, 13.0, fault="dropped frames"))
        recording = noise(7.0 * len(shown), seed=number, offset=70_000)
        for trial in trials[1:-1]:
            wave = np.sin(2 * np.pi * trial.frequency * np.arange(1500) / 250)
            recording.data[1, round(250 * trial.onset) :][:1500] += wave * trial.frequency / 3
        recording.data[:] = np.round(recording.data * 16) / 16
        Study(folder / "study").write_session(
            "01", number, [Run(recording, tuple(trials))], info, step=1 / 16
        )
    return folder, export_subject(folder / "study", "01", folder / "out")


def test_the_standard_protocol_exports_as_78_de_identified_edf_files(standard):
    folder, export = standard
    assert sorted(export.files) == sorted((folder / "out").glob("*.edf"))
    assert (len(export.files), export.warnings) == (78, ())
    for path in export.files:
        assert path.read_bytes()[8:176].split() == b"X X X X Startdate X X X X 01.01.85".split()
    with pyedflib.EdfReader(str(folder / "out" / "sub-01_ses-6_7.5Hz_trial-1.edf")) as file:
        assert (list(file.getNSamples()), file.getSampleFrequency(0)) == ([1500] * 3, 250)
    assert b"ANNA" not in b"".join(snapshot(folder / "out").values())


def test_export_then_import_gives_the_same_samples_and_profile(standard, tmp_path):
    folder, _ = standard
    import_recordings(folder / "out", tmp_path)
    before, after = (Study(root).load_sessions("01") for root in (folder / "study", tmp_path))
    for old, new in zip(before[-1].fragments, after[-1].fragments, strict=True):
        assert old.frequency == new.frequency
        assert np.array_equal(old.data, new.data)
    old, new = rank_sessions(before), rank_sessions(after)
    assert (new.ranking, new.best, new.worst) == (old.ranking, old.best, old.worst)
    assert len({each.coefficient for each in new.ranking}) > 6
    assert all(session.info.simulated and session.info.mains == 60 for session in after)


def test_the_files_alone_still_say_simulated_and_the_mains(standard, tmp_path):
    for path in standard[1].files[:2]:
        (tmp_path / path.name).write_bytes(path.read_bytes())
        assert read_recording(path).simulated
    import_recordings(tmp_path, tmp_path / "study", "anew")
    info = Study(tmp_path / "study").session_info("anew", 1)
    assert (info.simulated, info.mains, info.mains_assumed) == (True, 60, False)


def test_an_export_overwrites_nothing(standard):
    folder, _ = standard
    before = snapshot(folder)
    with pytest.raises(SsvepError, match="exists already"):
        export_subject(folder / "study", "01", folder / "out")
    assert snapshot(folder) == before


@pytest.mark.parametrize(
    ("pattern", "baseline", "names"),
    [
        ("S{subject}/{session}/{frequency}.edf", "rest", ["S7/2/7,5.EDF", "S7/2/Rest.edf"]),
        (
            "S{subject}\\day {session}\\{frequency}",
            "фон",
            ["S7/day 02/7.5Hz.edf", "S7/day 02/фон.edf"],
        ),
        ("{subject}_{session}_{frequency}Hz.edf", "bl.edf", ["x/7_2_7.5Hz.edf", "x/7_2_bl.edf"]),
        ("{subject}/{session}/f{frequency}_t{trial}.edf", "b", ["7/2/f7,5 Гц_t1.edf", "7/2/b.edf"]),
        ("{subject}-{session}-{frequency} ({trial}).edf", "b", ["7-2-7.5 (1).edf", "7-2-b.edf"]),
        (
            "{subject}/*_{session}_{frequency}",
            "{subject}/open{session}",
            ["7/a_2_7p5.edf", "7/open2.edf"],
        ),
    ],
)
def test_names_are_read_however_people_write_them(tmp_path, pattern, baseline, names):
    for name in [*names, "stray.edf", "._junk.edf", "notes.txt"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    files, others = find_trial_files(tmp_path, pattern, baseline)
    assert [(each.subject, each.session, each.frequency) for each in files] == [
        ("7", "2", None),
        ("7", "2", 7.5),
    ]
    assert others == [tmp_path / "stray.edf"]


@pytest.fixture
def published(tmp_path):
    names = ["A/2/rest", "A/2/7,5_1", "A/2/7,5_2", "A/10/9_1", "A/10/notes", "B/1/rest", "B/1/9_1"]
    for seed, name in enumerate(names):
        write_edf(tmp_path / "in" / f"{name}.edf", noise(2.0, seed=seed))
    return tmp_path / "in"


def test_a_dry_run_shows_what_an_import_then_does(published, tmp_path):
    options = {"pattern": "{subject}/{session}/{frequency}_{trial}.edf", "baseline": "rest"}
    dry = import_recordings(published, tmp_path / "s", dry_run=True, **options)
    assert not (tmp_path / "s").exists()
    assert [(each.subject, each.session, each.baselines, each.trials) for each in dry.sessions] == [
        ("A", 1, 1, {7.5: 2}),
        ("A", 2, 0, {9: 1}),
        ("B", 1, 1, {9: 1}),
    ]
    assert "A/10/notes.edf" in dry.warnings[0]
    assert not any("ranked" in warning for warning in dry.warnings)
    assert import_recordings(published, tmp_path / "s", "B", **options).sessions == dry.sessions[2:]
    stored = Study(tmp_path / "s").load_session("B", 1).stimuli[0].data
    np.testing.assert_allclose(stored, noise(2.0, seed=6).data, atol=0.004)


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("{subject}/{session}/{frequency}_*.edf", r"same trial by the pattern.*\{trial\}"),
        ("{frequency}Hz.edf", "names such as: A/10/9_1.edf"),
        ("{subject}/{day}/{frequency}.edf", r"has \{day\}"),
        ("{subject}.edf", r"needs \{frequency\}"),
        ("{session}/{frequency}_{trial}.edf", "give --subject"),
        (None, "--pattern"),
    ],
)
def test_a_pattern_that_does_not_fit_says_why(published, tmp_path, pattern, message):
    with pytest.raises(SsvepError, match=message):
        import_recordings(published, tmp_path / "s", pattern=pattern)
