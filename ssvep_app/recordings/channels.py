"""Channel names: matching them however they are decorated, and telling what a channel holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.recording import ChannelKind
from ssvep_app.recordings.units import is_unstated, to_microvolts

_LOOKALIKES = str.maketrans("авсекморхт", "abcekmopxt")  # Cyrillic letters typed for Latin ones
_PREFIX = re.compile(r"^(eeg|eog|ecg|emg|raw)[\s._:-]+(?=[a-z])")
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")
_REFERENCE = re.compile(r"\s*[-_:/ ]\s*(ref\w*|le|re|ar|avg?|car|aa|[am][12]|a1a2|a12|f?cz)$")
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_NAMES_SHOWN = 40

_SITE = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i|cb|a|m)(z|\d\d?h?)")

_KIND_WORDS: dict[ChannelKind, str] = {
    "eog": r"[vhlrb]?eog[a-z]{0,2}|eog(left|right|up|down|vert\w*|hor\w*)|[lr]oc|эог|еог",
    "ecg": r"e[ck]g[a-z]?|экг|екг",
    "emg": r"emg[a-z]?|chin|эмг|емг",
    "trigger": r"status|d?trig(ger)?s?|trg|sti|stim(ulus|ulation)?s?|markers?|events?|mrk|ttl"
    r"|markervalue(int)?|метк[аи]|маркер|событие",
    "light": r"(ph|f)oto(diod[ae]?|cell|sens\w*|transistor|detector|resistor|s)?|photic|diode"
    r"|light(sensor|meter)?|lux|ldr|opto|luminance|фото(диод|датчик|діод)?",
    "counter": r"(sample|packet|package|frame)?(counter|count|cnt|index|idx)"
    r"|(samples?|packet|package)(num(ber)?|nr|no|id)?",
    "other": r"resp(ir\w*|onses?)?|temp(erat\w*)?|s[ap]o|ppg|pleth?|photopleth\w*|gsr|eda"
    r"|[xyz]?acc(el\w*)?[xyz]?|gyro?(scope)?[xyz]?|mag(netometer)?[xyz]?|quaternion|batt?(ery)?"
    r"|time(stamps?)?|misc|erg|airflow|flow|snore|thorax|abdomen|position|impedances?|validation"
    r"|quality|interpolated?|epoch|sync|(raw)?cq|eq|pow|marker\w+|originaltimestamp|fw\w+|audio"
    r"|microphone|button",
}
_INPUTS = re.compile(r"(pol\W+)?(dc|analog|digital)(?![a-z])|aux[\W_]*\d|v?ref(?![a-z])|vertex ref")
"""Starts the label of an input that takes no electrode. Later in a label, "DC" is a coupling."""
_TEMPORAL = re.compile(r"temp[\W_]*(l|r|left|right)\d?|(l|r|left|right)[\W_]*temp")
_MARKER_DETAIL = re.compile(r"marker[\W_]*(index|type)")
_OTHER_UNITS = re.compile(r"(?i).*(ohm|ω|deg|°|%|percent|bpm|mmhg|db|hz|/s|\^2|²).*|[uµμ]s|m?g|c")
_STATED_KINDS: dict[str, ChannelKind | None] = {
    **dict.fromkeys(["eeg", "exg", "seeg", "ecog", "dbs", "csd"], "eeg"),
    **dict.fromkeys(["data", "signal", "channel", "voltage", "default", "unspecified"], None),
    "pd": "light",
}

UNICORN_RATE = 250.0
UNICORN_COUNTER = 15
_UNICORN_SITES = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_UNICORN_OTHERS = (
    *(f"{sensor} {axis}" for sensor in ("Accel", "Gyro") for axis in "XYZ"),
    *("Battery", "Counter", "Validation", "Trigger"),
)
_MUSE_SITES = {"tp9", "af7", "af8", "tp10"}
_FEWEST_COUNTED = 8  # samples


@dataclass(frozen=True)
class ChannelLayout:
    """The channels of a stream or a file. Nameless ones are "Ch1", "Ch2" … by their place."""

    names: tuple[str, ...]
    kinds: tuple[ChannelKind, ...]
    units: tuple[str, ...]
    device: str | None = None
    """The device that was recognized."""
    sites: tuple[str, ...] = ()
    """Where that device's own cap has its nameless EEG channels, in their order."""


def electrode(name: str) -> str:
    """Strip a label to its electrode: "EEG OZ-Ref", "Oz.." and "oz" all give "oz"."""
    bare = _UNIT.sub("", name.strip().casefold()).translate(_LOOKALIKES)
    bare = _REFERENCE.sub("", _PREFIX.sub("", bare))
    bare = re.sub(r"[\W_]", "", bare) or name
    return _OLD_NAMES.get(bare, bare)


def match_channels(wanted: Sequence[str], available: Sequence[str], *, source: str) -> list[int]:
    """Find each wanted channel. `source` names their holder in errors, as in 'stream "Mitsar"'."""
    rows = [_match(name, available, source) for name in wanted]
    for place, row in enumerate(rows):
        if row in rows[:place]:
            raise SsvepError(
                f'"{wanted[rows.index(row)]}" and "{wanted[place]}" are both the channel '
                f'"{available[row]}" of {source}. Name each channel once.'
            )
    return rows


def _match(name: str, available: Sequence[str], source: str) -> int:
    forms: list[Callable[[str], str]] = [str, lambda text: text.strip().casefold(), electrode]
    for form in forms:
        rows = [row for row, label in enumerate(available) if form(label) == form(name)]
        if len(rows) == 1:
            return rows[0]
        if rows:
            rivals = " and ".join(f'"{available[row]}"' for row in rows)
            raise SsvepError(f'"{name}" could be {rivals} in {source}. Give the full name.')
    shown = ", ".join(available[:_NAMES_SHOWN]) + (" …" if len(available) > _NAMES_SHOWN else "")
    raise SsvepError(
        f'No channel "{name}" in {source} (it has {shown or "none"}). Choose among those.'
    )


def is_site(name: str) -> bool:
    """Tell whether a name is a site of the 10-10 system, such as "POz"."""
    return bool(_SITE.fullmatch(name.casefold()))


def channel_kind(name: str, unit: str = "", stated: str = "") -> ChannelKind:
    """Tell what a channel holds, from the type that its source states, its label and its unit.

    Many writers call every channel EEG, so a label such as "VEOG" outweighs that one type.
    """
    kind = _stated_kind(stated)
    if kind not in (None, "eeg", "other"):
        return kind
    if named := _named_kind(name) or kind:
        return named
    if is_unstated(unit) or to_microvolts(unit):
        return "eeg"
    return "eeg" if is_site(electrode(name)) and not _OTHER_UNITS.fullmatch(unit) else "other"


def _stated_kind(stated: str) -> ChannelKind | None:
    word = stated.strip().casefold()
    if is_unstated(word) or word in _STATED_KINDS:
        return _STATED_KINDS.get(word)
    return _named_kind(stated) or ("eeg" if re.match(r"eeg(?![a-z])", word) else "other")


def _named_kind(name: str) -> ChannelKind | None:
    label = name.strip().casefold()
    if _TEMPORAL.fullmatch(label):
        return None
    if _MARKER_DETAIL.search(label):
        return "other"
    apart = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", name).casefold()  # as in "BatteryLevel"
    words = re.findall(r"[^\W\d_]+", f"{label} {apart}")
    for kind, pattern in _KIND_WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return kind
    return "other" if _INPUTS.match(label) else None


def identify_channels(
    labels: Sequence[str],
    units: Sequence[str],
    types: Sequence[str],
    *,
    stream_name: str = "",
    stream_type: str = "",
    sfreq: float = 0.0,
    opening: FloatArray | None = None,
) -> ChannelLayout:
    """Name a stream's channels and tell their kinds, by its description or as a known device's.

    `opening` holds some first samples, as (channels, samples). They show a nameless counter, and
    a Unicorn under any name.
    """
    names = unique_names(labels)
    nameless = [name == f"Ch{row + 1}" for row, name in enumerate(names)]
    if all(nameless) and _is_unicorn(len(names), stream_name, stream_type, sfreq, opening):
        eeg = len(_UNICORN_SITES)
        names[eeg:] = _UNICORN_OTHERS[: len(names) - eeg]
        own = [unit or "uV" * (row < eeg) for row, unit in enumerate(units)]
        kinds = [channel_kind(name) for name in names]
        return ChannelLayout(tuple(names), tuple(kinds), tuple(own), "Unicorn", _UNICORN_SITES)
    # A stream of accelerations or pulses often leaves its channels untyped.
    common = stream_type if _named_kind(stream_type) and "eeg" not in stream_type.lower() else ""
    is_muse = {electrode(name) for name in names} >= _MUSE_SITES and len(names) <= 8
    kinds = []
    for row, (name, unit, stated) in enumerate(zip(names, units, types, strict=True)):
        if nameless[row] and opening is not None and counts_up(opening[row]):
            kinds.append("counter")
        elif is_muse and "aux" in name.casefold():  # its socket takes one more electrode
            kinds.append("eeg")
        else:
            kinds.append(channel_kind(name, unit, stated or common))
    return ChannelLayout(tuple(names), tuple(kinds), tuple(units), "Muse" if is_muse else None)


def counts_up(values: FloatArray) -> bool:
    """Tell whether values count the samples. The count may wrap, and skip lost ones."""
    with np.errstate(invalid="ignore"):
        return len(values) >= _FEWEST_COUNTED and bool(np.mean(np.diff(values) == 1) > 0.9)


def _is_unicorn(count: int, name: str, kind: str, sfreq: float, opening: FloatArray | None) -> bool:
    """Know g.tec's Unicorn, which sends 17 channels, and from its Recorder a trigger too."""
    if count not in (17, 18):
        return False
    if opening is not None and opening.shape[-1] >= _FEWEST_COUNTED:
        counter, valid = opening[UNICORN_COUNTER : UNICORN_COUNTER + 2]
        if counts_up(counter) and np.isin(valid, (0, 1)).all():
            return True
    named = re.search(r"(?i)^UN-|unicorn", name)
    return bool(named) or (kind.casefold() == "data" and sfreq == UNICORN_RATE)


def unique_names(names: Sequence[str], *, width: int | None = None) -> list[str]:
    """Name the nameless "Ch3", and number repeats as in "Oz-2", within `width` characters."""
    wanted = [name[:width].strip() or f"Ch{row + 1}" for row, name in enumerate(names)]
    taken, given = set(wanted), dict[str, None]()
    for name in wanted:
        candidate, count = name, 1
        while candidate in given or (count > 1 and candidate in taken):
            count += 1
            suffix = f"-{count}"
            candidate = name[: width and width - len(suffix)] + suffix
        given[candidate] = None
    return list(given)
