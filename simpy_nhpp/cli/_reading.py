"""From the reading flags to a log."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

from .._util.text import duration
from ..observations import Counts, Data, Realizations, rounding_of
from ._arguments import ARRIVALS_ONLY, COUNTS_ONLY, READING, flag
from ._terminal import show


def read_log(given: Namespace) -> Data:
    from ..files import read_arrivals, read_counts, read_either

    options = reader_options(given)
    sources = [sys.stdin.buffer if name == "-" else name for name in given.files]
    for_arrivals = [name for name in (*ARRIVALS_ONLY, "unround") if vars(given)[name] is not None]
    says_counts = given.counts or any(name in options for name in COUNTS_ONLY)
    if says_counts and for_arrivals:
        raise ValueError(f"{flag(for_arrivals[0])} is for a log with one row for each arrival, not for --counts")
    data: Data = (read_counts if says_counts else read_arrivals if for_arrivals else read_either)(sources, **options)
    is_a_guess = isinstance(data, Counts) and not says_counts
    show(
        "Data",
        str(data) + "\nThe rows were taken for counts in intervals; --rows arrivals says otherwise." * is_a_guess,
    )
    return _unrounded(given, data) if given.unround is not None and isinstance(data, Realizations) else data


def reader_options(given: Namespace) -> dict[str, Any]:
    flags = {name: vars(given)[name] for name in (*READING, *ARRIVALS_ONLY, *COUNTS_ONLY, "dayfirst")}
    options = {name: value for name, value in flags.items() if value is not None}
    if given.cycle == "none":
        options["cycle"] = None
    if given.where:
        options["where"] = {key: [value for k, value in given.where if k == key] for key, _ in given.where}
    if when := given.observed:
        if len(when) > 1 and len(when) % 2:
            raise ValueError("--observed takes span, all, or timestamps in FROM TO pairs")
        options["observed"] = when[0] if len(when) == 1 else list(zip(when[::2], when[1::2]))
    return options


def _unrounded(given: Namespace, data: Realizations) -> Realizations:
    from ..files import breaks_for

    step = given.unround or rounding_of(data).step
    if not step:
        raise ValueError("the times show no rounding; leave out --unround, or give it the step, as in --unround 1")
    moved = data.unround(step, rng=given.seed, breaks=breaks_for(data, vars(given).get("breaks") or ()).tolist())
    show(
        "Unrounded", f"Each time was moved at random within its {duration(step, data.unit)}, with --seed {given.seed}."
    )
    return moved
