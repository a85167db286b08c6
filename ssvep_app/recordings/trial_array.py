"""An array of trials with its layout: each trial's class and block, and the trials as a source."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.base.settings import bundled
from ssvep_app.recordings import limits
from ssvep_app.recordings.array_layout import ArrayLayout, shipped_layouts
from ssvep_app.recordings.channels import channel_kind
from ssvep_app.recordings.formats.arrays import (
    TRIALS,
    describe_variables,
    load_variable,
    read_variables,
    show_shape,
)
from ssvep_app.recordings.formats.variables import Variables
from ssvep_app.recordings.markers import canonical
from ssvep_app.recordings.recording import Gap, Marker
from ssvep_app.recordings.session import fragment_span
from ssvep_app.recordings.source import Signal, Source, sibling


@dataclass(frozen=True, eq=False)
class TrialArray:
    """`data` has the trials' own axes first, as the file orders them, then channels and time."""

    path: Path
    layout: ArrayLayout
    data: np.ndarray
    classes: tuple[int, ...]
    """Each trial's place in the layout's lists."""
    sessions: tuple[tuple[int, ...], ...]
    """The trials of each session."""
    duration: float

    def source(self, trials: Sequence[int]) -> Source:
        """Join trials end to end, with a gap between them and a marker at each onset."""
        layout, (count, length) = self.layout, self.data.shape[-2:]
        names = layout.channels or [""] * count
        first = fragment_span(layout.onset, self.duration, layout.sfreq)[0]
        texts = [layout.marker_texts[hz] for hz in layout.frequencies]
        places = [np.unravel_index(trial, self.data.shape[:-2]) for trial in trials]

        def load(rows: Sequence[int]) -> FloatArray:
            return np.hstack([self.data[place][list(rows)] for place in places], dtype=float)

        return Source(
            self.path,
            TRIALS,
            tuple(Signal(name, channel_kind(name), layout.unit, layout.sfreq) for name in names),
            layout.sfreq,
            length * len(trials),
            load,
            markers=tuple(
                Marker((at * length + first) / layout.sfreq, texts[self.classes[n]], self.duration)
                for at, n in enumerate(trials)
            ),
            gaps=tuple(Gap(at * length, 0.0) for at in range(1, len(trials))),
            mains=layout.mains and float(layout.mains),
        )


def needs_layout(path: Path) -> SsvepError:
    """Make the error that lists a file's variables, and says how to describe them."""
    said = f"{path} holds these arrays:{describe_variables(read_variables(path))}\n"
    said += "A layout must say which is the EEG, and what its axes and classes are."
    example = bundled("data") / "layout-example.toml"
    return SsvepError(
        f"{said} Give --layout to `ssvep import`, as one of {', '.join(shipped_layouts())}, or as "
        f"your own copy of {example}.",
        plain=f"{said} Choose a layout, or write one from a copy of {example}.",
    )


def open_trial_array(path: Path, layout: ArrayLayout) -> TrialArray:
    """Load the array that a layout describes, and check each against the other."""
    variables = read_variables(path)
    name = layout.variable or _only_variable(variables, len(layout.axes), path)
    data = _arranged(_variable(name, variables, path), name, layout, path)
    axes = [axis for axis in layout.axes if axis not in ("channel", "time")]
    shape = data.shape[:-2]
    limits.check_markers(math.prod(shape), path)
    along = dict(zip(axes, np.indices(shape).reshape(len(shape), -1).tolist(), strict=True))

    def each_trial(given: str | Sequence[float | str], key: str) -> list[str]:
        values = _variable(given, variables, path) if isinstance(given, str) else np.array(given)
        return _for_each_trial(values, shape, axes, f"{key} in the layout of {path}")

    if layout.labels is None:
        classes = along["target"]
    else:
        classes = _classes(each_trial(layout.labels, "labels"), layout, path)
    blocks: Sequence[object] = along.get("block") or _blocks(classes, layout.blocks)
    if layout.block_labels is not None:
        blocks = each_trial(layout.block_labels, "block_labels")
    numbers = {block: number for number, block in enumerate(dict.fromkeys(blocks))}
    sessions: dict[int, list[int]] = {}
    for trial in sorted(range(len(classes)), key=lambda trial: numbers[blocks[trial]]):
        sessions.setdefault(numbers[blocks[trial]] // layout.blocks_per_session, []).append(trial)
    grouped = tuple(map(tuple, sessions.values()))
    return TrialArray(path, layout, data, tuple(classes), grouped, _duration(data, layout, path))


def _only_variable(variables: Variables, axes: int, path: Path) -> str:
    fitting = [name for name, each in variables.items() if len(each.shape) == axes]
    if len(variables) > 1 and len(fitting) != 1:
        raise SsvepError(
            f"Say which array of {path} is the EEG, with variable in the layout. It has:"
            f"{describe_variables(variables)}"
        )
    return (fitting or list(variables))[0]


def _variable(name: str, variables: Variables, path: Path) -> np.ndarray:
    """Load a variable. A `.npy` file holds only one, so others may be in files beside it."""
    if name in variables:
        return load_variable(variables[name], path)
    if name.lower().endswith(".npy") and (beside := sibling(path, name.replace("*", path.stem))):
        return load_variable(next(iter(read_variables(beside).values())), beside)
    raise SsvepError(
        f'{path} has no variable "{name}". Name one of these in the layout:'
        f"{describe_variables(variables)}"
    )


def _arranged(array: np.ndarray, name: str, layout: ArrayLayout, path: Path) -> np.ndarray:
    """Check the axes, and put channels and time last."""
    axes, told = layout.axes, f'"{name}" in {path} is {show_shape(array.shape)}'
    if array.dtype.kind not in "iuf" or not array.size:
        raise SsvepError(f"{told}, and holds no real numbers. Check variable in the layout.")
    array = array.squeeze() if array.ndim > len(axes) else array
    if array.ndim > len(axes) or {"channel", "time"} & set(axes[array.ndim :]):
        raise SsvepError(f"{told}, but the layout names {len(axes)} axes. Name each, in its order.")
    array = array.reshape(array.shape + (1,) * (len(axes) - array.ndim))  # MATLAB drops last 1s
    sizes = dict[str, int](zip(axes, array.shape, strict=True))
    lists = {
        "channel": ("channels", layout.channels),
        "target": ("frequencies", layout.frequencies),
    }
    for axis, (key, listed) in lists.items():
        if listed is not None and sizes.get(axis, len(listed)) != len(listed):
            raise SsvepError(
                f'{told}, so its "{axis}" axis has {sizes[axis]} entries, but the layout lists '
                f"{len(listed)} {key}. Check {key}, and the order of axes ({', '.join(axes)})."
            )
    if sizes["time"] < layout.sfreq / 10 or sizes["channel"] > min(sizes["time"] * 2, 2048):
        raise SsvepError(
            f"{told}, which makes trials of {sizes['time']} samples on {sizes['channel']} "
            f"channels. Check sfreq, and the order of axes ({', '.join(axes)})."
        )
    return np.moveaxis(array, [axes.index("channel"), axes.index("time")], [-2, -1])


def _for_each_trial(
    values: np.ndarray, shape: tuple[int, ...], axes: Sequence[str], what: str
) -> list[str]:
    """Spread labels over the trials. One list may serve every block."""
    own = tuple(size for size in values.shape if size != 1)
    within = tuple(1 if axis == "block" else size for axis, size in zip(axes, shape, strict=True))
    for full in (shape, within):
        if own == tuple(size for size in full if size != 1):
            spread = np.broadcast_to(values.reshape(full), shape).ravel().tolist()
            return [canonical(x.decode("latin-1") if type(x) is bytes else str(x)) for x in spread]
    raise SsvepError(
        f"The array of {what} is {show_shape(values.shape)}, but the trials are "
        f"{show_shape(shape)}. It needs one value for each trial."
    )


def _classes(labels: Sequence[str], layout: ArrayLayout, path: Path) -> list[int]:
    """Find each label's class. Unless the layout lists them, the labels must leave no doubt."""
    count, seen = len(layout.frequencies), set(labels)
    options: list[Sequence[object]] = [range(1, count + 1), range(count), layout.frequencies]
    readings = set()
    for option in [layout.classes] if layout.classes else options:
        places = {canonical(str(label)): place for place, label in enumerate(option)}
        if seen <= places.keys():
            readings.add(tuple(places[label] for label in labels))
    if len(readings) != 1:
        shown = ", ".join(sorted(seen, key=lambda text: (len(text), text))[:20])[:200]
        raise SsvepError(
            f"The labels in {path} ({shown}) do not tell which of the {count} frequencies each "
            "trial has. In the layout, list each frequency's label, as in: classes = [1, 2, 3]"
        )
    return list(readings.pop())


def _blocks(classes: Sequence[int], rule: str | int) -> list[int]:
    if rule != "repeats":
        return [trial // rule if isinstance(rule, int) else 0 for trial in range(len(classes))]
    seen, blocks = Counter[int](), []
    for each in classes:
        blocks.append(seen[each])
        seen[each] += 1
    return blocks


def _duration(data: np.ndarray, layout: ArrayLayout, path: Path) -> float:
    samples = data.shape[-1]
    duration = layout.duration or (samples - round(layout.onset * layout.sfreq)) / layout.sfreq
    first, stop = fragment_span(layout.onset, duration, layout.sfreq)
    if not first < stop <= samples:
        raise SsvepError(
            f"The trials in {path} have {samples / layout.sfreq:g} s, too little for a flicker "
            f"from {layout.onset:g} s on{f' of {duration:g} s' * (duration > 0)}. Check onset and "
            "duration in the layout: both are seconds."
        )
    return duration
