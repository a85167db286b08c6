import json
import zipfile
from pathlib import Path


def unpack(name, folder, monkeypatch):
    """Work in a copy of an archive, and give the values that it was stored with."""
    with zipfile.ZipFile(Path(__file__).with_name(name)) as archive:
        archive.extractall(folder)
    monkeypatch.chdir(folder)
    return json.loads(Path("expected.json").read_bytes())
