"""Lists what programs can rely on: names, parameters, returned fields, flags and JSON keys.

Each list is a set of lines. A release is pinned by storing its lines, and a later one keeps the
promise if it still gives every one of them. To pin a release, run this file against it:

    python tests/released/surface.py > tests/released/surface-N.txt
"""

import dataclasses
import inspect
import json
import os
import sys
import tempfile
import threading
import typing
import uuid
import zipfile
from pathlib import Path

import typer
from pydantic import BaseModel
from typer.testing import CliRunner

import ssvep_app
from ssvep_app.cli.app import _build_app

PLAIN = (str, int, float, bool, type(None))
FEEDBACK = """
kind = "feedback"
repeats = 1
trial = { cue = 0.2, flicker = 4.0, feedback = 0.2, rest = 1.0 }
idle = { trials = 1, seconds = 3.0 }
"""


def is_ours(value):
    return getattr(value, "__module__", "").startswith("ssvep_app")


def types_in(annotation):
    """Give our own classes in an annotation such as `list[Session] | None`."""
    if isinstance(annotation, list):
        return [kind for each in annotation for kind in types_in(each)]
    found = [annotation] if inspect.isclass(annotation) and is_ours(annotation) else []
    return found + types_in(list(typing.get_args(annotation)))


def hints(value):
    if inspect.isclass(value) and issubclass(value, BaseModel):
        return {name: field.annotation for name, field in value.model_fields.items()}
    try:
        return typing.get_type_hints(value)
    except NameError:  # a type that is imported only for the type checker
        return {}


def members(kind):
    """Give a class's public methods and properties, less those of other libraries' bases."""
    bases = [base for base in reversed(kind.__mro__) if is_ours(base)]
    named = {name: value for base in bases for name, value in vars(base).items()}
    return {
        name: getattr(value, "fget", None) or getattr(value, "func", None) or getattr(kind, name)
        for name, value in named.items()
        if not name.startswith(("_", "model_")) or name == "__call__"
        if inspect.isroutine(value) or isinstance(value, property)
        if not name.startswith("set_") or not name.endswith("_request")  # scikit-learn adds these
    }


def is_method(kind, name):
    return inspect.isroutine(getattr(kind, name)) and not hasattr(getattr(kind, name), "func")


def fields(kind):
    """Give the annotation of each public field and property."""
    has_fields = dataclasses.is_dataclass(kind) or issubclass(kind, BaseModel | tuple)
    found = {name: each for name, each in hints(kind).items() if has_fields and name[0] != "_"}
    properties = {name: each for name, each in members(kind).items() if not is_method(kind, name)}
    return found | {name: hints(each).get("return") for name, each in properties.items()}


def field_lines(path, annotation, inside=()):
    for kind in types_in(annotation):
        if kind not in inside and kind.__name__ not in ("Pipeline", "Decoder"):
            for name, inner in fields(kind).items():
                yield f"field {path}.{name}"
                yield from field_lines(f"{path}.{name}", inner, (*inside, kind))


def call_lines(path, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception's own
        return
    for place, each in enumerate(p for p in parameters if p.name != "self"):
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            continue
        yield f"parameter {path}({each.name})"
        if each.kind != each.KEYWORD_ONLY:
            yield f"position {path}({each.name}) {place}"
        if each.default is each.empty:
            yield f"needs {path}({each.name})"
        elif isinstance(each.default, PLAIN):
            yield f"default {path}({each.name}) {each.default!r}"
    if not inspect.isclass(function):
        yield from field_lines(f"{path}()", hints(function).get("return"))


def python_lines():
    for name in ssvep_app.__all__:
        value = getattr(ssvep_app, name)
        yield f"name {name}"
        yield from call_lines(name, value)
        if inspect.isclass(value):
            yield from field_lines(name, value)
            for method in (each for each in members(value) if is_method(value, each)):
                yield f"name {name}.{method}"
                yield from call_lines(f"{name}.{method}", getattr(value, method))


def flag_lines():
    for name, command in typer.main.get_command(_build_app()).commands.items():
        yield f"command {name}"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            word = f"#{arguments.index(each) + 1}" if each in arguments else each.opts[0]
            words = [word] if each in arguments else [*each.opts, *each.secondary_opts]
            yield from (f"flag {name} {each_word}" for each_word in words)
            if each.required:
                yield f"needs {name} {word}"


def keys_in(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys_in(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys_in(inner, f"{path}[]")


def printed(label, line):
    done = CliRunner().invoke(_build_app(), [*line.split(), "--json"], catch_exceptions=False)
    return keys_in(json.loads(done.stdout), f"json {label} ")


def json_lines():
    """Run each command that ends by itself, in the present folder, on the version 1 archive."""
    with zipfile.ZipFile(Path(__file__).with_name("version-1.zip")) as archive:
        archive.extractall()
    Path("feedback.toml").write_text(FEEDBACK, encoding="utf-8")
    Path("map.toml").write_text(
        'duration = 3\n[events]\n"13 Hz" = 13\n"15 Hz" = 15\n', encoding="utf-8"
    )
    Path("causal.toml").write_text('[[steps]]\nstep = "notch"\nphase = "causal"\n', "utf-8")
    files = [f"study/sub-01/ses-{n}/eeg/sub-01_ses-{n}_task-ssvep_eeg.edf" for n in (1, 2, 3)]
    for number, file in enumerate(files):
        recording = ssvep_app.read_recording(file)
        markers = [dataclasses.replace(m, text=m.text.replace(" ", "")) for m in recording.markers]
        ssvep_app.write_recording(f"{number}.edf", dataclasses.replace(recording, markers=markers))
    model = "study/derivatives/ssvep/sub-01/models/auto_all-2_5c80400934.zip"
    simulated = "--subject 01 --simulate --stimulator none --speed 10000 --seed 1"
    for label, line in {
        "run": f"run protocol.toml --study new {simulated}",
        "run --salvage": "run protocol.toml --study study --subject 01 --salvage",
        "run feedback": f"run feedback.toml --study study --model {model} {simulated}",
        "import": "import trials --study imported",
        "import --dry-run": f"import {files[0]} --study x --subject 2 --events map.toml --dry-run",
        "export": "export study --subject 01 --out exported",
        "profile": "profile study --subject 01",
        "train": "train study --subject 01 --model fbcca --profile all",
        "evaluate": "evaluate study --models cca --profiles all --workers 1",
        "report": "report study --subject 01",
        "decode": f"decode {model} --file {files[0]} --threshold 0",
        "info": f"info {files[0]}",
        "convert": f"convert {files[0]} converted.csv",
        "preprocess": f"preprocess {files[0]} --pipeline offline --out cleaned.edf",
        "erd": "erd 0.edf 1.edf 2.edf --event 13Hz --channels Oz --task 0.5 2 --baseline -1 0",
        "classify": "classify 0.edf 1.edf 2.edf --event 13Hz --event 15Hz --task 0.5 2 --keep 2",
        "simulate": f"simulate --stream {uuid.uuid4().hex} --seconds 0.1",
    }.items():
        yield from printed(label, line)
    yield from stream_lines(files[0])


def beside(job, *arguments, **options):
    """Run the other end of a stream. Should a command fail, this must not hold the tests up."""
    thread = threading.Thread(target=job, args=arguments, kwargs=options, daemon=True)
    thread.start()
    return thread


def stream_lines(file):
    name = uuid.uuid4().hex
    threads = [beside(ssvep_app.replay, file, stream=name, speed=4)]
    yield from printed("monitor", f"monitor --stream {name} --events map.toml --seconds 12")
    threads += [beside(ssvep_app.monitor, stream=f"{name}-2", events="map.toml", seconds=12)]
    yield from printed("replay", f"replay {file} --stream {name}-2 --speed 20")
    threads += [beside(ssvep_app.simulate, stream=f"{name}-3", seconds=15)]
    live = f"--stream {name}-3 --seconds 3"
    yield from printed("preprocess --stream", f"preprocess {live} --pipeline causal.toml")
    yield from printed("doctor", f"doctor {live} --stimulator none --protocol protocol.toml")
    for thread in threads:
        thread.join(60)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        lines = {*python_lines(), *flag_lines(), *json_lines()}
    sys.stdout.writelines(f"{line}\n" for line in sorted(lines))
