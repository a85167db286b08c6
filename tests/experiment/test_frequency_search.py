import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import parse_settings
from ssvep_app.experiment.recording.frequency_search import SelectionSettings, Selector
from ssvep_app.personalization.settings import ScoreSettings
from tests.personalization.made_up import trial_score

ADAPTIVE = SelectionSettings(strategy="adaptive", keep_worst=0, extra_trials=10)
ROBUST = ScoreSettings(method="robust")


def search(selector, curve):
    """Run a first session in which a trial scores `curve(frequency)`, or is lost at None."""
    rounds, scores = [], []
    while (following := selector.next_round(rounds, scores)) is not None:
        again = Selector(selector.settings, selector.seed, selector.score)
        assert again.next_round(rounds, scores) == following
        rounds.append(following)
        scores += [
            trial_score(hz, curve(hz), method=selector.score.method)
            for hz in following.frequencies
            if curve(hz) is not None
        ]
    return rounds, scores


def test_the_published_search_refines_both_ends_and_keeps_6_of_each():
    selector = Selector(SelectionSettings(), seed=1)
    (first, second), scores = search(selector, lambda hz: 100 - abs(hz - 10.1))
    assert (first.stage, sorted(first.frequencies)) == ("search", list(range(7, 27)))
    assert second.stage == "refinement"
    assert sorted(second.frequencies) == [8.5, 9.5, 10.5, 11.5, 23.5, 24.5, 25.5]
    kept = selector.keep(scores)
    assert kept.best == (10, 10.5, 9.5, 11, 9, 11.5)
    assert kept.worst == (23.5, 24, 24.5, 25, 25.5, 26)


def test_the_order_is_random_and_follows_the_seed():
    orders = [Selector(SelectionSettings(), seed).next_round([], []) for seed in (1, 1, 2)]
    assert orders[0] == orders[1] != orders[2]
    assert list(orders[0].frequencies) != sorted(orders[0].frequencies)


def test_a_fixed_list_is_shown_once_and_kept_whole():
    selector = Selector(SelectionSettings(frequencies=(17, 13, 21), refine=0), seed=0)
    rounds, scores = search(selector, lambda hz: hz)
    assert len(rounds) == 1
    assert selector.keep(scores).frequencies == (13, 17, 21)
    assert selector.settings.n_kept == 3


def test_the_robust_score_keeps_frequencies_that_do_not_collide():
    selector = Selector(SelectionSettings(keep_best=3), 0, ROBUST)
    _, scores = search(selector, lambda hz: {10: 12, 10.5: 11, 20: 10, 13: 9, 17: 8}.get(hz, 0))
    assert selector.keep(scores).best == (10, 13, 17)


@given(
    st.sampled_from([SelectionSettings(), SelectionSettings(step=2.5, keep_worst=0), ADAPTIVE]),
    st.lists(st.none() | st.floats(0, 15), min_size=39, max_size=39),
)
def test_whatever_is_scored_or_lost_the_search_stays_within_its_bounds(settings, values):
    selector = Selector(settings, 0, ROBUST)
    rounds, scores = search(selector, lambda hz: values[round(2 * hz) - 14])
    shown = [hz for each in rounds for hz in each.frequencies]
    assert len(shown) <= settings.most_trials()
    assert set(shown) <= set(settings.candidates())
    if scores:
        kept = selector.keep(scores).frequencies
        assert len(kept) <= settings.n_kept
        assert set(kept) <= {each.frequency for each in scores}


def test_adaptive_trials_go_to_the_edge_of_the_choice():
    selector = Selector(ADAPTIVE, 0, ROBUST)
    (_, *later), scores = search(selector, lambda hz: 14 - 1.5 * abs(hz - 20.1))
    extra = {hz for each in later for hz in each.frequencies}
    assert {17, 23} <= extra <= {16, 17, 18, 22, 23, 24}
    assert selector.keep(scores).frequencies == (18, 19, 20, 21, 22, 23)


def test_the_adaptive_search_ends_early_when_the_choice_is_clear():
    rounds, _ = search(Selector(ADAPTIVE, 0, ROBUST), lambda hz: 20 * (hz >= 21))
    assert len(rounds) == 1


def test_what_cannot_work_is_refused():
    with pytest.raises(SsvepError, match='method = "robust"'):
        Selector(ADAPTIVE, 0)
    with pytest.raises(SsvepError, match="no valid trial"):
        Selector(SelectionSettings(), 0).keep([])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"low": 30}, "above high"),
        ({"step": 0}, "step"),
        ({"frequencies": []}, "frequencies needs"),
        ({"frequencies": [8, 8]}, "each once"),
        ({"strategy": "adaptive"}, "keep_worst = 0"),
    ],
)
def test_a_bad_table_is_refused_by_its_key(table, message):
    with pytest.raises(SsvepError, match=message):
        parse_settings(SelectionSettings, table, source="protocol.toml")
