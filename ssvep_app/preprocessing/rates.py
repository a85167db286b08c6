"""How much information a run of decisions carries."""

import math

from ssvep_app.base.errors import SsvepError


def information_transfer_rate(accuracy: float, n_classes: int, seconds: float) -> float:
    """Give Wolpaw's rate in bits a minute, for one decision every `seconds`.

    It assumes equally likely classes and evenly spread errors. At chance or below it is 0.
    """
    if not 0 <= accuracy <= 1 or n_classes < 1 or not seconds > 0:
        raise SsvepError(
            "An information transfer rate needs an accuracy from 0 to 1, a class or more and a "
            f"time above 0 s; got {accuracy:g}, {n_classes} and {seconds:g} s."
        )
    if accuracy <= 1 / n_classes:
        return 0.0
    bits = math.log2(n_classes) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (n_classes - 1))
    return max(bits, 0.0) * 60 / seconds
