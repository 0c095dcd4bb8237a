"""How results show in IPython and Jupyter."""

from __future__ import annotations

from typing import Any


def show_summary(self: object, printer: Any, cycle: bool) -> None:
    """A ``_repr_pretty_`` that shows ``str(self)``. It is plain text, so nothing in a label can become markup.

    Set it on the class that defines ``__repr__``: IPython takes whichever of the two it meets first.
    """
    printer.text(str(self))
