import json

import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.cli.commands import profile as profile_command
from ssvep_app.personalization.store import build_profile, load_profile
from ssvep_app.recordings.session import SessionInfo
from ssvep_app.recordings.study import Study
from ssvep_app.simulation.participant import SimulatedParticipant
from ssvep_app.simulation.sessions import rehearse_run
from tests.personalization.commands import invoke


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Subject "yes" answers the flicker, "no" does not, and "bare" has no baseline."""
    folder = Study(tmp_path_factory.mktemp("profiles") / "Müller [1]")
    for subject, responsiveness, baseline in [("yes", 3, 6), ("no", 0, 6), ("bare", 3, 0)]:
        participant = SimulatedParticipant(1, responsiveness=responsiveness)
        for number in (1, 2):
            run = rehearse_run(participant, [11.0, 13.0, 17.0, 19.0], number, baseline=baseline)
            folder.write_session(
                subject, number, [run], SessionInfo(origin="recorded", simulated=True)
            )
    return folder.root


@pytest.mark.parametrize("score", ["published", "robust"])
def test_a_stored_profile_loads_equal_and_says_what_made_it(study, score):
    stored = build_profile(study, "yes", score=score)
    assert load_profile(stored.path) == stored.profile
    document = json.loads(stored.path.read_text(encoding="utf-8"))
    assert (document["format_version"], document["settings"]["method"]) == (2, score)
    assert [(each["session"], each["trials"]) for each in document["inputs"]] == [(1, 4)]
    assert "numpy" in document["versions"]


def test_other_options_do_not_replace_a_profile(study):
    options = [{}, {"classes": 3}, {"rank_on": "all"}, {"score": "robust"}]
    assert len({build_profile(study, "yes", **each).path for each in options}) == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 3}, "Upgrade"), ({"best": "x"}, 'damaged at "best"')],
)
def test_a_newer_or_damaged_profile_is_refused(study, tmp_path, change, message):
    document = json.loads(build_profile(study, "yes").path.read_text(encoding="utf-8"))
    (tmp_path / "profile.json").write_text(json.dumps(document | change))
    with pytest.raises(SsvepError, match=message):
        load_profile(tmp_path / "profile.json")


def test_a_refusal_stores_nothing(study):
    with pytest.raises(SsvepError, match="no baseline"):
        build_profile(study, "bare", score="published")
    assert not Study(study).derivatives("bare").exists()


def test_the_command_prints_the_fixed_keys(study, tmp_path):
    flags = ["--score", "robust", "--classes", 2, "--visits", 1, "--export", tmp_path / "a.json"]
    printed = json.loads(
        invoke(profile_command, study, "--subject", "yes", *flags, "--json").stdout
    )
    assert json.loads((tmp_path / "a.json").read_bytes())["frequencies"] == sorted(printed["best"])
    first = printed["ranking"][0]
    assert first["interval"][0] < first["coefficient"] < first["interval"][1]
    assert first["channel"] in printed["channels"] and first["harmonic"] in (1, 2, 3)
    assert printed["best"] + printed["worst"] == [each["frequency"] for each in printed["ranking"]]
    assert (printed["sessions"], printed["warnings"]) == ([1], [])


def test_the_command_names_no_best_where_there_is_no_response(study):
    done = invoke(profile_command, "--study", study, "--subject", "no")
    assert "no reliable response" in done.stderr
    assert "Not ranked" in done.stdout and "simulated" in done.stdout
    assert "Best" not in done.stdout
