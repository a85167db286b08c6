"""`ssvep info`, `convert`, `import` and `export`, one after another as a user runs them."""

import json

import numpy as np
from typer.testing import CliRunner

from ssvep_app.cli.app import _build_app
from tests.recordings.makers import noise, write_csv
from tests.recordings.test_reported_files import CASES


def printed(*arguments):
    done = CliRunner().invoke(_build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def result(*arguments):
    return json.loads(printed(*arguments, "--json"))


def test_a_text_file_goes_into_a_study_and_out_again(ssvep, tmp_path):
    text, binary, study = tmp_path / "день [1].csv", tmp_path / "day.bdf", tmp_path / "study"
    write_csv(text, noise(8.0), {100: 1, 1000: 2})

    info = result("info", text)
    shown = [info[key] for key in ("channels", "sfreq", "duration", "n_events")]
    assert shown == [["O1", "Oz", "O2"], 250, 8, 2]
    assert "3 channels, 8 s at 250 Hz" in printed("convert", text, binary)

    into = ("--study", study, "--subject", "01")
    assert '"1" × 1, "2" × 1' in ssvep.error("import", binary, *into)
    assert "1 each at 20, 30 Hz" in printed(
        "import", binary, *into, "--events", "muse", "--channels", "Oz,O1"
    )
    files = result("export", *into, "--out", tmp_path / "out")["files"]
    assert len(files) == 2
    assert "2 channels: Oz, O1" in printed("info", files[0])
    described = result("info", study)
    assert (described["kind"], described["sfreq"]) == ("study", 250)

    later = write_csv(tmp_path / "later.csv", noise(8.0, seed=1), {100: 1})
    visit = ("--events", "muse", "--new-visit", "--date", "2031-05-01")
    assert "visit 2, session 2" in printed("import", later, *into, *visit)
    assert result("info", "--study", study)["subjects"][0]["visits"] == 2


def test_info_lists_arrays_and_gives_long_markers_whole(tmp_path):
    np.savez(tmp_path / "a.npz", data=np.ones((9, 1500, 4, 2)))
    assert result("info", tmp_path / "a.npz")["variables"] == {"data": [9, 1500, 4, 2]}
    assert result("info", tmp_path / "a.npz", "--layout", "layout-example")["events"]["8 Hz"] == 2
    shown = printed("info", CASES / "xdf-json-markers" / "a.xdf")
    assert '1 × {"kind": "flicker_on", "hz": 15, "n": 4}' in shown
    assert "hz (10, 15)" in shown


def test_info_describes_a_model(tmp_path):
    data = np.random.default_rng(0).normal(0, 10, (9, 1500, 4, 3))
    np.save(tmp_path / "a.npy", data)
    layout = tmp_path / "layout.toml"
    layout.write_text(
        'axes = ["channel", "time", "target", "block"]\nsfreq = 250\nfrequencies = [8, 9, 10, 11]\n'
    )
    who = (tmp_path / "s", "--subject", "01")
    printed("import", tmp_path / "a.npy", "--layout", layout, "--study", *who)
    printed("train", *who, "--model", "cca", "--profile", "all")
    (path,) = (tmp_path / "s").rglob("*.zip")
    model = result("info", path)
    assert [model[key] for key in ("kind", "model", "frequencies")] == [
        "model",
        "cca",
        [8, 9, 10, 11],
    ]
    assert "8 Hz, 9 Hz, 10 Hz, 11 Hz" in printed("info", path)
