import json
import threading

import numpy as np
import pytest
from scipy import signal

from ssvep_app import Marker, Recording, SsvepError, read_recording, write_recording
from ssvep_app.acquisition.inlet import open_inlet
from ssvep_app.acquisition.samples import Samples
from ssvep_app.analysis.preprocess import preprocess_file
from ssvep_app.analysis.preprocess_stream import preprocess_stream
from ssvep_app.analysis.workspace.files import check_target, open_file
from ssvep_app.analysis.workspace.workspace import Workspace
from ssvep_app.base.progress import no_progress
from tests.acquisition.amplifier import Amplifier, wait_until


def noise_file(path, *, sfreq=250, seconds=40, gain=1.0, markers=(), change=lambda data: None):
    data = gain * np.random.default_rng(0).normal(0, 10, (4, round(seconds * sfreq)))
    change(data)
    channels = ("O1", "<script>", "O2", "POz")
    write_recording(path, Recording(data, sfreq, channels, ("eeg",) * 4, markers=tuple(markers)))
    return path


def pipeline_file(folder, *steps):
    (folder / "mine.toml").write_text(f"steps = [{', '.join(steps)}]", encoding="utf-8")
    return folder / "mine.toml"


def power(data, low, high):
    frequencies, density = signal.welch(data, 250, nperseg=1000)
    return density[:, (frequencies >= low) & (frequencies <= high)].sum(axis=1)


def test_the_notch_cuts_real_mains_by_20_db_and_leaves_8_to_30_hz(real_data, tmp_path):
    source = next((real_data / "formats").glob("OpenBCI_GUI*"))
    preprocess_file(source, pipeline_file(tmp_path, '{step="notch"}'), tmp_path / "a.csv", mains=60)
    after = read_recording(tmp_path / "a.csv").data
    before = read_recording(source).data[:8]
    assert (power(after, 59, 61) / power(before, 59, 61)).max() < 0.01
    assert power(after, 8, 30) / power(before, 8, 30) == pytest.approx(1, abs=0.01)


def test_hum_at_the_other_mains_frequency_is_pointed_out(real_data, tmp_path):
    source = next((real_data / "formats").glob("OpenBCI_GUI*"))
    result = preprocess_file(source, "offline", tmp_path / "a.edf")
    assert any("--mains 60" in each for each in result.warnings)


def test_the_command_reports_stages_bad_channels_and_rejection_by_class(ssvep, tmp_path):
    def spoil(data):
        data[3] = 0
        data[0, 5250:10_000:1000] = 900  # in each trial of "b"

    trials = [Marker(4.0 * n + 0.5, "ab"[n >= 5], 2.0) for n in range(10)]
    source = noise_file(tmp_path / "raw.edf", markers=trials, change=spoil)
    steps = '{step="check_channels"}', '{step="notch"}', '{step="reject", amplitude=200}'
    pipeline, out = pipeline_file(tmp_path, *steps), tmp_path / "clean.edf"
    facts = ssvep.json("preprocess", source, "--pipeline", pipeline, "--out", out)
    assert len(facts["stages"]) == 4
    assert [each["channel"] for each in facts["bad_channels"]] == ["POz"]
    assert [each["rejected"] for each in facts["rejected_by_class"]] == [0, 5]
    assert json.loads(out.with_suffix(".preprocess.json").read_bytes())["filters"][0]["sections"]
    page = (tmp_path / facts["report"]).read_text(encoding="utf-8")
    assert "Notch 50 Hz, Q 30, zero-phase" in page
    assert "<script>" not in page


def test_a_saved_fit_is_applied_and_not_learned_again(tmp_path):
    quiet, loud = noise_file(tmp_path / "a.edf"), noise_file(tmp_path / "b.edf", gain=3)
    fitted = preprocess_file(quiet, "offline", tmp_path / "first.csv").pipeline_path
    preprocess_file(loud, fitted, tmp_path / "saved.csv")
    preprocess_file(loud, "offline", tmp_path / "named.csv", fit_on=quiet)
    saved, named = (read_recording(tmp_path / n).data for n in ("saved.csv", "named.csv"))
    np.testing.assert_array_equal(saved, named)
    assert saved.std(axis=1) == pytest.approx(3, rel=0.02)


@pytest.mark.parametrize(
    ("options", "step", "words"),
    [
        ({"sfreq": 100}, '{step="bandpass", low=4, high=60}', "half"),
        ({"seconds": 0.04}, '{step="bandpass", low=4, high=60}', "samples"),
        ({}, '{step="regress_eog"}', "needs an EOG channel"),
        ({}, '{step="regress_eog", eog=["VEOG"]}', "VEOG"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(tmp_path, options, step, words):
    source, pipeline = noise_file(tmp_path / "a.csv", **options), pipeline_file(tmp_path, step)
    with pytest.raises(SsvepError, match=words):
        preprocess_file(source, pipeline, tmp_path / "out.edf")
    assert set(tmp_path.iterdir()) == {source, pipeline}


def test_the_source_is_never_written_over(tmp_path):
    source = noise_file(tmp_path / "a.edf")
    with pytest.raises(SsvepError, match="being read"):
        preprocess_file(source, "offline", source)


def test_a_source_given_by_its_bids_folder_is_never_written_over(tmp_path):
    folder = tmp_path / "bids"
    (folder / "sub-01" / "eeg").mkdir(parents=True)
    source = noise_file(folder / "sub-01" / "eeg" / "sub-01_task-x_eeg.edf")
    before = source.read_bytes()
    with pytest.raises(SsvepError, match="being read"):
        preprocess_file(folder, "offline", source)
    with pytest.raises(SsvepError, match="being read"):
        preprocess_file(noise_file(tmp_path / "a.edf"), "offline", source, fit_on=folder)
    with pytest.raises(SsvepError, match="never changed"):
        check_target(open_file(Workspace(), folder, None, no_progress).workspace, source)
    assert source.read_bytes() == before


def test_a_stream_is_cleaned_into_a_new_one_with_its_stamps(tmp_path):
    step = '{step="bandpass", low=8, high=30, phase="causal"}'
    pipeline, out = pipeline_file(tmp_path, step), tmp_path / "kept.csv"
    with Amplifier(offset=70_000) as amplifier:
        options = {"stream": amplifier.name, "out": out, "seconds": 8}
        relay = threading.Thread(target=preprocess_stream, args=[pipeline], kwargs=options)
        relay.start()
        with open_inlet(f"{amplifier.name}-clean", timeout=60) as inlet:
            parts = []
            wait_until(lambda: parts.append(inlet.pull(0.1)) or sum(map(len, parts)) > 500)
        relay.join()
    heard = Samples.join(parts)
    first = round((heard.stamps[0] - amplifier.start) * amplifier.rate)
    sos = signal.butter(4, (8, 30), "bandpass", fs=250, output="sos")
    expected = signal.sosfilt(sos, amplifier.samples(first, len(heard)) - 70_000)
    np.testing.assert_allclose(heard.data[:, 300:], expected[:, 300:], atol=0.01)
    assert read_recording(out).duration == 8


def test_a_pipeline_that_looks_ahead_is_refused_on_a_stream():
    with pytest.raises(SsvepError, match="not causal"):
        preprocess_stream("offline", stream="any")
