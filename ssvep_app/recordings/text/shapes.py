"""What the values of a column look like, for columns whose names do not say what they hold."""

import numpy as np

from ssvep_app.base.arrays import FloatArray
from ssvep_app.recordings.timing import typical_step, usual_rate

_ROWS_JUDGED = 20_000
_UNIX_SECONDS = (6e8, 5e9)  # the years 1989 to 2128


def counts(values: FloatArray) -> bool:
    """Tell whether a column counts the rows."""
    steps = _steps(values)
    by_one = len(steps) > 1 and _is_whole(values) and bool(np.mean(steps == 1) > 0.9)
    return by_one and unix_unit(values) is None


def numbers_packets(values: FloatArray) -> bool:
    """Tell whether a column counts in some way: it may wrap, skip, repeat or stay at 0."""
    steps = _steps(values)
    return _is_whole(values) and bool(np.count_nonzero(steps < 0) <= len(steps) / 10)


def ticks(values: FloatArray) -> bool:
    """Tell whether a column rises as the clock of an amplifier does."""
    steps = _steps(values)
    if len(steps) < 2 or not steps.sum() > 0:
        return False
    even = np.mean(np.abs(steps - np.median(steps)) <= 0.3 * np.median(steps)) > 0.9
    rising = len(steps) >= 50 and np.mean(steps >= 0) > 0.98 and np.mean(steps > 0) > 0.02
    step = typical_step(_known(values))
    if step is None or not (even or rising):
        return False
    return step <= 0.1 or any(usual_rate(per_second / step) for per_second in (1e3, 1e6))


def unix_unit(values: FloatArray) -> float | None:
    """Give the unit in seconds of a column that holds Unix times, or None if it holds none."""
    known, steps = _known(values), _steps(values)
    if not len(known) or np.count_nonzero(steps < 0) > len(steps) / 3:
        return None
    units = (1000.0**-power for power in range(4))
    middle = float(np.median(known))
    return next(
        (unit for unit in units if _UNIX_SECONDS[0] < middle * unit < _UNIX_SECONDS[1]), None
    )


def seldom_changes(values: FloatArray) -> bool:
    """Tell whether a column mostly repeats its value."""
    return bool(np.count_nonzero(_steps(values)) <= len(_known(values)) / 10)


def holds_codes(values: FloatArray) -> bool:
    """Tell whether a column holds a few whole numbers that change now and then."""
    codes = np.nan_to_num(values, posinf=0, neginf=0).clip(-1e20, 1e20)
    changes = np.count_nonzero(np.diff(codes))
    return bool(_is_whole(values) and 0 < changes < len(codes) / 5 and len(np.unique(codes)) <= 256)


def _known(values: FloatArray) -> FloatArray:
    start = values[:_ROWS_JUDGED]
    return start[np.abs(start) < 1e20]


def _steps(values: FloatArray) -> FloatArray:
    return np.diff(_known(values))


def _is_whole(values: FloatArray) -> bool:
    return bool((_known(values) % 1 == 0).all())
