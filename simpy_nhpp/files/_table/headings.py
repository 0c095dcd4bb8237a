"""What a column's heading says about it. All of the vocabulary is here."""

import re
from collections.abc import Callable

from ..._util.units import WEEKDAYS

_UNITS = {"s": "s|secs?|seconds?", "min": "mins?|minutes?", "h": "h|hrs?|hours?", "d": "days?"}
_ADJECTIVES = {"hourly": "per hour", "daily": "per day"}
# What may follow a unit. Before any other word it is part of a name, as in "second floor" or "min rate".
_AFTER_A_UNIT = (
    r"$| (of|since|from|after|between|past|into|to|per|elapsed|local|utc|mean|avg|average|(begin|start|end)\w*)\b"
)
_MEANINGS = {
    "gap": r"iats?|gaps?|inter ?arr\w*|between|headways?|mtb[af]|since (the )?(last|prev\w*)",
    "rate": r"rates?|lambda|\u03bb|intensity|per|hourly",
    "count": r"counts?|cnt|arrivals|calls|customers|patients|visits|visitors|orders|volume|offered|n",
}
# More headings for a count of arrivals. In a table of rates these could as well be rates.
_COUNTED = r"""
    people|persons|pedestrians|passengers|pax|riders|cyclists|bikes|vehicles|cars|trips|rides|entries|requests|hits|views
    |trucks|lorries|vans|buses|motorcycles|bicycles
    |tickets|cases|jobs|transactions|admissions|attendances?|footfall|traffic|demand|freq|frequency|(number|num|no)\ of
"""
_TIME = r"""
    \w*(time|stamp)s?|date\w*|\w*(hour|minute|second)s?|period|interval|slot|start\w*|from|when|at|arriv(e|ed|al)
    |t|ts|hr|(min|sec|day|week|month|year)s?|epoch|clock|created
"""
_MOMENT = r"start\w*|begin\w*|end\w*|arriv\w*|at|stamp|timestamp|elapsed"
_DURATION = r"""
    dur\w*|length|los|stay|aht|asa|att|acw|handl\w+|talk\w*|hold|wait\w*|serv|service|process\w*|delay|latency|idle
    |wrap\w*|taken|spent|response|resolution|in\ (the\ )?(system|queue)|avg|average|mean
"""
_MEASURE = r"""
    temp\w*|atemp|humid\w*|hum|wind\w*|rain\w*|snow\w*|precip\w*|clouds?|pressure|price|cost|fare|fee|tip|amount|revenue
    |age|weight|height|size|bytes|distance|speed|lat|latitude|lon|lng|longitude|score|rating|percent\w*|pct|port
    |visibility|radiation
"""
_ID = r"id|ids|uuid|guid|no|nr|num|number|ref|reference|key|code|idx|index|row|rows|rownames|unnamed\ \d+"
_STATE = r"status|state|event|activity|action|step|stage|phase|task|transition|lifecycle|concept\ name"
# Who or what a row is about. Many arrivals share one of these.
_LABEL = r"""
    customer|cust|client|user|member|account|card|caller|patient|person|visitor|host|ip|device|sensor|machine|unit
    |station|site|store|shop|branch|location|zone|region|room|lane|gate|till|register|terminal|route|line|direction|queue
    |product|item|sku|article|stock|agent|staff|server|cashier|employee|driver|vehicle|bike|resource|vendor|shift|batch
    |type|kind|class|category|group|priority|level|flag|holiday|season|weekday|weather|run|rep|replication|path
"""
# One arrival that may take several rows. A case runs over days, and its number is never used again.
_CASE = r"case|trace|incident|claim|application|encounter|episode|admission"
_ORDER = rf"{_CASE}|order|invoice|transaction|trans|txn|receipt|ticket|basket|booking"
# These may also be an amount, or one of a few sittings.
_PERHAPS_AN_ORDER = "bill|check|sale|visit|session|call"
_ABOUT = r"read ?me|notes?|about|info(rmation)?|instructions|meta ?data|(data )?dictionary|legend|cover|contents"
_PARTS = {
    "year": "year|yr|yyyy",
    "month": "month|mnth",
    "day": "day|dd|day of (the )?month|mday|dayof month",
    "minute": "minute|min|minute of (the )?hour",
    "second": "second|sec",
}
_TOTAL = re.compile(r"\s*((grand |sub ?)?totals?|sum|average|avg|mean|all)\b(?! ?\d)", re.IGNORECASE)
_HOUR_HEADING = re.compile(r"(?:h|hr|hour)?[ _]?(\d\d?)(?:\.0)?\s?h?", re.IGNORECASE)


def words(name: str) -> str:
    """CaseID and case_id are both "case id"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("/", " per ")
    return " ".join(re.findall(r"[^\W_]+", spaced)).lower()


def _mentioning(vocabulary: str) -> Callable[[str], bool]:
    return lambda name: bool(re.search(rf"\b({vocabulary})\b", words(name), re.VERBOSE))


def _ending_in(vocabulary: str) -> Callable[[str], bool]:
    """The last word says what a column is: an order date is a date. A word for an id may follow."""
    pattern = rf"\b({vocabulary})(\ ?({_ID})|\ (concept\ )?name)?$"
    return lambda name: bool(re.search(pattern, words(name), re.VERBOSE))


is_date = _mentioning("date")
is_birthday = _mentioning(r"dob|born|birth\w*")
marks_end = _mentioning("end|ends|ending|ended|until|to|stop")
says_per = _mentioning("|".join(["per", *_ADJECTIVES]))
is_measure = _mentioning(_MEASURE)
is_item = _mentioning("items?|lineitem|products?|sku|article|quantity|qty")
is_case = _ending_in(_CASE)
is_label = _ending_in(f"{_LABEL}|{_STATE}")
# Where an arrival is given its number.
is_counter = _ending_in("line|till|terminal|register|lane|gate|site|store|shop|branch")


def meaning(name: str) -> str | None:
    """One of "gap", "rate" and "count", if any."""
    return next((what for what, pattern in _MEANINGS.items() if re.search(rf"\b({pattern})\b", words(name))), None)


def unit(name: str) -> str | None:
    """The one time unit that the name plainly states, unless it comes with a number, as in "per 15 min"."""
    # A bracket or a comma ends a unit as "of" does. The s of "children's" is none.
    said = words(re.sub(r"[)\],]| (?=[(\[])", " of ", re.sub(r"['\u2019]s\b", "", name)))
    said = " ".join(_ADJECTIVES.get(word, word) for word in re.sub(r" ?\bof (the )?day\b", "", said).split())
    found = [key for key, word in _UNITS.items() if re.search(rf"\bper ({word})\b|\b({word})({_AFTER_A_UNIT})", said)]
    return found[0] if len(found) == 1 and not re.search(r"\d ?(s|min|h|day)|half|quarter", said) else None


def part(name: str) -> str | None:
    """Which part of a timestamp the column holds, from "year" to "second"."""
    if unit(name) == "h" and not meaning(name) and not is_duration(name):
        return "hour"
    said = re.sub(r"^(arrival|arr|start|date|time) ", "", words(name))
    return next((what for what, pattern in _PARTS.items() if re.fullmatch(pattern, said)), None)


def hour(name: str) -> int | None:
    """The hour in a heading such as 8, 08h or hour_8."""
    match = _HOUR_HEADING.fullmatch(name.strip())
    return int(match[1]) if match else None


def weekday(name: str) -> int | None:
    """From 0, for Mo, Mon or Monday."""
    text = name.strip(" .").lower()
    return next((i for i, day in enumerate(WEEKDAYS) if len(text) > 1 and day.lower().startswith(text)), None)


def is_time(name: str) -> bool:
    return _mentioning(_TIME)(name) and not is_id(name)


def tells_days(name: str) -> bool:
    return words(name) in ("date", "day", "weekday")


def is_duration(name: str) -> bool:
    """A "service time" is one, but not "service start"."""
    return _mentioning(_DURATION)(name) and not _mentioning(_MOMENT)(name)


def is_gap(name: str) -> bool:
    """A mean gap belongs to a table of rates."""
    return meaning(name) == "gap" and not _mentioning("mean|avg|average|mtb[af]")(name)


def is_count(name: str) -> bool:
    is_other = is_id(name) or is_duration(name) or is_measure(name)
    return (meaning(name) == "count" or _mentioning(_COUNTED)(name)) and not is_other


def is_id(name: str) -> bool:
    return _ending_in(_ID)(name) or name.endswith("#") or bool(re.fullmatch(rf"({_ORDER})(id|no)", words(name)))


def is_state(name: str) -> bool:
    return _ending_in(_STATE)(name) or _mentioning("event|activity")(name)


def is_total(label: str) -> bool:
    """What heads a row of totals."""
    return bool(_TOTAL.match(label))


def is_the_total(label: str) -> bool:
    """What can head nothing else."""
    return bool(re.fullmatch("(grand )?totals?|sum", words(label)))


def is_share(name: str) -> bool:
    return "%" in name or _mentioning(r"shares?|percent\w*|pct|proportion|fraction")(name)


def says_minutes_and_seconds(name: str) -> bool:
    """Under "Gap (mm:ss)", 2:30 is not two and a half hours."""
    return bool(re.search(r"(?<![\w:])(mm?|mins?):(ss?|secs?)\b", name, re.IGNORECASE))


def is_about_the_data(name: str) -> bool:
    """The title of a sheet that describes the others."""
    return bool(re.fullmatch(_ABOUT, words(name)))


def is_order(name: str) -> bool:
    return _ending_in(_ORDER)(name) or (_ending_in(_PERHAPS_AN_ORDER)(name) and is_id(name))


def is_surely_an_order(name: str) -> bool:
    return is_case(name) or (_ending_in(_ORDER)(name) and is_id(name))
