"""Loads TensorFlow and Keras quietly. The other modules take them from here."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

_DEFAULTS = {
    "KERAS_BACKEND": "tensorflow",
    "TF_CPP_MIN_LOG_LEVEL": "3",
    "TF_FORCE_GPU_ALLOW_GROWTH": "true",
    # Threads change the order of sums, so a seed would give another result on each machine.
    "TF_NUM_INTRAOP_THREADS": "1",
    "TF_NUM_INTEROP_THREADS": "1",
}


@contextmanager
def _native_log_held() -> Iterator[None]:
    """Hold back what libraries print before they read the log level, unless loading fails."""
    try:
        original = os.dup(2)
    except OSError:  # a program started with no console
        yield
        return
    with tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), 2)
        try:
            yield
        except Exception:
            held.seek(0)
            os.write(original, held.read())
            raise
        finally:
            if sys.stderr:
                sys.stderr.flush()
            os.dup2(original, 2)
            os.close(original)


for _name, _value in _DEFAULTS.items():
    os.environ.setdefault(_name, _value)

with _native_log_held():
    import keras
    import tensorflow as tf

    tf.config.list_physical_devices()
tf.get_logger().setLevel("ERROR")

__all__ = ["keras", "tf"]
