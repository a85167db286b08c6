import json

import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.personalization.export import export_frequencies, load_frequencies
from ssvep_app.recordings.study import Study
from tests.personalization.made_up import noise_session, store

FILE = {"format": "ssvep-frequencies", "format_version": 1, "frequencies": [9, 13]}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = Study(tmp_path_factory.mktemp("export"))
    trials, chosen = [(9, 1), (13, 2), (17, 0)], {"kept": (9, 13), "keeps_worst": False}
    store(folder, "01", noise_session(trials, stage="search", **chosen))
    lights = {"stage": "calibration", "phases": {9: 0.5, 13: 2.0}}
    store(folder, "01", noise_session(trials[:2], 2, **lights, **chosen))
    store(folder, "none", noise_session([(9, 0), (13, 0)]))
    return folder.root


def test_the_file_holds_the_best_set_rising_with_its_calibrations_phases(study, tmp_path):
    path = tmp_path / "lights.json"
    for _ in range(2):
        written = export_frequencies(study, "01", path)
    expected = FILE | {"phases": [0.5, 2.0], "subject": "01", "simulated": False}
    assert json.loads(path.read_bytes()) == expected
    assert load_frequencies(path) == written


def test_another_file_is_never_replaced_and_no_response_is_not_exported(study, tmp_path):
    (tmp_path / "notes.json").write_text("{}")
    with pytest.raises(SsvepError, match="is not an export"):
        export_frequencies(study, "01", tmp_path / "notes.json")
    assert (tmp_path / "notes.json").read_text() == "{}"
    with pytest.raises(SsvepError, match="no reliable response"):
        export_frequencies(study, "none", tmp_path / "lights.json")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"phases": [0]}, "one value for each frequency"),
        ({"frequencies": [9, 9]}, "each once"),
        ({"frequencies": [0, 9]}, "frequencies"),
        ({"format_version": 2}, "Upgrade"),
    ],
)
def test_a_file_that_was_edited_wrongly_is_refused(tmp_path, change, message):
    (tmp_path / "x.json").write_text(json.dumps(FILE | {"phases": [0, 1]} | change), "utf-16")
    with pytest.raises(SsvepError, match=message):
        load_frequencies(tmp_path / "x.json")
