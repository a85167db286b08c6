import pytest

from ssvep_app.base.text import clean_text, decode_text, plain_text, spreadsheet_text

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize(
    ("text", "encodings"),
    [
        ('name = "Müller, 中文"\r\n', UNICODE),
        ("Время;О1;Oz (мкВ)", ["cp1251"]),
        ("time;О1;Оz", ["cp1251"]),
        ("Zeit;Schläfe (µV);Größe", ["cp1252"]),
        ("# créé à Orléans", ["cp1252"]),
        ("café", ["cp1252"]),
    ],
)
def test_text_decodes_whatever_it_was_saved_as(text, encodings):
    assert {decode_text(text.encode(encoding)) for encoding in encodings} == {text}


def test_utf8_survives_a_stray_byte_and_a_cut():
    assert decode_text("Затылок ".encode() + b"\xe9 x") == "Затылок \ufffd x"
    assert decode_text("Затылок".encode()[:-1]) == "Затыло\ufffd"


def test_accents_are_composed_and_terminal_codes_dropped():
    assert clean_text("\x1b[31mcafe\u0301\x1b[0m\0") == "café"


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@x"])
def test_a_formula_is_made_text_and_comes_back(text):
    assert spreadsheet_text(text) == f"'{text}"
    assert plain_text(spreadsheet_text(text)) == text
