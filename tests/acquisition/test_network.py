"""Each case needs a process of its own, since LSL reads its settings once."""

import os
import subprocess
import sys

import pytest

from ssvep_app.acquisition.network import use_lab_network, use_loopback
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import bundled

SHOW = """
import pylsl
from ssvep_app.acquisition.network import use_loopback
use_loopback()
print(pylsl.StreamOutlet(pylsl.StreamInfo("x", source_id="")).get_info().as_xml())
"""


def outlet_in_a_new_process(settings_file=None):
    environment = {key: value for key, value in os.environ.items() if key != "LSLAPICFG"}
    if settings_file:
        environment["LSLAPICFG"] = str(settings_file)
    command = [sys.executable, "-c", SHOW]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_loopback_takes_with_nothing_in_the_environment_and_lsl_stays_quiet():
    done = outlet_in_a_new_process()
    assert "<v6data_port>0<" in done.stdout
    assert done.stderr == ""  # with its own settings, LSL logs as it starts


def test_a_users_own_settings_are_respected(tmp_path):
    shipped = (bundled("data") / "lsl-loopback.cfg").read_text()
    (tmp_path / "lab.cfg").write_text(shipped.replace("[lab]", "[lab]\nSessionID = room7"))
    assert "<session_id>room7<" in outlet_in_a_new_process(tmp_path / "lab.cfg").stdout


@pytest.mark.parametrize("use", [use_loopback, use_lab_network])
@pytest.mark.parametrize(
    "content", [None, b"[lab\n", b"[lab]\nKnownPeers\n", "[lab]\na = 1\n".encode("utf-16")]
)
def test_settings_that_lsl_would_pass_over_for_multicast_are_refused(
    use, content, tmp_path, monkeypatch
):
    if content is not None:
        (tmp_path / "lab.cfg").write_bytes(content)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lab.cfg"))
    with pytest.raises(SsvepError, match=r"LSLAPICFG names .*lab\.cfg"):
        use()
