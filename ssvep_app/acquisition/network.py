"""Where LSL looks for streams. It reads its settings once, at its first use in a process."""

import configparser
import os
import re
from pathlib import Path

import pylsl

from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import bundled

_QUIET = "[log]\nlevel = -3\n"
_USUAL_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")

_configured = False


def use_lab_network() -> None:
    """Leave LSL with its defaults, or with the user's settings, as real amplifiers need.

    It changes nothing after an earlier call of this or of `use_loopback`.
    """
    global _configured
    own = _named_settings() or any(Path(name).expanduser().is_file() for name in _USUAL_FILES)
    if not own and not _configured:
        pylsl.set_config_content(_QUIET)
    _configured = True


def use_loopback() -> None:
    """Keep LSL's search for streams on this machine, unless LSLAPICFG names other settings."""
    global _configured
    shipped = bundled("data") / "lsl-loopback.cfg"
    named = _named_settings()
    if named is None and not _configured:
        pylsl.set_config_content(shipped.read_text(encoding="utf-8"))
    _configured = True
    if (named is None or named.samefile(shipped)) and not _on_loopback():
        raise SsvepError(
            "LSL is already in use in this process, with settings that reach the whole network. "
            f"Start a new process, or set LSLAPICFG to {shipped} before LSL's first use."
        )


def _named_settings() -> Path | None:
    """Check the file in LSLAPICFG, since LSL meets a bad one by multicasting to the whole site."""
    name = os.environ.get("LSLAPICFG")
    if not name:
        return None
    try:
        # Read as LSL reads it, so that a byte-order mark or UTF-16 fails here as it would there.
        lines = Path(name).read_text(encoding="latin-1").splitlines()
        parser = configparser.ConfigParser(delimiters=("=",), comment_prefixes=(";",))
        parser.read_string("\n".join(line.strip() for line in lines), source=name)
    except (OSError, configparser.Error) as error:
        raise SsvepError(
            f"LSLAPICFG names {name}, which LSL cannot use. Make it an INI file in plain ASCII, "
            f"or unset LSLAPICFG. The fault: {error}"
        ) from error
    return Path(name)


def _on_loopback() -> bool:
    """LSL does not tell its settings, but ours switch IPv6 off, which an outlet shows."""
    probe = pylsl.StreamOutlet(pylsl.StreamInfo("ssvep-probe", "Probe", source_id=""))
    return re.search(r"<v6data_port>[1-9]", probe.get_info().as_xml()) is None
