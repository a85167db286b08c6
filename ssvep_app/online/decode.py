"""Decoding with a stored model, from a live stream or from a file."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from ssvep_app.acquisition.channels import ChannelSettings
from ssvep_app.acquisition.connection import describe_stream
from ssvep_app.acquisition.inlet import EegInlet
from ssvep_app.acquisition.markers import MarkerListener, find_markers, marker_stream_name
from ssvep_app.acquisition.streams import Stream, find_stream
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.progress import Progress, no_progress
from ssvep_app.base.settings import parse_settings
from ssvep_app.online.decider import Decider, Decision, Notify
from ssvep_app.online.decode_loop import Decoded, DecodeLoop
from ssvep_app.online.model_check import channel_settings, source_labels, wanting_channels
from ssvep_app.online.outlets import class_labels
from ssvep_app.online.udp import parse_address
from ssvep_app.recordings.channels import electrode
from ssvep_app.recordings.event_map import load_event_map
from ssvep_app.recordings.reader import read_recording
from ssvep_app.recordings.study import Study
from ssvep_app.training.model import load_model
from ssvep_app.training.results.state import require_model

__all__ = ["Decoded", "decode"]

_ANSWER = 10.0  # seconds that a stream may take to answer, at least
_MARKER_SEARCH = 0.5


def decode(
    model: str | Path | None = None,
    *,
    stream: str | None = None,
    file: str | Path | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    sfreq: float | None = None,
    threshold: float | None = None,
    seconds: float | None = None,
    timeout: float = 10.0,
    wait_for_listener: bool = False,
    on_start: Callable[[str], None] = lambda _: None,
    on_decision: Callable[[Decision], None] = lambda _: None,
    on_warning: Notify = lambda _: None,
    progress: Progress = no_progress,
    study: str | Path | None = None,
    subject: str | None = None,
    cued: bool = False,
    markers: str | None = None,
    events: str | Path | None = None,
    false_rate: float | None = None,
    labels: Sequence[str] | None = None,
    udp: str | None = None,
) -> Decoded:
    """Decide which light the user looks at, in a stream or a file, and publish the decisions.

    It ends after `seconds` of EEG, at Ctrl+C, at the file's end, or when the stream stays lost.

    Parameters
    ----------
    model : str or Path, optional
        A model's file. Give this, or `study` and `subject`.
    stream : str, optional
        The name of the LSL stream. By default, the only EEG stream.
    file : str or Path, optional
        A recording to decode in place of a stream.
    channels : sequence of str, optional
        The source's labels for the model's channels, in the model's order, where they differ.
    unit : str, optional
        "V", "mV", "uV" or "nV", in place of the source's unit.
    sfreq : float, optional
        The sampling rate in Hz, for a file that states none.
    threshold : float, optional
        The evidence that a self-paced decision needs, in standard deviations above rest. By
        default it follows from `false_rate`.
    seconds : float, optional
        Stop after this many seconds of EEG. By default there is no limit.
    timeout : float, default 10
        Seconds to wait for the stream, for a listener, and for a stream that has closed to come
        back. A network outage is waited out for two minutes, or for this long if that is more.
    wait_for_listener : bool, default False
        Start only when a program has opened the LSL stream of decisions.
    on_start : callable, optional
        Gets the name of the stream of decisions, once it can be opened.
    on_decision : callable, optional
        Gets each `Decision` at once.
    on_warning : callable, optional
        Gets each warning at once.
    progress : callable, optional
        Gets a text, the samples done and all the samples of a file.
    study : str or Path, optional
        The study whose current model for `subject` is used.
    subject : str, optional
        The participant's ID in `study`.
    cued : bool, default False
        The user is known to look at a light: give one decision for each flicker onset.
    markers : str, optional
        The LSL stream that marks the onsets. By default "NAME-markers", whenever it is there.
    events : str or Path, optional
        An event map, by name or path, that says which of another program's markers are onsets.
    false_rate : float, optional
        False commands a minute to allow at rest, in place of `threshold`. By default, that of
        `Decider`.
    labels : sequence of str, optional
        A name for each of the model's frequencies, in rising order. By default "12 Hz" and so on.
    udp : str, optional
        "HOST:PORT", to which decisions and evidence are also sent as JSON. By default, nowhere.

    Returns
    -------
    Decoded
        The decisions, and why there are no more.
    """
    _check_options(stream, file, sfreq, markers, seconds, timeout)
    if udp is not None:
        parse_address(udp)
    event_map = None if events is None else load_event_map(events)
    path, doubts = _find_model(model, study, subject)
    loaded = load_model(path)
    decider = Decider(
        loaded, threshold=threshold, notify=on_warning, cued=cued, false_rate=false_rate
    )
    for doubt in doubts:
        decider.tell(doubt)
    loop = DecodeLoop(
        decider,
        path=path,
        cued=cued,
        event_map=event_map,
        labels=class_labels(loaded.task.frequencies, labels),
        udp=udp,
        limit=math.inf if seconds is None else max(1, round(seconds * loaded.sfreq)),
        timeout=timeout,
        wait_for_listener=wait_for_listener,
        on_start=on_start,
        on_decision=on_decision,
    )
    if file is not None:
        with wanting_channels(loaded):
            wanted = source_labels(loaded, channels)
            recording = read_recording(file, sfreq=sfreq, unit=unit, channels=wanted, layout=events)
        return loop.read_file(Path(file), recording, progress)

    base = parse_settings(ChannelSettings, {"unit": unit}, source="the options")
    found, patience = find_stream(stream, timeout), max(timeout, _ANSWER)
    if study is not None and subject is not None:
        base = base.model_copy(update={"rename": _recorded_names(Study(study), subject, found)})
    if markers is None and event_map is not None:
        markers = find_markers(found.name, None, timeout).name
    with ExitStack() as stack:
        # The markers come first, since a replay starts as soon as its EEG has a listener.
        listener = MarkerListener(markers or marker_stream_name(found.name), _MARKER_SEARCH)
        stack.enter_context(closing(listener))
        with wanting_channels(loaded):
            settings = channel_settings(loaded, channels, base)
            inlet = stack.enter_context(EegInlet(found, settings, patience, keep="named"))
        if (cued or markers) and not listener.connected:
            decider.tell(
                f'The marker stream "{listener.name}" is not there yet. Start the stimulus '
                "program, or name its stream with --markers NAME."
            )
        return loop.follow(inlet, listener)


def _check_options(
    stream: str | None,
    file: str | Path | None,
    sfreq: float | None,
    markers: str | None,
    seconds: float | None,
    timeout: float,
) -> None:
    if stream is not None and file is not None:
        raise SsvepError("Give --stream or --file, not both.")
    if sfreq is not None and file is None:
        raise SsvepError("--sfreq is for a file. A stream states its own rate.")
    if markers is not None and file is not None:
        raise SsvepError("--markers is for a stream. A file's onsets come from --events MAP.")
    for name, value in {"--seconds": seconds, "--timeout": timeout}.items():
        if value is not None and not 0 < value < math.inf:
            raise SsvepError(f"{name} must be above 0, not {value:g}.")


def _find_model(
    model: str | Path | None, study: str | Path | None, subject: str | None
) -> tuple[Path, list[str]]:
    """Give the model's file, and what the user should know of it."""
    if model is not None and study is None and subject is None:
        return Path(model), []
    if model is not None or study is None or subject is None:
        raise SsvepError("Give either a MODEL, or --study DIR and --subject ID.")
    current = require_model(Study(study), subject)
    state = current.state
    if state.kind != "out of date":
        return current.path, []
    return current.path, [f"The model is out of date: {state.reason} Renew it: {state.command}"]


def _recorded_names(study: Study, subject: str, stream: Stream) -> dict[str, str]:
    """Give the renaming that the participant was last recorded with, where the stream fits it."""
    sessions = study.sessions(subject)
    protocol = study.session_info(subject, sessions[-1]).protocol if sessions else None
    rename: dict[str, str] = (protocol or {}).get("channels", {}).get("rename", {})
    if not rename:
        return {}
    layout = stream.layout(describe_stream(stream, _ANSWER))
    labels = {electrode(name) for name in (*layout.names, *layout.sites)}
    return rename if labels >= set(map(electrode, rename)) else {}
