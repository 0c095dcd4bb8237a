"""Measuring any SimPy queue, and the standard queue ready made."""

from ._arrivals import has_customers
from ._ledger import GAVE_UP, IN_LINE, IN_TIME, METRICS, UTILISATION, WAIT
from ._model import Demand, QueueModel, customers_of, demand_of, measured
from ._monitor import Monitor
from ._turns import Customers

__all__ = [
    "GAVE_UP",
    "IN_LINE",
    "IN_TIME",
    "METRICS",
    "UTILISATION",
    "WAIT",
    "Customers",
    "Demand",
    "Monitor",
    "QueueModel",
    "customers_of",
    "demand_of",
    "has_customers",
    "measured",
]
