"""The quick way through a table that holds numbers and nothing else."""

from pathlib import Path

import psutil
import pyarrow as pa
from pyarrow import csv

from ssvep_app.base.arrays import FloatArray
from ssvep_app.recordings import limits
from ssvep_app.recordings.text.cells import SPACES
from ssvep_app.recordings.text.head import TextLayout

_BLOCK = 2**22  # bytes
_MOST_GROWTH = 4  # a cell of two bytes becomes eight


def read_plain(path: Path, layout: TextLayout) -> list[FloatArray] | None:
    """Give the columns, or None at any odd row or cell. Arrow lets none pass, as pandas may."""
    dialect = layout.dialect
    if (
        set(layout.types) != {"number"}
        or set(layout.decimals) != {dialect.decimal}
        or dialect.delimiter == SPACES
        or layout.muse_messages
        or layout.comma_and_space
        or layout.encoding.startswith(("utf-16", "utf-32"))
        or _MOST_GROWTH * path.stat().st_size > psutil.virtual_memory().total / 2
    ):
        return None
    with path.open("rb") as file:
        head = b"".join(file.readline(limits.MAX_LINE) for _ in range(layout.skip))
    if head.count(b"\n") != layout.skip or b"\r" in head.replace(b"\r\n", b""):
        return None  # its lines end in another way, so this is not where the data starts
    names = [str(column) for column in range(len(layout.types))]
    try:
        with pa.OSFile(str(path)) as file:
            file.seek(len(head))
            columns = csv.read_csv(
                file,
                csv.ReadOptions(column_names=names, block_size=_BLOCK),
                csv.ParseOptions(delimiter=dialect.delimiter),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.float64()),
                    null_values=[],
                    decimal_point=dialect.decimal,
                ),
            ).columns
    except (pa.ArrowException, OSError, UnicodeError):
        return None
    joined = [columns.pop(0).to_numpy() for _ in names]
    pa.default_memory_pool().release_unused()
    return joined
