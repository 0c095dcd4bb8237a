"""Advice that is worded one way for a Python program, and another for the command line.

An option that has a flag of the same name needs no entry here: a message writes it as ``name=``, and the command
prints that as ``--name``.
"""

from __future__ import annotations

import contextlib
import shlex
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass

_IS_FOR_A_COMMAND = ContextVar("is_for_a_command", default=False)


@dataclass(frozen=True)
class Advice:
    """Advice in two wordings. ``str()`` picks one, so format it when the message is made, and not at import."""

    in_python: str
    # Where no flag does the same, this is the nearest advice that one does, or nothing.
    in_flags: str = ""

    def __str__(self) -> str:
        return self.in_flags if _IS_FOR_A_COMMAND.get() else self.in_python


@contextlib.contextmanager
def worded_as_flags() -> Iterator[None]:
    token = _IS_FOR_A_COMMAND.set(True)
    try:
        yield
    finally:
        _IS_FOR_A_COMMAND.reset(token)


def picking(labels: dict[str | int, str]) -> Advice:
    """The option that selects the rows with these labels in these columns."""
    pairs = [f"{column}={label}" for column, label in labels.items()]
    return Advice(f"where={labels!r}", " ".join(f"--where {shlex.quote(pair)}" for pair in pairs))


READ_ARRIVALS = Advice("use read_arrivals", "leave out --counts")
READ_COUNTS = Advice("use read_counts", "use --counts")
READ_RATES = Advice("use read_rates", "there is nothing to fit, but simpy-nhpp staff --rates takes them")
DAY_FIRST = {True: Advice("dayfirst=True", "--dayfirst"), False: Advice("dayfirst=False", "--monthfirst")}
DATE_ORDER = Advice("dayfirst=True or dayfirst=False", "--dayfirst or --monthfirst")
RESTARTS, NO_RESTARTS = Advice("restarts=True", "--restarts"), Advice("restarts=False", "--no-restarts")
DATE_AND_TIME, NO_CYCLE = Advice("time=[date, time]", "--time DATE TIME"), Advice("cycle=None", "--cycle none")
SOME_DAYS, BREAKS = Advice("days=[...]", "--days"), Advice("breaks=", "--break")
UNROUND = Advice("data.unround(...)", "--unround STEP")
FIT_RANDOM = Advice("fit_random_rate(data)", "simpy-nhpp fit --random")
RANDOM_RATE = Advice("RandomRate", "random rate")
SCV = Advice("scv", "simpy-nhpp sample --scv")
OR_REPLAY = Advice(", or replay the real days with TraceSource")
