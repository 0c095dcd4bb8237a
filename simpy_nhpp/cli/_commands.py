"""What each command reads, calls and prints. Each imports only what it needs, so that --help is quick."""

from __future__ import annotations

import secrets
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

from .._util.check import Array
from .._util.text import some
from .._util.writing import replacing
from ..errors import DataError, TooLargeToRead, require
from ..observations import Data, rounding_of
from ..rates import Playable, mean_of
from ._arguments import parse
from ._reading import read_log
from ._report import of_rate
from ._terminal import printing, show, tell

_NO_MEMORY = "there is not enough memory for this; try a shorter log, fewer --paths, or a machine with more"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    given = parse(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a column's name may not fit the terminal's code page
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            _refuse_overwriting(given)
            {"fit": _fit, "check": _check, "sample": _sample, "staff": _staff}[given.command](given)
    except OSError as error:
        tell(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return 1
    except MemoryError as error:
        tell(f"error: {error if isinstance(error, TooLargeToRead) else _NO_MEMORY}")
        return 1
    except (ValueError, TypeError, ImportError) as error:
        tell(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _refuse_overwriting(given: Namespace) -> None:
    written = [
        Path(name).expanduser().resolve() for name in (vars(given).get("output"), vars(given).get("plot")) if name
    ]
    read = {Path(name).expanduser().resolve() for name in given.files}
    if len(set(written) - read) < len(written):
        raise ValueError("the input, --output and --plot must be different files, or one would be lost")


def _fit(given: Namespace) -> None:
    from ..files import breaks_for, save
    from ..fitting import what_a_fit_hides
    from ..plots import save_report

    if given.plot:
        require("matplotlib", "plot")
    data = read_log(given)
    breaks = breaks_for(data, given.breaks or ())
    rate = _fitted(given, data, breaks)
    mean = mean_of(rate)
    show("Fit", f"{getattr(mean, 'selection', f'Method: {given.method}.')}\n{of_rate(mean, data)}")
    if given.random:
        show("How days vary", str(rate))
    elif hidden := what_a_fit_hides(data, mean, breaks):
        show("What the mean hides", "\n".join(hidden))
    if given.method == "leemis" and rounding_of(data).step and not rounding_of(data).heaps:
        show("Ties", "This method plays equal times as arrivals that come together. --unround spreads them out.")
    _show_checks(rate, data)
    if given.output:
        save(rate, given.output)
        show("Rate", f"Saved in {given.output}.")
    if given.plot:
        save_report(
            rate,
            data,
            some([Path(name).name for name in given.files], 2) if given.title is None else given.title,
            given.plot,
        )
        show("Picture", f"Saved in {given.plot}.")
    if not given.output and not given.plot:
        show("Nothing was saved", "Add -o rate.json for the rate, and --plot rate.png for a picture.")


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
    show("Check", f"{verdict} For details, run simpy-nhpp check.")
    if rate.total:
        show("Waits", "\n".join(paragraphs_of(check_fit(rate, data, rng=0))))


def _check(given: Namespace) -> None:
    from ..diagnostics import check_poisson, paragraphs_of

    paragraphs = paragraphs_of(check_poisson(read_log(given), rng=given.seed))
    show("Check", "\n".join(paragraphs))


def _sample(given: Namespace) -> None:
    from ..files import load
    from ..sampling import sample_paths

    rate: Playable = load(given.files[0])
    seed = secrets.randbits(32) if given.seed is None else given.seed
    options = {name: vars(given)[name] for name in ("method", "start", "end", "n", "scv")}
    rate = rate if given.cycles is None else rate.repeat(cycles=given.cycles)
    paths = sample_paths(rate, given.paths, rng=seed, **options)
    with printing():
        write_paths(paths, given.output)
    if given.seed is None:
        tell(f"add --seed {seed} to get these arrivals again")


def _staff(given: Namespace) -> None:
    from ._staff import staff

    staff(given)


# Arrival times as CSV, for other simulators.


def write_paths(paths: Iterable[Array], path: str | None) -> None:
    """To standard output if there is no path. Times keep every digit, so they read back exactly."""
    if path is None:
        return _write(paths, sys.stdout)
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        return _write(paths, file)


def _write(paths: Iterable[Array], file: TextIO) -> None:
    file.write("path,time\n")
    for number, times in enumerate(paths, 1):
        for first in range(0, len(times), 10_000):
            file.write("".join([f"{number},{time!r}\n" for time in times[first : first + 10_000].tolist()]))
