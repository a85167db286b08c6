"""`ssvep info`."""

from ssvep_app.cli.options import Json, Sfreq
from ssvep_app.cli.output import out, print_json, print_table, warn
from ssvep_app.cli.reading_options import File, Unit, XdfStream

_MARKERS_SHOWN = 40


def command(
    file: File,
    sfreq: Sfreq = None,
    unit: Unit = None,
    stream: XdfStream = None,
    as_json: Json = False,
) -> None:
    """Show what a recording holds: channels, rate, length and markers.

    Example: ssvep info session1.edf
    """
    from dataclasses import asdict

    from ssvep_app.recordings.summary import describe_recording

    info = describe_recording(file, sfreq=sfreq, unit=unit, stream=stream)
    warn(info.warnings)
    if as_json:
        print_json(asdict(info))
        return
    others = ", ".join(f"{name} ({kind})" for name, kind in info.other_channels.items())
    lines = {
        "File": info.path,
        "Format": info.format + ", simulated" * info.simulated,
        "EEG": f"{len(info.channels)} channels: {', '.join(info.channels)}",
        "Others": others or "none",
        "Rate": f"{info.sfreq:g} Hz",
        "Length": f"{info.duration:.6g} s" + ", gaps not counted" * bool(info.n_gaps),
        "Mains": f"{info.mains:g} Hz" if info.mains else "not stated",
        "Markers": info.n_events,
    }
    for name, value in lines.items():
        out.print(f"{name:8} {value}")
    if info.events:
        counts = [(text[:70], count) for text, count in info.events.items()]
        more = [(f"… and {len(counts) - _MARKERS_SHOWN} more", "")] * (len(counts) > _MARKERS_SHOWN)
        print_table(["Marker", "Count"], [*counts[:_MARKERS_SHOWN], *more])
