"""The command's flags."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from fractions import Fraction
from importlib import import_module
from typing import Any, NamedTuple, NoReturn

METHODS = ("auto", "leemis", "wavelet", "steps", "spline", "eptmp", "power-law")

# --unround with no step.
FOUND_STEP = 0.0

_EXAMPLES = """examples:
  simpy-nhpp fit sales.csv --time Date Time --unique Order -o rate.json --plot rate.png
  simpy-nhpp fit sales.csv --random -o days.json
  simpy-nhpp fit march.csv.gz april.csv.gz --unround --method leemis
  simpy-nhpp staff calls.csv --service 3min --within 20s --share 0.8 -o plan.csv
  simpy-nhpp staff calls.csv --service 3min --within 20s --overall --shift 07:00 15:00 --shift 11:00 19:00
  simpy-nhpp check calls.csv --counts
  simpy-nhpp sample rate.json --paths 100 --seed 1 -o arrivals.csv"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**options, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"simpy-nhpp: error: {message}; see {self.prog} --help\n")


def _column(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def _moment(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def _step(text: str) -> float:
    try:
        step = float(Fraction(text))
    except (ValueError, ZeroDivisionError, OverflowError):
        step = 0
    if step <= 0:
        raise argparse.ArgumentTypeError(f"write it as a number above 0, such as 1 or 1/60, not {text!r}")
    return step


class Duration(NamedTuple):
    length: float
    # None for the model's own unit.
    unit: str | None


def _duration(text: str) -> Duration:
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(s|min|h|d)?", text.strip())
    if not match:
        raise argparse.ArgumentTypeError(f"write it as a number and s, min, h or d, such as 3min or 20s, not {text!r}")
    return Duration(float(match[1]), match[2])


def _share(text: str) -> float:
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = 0
    if not 0 < share < 1:
        raise argparse.ArgumentTypeError(f"write it as a share between 0 and 1, such as 0.8 or 80%, not {text!r}")
    return share


def _condition(text: str) -> tuple[str | int, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write it as COLUMN=VALUE, not {text!r}")
    return _column(column), value


_COLUMN: dict[str, Any] = {"type": _column, "metavar": "COLUMN"}
_PAIR: dict[str, Any] = {"type": _moment, "nargs": 2, "metavar": ("FROM", "TO")}
# Each is the reader's option of the same name.
READING: dict[str, dict[str, Any]] = {
    "time": {**_COLUMN, "nargs": "+", "help": "the time column, or those that make it up, by name or position"},
    "unit": {"choices": ("s", "min", "h", "d"), "help": "the model's time unit (default: min)"},
    "cycle": {"choices": ("day", "week", "none"), "help": "what one realization is (default: day)"},
    "window": {**_PAIR, "help": "the hours to keep, such as 10:00 14:30"},
    "where": {"type": _condition, "action": "append", "metavar": "COLUMN=VALUE", "help": "rows to keep; repeatable"},
    "days": {"nargs": "+", "metavar": "DAY", "help": "the weekdays to keep, such as Sat Sun"},
    "realization": {**_COLUMN, "help": "names each row's realization"},
    "empty": {"choices": ("auto", "skip", "count"), "help": "whether a day with no rows was closed or a true zero"},
    "format": {"metavar": "PATTERN", "help": "a strptime pattern, such as %%d.%%m.%%Y"},
    "tz": {"metavar": "ZONE", "help": "convert stamps that have a UTC offset, such as to Europe/London"},
    "sheet": {"help": "the name of the workbook's sheet"},
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "encoding": {"help": "the text encoding, such as cp1250"},
    "bad_rows": {"choices": ("error", "skip"), "help": "skip drops rows that cannot be read, and counts them"},
}
ARRIVALS_ONLY: dict[str, dict[str, Any]] = {
    "unique": {**_COLUMN, "action": "extend", "nargs": "+", "help": "keep the first row of each order or case"},
    "restarts": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether an id that comes back on a later day is a new arrival (default: if the numbering restarts)",
    },
    "gap": {**_COLUMN, "help": "a column of times between arrivals, to add up"},
    "rows": {
        "choices": ("auto", "arrivals"),
        "help": "arrivals: each row is one, though it looks like a count or an item",
    },
    "heaps": {"choices": ("spread", "keep"), "help": "keep an excess of times on round minutes, if it is real"},
    "observed": {
        "nargs": "+",
        "metavar": "WHEN",
        "help": "when the log was on: span (first to last arrival), all, or FROM TO timestamps, in pairs",
    },
}
COUNTS_ONLY: dict[str, dict[str, Any]] = {
    "count": {**_COLUMN, "nargs": "+", "help": "the column of counts, or one for each realization"},
    "width": {"type": float, "help": "the length of an interval"},
    "stamped": {"choices": ("start", "end"), "help": "which end of its interval a time marks"},
}


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    top = _parser()
    given = top.parse_args(argv)
    # In "--unique Order sales.csv", the last word is the log.
    if not given.files and len(given.unique or ()) > 1:
        given.files = [str(given.unique.pop())]
    if not given.files:
        top.error("the following arguments are required: LOG")
    return given


def _parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="simpy-nhpp",
        description="Fit a time-varying arrival rate to a log, check it, draw arrivals from it, and plan staff.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"simpy-nhpp {import_module('simpy_nhpp').__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="{fit,staff,check,sample}")

    def command(name: str, text: str, file: str) -> argparse.ArgumentParser:
        usage = f"simpy-nhpp {name} {file} [options]"
        return commands.add_parser(name, help=text, description=f"{text.capitalize()}.", usage=usage)

    fit = command("fit", "fit a rate to a log; print a summary, and save the rate and a picture", "LOG...")
    fit.add_argument("-o", "--output", metavar="FILE", help="save the rate here, as JSON")
    fit.add_argument("--plot", metavar="FILE", help="save a picture here: png, svg or pdf")
    fit.add_argument("--title", help="the picture's title (default: the log's name)")
    fit.add_argument("--method", choices=METHODS, default="auto", help="the estimator (default: auto, which chooses)")
    fit.add_argument("--random", action="store_true", help="also fit how days and rushes vary, for realistic waits")
    fit.add_argument("--break", **_PAIR, dest="breaks", action="append", help="nobody can arrive then; repeatable")
    fit.add_argument("--seed", type=int, default=0, help="for --unround (default: 0)")
    _add_reading(fit)

    staff = command("staff", "find the fewest staff for each hour, from a log, a table or a saved rate", "LOG...")
    time: dict[str, Any] = {"type": _duration, "metavar": "TIME"}
    staff.add_argument("--service", **time, required=True, help="the mean service time, such as 3min")
    staff.add_argument("--within", **time, required=True, help="a customer is in time after a wait of at most this")
    staff.add_argument("--share", type=_share, default=0.8, help="who must be in time, in every hour (default: 0.8)")
    staff.add_argument(
        "--overall", action="store_true", help="the share holds overall; an hour may miss twice as often"
    )
    staff.add_argument("--every", **time, help="how often the staff may change, such as 30min (default: each hour)")
    staff.add_argument(
        "--shift", **_PAIR, dest="shifts", action="append", help="a shift that may be worked; repeatable"
    )
    staff.add_argument("--patience", **time, help="the mean wait before giving up (default: nobody gives up)")
    staff.add_argument("-o", "--output", metavar="FILE", help="save the plan here, as CSV")
    staff.add_argument("--plot", metavar="FILE", help="save a picture here: png, svg or pdf")
    staff.add_argument("--title", help="the picture's title (default: the log's name)")
    staff.add_argument("--rates", action="store_true", help="the file is a table of rates, not a log")
    staff.add_argument("--break", **_PAIR, dest="breaks", action="append", help="nobody can arrive then; repeatable")
    staff.add_argument("--seed", type=int, default=0, help="the same seed gives the same plan (default: 0)")
    _add_reading(staff)

    check = command("check", "test whether a log's arrivals are Poisson, and say what to do if not", "LOG...")
    check.add_argument("--seed", type=int, default=0, help="for unrounding (default: 0)")
    _add_reading(check)

    sample = command("sample", "draw arrivals from a saved rate, as CSV with the columns path and time", "RATE")
    sample.add_argument("files", nargs=1, metavar="RATE", help="a rate saved by fit, or by save()")
    sample.add_argument("-o", "--output", metavar="FILE", help="write here, not to standard output")
    sample.add_argument("--seed", type=int, help="the same seed gives the same arrivals (default: a new one)")
    sample.add_argument("--paths", type=int, default=1, metavar="N", help="independent realizations (default: 1)")
    sample.add_argument("--cycles", type=int, metavar="N", help="repeat the rate, for so many days or weeks in a row")
    sample.add_argument("--start", type=float, help="the first time, in the rate's unit")
    sample.add_argument("--end", type=float, help="the last time")
    sample.add_argument("-n", type=int, metavar="N", help="exactly so many arrivals in each path")
    sample.add_argument("--scv", type=float, default=1.0, help="above 1 is burstier than Poisson, below 1 more even")
    sample.add_argument("--method", choices=("inversion", "thinning", "order_statistics"))
    return top


def _add_reading(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "files", metavar="LOG", nargs="*", help="text, xlsx, Parquet or JSON, packed or not; or - for standard input"
    )
    reading = command.add_argument_group("reading the log")
    for name, options in (READING | ARRIVALS_ONLY).items():
        reading.add_argument(flag(name), **options)
    reading.add_argument(
        "--unround",
        type=_step,
        nargs="?",
        const=FOUND_STEP,
        metavar="STEP",
        help="move each time at random within the step that it was rounded to (default: the step that is found)",
    )
    order = reading.add_mutually_exclusive_group()
    order.add_argument("--dayfirst", action="store_const", const=True, help="03/04 is 3 April")
    order.add_argument("--monthfirst", action="store_const", const=False, dest="dayfirst", help="03/04 is 4 March")
    counts = command.add_argument_group("counts in intervals")
    counts.add_argument("--counts", action="store_true", help="the rows are intervals with counts, not arrivals")
    for name, options in COUNTS_ONLY.items():
        counts.add_argument(flag(name), **options)
