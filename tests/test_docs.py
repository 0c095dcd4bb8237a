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
        # The README's example is run below, its test command is this run, and test_examples runs the solution.
        elif "-m venv" not in code and code.strip() != "python examples/assignment_solution.py":
            printed = shell(code, folder)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
    assert page == PAGES[0] or f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text(encoding="utf-8")


@pytest.mark.parametrize("name", nhpp.__all__)
def test_the_reference_gives_each_signature(name):
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    if name in ("DataError", "StudyError", "Stream", "InversionSource", "ThinningSource"):
        assert f"`{name}`" in text
        return
    public = [one for one in inspect.signature(getattr(nhpp, name)).parameters if not one.startswith("_")]
    written = re.search(rf"`{name}\((.*?)\)`", text)[1]
    assert re.findall(r"(?:^|, )(\w+)", written) == public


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
