"""What a participant must confirm before any flicker, and again at each break."""

import uuid
from collections.abc import Mapping
from typing import Literal

from ssvep_app.experiment.operator.status import Question
from ssvep_app.stimulus.texts import ParticipantTexts, shipped_texts

_SHORT_ANSWERS = {"y": True, "1": True, "n": False, "0": False}


def screening(texts: ParticipantTexts | None = None) -> Question:
    """Make the question that comes before any flicker."""
    title = "Before any flicker, the participant must confirm each statement."
    return _question("screening", title, texts)


def wellbeing(texts: ParticipantTexts | None = None) -> Question:
    """Make the question of a break."""
    title = "Before the next session, the participant must confirm this."
    return _question("wellbeing", title, texts)


def parse_answer(line: str) -> bool | None:
    """Read a typed yes or no: y, n, 1, 0, or the whole word in a shipped language.

    No other single letter counts: on a Russian layout, the Y key types the first letter of "no".
    """
    answers = dict(_SHORT_ANSWERS)
    for texts in shipped_texts().values():
        answers |= {texts.screen.yes: True, texts.screen.no: False}
    return answers.get(line.strip().casefold())


def refusal(question: Question, answers: Mapping[str, bool]) -> str | None:
    """Say why the run must stop, unless every statement is confirmed."""
    for key, statement in question.statements.items():
        if answers.get(key) is not True:
            statement = question.english.get(key, statement)
            return f'The participant did not confirm "{statement}" Show them no more flicker.'
    return None


def _question(
    kind: Literal["screening", "wellbeing"], title: str, texts: ParticipantTexts | None
) -> Question:
    original = shipped_texts()["en"]
    texts = texts or original
    return Question(
        id=uuid.uuid4().hex,
        kind=kind,
        title=title,
        statements=getattr(texts, kind),
        english={} if texts.language == original.language else getattr(original, kind),
    )
