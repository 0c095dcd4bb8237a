"""The library's advice, reworded for someone who has only flags."""

from __future__ import annotations

import re

from ._arguments import ARRIVALS_ONLY, COUNTS_ONLY, READING, flag

# Each pattern, and what it becomes, in order. Where no flag does the same, the advice is the nearest that one does.
_REWORDINGS = {
    # Reading.
    r"dayfirst=True": "--dayfirst",
    r"dayfirst=False": "--monthfirst",
    r"dayfirst=": "--dayfirst or --monthfirst",
    r"restarts=True": "--restarts",
    r"restarts=False": "--no-restarts",
    r"cycle=None": "--cycle none",
    r"days=\[\.\.\.\]": "--days",
    r"time=\[date, time\]": "--time DATE TIME",
    r"where=\{'?(.*?)'?: '(.*?)'\}": r"--where '\1=\2'",
    r"one column in count=, or a list of them": "one column in --count, or several",
    r'such as \("10:00", "14:30"\)': "such as 10:00 14:30",
    r'such as \["Sat", "Sun"\]': "such as Sat Sun",
    r"(?<![\w/])read_counts(?![\w/]|\.\w)": "--counts",
    r"use read_arrivals": "leave out --counts",
    r"write one with save\(\), or read a table with read_rates\(\)": "write one with simpy-nhpp fit -o",
    r"use read_rates": "there is nothing to fit, but simpy-nhpp staff --rates takes them",
    # Fitting.
    r"data\.unround\(\.\.\.\)": "--unround STEP",
    r', or shape="linear"': "",
    r"give the data heaps=": "pass heaps=",
    r"breaks=": "--break",
    r", or (?:fit without it and )?use rate\.with_breaks\(\.\.\.\)[\w ]*": "",
    r"fit_random_rate\(data\)": "simpy-nhpp fit --random",
    r"plot_rate\(rate, data\)": "--plot",
    r"try fit\(data\)": "try --method auto",
    r"fit_leemis needs arrival times, not Counts": "--method leemis needs arrival times, not counts",
    r"use fit, fit_steps or fit_spline": "use --method auto, steps or spline",
    r"\bfit_power_law\b": "--method power-law",
    r"(?<![\w/])fit_(leemis|wavelet|steps|spline|eptmp)(?![\w/]|\.\w)": r"--method \1",
    r"patience=": "--patience",
    # Checks.
    r"try scv=(\S+)( or more)? in the source": r"try simpy-nhpp sample --scv \1\2",
    r", or batch= if people come in groups": ", or simpy-nhpp fit --random if people come in groups",
    r"fit the groups and give the source batch=": "use simpy-nhpp fit --random",
    r"\bscv above 1": "simpy-nhpp sample --scv above 1",
    r"fix the count with n=": "fix the count with simpy-nhpp sample -n",
    r" By hand, gamma draws with mean 1 can go in rate\.repeat\(factors=\.\.\.\)\.": "",
    r", or replay the real days with TraceSource": "",
    # Sampling.
    r"or repeat with cycles=": "or --cycles",
    r"^((?:error: )?)scv works": r"\1--scv works",
    r"^((?:error: )?)n fixes": r"\1-n fixes",
    r"leave out n\b|leave n out(?:, or sample its \.mean)?": "leave out -n",
    r"takes no scv; leave scv out": "takes no --scv; leave it out",
    r"\bRandomRate\b": "random rate",
}
_OPTIONS = "|".join([*READING, *ARRIVALS_ONLY, *COUNTS_ONLY, "start", "end", "cycles", "scv", "method"])
_OPTION = re.compile(rf"""(?<![\w'-])({_OPTIONS})=(?:\[(.*?)\]|"(\w+)"|(?=(["'\d])))?""")


def in_flags(text: str) -> str:
    """time=['Date', 'Time'] becomes --time 'Date' 'Time', and heaps="keep" becomes --heaps keep."""
    for pattern, rewording in _REWORDINGS.items():
        text = re.sub(pattern, rewording, text)
    return _OPTION.sub(_as_flag, text)


def _as_flag(match: re.Match[str]) -> str:
    option, several, word, next_character = match.groups()
    value = word or (several or "").replace(", ", " ")
    return flag(option) + (f" {value}" if value or next_character else "")
