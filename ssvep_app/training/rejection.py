"""The windows that a pipeline's artifact criteria keep out of training. Test windows all count."""

from collections import Counter
from collections.abc import Sequence

from ssvep_app.decoders.base import Task
from ssvep_app.preprocessing.fragments import sound_windows
from ssvep_app.recordings.session import Fragment
from ssvep_app.training.results.result import TrialId

WindowId = tuple[TrialId, int]
"""A trial, and a place among its windows."""

_UNEQUAL_SHARES = 0.2


def find_rejected(
    fragments: Sequence[Fragment], task: Task
) -> tuple[frozenset[WindowId], list[str]]:
    """Give the rejected windows, and their share overall and by class in words."""
    if task.filter.pipeline is None:
        return frozenset(), []
    rejected: set[WindowId] = set()
    seen: Counter[str] = Counter()
    lost: Counter[str] = Counter()
    for each in sorted(fragments, key=lambda each: task.label(each.frequency)):
        sound = sound_windows(each.data, task.sfreq, task.mains, task.filter)
        places = [place for place, passed in enumerate(sound) if not passed]
        rejected.update(((each.session, each.index), place) for place in places)
        seen[each.trial.label] += len(sound)
        lost[each.trial.label] += len(places)
    if not rejected:
        return frozenset(), []
    shares = {name: lost[name] / count for name, count in seen.items()}
    note = (
        f"The pipeline rejects {lost.total() / seen.total():.0%} of the windows outside the test "
        f"({', '.join(f'{name} {share:.0%}' for name, share in shares.items())}). They are not "
        "trained on, unless that would leave a class with none."
    )
    if max(shares.values()) - min(shares.values()) > _UNEQUAL_SHARES:
        note += " The classes differ: consider raising its thresholds."
    return frozenset(rejected), [note]
