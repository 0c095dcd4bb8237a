"""What a column's name says about its numbers."""

from __future__ import annotations

import re

_UNITS = {"s": "s|secs?|seconds?", "min": "mins?|minutes?", "h": "h|hrs?|hours?|hourly", "d": "days?|daily"}
_MEANINGS = {
    "gap": r"\b(iat|gaps?|inter ?arr\w*|between|headway|mtb[af])\b",
    "rate": r"\b(rates?|lambda|\u03bb|intensity|per|hourly)\b",
    "count": r"\b(counts?|arrivals|calls|customers|patients|visits|visitors|orders|volume|offered|n)\b",
}


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("/", " per "))).lower()


def meaning(name: str) -> str | None:
    """ "gap", "rate" or "count"."""
    return next((what for what, pattern in _MEANINGS.items() if re.search(pattern, _words(name))), None)


def unit(name: str) -> str | None:
    """The one time unit that the name mentions, unless it comes with a number, as in "per 15 min"."""
    words = re.sub(r"\bof (the )?day\b", "", _words(name))
    found = [key for key, pattern in _UNITS.items() if re.search(rf"\b({pattern})\b", words)]
    return found[0] if len(found) == 1 and not re.search(r"\d|half|quarter", words) else None


def marks_end(name: str) -> bool:
    return bool(re.search(r"\b(end|ends|ending|ended|until|to|stop)\b", _words(name)))


def is_birthday(name: str) -> bool:
    return bool(re.search(r"\b(dob|born|birth\w*)\b", _words(name)))
