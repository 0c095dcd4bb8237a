"""Every code block in the README and docs runs, and a text block after one is what it prints."""

import contextlib
import inspect
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from known import ROOT

import simpy_nhpp as nhpp
from simpy_nhpp import results
from simpy_nhpp._util.borrowing import with_arguments_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
installs = pytest.mark.skipif(
    not os.environ.get("SIMPY_NHPP_TEST_INSTALLS"), reason="it downloads packages; set SIMPY_NHPP_TEST_INSTALLS=1"
)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def shell(command, folder, **variables):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {**os.environ, "PATH": path, **variables}
    done = subprocess.run(["bash", "-ec", command], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_code_blocks(page, folder):
    shutil.copytree(ROOT / "examples", "examples")
    names, printed = {}, ""
    for language, code in blocks(page):
        assert language in ("python", "sh", "text", "json")
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(code, names)
            printed = output.getvalue()
        elif language == "text":
            assert printed.split() == code.split()
        elif language == "json":
            assert nhpp.load(io.StringIO(code)).total > 0
        # The README's example is run below, and .ci/run runs its other commands. test_examples runs the solution.
        elif "-m venv" not in code and code.strip() != "python examples/assignment_solution.py":
            printed = shell(code, folder)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
    is_the_front = page.stem in ("README", "index")
    assert is_the_front or f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text(encoding="utf-8")


PUBLIC = {name: getattr(module, name) for module in (nhpp, results) for name in module.__all__}


def undescribed(function):
    """The arguments that have no entry with a description under it, in its docstring."""
    entries = re.findall(r"^([\w*, ]+?)(?: : .*)?\n    \S", inspect.getdoc(function) or "", re.MULTILINE)
    described = {name.strip("*") for entry in entries for name in entry.split(", ")}
    public = [name for name in inspect.signature(function).parameters if name != "self" and name[0] != "_"]
    return [name for name in public if name not in described]


@pytest.mark.parametrize("name", PUBLIC)
def test_each_name_is_on_the_map_and_has_an_example_and_describes_its_arguments(name):
    thing = PUBLIC[name]
    assert f"`{name}`" in (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert ">>> " in thing.__doc__
    if name in nhpp.__all__ and name not in ("DataError", "StudyError", "Stream"):
        assert not undescribed(thing)
    for method_name, method in inspect.getmembers(thing, inspect.isfunction):
        if method_name[0] != "_" and method.__module__.startswith("simpy_nhpp"):
            assert method.__doc__, method_name
            assert not undescribed(method), method_name


@pytest.mark.parametrize(("entry", "missing"), [("a, b: int", []), ("a,b  : int", []), ("a : int", ["b"])])
def test_a_slip_in_a_docstring_cannot_stop_the_import(entry, missing):
    def lender(a, b): ...

    def borrower(a, b, c): ...

    lender.__doc__ = f"One.\n\nParameters\n----------\n{entry}\n    Lent.\n\nEnd."
    borrower.__doc__ = "Two.\n\nParameters\n----------\nc : int\n    Own.\n\nEnd."
    completed = with_arguments_of(lender)(borrower).__doc__
    assert f"{entry}\n    Lent.\nc : int\n    Own." in completed
    assert [name for name in "abc" if not re.search(rf"\b{name}\b", completed)] == missing


@pytest.fixture
def checkout(tmp_path):
    left_out = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, tmp_path / "checkout", ignore=left_out)


@installs
def test_the_readmes_command_runs_the_lunch_wagon(checkout):
    [command] = [code for _, code in blocks(PAGES[0]) if "lunch_wagon.py" in code]
    assert "Mean wait in minutes" in shell(command, checkout)
    assert (checkout / "lunch_wagon.png").exists()


@installs
@pytest.mark.parametrize(
    "install",
    [
        "python -m pip wheel -q --no-deps -w dist . && $INSTALL dist/*.whl",
        'git init -q && git add . && git -c user.name=t -c user.email=t commit -qm t && $INSTALL "git+file://$PWD"',
    ],
    ids=["wheel", "git"],
)
def test_an_installed_copy_runs_the_readmes_model(install, checkout, tmp_path):
    shell(install, checkout, INSTALL="python -m pip install -q --no-deps --target ../site")
    shutil.rmtree(checkout)
    (_, model), (_, printed) = [block for block in blocks(PAGES[0]) if block[0] != "sh"][:2]
    (tmp_path / "model.py").write_text(f"{model}\nassert nhpp.__file__.startswith({str(tmp_path)!r})")
    assert shell("python model.py", tmp_path, PYTHONPATH=str(tmp_path / "site")) == printed
    assert (tmp_path / "site" / "simpy_nhpp" / "py.typed").exists()
