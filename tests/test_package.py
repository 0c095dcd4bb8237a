"""The shape of the package: its names, its floors, and what a user gets on installing it."""

import ast
import collections
import doctest
import functools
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
FLOORS = {
    "rates": 2,
    "fitting": 3,
    "sampling": 3,
    "attributes": 3,
    "files": 3,
    "queues": 5,
    "staffing": 5,
    "planning": 6,
}
FLOORS |= {"results": 7, "cli": 7}
FLOORS |= dict.fromkeys(["sources", "resources", "experiments", "diagnostics", "plots"], 4)
PUBLIC = """
    ScheduledPriorityResource ScheduledPreemptiveResource
    Rate StepRate LinearRate FunctionRate CumulativeRate EPTMPRate PowerLawRate Realizations Counts DataError
    fit fit_leemis fit_wavelet fit_steps fit_spline fit_eptmp fit_power_law Stream Streams
    sample sample_paths sample_points Box Disc ArrivalSource InversionSource ThinningSource TraceSource timeouts
    read_arrivals read_counts read_rates save load replicate compare StudyError ScheduledResource
    check_poisson fit_errors plot_rate plot_cumulative Tally RandomRate fit_random_rate check_fit
    Monitor QueueModel plan_staff Attributes
"""


@functools.cache
def nodes(module):
    return list(ast.walk(ast.parse(MODULES[module].read_text())))


def imported_names(module):
    """The full dotted name of everything that a module imports."""
    package = module if MODULES[module].stem == "__init__" else module.rpartition(".")[0]
    for node in nodes(module):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def imports(module):
    """The modules of ours that a module imports from."""
    found = {name if name in MODULES else name.rpartition(".")[0] for name in imported_names(module)}
    return found & MODULES.keys()


def test_the_public_names_are_these():
    assert sorted(nhpp.__all__) == sorted(PUBLIC.split())
    assert all(getattr(nhpp, name).__doc__ for name in nhpp.__all__)


def test_imports_only_run_downward():
    graph = {module: imports(module) for module in MODULES if module != "simpy_nhpp"}
    graphlib.TopologicalSorter(graph).prepare()
    for module, used in graph.items():
        for other in used:
            here, there = module.split(".")[1], other.split(".")[1]
            floor, below = FLOORS.get(here, 1), FLOORS.get(there, 1)
            assert below < floor or here == there or below == floor == 1, f"{module} imports {other}"


def test_each_class_name_has_one_meaning():
    names = [node.name.lstrip("_") for module in MODULES for node in nodes(module) if isinstance(node, ast.ClassDef)]
    assert [name for name, uses in collections.Counter(names).items() if uses > 1] == []


def test_only_the_parts_of_a_model_know_simpy():
    knowing = [module for module in MODULES if any(name.split(".")[0] == "simpy" for name in imported_names(module))]
    assert {module.split(".")[1] for module in knowing} == {"sources", "resources", "queues"}


def test_a_model_loads_only_simpy_and_numpy():
    code = "import sys, simpy_nhpp as n; n.sample(n.StepRate([0, 1], [5])); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "pandas", "pywt", "joblib", "tqdm", "matplotlib"} & set(loaded)


@pytest.mark.parametrize("module", [module for module, path in MODULES.items() if ">>>" in path.read_text()])
def test_docstring_examples(module):
    result = doctest.testmod(importlib.import_module(module))
    assert result.attempted
    assert not result.failed


def package_of(module):
    return ".".join(module.split(".")[:2])


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def private_imports(module):
    """Imports of another package's private modules and names. `_util` itself is everyone's."""
    for name in imported_names(module):
        foreign = name.startswith("simpy_nhpp.") and package_of(name) != package_of(module)
        if foreign and any(is_private(part) for part in name.split(".")[1:] if part != "_util"):
            yield name


def defined_names(module):
    """What a module could offer as an attribute: functions, classes, variables, and what it sets on self."""
    for node in nodes(module):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                yield name
            case ast.Attribute(value=ast.Name(id="self" | "cls"), attr=name, ctx=ast.Store()):
                yield name


def touched_attributes(module):
    for node in nodes(module):
        match node:
            case ast.Attribute(attr=name):
                yield name
            case ast.Call(func=ast.Name(id="getattr" | "setattr" | "hasattr"), args=[_, ast.Constant(value=name), *_]):
                yield name


def test_nobody_imports_another_packages_private_names():
    crossings = [f"{module} imports {name}" for module in MODULES for name in private_imports(module)]
    assert not crossings, "\n".join(crossings)


def test_nobody_touches_another_packages_private_attributes():
    owners = collections.defaultdict(set)
    for module in MODULES:
        for name in filter(is_private, defined_names(module)):
            owners[name].add(package_of(module))
    crossings = [
        f"{module} touches {name} of {', '.join(sorted(owners[name]))}"
        for module in MODULES
        for name in sorted(set(touched_attributes(module)))
        if name in owners and name not in ("_fields", "_asdict")  # every named tuple has those
        if package_of(module) not in owners[name]
    ]
    assert not crossings, "\n".join(crossings)


def test_the_resources_old_path_still_imports():
    assert importlib.import_module("simpy_nhpp.staffing").ScheduledResource is nhpp.ScheduledResource
