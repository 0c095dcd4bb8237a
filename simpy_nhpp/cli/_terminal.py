"""Printing. The library words its advice for Python, and this file puts it into flags."""

from __future__ import annotations

import ast
import contextlib
import os
import re
import shlex
import sys
import textwrap
from collections.abc import Iterator

from ._arguments import ARRIVALS_ONLY, COUNTS_ONLY, READING, flag

# Advice that does not merely name an option. Where no flag does the same, it gets the nearest advice, or none.
PHRASES = {
    "use read_arrivals": "leave out --counts",
    "use read_counts": "use --counts",
    "use read_rates": "there is nothing to fit, but simpy-nhpp staff --rates takes them",
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "restarts=True": "--restarts",
    "restarts=False": "--no-restarts",
    "time=[date, time]": "--time DATE TIME",
    "cycle=None": "--cycle none",
    "days=[...]": "--days",
    "breaks=": "--break",
    "edges=30": "--every 30min",
    '("10:00", "14:30")': "10:00 14:30",
    '["Sat", "Sun"]': "Sat Sun",
    "save(), or read a table with read_rates()": "simpy-nhpp fit -o",
    "data.unround(...)": "--unround STEP",
    "fit_random_rate(data)": "simpy-nhpp fit --random",
    "try fit(data)": "try --method auto",
    "such as fit_steps": "such as --method steps",
    "plot_rate(rate, data)": "--plot",
    "fit_leemis needs arrival times, not Counts": "--method leemis needs arrival times, not counts",
    "use fit, fit_steps or fit_spline": "use --method auto, steps or spline",
    "fit the groups and give the source batch=": "use simpy-nhpp fit --random",
    "or batch= if": "or simpy-nhpp fit --random if",
    "scv above 1": "simpy-nhpp sample --scv above 1",
    "the count with n=": "the count with simpy-nhpp sample -n",
    "scv works by inversion alone: leave out n": "--scv works by inversion alone: leave out -n",
    "scv; leave scv out": "--scv; leave it out",
    "n fixes the count": "-n fixes the count",
    "leave n out, or sample its .mean": "leave out -n",
    "repeat with cycles=": "--cycles",
    "a RandomRate": "a random rate",
    ", or replay the real days with TraceSource": "",
    ", or fit without it and use rate.with_breaks(...) to turn those arrivals away": "",
    ", or use rate.with_breaks(...) after the fit": "",
    ", or play its .mean": "",
    ', or shape="linear"': "",
    " By hand, gamma draws with mean 1 can go in rate.repeat(factors=...).": "",
}
# A message quotes the user's own text like this. Such text is matched whole, so that it is passed over.
_QUOTED = r"(?<!\w)'[^'\n]*'(?!\w)"
_PHRASE = re.compile("|".join([_QUOTED, *map(re.escape, PHRASES)]))
_LITERAL = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\d+"""
_WHERE = re.compile(rf"as with where=(\{{(?:(?:{_LITERAL}): (?:{_LITERAL})(?:, )?)+\}})")
_OBSERVED = re.compile(r"observed=\[(\('.*?'\))\]")
_OPTIONS = "|".join([*READING, *ARRIVALS_ONLY, *COUNTS_ONLY, "start", "end", "cycles", "scv", "method", "patience"])
# What follows an option is never a bare word, as it is in a path such as unit=icu/log.csv.
_OPTION = re.compile(rf"""{_QUOTED}|(?<![\w'-])({_OPTIONS})=(?![\w.]*[a-z/])(?:\[(.*?)\]|"(\w+)"|(?=(["'\d])))?""")


def in_flags(text: str) -> str:
    """time=['Date', 'Time'] becomes --time 'Date' 'Time', and heaps="keep" becomes --heaps keep."""
    text = _PHRASE.sub(lambda match: PHRASES.get(match[0], match[0]), text)
    text = re.sub(r"scv=([\d.]+(?: or more)?) in the source", r"simpy-nhpp sample --scv \1", text)
    text = _OBSERVED.sub(lambda match: "--observed " + re.sub("[(),]", "", match[1]), text)
    return _OPTION.sub(_as_flag, _WHERE.sub(_as_where_flags, text))


def _as_where_flags(match: re.Match[str]) -> str:
    pairs = [f"{column}={label}" for column, label in ast.literal_eval(match[1]).items()]
    return "as with " + " ".join(f"--where {shlex.quote(pair)}" for pair in pairs)


def _as_flag(match: re.Match[str]) -> str:
    option, several, word, next_character = match.groups()
    if option is None:
        return match[0]
    value = word or (several or "").replace(", ", " ")
    return flag(option) + (f" {value}" if value or next_character else "")


def tell(message: str) -> None:
    print(f"simpy-nhpp: {in_flags(message)}", file=sys.stderr)


@contextlib.contextmanager
def printing() -> Iterator[None]:
    """A reader such as head may leave early. That is no error, and the files must still be saved."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show(heading: str, text: str, *, wraps: bool = True) -> None:
    wrapper = textwrap.TextWrapper(104, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
    with printing():
        print(
            heading,
            *(wrapper.fill(line) if wraps else f"  {line}" for line in in_flags(text).splitlines()),
            "",
            sep="\n",
        )
