"""A model's file is refused quickly if it would take much memory, or does not fit together."""

import io
import json
import tracemalloc
import zipfile

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.training.model import load_model, save_model
from tests.decoders import locked


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.zip"
    save_model(path, locked.fitted(locked.sessions(), window=1.0)[0])
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(files):
    made = io.BytesIO()
    with zipfile.ZipFile(made, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return made.getvalue()


def refused(tmp_path, files, message):
    (tmp_path / "odd.zip").write_bytes(zipped(files))
    tracemalloc.start()
    try:
        with pytest.raises(SsvepError, match=rf"(?s)odd\.zip.*{message}"):
            load_model(tmp_path / "odd.zip")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def header(count):
    made = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        made, {"descr": "<f8", "fortran_order": False, "shape": (count,)}
    )
    return made.getvalue()


@pytest.mark.parametrize("name", ["decoder/spatial/state.npz", "decoder/weights.keras"])
def test_the_limit_reaches_every_archive_inside(files, tmp_path, monkeypatch, name):
    monkeypatch.setattr("ssvep_app.training.model_file._LARGEST", 2**22)
    inner = zipped({"filters.npy": header(2**22) + bytes(2**25)})
    refused(tmp_path, files | {name: inner}, "unpacks to over 4 MiB")


@pytest.mark.parametrize("count", [2**27, 10**15])
def test_an_array_cannot_ask_for_more_than_it_holds(files, tmp_path, count):
    refused(tmp_path, files | {"response.npz": zipped({"hertz.npy": header(count)})}, "hertz.npy")


def test_arrays_of_another_shape_are_refused_on_loading(files, tmp_path):
    other = {"decoder/spatial/state.npz": files["decoder/fbcca/state.npz"]}
    refused(tmp_path, files | other, "damaged")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sfreq": 1e12}, "sfreq"),
        ({"decoder_sfreq": 0}, "decoder_sfreq"),
        ({"filter": {"window": 500}}, "window"),
        ({"onset_delay": 1e9}, "onset_delay"),
        ({"frequencies": [10, 10.5, 4000]}, "frequencies"),
        ({"phases": [0]}, "phases"),
        ({"channels": ["Oz"]}, "another model's"),
        ({"rest": {"spans": [1e9]}}, "spans"),
        ({"rest": {"evidence": {"means": [[0]]}}}, "level of rest"),
    ],
)
def test_an_absurd_manifest_is_refused_by_its_key(files, tmp_path, change, message):
    manifest = json.dumps(json.loads(files["model.json"]) | change)
    refused(tmp_path, files | {"model.json": manifest}, message)
