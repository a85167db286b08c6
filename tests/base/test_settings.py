import pytest
from pydantic import Field

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import Settings, find_toml, parse_json, parse_settings, read_toml


class Timing(Settings):
    rest: float = Field(default=8.0, gt=0)


class Plan(Settings):
    name: str
    timing: Timing = Timing()


def test_every_fault_is_reported_with_its_key():
    with pytest.raises(SsvepError) as raised:
        parse_settings(Plan, {"timing": {"rest": -1, "rset": 2}}, source="mine.toml")
    message = str(raised.value)
    assert "mine.toml" in message
    assert "name: this setting is required" in message
    assert "timing.rest: Input should be greater than 0 (got -1)" in message
    assert "timing.rset: no such setting" in message


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_toml_saved_by_notepad_reads_like_a_clean_file(tmp_path, encoding):
    path = tmp_path / "plan.toml"
    path.write_bytes('name = "Müller"\r\n[timing]\r\nrest = 2.5\r\n'.encode(encoding))
    assert read_toml(path) == {"name": "Müller", "timing": {"rest": 2.5}}


def test_broken_toml_names_the_line(tmp_path):
    path = tmp_path / "plan.toml"
    path.write_text("a = 1\nrest = 2,5\n")
    with pytest.raises(SsvepError, match="line 2"):
        read_toml(path)


def test_a_misspelt_name_suggests_the_shipped_one():
    with pytest.raises(SsvepError, match='Did you mean "standard"'):
        find_toml("standrad", "protocols")


def test_a_pasted_no_break_space_is_a_space_and_an_empty_file_is_refused(tmp_path):
    path = tmp_path / "plan.toml"
    path.write_text("rest\xa0= 2", encoding="utf-8")
    assert read_toml(path) == {"rest": 2}
    path.write_text("\n")
    with pytest.raises(SsvepError, match="empty"):
        read_toml(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a = " + "[" * 5000 + "]" * 5000, "nested"),
        ("a = " + "{b = " * 100 + "1" + "}" * 100, "nested"),
        ("a" + ".b" * 100_000 + " = 1", "nested"),
        ("[a" + ".b" * 100_000 + "]", "nested"),
        ("a = " + "9" * 5000, "digits"),
        ("a = [" + "9" * 400 + "]", "digits"),
        ("a = 0x" + "f" * 5000, "digits"),
    ],
    ids=range(7),
)
def test_absurd_toml_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(SsvepError, match=rf"a\.toml .*{cause}"):
        read_toml(tmp_path / "a.toml")


def test_absurd_json_is_an_ordinary_fault():
    assert parse_json('{"a": [1, {"b": 2.5}]}') == {"a": [1, {"b": 2.5}]}
    for text in ("[" * 100_000, "[" * 200 + "]" * 200, "9" * 5000, f"[{'9' * 400}]"):
        with pytest.raises(ValueError, match=r"nested|digits"):
            parse_json(text)
