import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.storage import atomic_path, read_document, write_document


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_behind(tmp_path):
    path = tmp_path / "result.json"
    path.write_text("old")
    with pytest.raises(RuntimeError), atomic_path(path) as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_an_older_document_opens_and_a_newer_one_is_refused(tmp_path):
    path = tmp_path / "profile.json"
    write_document(path, {"best": [13.0], "note": "中文"}, kind="profile", version=2)
    assert read_document(path, kind="profile", version=3) == {"best": [13.0], "note": "中文"}
    with pytest.raises(SsvepError, match="Upgrade"):
        read_document(path, kind="profile", version=1)


@pytest.mark.parametrize("content", ["[]", '{"format": "model"}', '{"format": "prof'])
def test_a_foreign_or_damaged_document_is_named(tmp_path, content):
    path = tmp_path / "profile.json"
    path.write_text(content)
    with pytest.raises(SsvepError, match=r"profile\.json"):
        read_document(path, kind="profile", version=1)
