"""Models of format version 1 decide as they did. The values come from that release."""

from pathlib import Path

import numpy as np
import pytest

import ssvep_app as ssvep
from tests.released.archives import unpack

DECIDED = {
    ("auto", None): [(1829, 13, 1, 4.9293), (3193, 15, 0.9753, 4.5153), (6851, 15, 1, 3.9938)],
    ("fbcca", 1.5): [(1767, 13, 1, 3.841), (2945, 15, 0.9527, 2.5158), (5611, 13, 1, 2.5374)],
}


@pytest.mark.parametrize(("kind", "threshold"), DECIDED)
def test_a_stored_model_decides_as_it_did_and_works_cued(tmp_path, monkeypatch, kind, threshold):
    unpack("version-1.zip", tmp_path, monkeypatch)
    study, expected = ssvep.Study("study"), DECIDED[kind, threshold]
    data = np.hstack(
        [r.recording.data for n in study.sessions("01") for r in study.load_runs("01", n)]
    )
    model = ssvep.load_model(next(Path("study").rglob(f"models/{kind}*")))
    made = ssvep.Decider(model, threshold=threshold).push(data[:, : expected[-1][0]])
    found = [(each.sample, each.frequency, each.confidence, each.evidence) for each in made]
    np.testing.assert_allclose(found, expected, atol=1e-4)

    cued = ssvep.Decider(model, cued=True)
    cued.mark_onset()
    assert [each.frequency for each in cued.push(data[:, 1829 - 600 :][:, :1000])] == [13]
    assert not model.uses_phase and model.task.phases == (0, 0)
