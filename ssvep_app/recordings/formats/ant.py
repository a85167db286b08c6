"""ANT Neuro's `.cnt`, through the maker's library.

MNE uses it too, but also asks it for the patient's details, and it crashes where there are none.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings import limits
from ssvep_app.recordings.channels import channel_kind
from ssvep_app.recordings.formats.library import reading
from ssvep_app.recordings.formats.mne_source import read_copies
from ssvep_app.recordings.recording import Gap, Marker
from ssvep_app.recordings.source import Signal, Source, sibling

_NAME = "ANT CNT"
_SAMPLES_AT_ONCE = 2**15


def open_ant(path: Path) -> Source:
    """Open a file, with the markers of the `.evt` or `.trg` file beside it."""
    with reading(path, _NAME):
        import antio
        from antio import parser

        _check_whole(path)
        events = {f"copy{end}": sibling(path, path.stem + end) for end in (".evt", ".trg")}
        plain = path.suffix == ".cnt" and str(path).isascii()  # the library's C code opens it
        file = (
            antio.read_cnt(path)
            if plain
            else read_copies(antio.read_cnt, {"copy.cnt": path} | events)
        )
        sfreq, samples = float(file.get_sample_frequency()), file.get_sample_count()
        limits.check_rate(sfreq, path)
        labels, units, *_ = parser.read_info(file, encoding="latin-1")
        onsets, lengths, texts, _, outages = parser.read_triggers(file)

    def load(rows: Sequence[int]) -> FloatArray:
        data = np.empty((len(rows), samples))
        with reading(path, _NAME):
            for start in range(0, samples, _SAMPLES_AT_ONCE):
                stop = min(samples, start + _SAMPLES_AT_ONCE)
                data[:, start:stop] = parser.read_data(file, start, stop)[list(rows)]
        return data

    breaks = {at for at in (*outages["start"], *outages["stop"]) if 0 < at < samples}
    return Source(
        path,
        _NAME,
        tuple(
            Signal(label, channel_kind(label, unit, "misc" * label.startswith("BIP")), unit, sfreq)
            for label, unit in zip(labels, units, strict=True)
        ),
        sfreq,
        samples,
        load,
        markers=tuple(
            Marker(at / sfreq, text, length / sfreq if length > 1 else 0.0, text.split("/")[0])
            for at, length, text in zip(onsets, lengths, texts, strict=True)
        ),
        gaps=tuple(Gap(at, 0.0) for at in sorted(breaks)),
        notes=()
        if onsets or any(events.values())
        else ("Its .evt file is missing, so it has no markers.",),
    )


def _check_whole(path: Path) -> None:
    """Refuse a file that is shorter than it says: the index of its samples is at its end."""
    with path.open("rb") as file:
        start = file.read(12)
    stated = int.from_bytes(start[4 : 12 if start.startswith(b"RF64") else 8], "little")
    if not len(start) < stated <= path.stat().st_size:
        raise SsvepError(
            f"{path} is cut short, and ANT's format cannot be read in part. Copy it again."
        )
