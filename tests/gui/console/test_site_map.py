from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.gui.console.site_map import SiteMap
from ssvep_app.recordings.channels import identify_channels

LABELS = ("EEG O1-Ref", "P3", "PO3", "Oz", "Ch5")
LAYOUT = identify_channels(LABELS, ("uV",) * 5, ("EEG",) * 5)
SITES = ("O1", "Oz", "PO3", "P3")
PICKS = st.lists(st.tuples(st.integers(0, 4), st.sampled_from([*SITES, None])), max_size=8)


@given(PICKS)
def test_a_run_scores_exactly_the_picks_and_the_next_form_shows_them_again(picks):
    sites = SiteMap(LAYOUT, ChannelSettings(use=SITES[:3], rename={"P3": "PO3", "gone": "Oz"}))
    assert sites.sites == {0: "O1", 1: "PO3", 3: "Oz"}
    for column, site in picks:
        sites.pick(column, site)
    if sites.sites:
        run = sites.applied()
        assert {run.columns[row]: run.names[row] for row in run.scored} == sites.sites
        assert SiteMap(LAYOUT, sites.settings()).sites == sites.sites
