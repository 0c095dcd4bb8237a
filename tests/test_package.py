"""The shape of the package: its names, its floors, and what a user gets on installing it."""

import ast
import doctest
import graphlib
import importlib
import importlib.util
import subprocess
import sys

import pytest
from known import ROOT

import simpy_nhpp as nhpp

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "simpy_nhpp").rglob("*.py"))
    if path.stem != "__main__"
}
FLOORS = {"rates": 2, "fitting": 3, "sampling": 3, "files": 3, "cli": 5}
FLOORS |= dict.fromkeys(["sources", "staffing", "experiments", "diagnostics", "plots"], 4)
PUBLIC = """
    Rate StepRate LinearRate FunctionRate CumulativeRate EPTMPRate PowerLawRate Realizations Counts DataError
    fit fit_leemis fit_wavelet fit_steps fit_spline fit_eptmp fit_power_law Stream Streams
    sample sample_paths sample_points Box Disc ArrivalSource InversionSource ThinningSource TraceSource timeouts
    read_arrivals read_counts read_rates save load replicate compare StudyError ScheduledResource
    check_poisson fit_errors plot_rate plot_cumulative
"""


def imports(module):
    path = MODULES[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" if f"{base}.{alias.name}" in MODULES else base for alias in node.names)


def test_the_public_names_are_these():
    assert sorted(nhpp.__all__) == sorted(PUBLIC.split())
    assert all(getattr(nhpp, name).__doc__ for name in nhpp.__all__)


def test_imports_only_run_downward():
    graph = {module: set(imports(module)) & MODULES.keys() for module in MODULES if module != "simpy_nhpp"}
    graphlib.TopologicalSorter(graph).prepare()
    for module, used in graph.items():
        for other in used:
            here, there = module.split(".")[1], other.split(".")[1]
            floor, below = FLOORS.get(here, 1), FLOORS.get(there, 1)
            assert below < floor or here == there or below == floor == 1, f"{module} imports {other}"


def test_only_two_modules_know_simpy():
    knowing = [module for module in MODULES if any(name.split(".")[0] == "simpy" for name in imports(module))]
    assert knowing == ["simpy_nhpp.sources", "simpy_nhpp.staffing._resource"]


def test_a_model_loads_only_simpy_and_numpy():
    code = "import sys, simpy_nhpp as n; n.sample(n.StepRate([0, 1], [5])); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "pandas", "pywt", "joblib", "tqdm", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("module", [module for module, path in MODULES.items() if ">>>" in path.read_text()])
def test_docstring_examples(module):
    result = doctest.testmod(importlib.import_module(module))
    assert result.attempted
    assert not result.failed
