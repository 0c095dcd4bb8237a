"""What each command reads, calls and prints. Each imports only what it needs, so that --help is quick."""

from __future__ import annotations

import contextlib
import os
import secrets
import sys
import textwrap
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._util.check import Array
from .._util.text import duration, some
from ..errors import DataError, require
from ..observations import Counts, Data, Realizations, rounding_of
from ..rates import Playable, mean_of
from ._advice import in_flags
from ._arguments import ARRIVALS_ONLY, COUNTS_ONLY, READING, flag, parse
from ._report import of_rate

_NO_MEMORY = "there is not enough memory for this; try a shorter log, fewer --paths, or a machine with more"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    given = parse(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a column's name may not fit the terminal's code page
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
            _refuse_overwriting(given)
            {"fit": _fit, "check": _check, "sample": _sample}[given.command](given)
    except OSError as error:
        _tell(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return 1
    except MemoryError as error:
        _tell(f"error: {error if 'enough memory' in str(error) else _NO_MEMORY}")
        return 1
    except (ValueError, TypeError, ImportError) as error:
        _tell(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _tell(message: str) -> None:
    print(f"simpy-nhpp: {in_flags(message)}", file=sys.stderr)


@contextlib.contextmanager
def _printing() -> Iterator[None]:
    """A reader such as head may leave early. That is no error, and the files must still be saved."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _show(heading: str, text: str) -> None:
    wrapper = textwrap.TextWrapper(104, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
    with _printing():
        print(heading, *map(wrapper.fill, in_flags(text).splitlines()), "", sep="\n")


def _refuse_overwriting(given: Namespace) -> None:
    written = [
        Path(name).expanduser().resolve() for name in (vars(given).get("output"), vars(given).get("plot")) if name
    ]
    read = {Path(name).expanduser().resolve() for name in given.files}
    if len(set(written) - read) < len(written):
        raise ValueError("the input, --output and --plot must be different files, or one would be lost")


def _read(given: Namespace) -> Data:
    from ..files import read_arrivals, read_counts, read_either

    options = _reader_options(given)
    sources = [sys.stdin.buffer if name == "-" else name for name in given.files]
    for_arrivals = [name for name in (*ARRIVALS_ONLY, "unround") if vars(given)[name] is not None]
    says_counts = given.counts or any(name in options for name in COUNTS_ONLY)
    if says_counts and for_arrivals:
        raise ValueError(f"{flag(for_arrivals[0])} is for a log with one row for each arrival, not for --counts")
    data: Data = (read_counts if says_counts else read_arrivals if for_arrivals else read_either)(sources, **options)
    is_a_guess = isinstance(data, Counts) and not says_counts
    _show(
        "Data",
        str(data) + "\nThe rows were taken for counts in intervals; --rows arrivals says otherwise." * is_a_guess,
    )
    return _unrounded(given, data) if given.unround is not None and isinstance(data, Realizations) else data


def _reader_options(given: Namespace) -> dict[str, Any]:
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
    _show(
        "Unrounded", f"Each time was moved at random within its {duration(step, data.unit)}, with --seed {given.seed}."
    )
    return moved


def _fit(given: Namespace) -> None:
    from ..files import breaks_for, save
    from ..fitting import what_a_fit_hides
    from ..plots import save_report

    if given.plot:
        require("matplotlib", "plot")
    data = _read(given)
    breaks = breaks_for(data, given.breaks or ())
    rate = _fitted(given, data, breaks)
    mean = mean_of(rate)
    _show("Fit", f"{getattr(mean, 'selection', f'Method: {given.method}.')}\n{of_rate(mean, data)}")
    if given.random:
        _show("How days vary", str(rate))
    elif hidden := what_a_fit_hides(data, mean, breaks):
        _show("What the mean hides", "\n".join(hidden))
    if given.method == "leemis" and rounding_of(data).step and not rounding_of(data).heaps:
        _show("Ties", "This method plays equal times as arrivals that come together. --unround spreads them out.")
    _show_checks(rate, data)
    if given.output:
        save(rate, given.output)
        _show("Rate", f"Saved in {given.output}.")
    if given.plot:
        save_report(
            rate,
            data,
            some([Path(name).name for name in given.files], 2) if given.title is None else given.title,
            given.plot,
        )
        _show("Picture", f"Saved in {given.plot}.")
    if not given.output and not given.plot:
        _show("Nothing was saved", "Add -o rate.json for the rate, and --plot rate.png for a picture.")


def _fitted(given: Namespace, data: Data, breaks: Array) -> Playable:
    from .. import fitting

    if len(breaks) and given.method in ("eptmp", "power-law"):
        raise DataError(f"--method {given.method} is one formula for the whole window, so it cannot take --break")
    options: dict[str, Any] = {"breaks": breaks} if len(breaks) else {}
    if given.method == "auto":
        return fitting.fit_random_rate(data, **options) if given.random else fitting.fit(data, **options)
    rate = getattr(fitting, f"fit_{given.method.replace('-', '_')}")(data, **options)
    return fitting.fit_random_rate(data, mean=rate, **options) if given.random else rate


def _show_checks(rate: Playable, data: Data) -> None:
    from ..diagnostics import check_fit, check_poisson, paragraphs_of

    verdict = paragraphs_of(check_poisson(data, rng=0))[0]
    _show("Check", f"{verdict} For details, run simpy-nhpp check.")
    if rate.total:
        _show("Waits", "\n".join(paragraphs_of(check_fit(rate, data, rng=0))))


def _check(given: Namespace) -> None:
    from ..diagnostics import check_poisson, paragraphs_of

    paragraphs = paragraphs_of(check_poisson(_read(given), rng=given.seed))
    _show("Check", "\n".join(paragraphs))


def _sample(given: Namespace) -> None:
    from ..files import load, write_paths
    from ..sampling import sample_paths

    rate: Playable = load(given.files[0])
    seed = secrets.randbits(32) if given.seed is None else given.seed
    options = {name: vars(given)[name] for name in ("method", "start", "end", "n", "scv")}
    rate = rate if given.cycles is None else rate.repeat(cycles=given.cycles)
    paths = sample_paths(rate, given.paths, rng=seed, **options)
    with _printing():
        write_paths(paths, given.output)
    if given.seed is None:
        _tell(f"add --seed {seed} to get these arrivals again")
