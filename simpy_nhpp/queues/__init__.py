"""Measuring any SimPy queue, and the standard queue ready made."""

from ._arrivals import has_customers
from ._ledger import GAVE_UP, IN_LINE, IN_TIME, METRICS, UTILISATION, WAIT
from ._model import QueueModel, queue_of
from ._monitor import Monitor
from ._queue import Queue, lasts_overnight
from ._runs import Batch, batches_of, measured
from ._span import Span

__all__ = [
    "GAVE_UP",
    "IN_LINE",
    "IN_TIME",
    "METRICS",
    "UTILISATION",
    "WAIT",
    "Batch",
    "Monitor",
    "Queue",
    "QueueModel",
    "Span",
    "batches_of",
    "has_customers",
    "lasts_overnight",
    "measured",
    "queue_of",
]
