"""What a participant must confirm before any flicker, and again at each break."""

import uuid
from collections.abc import Mapping

from ssvep_app.experiment.operator.status import Question

_SCREENING = {
    "no_seizures": "I have never had epilepsy, a seizure or an unexplained blackout, and nor has "
    "a parent, brother, sister or child of mine.",
    "no_neurological_illness": "I have no other neurological illness.",
    "no_light_sensitivity": "Flashing light has never given me a migraine, or made me feel ill.",
    "well_and_awake": "I feel well and awake, and have had no alcohol or drugs today.",
    "informed": "I know that flicker can provoke a seizure even in someone who has never had "
    "one, and that I may stop at any time.",
}
_WELLBEING = {
    "well": "I feel well, with no headache, dizziness, nausea, twitching or disturbed sight, "
    "and I want to go on."
}


def screening() -> Question:
    """Make the question that comes before any flicker."""
    title = "Before any flicker, the participant must confirm each statement."
    return Question(id=uuid.uuid4().hex, kind="screening", title=title, statements=_SCREENING)


def wellbeing() -> Question:
    """Make the question of a break."""
    title = "Before the next session, the participant must confirm this."
    return Question(id=uuid.uuid4().hex, kind="wellbeing", title=title, statements=_WELLBEING)


def refusal(question: Question, answers: Mapping[str, bool]) -> str | None:
    """Say why the run must stop, unless every statement is confirmed."""
    for key, statement in question.statements.items():
        if answers.get(key) is not True:
            return f'The participant did not confirm "{statement}" Show them no more flicker.'
    return None
