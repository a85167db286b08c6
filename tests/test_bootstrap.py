"""The installer says where it cannot work, before it fetches anything."""

import sys

import pytest

import bootstrap
from bootstrap import Computer, obstacles

DEEP = "C:\\Users\\Ann\\OneDrive - University\\Documents\\Projects\\2026\\ssvep-main\\ssvep-main"


@pytest.mark.parametrize(
    ("computer", "advice"),
    [
        (Computer("macosx-x86_64", "/ssvep", version=(15, 1)), "Intel Macs"),
        (Computer("macosx-arm64", "/ssvep", version=(13, 6)), "macOS 14 or later"),
        (Computer("macosx-arm64", "/ssvep", version=(14,), has_runtime=False), "xcode-select"),
        (Computer("win-amd64", DEEP, long_paths=False), "C:\\ssvep"),
        (Computer("win-amd64", "C:\\ssvep", has_runtime=False), "Visual C++"),
        (Computer("win32-2", "C:\\ssvep"), "64-bit"),
        (Computer("linux-x86_64", "/ssvep", version=(2, 31)), "glibc 2.34"),
        (Computer("linux-x86_64", "/ssvep", free_bytes=1e9), "free space"),
    ],
)
def test_an_obstacle_is_named_before_anything_is_fetched(computer, advice, monkeypatch, tmp_path):
    monkeypatch.setattr(bootstrap, "VENV", tmp_path / ".venv")
    monkeypatch.setattr(bootstrap, "inspect_computer", lambda _: computer)
    monkeypatch.setattr(bootstrap, "install_system", pytest.fail)
    monkeypatch.setattr(bootstrap, "install", pytest.fail)
    with pytest.raises(SystemExit) as ended:
        bootstrap.main("test")
    assert advice in str(ended.value)


def test_the_supported_computers_pass_and_so_does_this_one():
    here = bootstrap.inspect_computer([sys.executable])
    computers = [
        Computer("macosx-arm64", "/ssvep", version=(14, 0)),
        Computer("win-amd64", DEEP, long_paths=True),
        Computer("win-amd64", "C:\\" + "x" * 67, long_paths=False),
        here._replace(root="here", free_bytes=1e12),
    ]
    assert [obstacles(each) for each in computers] == [[]] * 4
