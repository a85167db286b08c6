"""`ssvep info`, `convert`, `import` and `export`, one after another as a user runs them."""

from tests.recordings.makers import noise, write_csv


def test_a_text_file_goes_into_a_study_and_out_again(ssvep, tmp_path):
    text, binary, study = tmp_path / "день [1].csv", tmp_path / "day.bdf", tmp_path / "study"
    write_csv(text, noise(8.0), {100: 1, 1000: 2})

    info = ssvep.json("info", text)
    assert [info[key] for key in ("channels", "sfreq", "duration", "n_events")] == [
        ["O1", "Oz", "O2"],
        250,
        8,
        2,
    ]
    assert "3 channels, 8 s at 250 Hz" in ssvep.run("convert", text, binary).stdout

    into = ("--study", study, "--subject", "01")
    assert '"1" × 1, "2" × 1' in ssvep.error("import", binary, *into)
    shown = ssvep.run("import", binary, *into, "--events", "muse", "--channels", "Oz,O1").stdout
    assert "1 × 20 Hz, 1 × 30 Hz" in shown
    files = ssvep.json("export", study, "--subject", "01", "--out", tmp_path / "out")["files"]
    assert len(files) == 2
    assert "2 channels: Oz, O1" in ssvep.run("info", files[0]).stdout
