"""An import takes long enough to break a RealtimeEnvironment, so a source does all of its own before the run."""

import subprocess
import sys

import pytest

PROGRAM = """
import sys
import simpy
import simpy_nhpp as nhpp

day = nhpp.LinearRate([0, 9, 24], [1, 30, 0])
wave = nhpp.FunctionRate(lambda t: 5 + t % 3, end=24)
env = simpy.Environment()
source = nhpp.{kind}(env, {rate}, lambda i: None, rng=1, until=100, {options})
before = set(sys.modules)
assert env.run(source)
print(*sorted(set(sys.modules) - before))
"""
VARIED = "cv=0.3, correlation=0.4, swings=[(2, 0.3)], group_share=0.3, group_spread=0.1"


@pytest.mark.parametrize(
    ("kind", "rate", "options"),
    [
        ("ArrivalSource", "day.repeat()", "scv=0.5"),
        ("ArrivalSource", "day.repeat()", "scv=2, batch=2"),
        ("ArrivalSource", "day", "method='order_statistics'"),
        ("ArrivalSource", f"nhpp.RandomRate(day, {VARIED}).repeat()", ""),
        ("ArrivalSource", "nhpp.FunctionRate(lambda t: 5 + t % 3, bound=8)", ""),
        ("ArrivalSource", "nhpp.CumulativeRate(lambda t: t * t)", ""),
        ("InversionSource", "wave.repeat() + day.repeat(25.1)", ""),
        ("ThinningSource", "day.repeat()", ""),
        ("TraceSource", "nhpp.Counts([0, 1, 2], [[3, 4]])[0]", ""),
    ],
)
def test_a_run_imports_nothing(kind, rate, options):
    program = PROGRAM.format(kind=kind, rate=rate, options=options)
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert (result.stderr, result.stdout.split()) == ("", [])
