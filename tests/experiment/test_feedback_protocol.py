"""The feedback protocol's file."""

import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.experiment.protocol import (
    FeedbackProtocol,
    is_feedback,
    load_feedback,
    load_protocol,
)


def test_the_shipped_file_holds_the_defaults_and_is_no_recording_protocol():
    assert load_feedback("feedback") == FeedbackProtocol(introduction=True)
    assert is_feedback("feedback") and not is_feedback("standard")
    with pytest.raises(SsvepError, match="is a feedback protocol"):
        load_protocol("feedback")


def test_every_round_has_each_frequency_and_the_idle_trials_are_spread():
    order = FeedbackProtocol().order((9.0, 13.0, 17.0, 20.0), seed=3)
    assert [place for place, each in enumerate(order) if each is None] == [2, 7, 12, 17]
    cued = [each for each in order if each]
    assert all(sorted(cued[first : first + 4]) == [9, 13, 17, 20] for first in (0, 4, 8, 12))
    assert order != FeedbackProtocol().order((9.0, 13.0, 17.0, 20.0), seed=4)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("idle.seconds = 21", "idle.seconds: expected at most stimulus.max_flicker"),
        ("trial.flicker = 21", "trial.flicker: expected at most stimulus.max_flicker"),
        ("trial.rest = 0.5", "trial.rest"),
        ("channels.use = ['Oz']", "the model chooses the channels"),
        ("trial.flicker = 1e-9", "trial.flicker"),
        ("threshold = 3\nfalse_rate = 1", "false_rate: it sets the threshold"),
        ("sessions = 2", "sessions: no such setting"),
        ("format_version = 3", "Upgrade"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, line, message):
    (tmp_path / "own.toml").write_text(f'kind = "feedback"\n{line}\n')
    with pytest.raises(SsvepError, match=message):
        load_feedback(tmp_path / "own.toml")
