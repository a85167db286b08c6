"""Arrays of trials, in MATLAB and NumPy files."""

import io
import struct
import zipfile
import zlib
from itertools import permutations

import h5py
import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.event_map import load_event_map
from ssvep_app.recordings.exchange.importing import import_recordings
from ssvep_app.recordings.formats.arrays import read_variables
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.study import Study

AXES = ("channel", "time", "target", "block")
DATA = np.random.default_rng(0).normal(0, 10, (3, 300, 4, 2))
LAYOUT = {
    "axes": AXES,
    "sfreq": 100,
    "channels": ["O1", "Oz", "O2"],
    "onset": 0.5,
    "duration": 2.0,
    "frequencies": [8, 9.5, 11, "baseline"],
    "phases": [0, 90, 540, 0],
    "phase_unit": "degrees",
}


def save_73(path, variables):
    """Write as MATLAB's -v7.3 does: HDF5 after a header, axes reversed, cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            for key, each in value.items():
                put(group.require_group(name), key, each)
        elif isinstance(value, list):
            parts = group.file.require_group("#refs#")
            refs = [put(parts, f"{name}{at}", each).ref for at, each in enumerate(value)]
            group.create_dataset(name, data=np.array([refs], h5py.ref_dtype).T)
        else:
            group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("rb+") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "5.mat": savemat,
    "7.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "73.mat": save_73,
    "a.npy": lambda path, variables: np.save(path, *variables.values()),
    "a.npz": lambda path, variables: np.savez_compressed(path, **variables),
}


def layout_file(folder, **changes):
    table = {key: value for key, value in (LAYOUT | changes).items() if value is not None}
    (folder / "layout.toml").write_text(tomli_w.dumps(table), "utf-8")
    return folder / "layout.toml"


@pytest.fixture
def load(tmp_path):
    def load(variables, name="a.npz", *, dry_run=False, **changes):
        SAVERS[name](tmp_path / name, variables)
        layout = layout_file(tmp_path, **changes)
        return import_recordings(
            tmp_path / name, tmp_path / "s", "01", layout=layout, dry_run=dry_run
        )

    return load


def test_each_block_becomes_a_session_with_its_frequencies_and_phases(load, tmp_path):
    result = load({"data": DATA * 1e-6}, unit="V", mains=60, together=True)
    assert result.warnings == ()
    for block, session in enumerate(Study(tmp_path / "s").load_sessions("01")):
        assert (session.channels, session.info.mains) == (("O1", "Oz", "O2"), 60)
        assert [each.frequency for each in session.fragments] == [8, 9.5, 11, None]
        phases = [each.trial.phase for each in session.stimuli]
        assert phases == pytest.approx([0, np.pi / 2, np.pi])
        assert [light.phase for light in session.stimuli[0].trial.lights] == pytest.approx(phases)
        for target, fragment in enumerate(session.fragments):
            np.testing.assert_allclose(fragment.data, DATA[:, 50:250, target, block], atol=0.002)


@given(
    st.sampled_from(list(SAVERS)),
    st.sampled_from(list(permutations(range(4)))),
    st.sampled_from(["f8", "f4", "i2", ">f4"]),
)
def test_any_order_of_axes_in_any_file_gives_the_same_trials(tmp_path_factory, name, order, kind):
    folder, data = tmp_path_factory.mktemp("axes"), DATA.astype(kind)
    SAVERS[name](folder / name, {"eeg": data.transpose(order)})
    layout = layout_file(folder, axes=[AXES[at] for at in order])
    recording = read_recording(folder / name, layout=layout)
    assert np.array_equal(recording.data, data.transpose(0, 3, 2, 1).reshape(3, -1))
    trials = load_event_map(layout).trials(recording)
    assert [(each.onset, each.frequency, each.fault) for each in trials] == [
        (3 * at + 0.5, hz, None) for at, hz in enumerate([8, 9.5, 11, None] * 2)
    ]


@pytest.mark.parametrize("name", ["7.mat", "73.mat"])
def test_arrays_inside_structs_and_cells_are_found(tmp_path, name):
    trials = [DATA[..., at, 0] for at in range(4)]
    cell, uneven = trials, [np.ones((2, 3)), np.ones((2, 4))]
    if name == "7.mat":
        cell, uneven = (np.array([*each, None], object)[:-1] for each in (cell, uneven))
    SAVERS[name](tmp_path / name, {"data": {"EEG": DATA, "trial": cell, "more": {"x": uneven}}})
    variables = read_variables(tmp_path / name)
    assert {key: each.shape for key, each in variables.items()} == {
        "data.EEG": DATA.shape,
        "data.trial": (4, 3, 300),
        "data.more.x{1}": (2, 3),
        "data.more.x{2}": (2, 4),
    }
    assert np.array_equal(variables["data.trial"].load(), trials)


TRIALS = DATA.transpose(3, 2, 0, 1).reshape(8, 3, 300)
LISTED = {"axes": ["trials", "channels", "samples"], "frequencies": [8, 9], "phases": None}


@pytest.mark.parametrize(
    ("labels", "changes", "counts"),
    [
        ([1, 1, 1, 1, 1, 2, 2, 2], {}, [{8: 5, 9: 3}]),
        ([0, 0, 0, 0, 0, 1, 1, 1], {"blocks": 4}, [{8: 4}, {8: 1, 9: 3}]),
        ([8, 8, 8, 8, 9, 9, 9, 9], {"blocks": "repeats"}, [{8: 1, 9: 1}] * 4),
        ([1, 1, 1, 1, 2, 2, 2, 2], {"blocks": 1, "blocks_per_session": 6}, [{8: 4, 9: 2}, {9: 2}]),
        (list("bbbbbbaa"), {"classes": ["a", "b"], "block_labels": "run"}, [{9: 3}, {8: 2, 9: 3}]),
    ],
)  # fmt: skip
def test_labels_give_classes_and_blocks_give_sessions(load, labels, changes, counts):
    variables = {"X": TRIALS, "y": np.array(labels), "run": np.array([[7] * 3 + [2] * 5])}
    result = load(variables, dry_run=True, labels="y", **LISTED, **changes)
    assert [each.trials for each in result.sessions] == counts


def test_the_labels_of_a_npy_file_may_lie_beside_it(load, tmp_path):
    np.save(tmp_path / "a_labels.npy", [1, 2] * 4)
    result = load({"X": TRIALS}, "a.npy", dry_run=True, labels="*_labels.npy", **LISTED)
    assert result.sessions[0].trials == {8: 4, 9: 4}


def test_a_trial_of_nan_is_left_out_and_a_sensor_is_named(load):
    data = DATA.copy()
    data[:, :, 1, 0] = np.nan
    result = load({"X": data}, dry_run=True, channels=["O1", "Oz", "Photodiode"])
    assert [each.trials for each in result.sessions] == [{8: 1, 11: 1}, {8: 1, 9.5: 1, 11: 1}]
    assert any("Photodiode (light)" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"variable": "eeg"}, r'no variable "eeg"[\s\S]*X: 3 × 300 × 4 × 2'),
        ({"axes": ["time", "channel", "target", "block"]}, '"channel" axis has 300 entries'),
        ({"axes": ["time", "channel", "target", "block"], "channels": None}, "trials of 3 samples"),
        ({"axes": ["channel", "time", "block", "target"]}, '"target" axis has 2 entries'),
        ({"axes": ["channel", "time", "target"], "variable": "X"}, "names 3 axes"),
        ({"axes": ["channel", "time", "trial", "block"]}, 'either a "target" axis or labels'),
        ({"axes": ["channel", "time", "trial", "block"], "labels": "y"}, "one value for each"),
        ({"axes": ["channel", "time", "trial", "block"], "labels": [1, 2, 2, 3]}, "classes ="),
        ({"onset": 125}, "both are seconds"),
        ({"phases": [0]}, "one for each of the 4"),
        ({"frequencies": [8, 8, 9, 10]}, "give each once"),
        ({"frequencies": [8, 9, 10, 70]}, "under 50"),
        ({"format_version": 2}, "Upgrade"),
    ],
)
def test_a_layout_that_does_not_fit_says_why(load, tmp_path, changes, message):
    with pytest.raises(SsvepError, match=message):
        load({"X": DATA, "y": np.ones(5)}, **changes)
    assert not (tmp_path / "s").exists()


def test_with_no_layout_the_variables_and_their_shapes_are_listed(tmp_path):
    savemat(tmp_path / "a.mat", {"y": np.ones(8), "X": DATA, "who": "Anna"})
    for events in (None, "muse"):
        with pytest.raises(SsvepError, match="X: 3 × 300 × 4 × 2\n  y: 1 × 8\nA layout"):
            import_recordings(tmp_path / "a.mat", tmp_path / "s", events=events)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_nothing_is_unpickled(load, tmp_path, name):
    with pytest.raises(SsvepError, match="pickled"):
        load({"X": np.array([Trap(tmp_path / "ran")])}, name)
    assert not (tmp_path / "ran").exists()


def test_a_small_file_that_claims_or_unpacks_to_much_is_refused(tmp_path):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (64, 10**6, 4, 2)}
    np.lib.format.write_array_header_1_0(header, claim)
    (tmp_path / "claim.npy").write_bytes(header.getvalue())
    zeros = bytes(70_000_000)
    with zipfile.ZipFile(
        tmp_path / "zeros.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=4
    ) as file:
        file.writestr("X.npy", zeros)
    packed, start = zlib.compress(zeros, 4), b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
    (tmp_path / "zeros.mat").write_bytes(start + struct.pack("<II", 15, len(packed)) + packed)
    save_73(tmp_path / "claim.mat", {"y": np.ones(3)})
    with h5py.File(tmp_path / "claim.mat", "r+") as file:
        file.create_dataset("X", (2, 4, 10**6, 64), "f8", chunks=(1, 1, 10, 64))
    for name in ("claim.npy", "zeros.npz", "zeros.mat", "claim.mat"):
        with pytest.raises(SsvepError, match="would unpack to"):
            read_variables(tmp_path / name)


def test_the_example_layout_fits_an_array_of_its_shape(tmp_path):
    savemat(tmp_path / "a.mat", {"data": np.random.default_rng(1).normal(0, 9, (9, 1500, 4, 2))})
    result = import_recordings(
        tmp_path / "a.mat", tmp_path / "s", "01", layout="layout-example", dry_run=True
    )
    assert [each.trials for each in result.sessions] == [{8: 1, 9: 1, 10: 1, 11: 1}] * 2


def test_nakanishi_imports_by_its_shipped_layout_given_as_an_event_map(real_data, tmp_path):
    path = real_data / "nakanishi" / "S08testEEG.mat"
    assert import_recordings(path, tmp_path, events="nakanishi").warnings == ()
    sessions, stored = Study(tmp_path).load_sessions("08"), loadmat(path)["X"]
    assert [len(each.stimuli) for each in sessions] == [12] * 5
    fragment = sessions[3].stimuli[4]
    assert (fragment.frequency, fragment.trial.phase) == (11.75, pytest.approx(np.pi / 2))
    np.testing.assert_allclose(fragment.data, stored[:1024, :, 4 * 5 + 3].T, atol=0.01)
