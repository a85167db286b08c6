"""Channel names: matching them however they are decorated, and telling what a channel holds."""

import re
from collections.abc import Callable, Sequence

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.recording import ChannelKind
from ssvep_app.recordings.units import is_unstated, to_microvolts

_LOOKALIKES = str.maketrans("авсекморхт", "abcekmopxt")  # Cyrillic letters typed for Latin ones
_PREFIX = re.compile(r"^(eeg|eog|ecg|emg|raw)[\s._:-]+(?=[a-z])")
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")
_REFERENCE = re.compile(r"\s*[-_:/ ]\s*(ref\w*|le|re|ar|avg?|car|aa|[am][12]|a1a2|a12|f?cz)$")
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_NAMES_SHOWN = 40

_KIND_WORDS: dict[ChannelKind, str] = {
    "eog": r"[vhlr]?eog[a-z]?|[lr]oc|эог",
    "ecg": r"e[ck]g[a-z]?|экг",
    "emg": r"emg[a-z]?|chin|эмг",
    "trigger": r"status|d?trig(ger)?s?|trg|sti|stim(ulus|ulation)?s?|markers?|events?|mrk|ttl"
    r"|markervalue(int)?|метк[аи]|маркер|событие",
    "other": r"resp\w*|temp\w*|s[ap]o|ppg|pleth?|gsr|eda|acc(el\w*)?[xyz]?|gyro\w*|mag[xyz]?"
    r"|battery|counter|index|samples?|packet|package|time(stamps?)?|photo\w*|diode|light|misc"
    r"|erg|airflow|flow|snore|thorax|abdomen|position|impedance|validation|quality|analog"
    r"|digital|interpolated|epoch|sync|dc|(raw)?cq|eq|pow|marker\w+|originaltimestamp|fw\w+",
}
_STATED_KINDS: dict[str, ChannelKind] = {
    **dict.fromkeys(["eeg", "exg", "seeg", "ecog", "dbs"], "eeg"),
    **dict.fromkeys(["eog", "veog", "heog"], "eog"),
    **dict.fromkeys(["ecg", "ekg"], "ecg"),
    "emg": "emg",
    **dict.fromkeys(["stim", "trig", "trigger", "trg", "marker", "markers"], "trigger"),
}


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


def channel_kind(name: str, unit: str = "", stated: str = "") -> ChannelKind:
    """Tell what a channel holds, from the type that its source states, its label and its unit.

    Many writers call every channel EEG, so a label such as "VEOG" outweighs that one type.
    """
    kind = _STATED_KINDS.get(stated.strip().casefold(), None if is_unstated(stated) else "other")
    if kind not in (None, "eeg", "other"):
        return kind
    words = re.findall(r"[^\W\d_]+", name.casefold())
    for named, pattern in _KIND_WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return named
    if kind == "other" or words[:1] == ["ref"]:
        return "other"
    return "eeg" if kind or is_unstated(unit) or to_microvolts(unit) else "other"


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
