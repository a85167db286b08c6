"""Publishing decisions and the running evidence, over LSL and UDP."""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from pylsl.info import XMLElement

from ssvep_app.acquisition.description import Description
from ssvep_app.acquisition.network import use_lab_network
from ssvep_app.acquisition.outlets import Outlet
from ssvep_app.base.arrays import FloatArray
from ssvep_app.base.errors import SsvepError
from ssvep_app.online.udp import UdpSender

if TYPE_CHECKING:  # A program that only listens needs no scikit-learn.
    from ssvep_app.decoders.base import Task
    from ssvep_app.online.decider import Decision, Notify

_CHANNELS = {"frequency": "Hz", "confidence": "probability", "evidence": "SD"}
_LINGER = 0.5  # seconds; LSL drops what it has not yet sent when an outlet goes


def class_labels(frequencies: Sequence[float], labels: Sequence[str] | None) -> tuple[str, ...]:
    """Check the user's labels, or give each class its frequency as its label."""
    usual = tuple(f"{frequency:g} Hz" for frequency in frequencies)
    if labels is not None and len(labels) != len(usual):
        raise SsvepError(
            f"There are {len(labels)} labels for the model's {len(usual)} frequencies. Give one "
            f"for each of {', '.join(usual)}, in that order."
        )
    return usual if labels is None else tuple(labels)


class DecisionPublisher:
    """Offers the streams `source`-decisions and `source`-evidence, and with `udp` datagrams too.

    `labels` are in the order of the task's frequencies.
    """

    def __init__(
        self,
        source: str,
        task: "Task",
        *,
        simulated: bool,
        labels: Sequence[str] | None = None,
        udp: str | None = None,
        threshold: float | None = None,
        notify: "Notify" = lambda _: None,
    ) -> None:
        self.labels = class_labels(task.frequencies, labels)
        self._task, self._threshold, self._simulated = task, threshold, simulated
        self._udp = None if udp is None else UdpSender(udp, notify)
        use_lab_network()
        self._decisions = self._offer(f"{source}-decisions", "Decisions", _CHANNELS)
        each_class = dict.fromkeys(class_labels(task.frequencies, None), "SD")
        self._evidence = self._offer(f"{source}-evidence", "Evidence", each_class)
        self.name, self.evidence_name = self._decisions.name, self._evidence.name

    def wait_for_listener(self, timeout: float) -> bool:
        """Tell whether anyone listens to the decisions over LSL."""
        return self._decisions.wait_for_listener(timeout)

    def send(self, decision: "Decision", stamp: float) -> None:
        """Publish a decision. It does not block."""
        values = {name: float(getattr(decision, name)) for name in _CHANNELS}
        self._decisions.push([*values.values()], stamp)
        index = self._task.frequencies.index(decision.frequency)
        numbers = dict(zip(values, _finite([*values.values()]), strict=True))
        self._datagram("decision", stamp, **numbers, label=self.labels[index], index=index)

    def send_evidence(self, evidence: FloatArray, progress: FloatArray, stamp: float) -> None:
        """Publish each class's running evidence, and how near it is to a decision."""
        self._evidence.push(_finite(evidence), stamp)
        self._datagram(
            "evidence",
            stamp,
            frequencies=self._task.frequencies,
            labels=self.labels,
            evidence=_finite(evidence),
            progress=_finite(progress),
        )

    def close(self) -> None:
        """Withdraw the streams."""
        outlets = self._decisions, self._evidence
        if any(each.wait_for_listener(0.0) for each in outlets):
            time.sleep(_LINGER)
        for each in outlets:
            each.close()
        if self._udp is not None:
            self._udp.close()

    def _datagram(self, kind: str, stamp: float, **content: object) -> None:
        if self._udp is not None:
            self._udp.send({"kind": kind, **content, "stamp": stamp, "simulated": self._simulated})

    def _offer(self, name: str, kind: str, units: dict[str, str]) -> Outlet:
        types = ("Misc",) * len(units)
        about = Description((*units,), (*units.values(),), types, simulated=self._simulated)
        return Outlet(name, kind, about, describe=self._describe)

    def _describe(self, description: XMLElement) -> None:
        classes, task = description.append_child("classes"), self._task
        for frequency, phase, label in zip(task.frequencies, task.phases, self.labels, strict=True):
            node = classes.append_child("class")
            node.append_child_value("frequency", repr(float(frequency)))
            node.append_child_value("phase", repr(float(phase)))
            node.append_child_value("label", label)
        if self._threshold is not None:
            description.append_child_value("threshold", f"{self._threshold:g}")


def _finite(values: FloatArray | list[float]) -> list[float]:
    """JSON has no infinity and no NaN."""
    return [float(each) for each in np.nan_to_num(values)]
