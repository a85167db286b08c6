import re

import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import bundled
from ssvep_app.experiment.operator import screening
from ssvep_app.stimulus.texts import languages, load_texts

ENGLISH = (bundled("texts") / "en.toml").read_text(encoding="utf-8")


def own(tmp_path, text, encoding="utf-8"):
    (tmp_path / "ours.toml").write_text(text, encoding=encoding)
    return load_texts(tmp_path / "ours.toml")


def test_four_languages_are_shipped():
    assert languages() == {"en": "English", "pl": "Polish", "ru": "Russian", "uk": "Ukrainian"}


@pytest.mark.parametrize("code", ["pl", "ru", "uk"])
def test_a_translation_is_whole_and_says_that_it_is_model_made(code):
    english, translated = load_texts("en").model_dump(), load_texts(code).model_dump()
    assert re.search(r"model-made.*check them before use", translated["note"])
    for table in ("screen", "screening", "wellbeing"):
        assert list(translated[table]) == list(english[table])
        for key, text in translated[table].items():
            assert text != english[table][key]
            assert text.count("\n") == english[table][key].count("\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_lab_can_reword_and_add_to_a_shipped_language(tmp_path, encoding):
    text = 'based_on = "uk"\n[screen]\npause = "Їжте {0} %s"\n[screening]\nadult = "Мені є 18."'
    texts, shipped = own(tmp_path, text, encoding), load_texts("uk")
    assert (texts.screen.pause, texts.screen.task) == ("Їжте {0} %s", shipped.screen.task)
    question = screening.screening(texts)
    assert question.statements == {**shipped.screening, "adult": "Мені є 18."}
    assert "Мені є 18." in screening.refusal(question, dict.fromkeys(shipped.screening, True))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("no_seizures =", "# ", "not left out: no_seizures"),
        ("\nwell =", "\nfine =", "not left out: well"),
        ('"I have no other neurological illness."', '" "', "no_neurological_illness"),
        ("\npause =", "\npaws =", "screen.pause: this setting is required"),
        ("format_version = 1", "format_version = 2", "Upgrade"),
        ("format_version = 1", 'based_on = "de"', "one of en, pl, ru, uk"),
    ],
)
def test_a_file_that_lacks_a_statement_or_a_text_is_refused(tmp_path, old, new, message):
    with pytest.raises(SsvepError, match=message):
        own(tmp_path, ENGLISH.replace(old, new))


def test_an_unknown_language_is_refused_with_the_choices():
    with pytest.raises(SsvepError, match="en, pl, ru, uk"):
        load_texts("de")


def test_a_typed_answer_needs_no_latin_letters_and_is_never_guessed():
    assert all(screening.parse_answer(each) is True for each in ["y", " Yes", "1", "ДА", "tak"])
    assert all(screening.parse_answer(each) is False for each in ["N", "0", "нет", "ні", "nie"])
    assert all(screening.parse_answer(each) is None for each in ["", "н", "т", "perhaps"])


def test_the_operator_gets_the_english_of_a_translated_statement():
    question = screening.wellbeing(load_texts("ru"))
    assert "головной боли" in question.statements["well"]
    assert "headache" in question.english["well"]
    assert "headache" in screening.refusal(question, {"well": False})
    assert screening.screening().english == {}
