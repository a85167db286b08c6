"""Studies of format version 1 with tables as people saved them, read in place."""

import shutil

import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.personalization.store import build_profile
from ssvep_app.recordings.study import Study
from tests.recordings.makers import RECORDED, short_run


@pytest.fixture
def case(real_data, tmp_path):
    def copy(name, table=None, target=None):
        folder = real_data.parent / "cases" / name
        if not folder.is_dir():
            pytest.skip(f"the sample studies are not in {folder}")
        root = shutil.copytree(folder / "study", tmp_path / "study")
        for path in (root, *root.rglob("*")):
            path.chmod(0o755)
        if table:
            shutil.copyfile(folder / table, next(root.rglob(target or "*ses-1*events.tsv")))
        return Study(root)

    return copy


@pytest.mark.parametrize(
    ("name", "table", "valid"),
    [
        ("events-tsv-hand-edits", "spaces.tsv", 5),
        ("events-tsv-hand-edits", "after-last-cell.tsv", 5),
        ("events-tsv-hand-edits", "NA.tsv", 6),
        ("events-tsv-messages", "blank.tsv", 6),
    ],
)
def test_edited_events_give_the_right_count(case, name, table, valid):
    assert len(case(name, table).load_session("01", 1).stimuli) == valid


@pytest.mark.parametrize("table", ["zero.tsv", "late.tsv"])
def test_a_bad_value_names_its_file_and_line(case, table):
    with pytest.raises(SsvepError, match=r"Line 3 of .*ses-1.*events.tsv"):
        case("events-tsv-messages", table).load_sessions("01")


def test_a_bad_channel_is_not_ranked(case):
    profile = build_profile(case("channels-tsv-bad-ignored").root, "01").profile
    assert {each.channel for each in profile.ranking} <= {"O1", "O2"}


@pytest.mark.parametrize("table", ["order.tsv", "semicolons.tsv"])
def test_a_resaved_list_gains_one_row(case, table):
    study = case("participants-tsv-resaved", table, "participants.tsv")
    study.write_session("02", 1, [short_run()], RECORDED)
    text = (study.root / "participants.tsv").read_text("utf-8")
    assert text == "participant_id\tage\nsub-01\t31\nsub-02\tn/a\n"
