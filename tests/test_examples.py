import runpy
import sys

import numpy as np
import pytest
from known import ROOT, assert_mean, assert_poisson, assert_share

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def run(monkeypatch):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")

    return run


def test_lunch_wagon(run, folder, capsys):
    example = run("lunch_wagon.py")
    for name, (arrived, _) in example["visits"].items():
        assert_poisson(len(arrived), example["DAYS"] * example["rates"][name].total)
    assert "13:00    break    break    break" in capsys.readouterr().out
    assert (folder / "lunch_wagon.png").exists()


def test_from_a_log(run, folder):
    assert run("from_a_log.py")["rates"]["wavelet"].total == pytest.approx(940 / 12)
    (folder / "mine.csv").write_text("in,out\n9:00,9:05\n9:10,9:12\n")
    assert run("from_a_log.py", "mine.csv", "--time", "in")["rates"]["Leemis"].total == 2


def test_second_server(run):
    example = run("second_server.py")
    assert_mean(example["studies"]["common"]["one"]["wait"].values, 12.6701)
    ratios = {name: study.difference("one", "two")["wait"].variance_ratio for name, study in example["studies"].items()}
    assert ratios["both"] < min(ratios["common"], ratios["antithetic"]) < 0.8 < ratios["independent"]
    assert example["added"]["inversion"].half_width < example["added"]["thinning"].half_width


def test_call_centre(run):
    example = run("call_centre.py")
    study = example["study"]
    calls = study["fitted rate"]["wait"].to_frame()["customers"].sum()
    assert_poisson(200 * calls, 200 * example["counts"].counts.sum() / 20)
    assert study.difference("fitted rate", "constant rate")["wait"].by_time[2].low > 0
    assert study.difference("random rate", "fitted rate")["wait"].by_time[2].low > 0


def test_emergency_department(run, folder):
    example = run("emergency_department.py")
    difference = example["study"].difference("level", "matched")
    # The matched rota moves doctors from the small hours to the afternoon.
    assert difference["wait"].by_time[15].low > 0 > difference["wait"].by_time[4].high
    assert 0 < example["study"]["level"]["gave up"].mean < 0.2
    assert (folder / "emergency_department.png").exists()


def test_triage_and_doctors(run, folder):
    example = run("triage_and_doctors.py")
    plan = example["plan"]
    assert plan.result["out in 4 hours"].mean >= 0.76
    assert min(shift.mean for shift in plan.result["triage in time"].by_time) >= 0.9
    # A day's 183 patients need 0.85 hours of a doctor each.
    assert 1.1 < 8 * sum(plan.staff["doctors"]) / (183 * 0.85) < 1.35
    assert (folder / "triage_and_doctors.png").exists()


def test_infinite_servers(run):
    example = run("infinite_servers.py")
    for hour in example["HOURS"]:
        assert_mean(example["result"][f"hour {hour}"].values, example["exact"](hour))


def test_ambulances(run):
    result = run("ambulances.py")["result"]
    assert_mean(result["calls"].values, 46 + 13.5)
    assert_mean(result["km to homes"].values, 46 * 6)


def test_assignment_solution(run):
    example = run("assignment_solution.py")
    assert_mean(example["faster"].values, 12.6701 - 4.6572)
    assert_mean(example["two"].values, 12.6701 - 0.8086)


def test_the_simulated_files_come_from_their_script(folder):
    source = ROOT / "examples" / "data"
    (folder / "simulate.py").write_text((source / "simulate.py").read_text())
    runpy.run_path(str(folder / "simulate.py"))
    written, kept = ({path.name: path.read_text() for path in one.glob("*.csv")} for one in (folder, source))
    assert written == kept


@pytest.mark.filterwarnings("ignore:every run of the model came out alike")  # 20 trials may all be covered
def test_leemis(run):
    example = run("reproductions/leemis.py", "20")
    rate, k, published = example["COVERAGE"]["1 + cos t"]
    for t, estimate in example["coverage"](rate, k, list(published), 2000).items():
        assert_share(estimate.values.sum(), 2000, published[t])


def test_kuhl_and_bhairgond(run):
    example = run("reproductions/kuhl_bhairgond.py", "40")
    means = [errors["mean_rate_error"].mean() for _, errors in example["results"]]
    assert means == pytest.approx([10.28, 14.37, 12.5], rel=0.1)


def test_classroom(run):
    counts = run("reproductions/classroom.py", "5000")["counts"]
    for n, theory in zip(counts.values(), [10 / 3, 21, 1, 4 * np.pi], strict=True):
        assert_mean(n, theory)
