import numpy as np
import pandas as pd
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.recording import Gap, Marker
from ssvep_app.recordings.study import Study
from ssvep_app.recordings.writer import convert_recording, write_recording
from tests.recordings.makers import RECORDED, edf_bytes, noise, short_run


@pytest.mark.parametrize("suffix", [".csv", ".EDF", ".bdf"])
def test_what_is_written_reads_back_with_its_names_rate_and_gaps(tmp_path, suffix):
    names = ("=1+1", "<script>", "../x", 'a,"b"')
    sent = noise(4.0, 256.0, channels=names, offset=175_940, gaps=(Gap(300, 2.0),))
    write_recording(tmp_path / f"a{suffix}", sent)
    read = read_recording(tmp_path / f"a{suffix}")
    assert (read.channels, read.sfreq, read.gaps) == (names, 256, sent.gaps)
    np.testing.assert_allclose(read.data, sent.data, atol=0.002, rtol=0)


@pytest.fixture
def foreign(tmp_path):
    signals = {(name, "mV"): np.arange(200) for name in ("=1+1", "VEOG", "Oz")}
    notes = [b"+0\x14\x14\0+0.5\x14go\x14\0", b"+1\x14\x14\0"]
    content = edf_bytes(signals, records=2, reserved="EDF+C", notes=notes, patient="Anna_Smith")
    (tmp_path / "in.edf").write_bytes(content)
    return tmp_path / "in.edf"


def test_csv_has_a_time_column_then_the_eeg_in_microvolts_and_no_formula(foreign, tmp_path):
    result = convert_recording(foreign, tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table.columns) == ["time", "'=1+1", "Oz"]
    np.testing.assert_allclose(table.iloc[3], [0.03, 300, 300])
    assert "does not hold its 1 markers" in result.warnings[-1]


def test_edf_keeps_eog_and_markers_but_no_name_or_date(foreign, tmp_path):
    convert_recording(foreign, tmp_path / "out.edf")
    read = read_recording(tmp_path / "out.edf")
    assert (read.kinds, read.markers) == (("eeg", "eog", "eeg"), (Marker(0.5, "go"),))
    assert not any(word in (tmp_path / "out.edf").read_bytes() for word in (b"Anna", b"2021"))


def test_neither_the_input_nor_a_studys_recording_is_overwritten(foreign, tmp_path):
    Study(tmp_path / "s").write_session("1", 1, [short_run()], RECORDED)
    targets = {
        foreign: "being read",
        next((tmp_path / "s").rglob("*.edf")): "never overwritten",
        tmp_path / "a.xlsx": r"\.csv, \.edf or \.bdf",
    }
    for target, message in targets.items():
        with pytest.raises(SsvepError, match=message):
            convert_recording(foreign, target)
