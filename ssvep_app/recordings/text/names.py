"""What the name of a column says about it."""

import re

from ssvep_app.recordings.channels import is_site
from ssvep_app.recordings.units import to_microvolts

_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "с", "сек"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds", "мс"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "micros", "microseconds", "мкс"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minutes", "мин"], 60.0),
}
_TIME = re.compile(
    r"t|ts|\w*time(stamps?|s)?|stamps?|elapsed|clock|date|zeit\w*|temps|tiempo|tempo|czas|время|час"
)
_MARKER = re.compile(
    r"markers?|marks?|events?|trig(ger)?s?|trg|stim(ulus|ulations?|uli)?|sti|status|labels?|class"
    r"|annotations?|condition|target|codes?|tags?|elements|freq(uency)?|markervalue(int)?"
    r"|markerhardware|метк[аи]|маркеры?|событи[ея]|стимул|мітка|подія"
)
_MARKER_DETAILS = {"date", "duration", "index", "time", "timestamp", "onset", "battery"}
_COUNTER = re.compile(
    r"(eeg)?(samples?|packet|package|row)?(index|idx|counter|count|num(ber)?|nr|no|id)?|n|i|unnamed"
    r"|номер|отсч[её]т"
)
_PERSONAL = re.compile(r"name|subject|patient|participant|user|host|birth|имя|фио|пациент|испытуем")
_NUMBERED = re.compile(r"(ch(an(nel)?)?|eeg|exg|e|канал)[\W_]*(channel\W*)?\d+", re.IGNORECASE)
_UNIT_SUFFIX = re.compile(r"(.+?)\s*(?:[(\[（［](.{1,12})[)\]）］]|[,_/ ]\s*([^\W\d_]{1,12}))")


def is_time(name: str) -> bool:
    """Tell whether a column is called something like "Time (s)", "timestamps" or "ms"."""
    words = _words(name)
    if len(words) == 1 and words[0] in _SECONDS and len(words[0]) > 1:
        return True
    if words[:1] == ["t"] and not name.strip()[1:2].isdigit():
        return all(word in _SECONDS for word in words[1:])
    named = any(word != "t" and _TIME.fullmatch(word) for word in words)
    return named and not any(map(_MARKER.fullmatch, words))


def seconds_per_unit(text: str) -> float | None:
    """Give the unit of time that a name or a unit cell states, in seconds."""
    return next((_SECONDS[word] for word in _words(text) if word in _SECONDS), None)


def is_marker(name: str) -> bool:
    """Tell whether a column is called something like "Marker0", "Event Id" or "label"."""
    words = _words(name)
    if _MARKER_DETAILS & set(words) or is_rate(name):
        return False
    return any(map(_MARKER.fullmatch, words))


def is_counter(name: str) -> bool:
    """Tell whether a column is called something like "Sample Index"."""
    letters = "".join(_words(name))
    if name.startswith("Unnamed: ") or name in ("#", "№"):
        return True
    named = letters not in ("", "eeg") and _COUNTER.fullmatch(letters)
    return bool(named) and not any(sign.isdigit() for sign in name)


def is_rate(name: str) -> bool:
    """Tell whether a column holds the sampling rate."""
    letters = "".join(_words(name)).removesuffix("hz")
    return bool(re.fullmatch(r"sampl(e|ing)(rate|freq(uency)?)|srate|sfreq|fs", letters))


def is_personal(name: str) -> bool:
    """Tell whether a column is about the person or the computer."""
    return bool(_PERSONAL.search(name.casefold())) and not is_marker(name)


def is_familiar(name: str) -> bool:
    """Tell whether a name is one that the header of a recording usually has."""
    bare = split_unit(name)[0]
    return is_site(bare) or bool(_NUMBERED.fullmatch(bare)) or is_time(name) or is_marker(name)


def split_unit(name: str) -> tuple[str, str]:
    """Split "Oz (mV)" or "Oz_uV" into the name and its unit of voltage, which may be empty."""
    found = _UNIT_SUFFIX.fullmatch(name)
    unit = found and (found[2] or found[3])
    # "EOG V" is the vertical channel, so a lone V counts only in brackets.
    if found and unit and to_microvolts(unit) and (found[2] or len(unit) > 1):
        return found[1], unit
    return name, ""


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=Ms\b|Sec\b)", " ", name).casefold())
